"""The bill of a whole run as the oracle's solve takes it."""

import numpy as np

from cosim.arrays import Array
from cosim.conditions.bill import Bill
from cosim.conditions.conditions import Conditions
from cosim.controllers.known import export_loss
from cosim.models.linear import LinearModel
from cosim.planning.charge_value import OVER_LIMIT
from cosim.planning.qp.meter import Meter, Peak, Windows, kinked
from cosim.signals import CHANNELS, PlantInfo
from cosim.units import DAY_S, J_PER_KWH


def whole_bill(
    model: LinearModel, info: PlantInfo, conditions: Conditions, bill: Bill, steps: int
) -> Meter:
    """The bill as it is made out: each month's windows by the clock, and the true other load."""
    step_s, days = conditions.step_s, steps * conditions.step_s // DAY_S
    other = (np.zeros((days, 1)) if bill.other_load is None else bill.other_load)[:days].ravel()
    if info.stores and (other.reshape(steps, -1) == other[:: len(other) // steps, None]).all():
        other = other[:: len(other) // steps]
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
    draws = model.ports.draws(conditions.disturbance[:steps, CHANNELS.index("temp_air")])
    parts = np.arange(len(other))
    buy, sell = conditions.within("electricity_price", slice(0, steps)), bill.export_price[:days]
    buy, sell = (_on_parts(rate.ravel(), len(other)) for rate in (buy, sell))
    least = other + np.minimum(draws[1].min(axis=0) * -model.u_min, 0).sum()
    kinks = [(1.0, other, export_loss(buy, sell, part_s) * (least < 0))]
    if (limit := info.export_limit_w) is not None:
        earned = np.minimum(sell, buy).clip(0) * part_s / J_PER_KWH
        kinks.append((1.0, other + limit, earned * (least < -limit)))
    if (limit := info.import_limit_w) is not None:
        excess = OVER_LIMIT * np.abs(buy).max() * part_s / J_PER_KWH
        kinks.append((-1.0, limit - other, np.full(len(other), excess)))
    return Meter(*draws, tuple(peaks), *kinked(kinks, parts * part_s // step_s))


def _on_parts(rate: Array, parts: int) -> Array:
    """Its mean in each of so many equal parts of the run."""
    return rate.repeat(np.lcm(parts, len(rate)) // len(rate)).reshape(parts, -1).mean(axis=1)
