"""From a predictive controller's last step to the outline of its plan, with the reason."""

from collections.abc import Sequence

import numpy as np

from cosim.controllers.predictive import PredictiveController
from cosim.explanation.multipliers import Solved, worth_to_limits
from cosim.explanation.reason import Situation, idle_reason, reason_for
from cosim.outline import Limit, Outline
from cosim.planning.lmpc import Lmpc
from cosim.planning.long_plan import Plan
from cosim.planning.qp import make_qp
from cosim.signals import Outlook
from cosim.units import DAY_S

FALLBACK = "The last solve failed, so the fallback acts: the plan before it, repaired for comfort."
UNPLANNED = "No plan is solved. A rule gives just what keeps the band."
AT_PEAK = 0.99
"""A load above this share of the plan's highest, while a demand charge counts, is at its peak."""


def outline_of(
    core: PredictiveController,
    k: int,
    outlook: Outlook,
    zones: tuple[str, ...],
    burns: Sequence[bool],
    miss_rate: float,
) -> Outline:
    """Its commands are the model's inputs. The first outputs are ``zones``, and the first inputs
    serve them; ``burns`` says of each of those whether it heats with fuel."""
    nominal, rooms = core.nominal, slice(len(zones))
    v, y = core.planned(k)
    temperature = np.vstack([core.model.system.H @ core.state, y[:-1]])
    spread = core.outcomes.spread(k, len(v), miss_rate)
    below, above = core.margin[None].repeat(2, axis=0) if spread is None else spread
    reason, limit = _reason(core, k, _situation(core, k, outlook, zones, burns))
    stored: dict[int, float] = {}
    if isinstance(nominal, Lmpc) and nominal.matches:
        days, weights = nominal.matches[0]
        stored = dict(zip(nominal.history.age(days).tolist(), weights.tolist(), strict=True))
    names = (state.name for state in core.model.ports.states)
    posterior = zip(core.fit.theta, core.fit.covariance, strict=True)
    return Outline(
        v.copy(),
        temperature[:, rooms],
        (temperature - below)[:, rooms],
        (temperature + above)[:, rooms],
        reason,
        limit,
        dict(zip(names, core.state.tolist(), strict=True)),
        dict(zip(core.model.channels, posterior, strict=True)),
        stored,
    )


def _situation(
    core: PredictiveController,
    k: int,
    outlook: Outlook,
    zones: tuple[str, ...],
    burns: Sequence[bool],
) -> Situation:
    nominal, raw, inputs = core.nominal, core.limits, slice(len(burns))
    i, v, load = k % nominal.period, core.planned(k)[0], nominal.load_rows
    reach = np.where(v > 0, raw.u_max[i : i + len(v)], -raw.u_min[i : i + len(v)]).clip(1e-12)
    electricity, fuel = (
        price[k - outlook.start :, None]
        for price in (outlook.electricity_price, outlook.fuel_price)
    )
    heating = np.where(burns, fuel, electricity)
    peak = core.peak(k)
    at_peak = bool(load and peak and load.of(i, v[0]) > AT_PEAK * peak)
    return Situation(
        k,
        DAY_S // nominal.period,
        zones,
        [np.flatnonzero(own) for own in nominal.dynamics.serves[: len(zones)].T],
        (v / reach)[:, inputs],
        raw.lower[i:],
        raw.upper[i:],
        np.stack(np.broadcast_arrays(heating, electricity), axis=1),
        at_peak,
    )


def _reason(core: PredictiveController, k: int, now: Situation) -> tuple[str, Limit | None]:
    if core.trace()["fallback"]:
        return FALLBACK, None
    if core.settings.variant == "rules":
        return UNPLANNED, None
    if (a := now.main) is None:
        return idle_reason(now), None
    solved = _solved(core, k % core.nominal.period)
    return reason_for(now, a, solved.edges, worth_to_limits(solved, a)[:, : len(now.zones)])


def _solved(core: PredictiveController, i: int) -> Solved:
    """The planner's problem from the present state. A solver of its own leaves the run as it is."""
    nominal, solver, x = core.nominal, core.settings.solver, core.state
    dynamics, far = nominal.dynamics, nominal.far
    if far and Plan.suits(dynamics, far):
        plan = Plan(dynamics, far, solver)
        dynamics, edges, solution = plan.dynamics, plan.edges, plan.optimum(i, x, nominal.load_rows)
    else:
        edges = np.arange(nominal.incumbent.end - i + 1)
        qp = make_qp(solver, dynamics, core.window, int(edges[-1]))
        solution = qp.solve(core.window, i, x, meter=nominal.meter(i))
        dynamics = dynamics._replace(A=np.roll(dynamics.A, -i, 0), B=np.roll(dynamics.B, -i, 0))
    costates = solution.costates if solution.solved else np.zeros((len(edges) - 1, len(x)))
    return Solved(dynamics, edges, costates)
