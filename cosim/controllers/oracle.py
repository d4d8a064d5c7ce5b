"""The lower bound for a linear plant: the whole run solved at once, with the true weather."""

from collections.abc import Sequence

import numpy as np

from cosim.arrays import Array
from cosim.conditions.bill import Bill
from cosim.conditions.conditions import Conditions
from cosim.controllers.base import Controller
from cosim.controllers.known import export_loss
from cosim.errors import InputError, RunError
from cosim.models.components import rooms
from cosim.models.linear import LinearModel
from cosim.models.ports import Ports
from cosim.planning.preview import limits_at_ends
from cosim.planning.problem import Dynamics, Window, convex_prices
from cosim.planning.qp import make_qp
from cosim.planning.qp.meter import Meter, Peak, Windows
from cosim.signals import CHANNELS, Outlook, PlantInfo, Reading
from cosim.units import DAY_S

MAX_SIZE = 1e7
"""The most steps times states squared. It takes a few GB and minutes."""
BOW_K = 0.001
"""Kept from each limit, since between the ends of a step the room bows out by about this."""


class Oracle(Controller):
    """Sees the future and the plant's hidden first state, ``start``. No real controller can."""

    def __init__(
        self,
        info: PlantInfo,
        model: LinearModel,
        conditions: Conditions,
        steps: int,
        changes: Sequence[tuple[int, LinearModel]],
        start: Array,
    ) -> None:
        if steps * len(start) ** 2 > MAX_SIZE:
            days = int(MAX_SIZE / len(start) ** 2 * conditions.step_s / 86_400)
            raise InputError(
                f"'oracle' solves the whole run at once, which for this plant is limited to "
                f"{days} days with the warm-up. Use fewer days or zones."
            )
        self._problem = (rooms(model, info).ports, [(0, model), *changes], conditions, steps)
        self._start = start
        self._inputs: Array | None = None

    def step(self, k: int, reading: Reading, disturbance: Array | None, outlook: Outlook) -> Array:
        if self._inputs is None:
            dynamics, window = _whole_run(*self._problem)
            qp = make_qp("piqp", dynamics, window, window.steps)
            ports, _, conditions, steps = self._problem
            meter = _meter(ports, conditions, conditions.bill, steps) if conditions.bill else None
            solution = qp.solve(window, 0, self._start, meter=meter)
            if not solution.solved:
                raise RunError(f"The oracle's solve ended as '{solution.status}'. Try fewer days.")
            self._inputs = solution.v
        return self._inputs[k]


def _whole_run(
    ports: Ports, models: list[tuple[int, LinearModel]], conditions: Conditions, steps: int
) -> tuple[Dynamics, Window]:
    which = np.searchsorted([step for step, _ in models], np.arange(steps), side="right") - 1
    systems = [model.system for _, model in models]
    A, B, C = (np.array([getattr(system, name)[0] for system in systems]) for name in "ABC")
    u_min = np.array([model.u_min for _, model in models])[which]
    u_max = np.array([model.u_max for _, model in models])[which]
    truth = conditions.disturbance[:steps]
    w = truth[:, [CHANNELS.index(name) for name in models[0][1].channels]]
    prices = ports.prices(
        conditions.step_s,
        truth[:, CHANNELS.index("temp_air")],
        conditions.electricity_price[:steps],
        conditions.fuel_price[:steps],
    )
    up, down = convex_prices(*prices, u_min, u_max)
    lower, upper = limits_at_ends(conditions.lower[: steps + 1], conditions.upper[: steps + 1])
    lower, upper = ports.bands(lower + BOW_K, upper - BOW_K)
    window = Window.of(
        systems[0],
        w,
        u_min=u_min,
        u_max=u_max,
        price_up=up,
        price_down=down,
        lower=lower,
        upper=upper,
        penalty=ports.penalty(conditions.discomfort_price, conditions.step_s),
    )
    window.c[:] = np.einsum("knd,kd->kn", C[which], w)
    dynamics = Dynamics.of(systems[0], 0.0)
    if len(models) > 1:  # The QP reads only A, B and H.
        dynamics = dynamics._replace(A=A[which], B=B[which])
    return dynamics, window


def _meter(ports: Ports, conditions: Conditions, bill: Bill, steps: int) -> Meter:
    """The bill as it is made out: each month's windows by the clock, and the true other load."""
    step_s, days = conditions.step_s, steps * conditions.step_s // DAY_S
    other = (np.zeros((days, 1)) if bill.other_load is None else bill.other_load)[:days].ravel()
    part_s = steps * step_s // len(other)
    energy = np.arange(len(other) + 1) * part_s, np.append(0.0, other.cumsum()) * part_s
    peaks = []
    for charge in bill.charges:
        span_s, per_day = charge.window_s, charge.price.shape[1]
        for month in bill.months:
            prices = charge.price[:days][month.first : month.end].ravel()
            if (start := span_s * (month.first * per_day + np.flatnonzero(prices))).size:
                rest = (np.interp(start + span_s, *energy) - np.interp(start, *energy)) / span_s
                stages = start[:, None] // step_s + np.arange(span_s // step_s + 2)
                ends = (np.array([stages, stages + 1]) * step_s - start[:, None]).clip(0, span_s)
                windows = Windows(stages.clip(max=steps - 1), (ends[1] - ends[0]) / span_s, rest)
                price = np.array([month.share * prices.max() / 1e3])
                peaks.append(Peak(windows, price, np.zeros(1)))
    feeds = np.flatnonzero(other < 0)
    buy, sell = conditions.within("electricity_price", slice(0, steps)), bill.export_price[:days]
    buy, sell = (rate.ravel()[feeds * rate.size // len(other)] for rate in (buy, sell))
    loss = export_loss(buy, sell, part_s)
    feeds, loss = feeds[loss > 0], loss[loss > 0]
    draws = ports.draws(conditions.disturbance[:steps, CHANNELS.index("temp_air")])
    return Meter(*draws, tuple(peaks), Windows.of(feeds * part_s // step_s, other[feeds]), loss)
