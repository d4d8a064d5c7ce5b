"""From a predictive controller's last step to the outline of its plan, with the reason."""

from collections.abc import Iterator, Sequence
from copy import deepcopy
from typing import NamedTuple

import numpy as np

from cosim.actuation.pulsing import Pulsing
from cosim.actuation.set_points import SetPoints
from cosim.arrays import Array
from cosim.controllers.predictive import PredictiveController
from cosim.explanation.multipliers import Solved
from cosim.explanation.reason import Situation, reason_for
from cosim.identification.inputs import Actuation
from cosim.outline import Intent, Outline
from cosim.planning.lmpc import Lmpc
from cosim.planning.long_plan import LongPlan
from cosim.planning.problem import Dynamics, Window
from cosim.planning.qp import make_qp
from cosim.planning.settings import Solver
from cosim.planning.site_load import Load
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
    v, y = (rows.copy() for rows in core.planned(k))
    temperature = np.vstack([core.model.system.H @ core.state, y[:-1]])
    outcomes, margin = deepcopy(core.outcomes), core.margin.copy()
    now, problem = _situation(core, k, outlook, zones, burns), Problem.of(core, k)
    ruled = UNPLANNED if core.settings.variant == "rules" else ""
    ruled = FALLBACK if core.trace()["fallback"] else ruled
    stored: dict[int, float] = {}
    if isinstance(nominal, Lmpc) and nominal.matches:
        days, weights = nominal.matches[0]
        stored = dict(zip(nominal.history.age(days).tolist(), weights.tolist(), strict=True))
    names = (state.name for state in core.model.ports.states)
    state = dict(zip(names, core.state.tolist(), strict=True))
    posterior = zip(core.model.channels, core.fit.theta, core.fit.covariance, strict=True)
    theta = {channel: (mean.copy(), P.copy()) for channel, mean, P in posterior}

    def work() -> Intent:
        spread = outcomes.spread(k, len(v), miss_rate)
        below, above = (margin, margin) if spread is None else spread
        low, high = (temperature - below)[:, rooms], (temperature + above)[:, rooms]
        reason, limit = (ruled, None) if ruled else reason_for(now, problem.solved)
        return Intent(v, temperature[:, rooms], low, high, reason, limit, state, theta, stored)

    return Outline(work)


def later_commands(
    pulsing: Pulsing,
    set_points: SetPoints | None,
    planned: tuple[Array, Array],
    margin: Array,
    actuation: Actuation,
    k: int,
    temp_air: Array,
) -> Iterator[Array]:
    """Those that would follow step ``k``'s on an identified model, if all went as planned."""
    effects, y = planned
    for j in range(1, len(effects)):
        u = pulsing.setting(effects[j], temp_air[j])
        pulsing.effect(u, temp_air[[j]])
        if set_points:
            set_points.follow(effects[j - 1])
            yield set_points.command(k + j, u, y[j - 1], y[j], margin)
        else:
            yield actuation.direct(u)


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
        raw.lower[i:].copy(),
        raw.upper[i:].copy(),
        np.stack(np.broadcast_arrays(heating, electricity), axis=1),
        at_peak,
    )


class Problem(NamedTuple):
    """A copy of the planner's problem from row ``i`` on. Solving it leaves the run as it is."""

    dynamics: Dynamics
    window: Window
    beyond: bool
    """Whether ``window`` is that of a long plan."""
    i: int
    end: int
    x: Array
    load: Load | None
    granted: Array | None
    solver: Solver

    @classmethod
    def of(cls, core: PredictiveController, k: int) -> "Problem":
        nominal, far = core.nominal, core.nominal.far
        beyond = bool(far and LongPlan.suits(nominal.dynamics, far))
        window = deepcopy(far if far and beyond else core.window)
        rows = k % nominal.period, nominal.incumbent.end
        x, load, granted = deepcopy((core.state, nominal.load_rows, nominal.granted))
        return cls(nominal.dynamics, window, beyond, *rows, x, load, granted, core.settings.solver)

    def solved(self) -> Solved | None:
        dynamics, window, beyond, i, end, x, load, granted, solver = self
        if beyond:
            plan = LongPlan(dynamics, window, solver)
            dynamics, edges, solution = plan.dynamics, plan.edges, plan.optimum(i, x, load)
        else:
            edges = np.arange(end - i + 1)
            meter = load.meter(i + edges, granted=granted, joint=True) if load else None
            solution = make_qp(solver, dynamics, window, end - i).solve(window, i, x, meter=meter)
            A, B = (np.roll(matrices, -i, 0) for matrices in (dynamics.A, dynamics.B))
            dynamics = dynamics._replace(A=A, B=B)
        return Solved(dynamics, edges, solution.costates) if solution.solved else None
