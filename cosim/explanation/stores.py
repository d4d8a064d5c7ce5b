"""What a store will do in its planned band, on the days that it has stored, and why."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cosim.arrays import Array
from cosim.explanation.reason import DEARER, price_text
from cosim.jit import kernel
from cosim.models.inverter import Cell, exchange
from cosim.planning.charge_value import Days, Tariff

OUTSIDE = 0.1
"""The weight of the stored days that end beyond each side of a store's tube."""
WORKING = 0.02
"""A store counts as idle below this share of its power."""


class Course(NamedTuple):
    """By step: the median over the stored days, and the tube of the charge."""

    charge: Array
    """As a share, at the step's end."""
    low: Array
    high: Array
    power: Array
    load: Array
    """Of the site without this store."""

    @classmethod
    def of(cls, cell: Cell, tariff: Tariff, days: Days, bands: Array, share: float) -> "Course":
        """From the charge ``share`` on, with a row for each of ``bands``."""

        def quantile(values: Array, level: float = 0.5) -> Array:
            return np.quantile(values, level, axis=1, weights=days.weights, method="inverted_cdf")

        charge, power = _lived(cell, tariff, days, bands, share)
        low, high = quantile(charge, OUTSIDE), quantile(charge, 1 - OUTSIDE)
        return cls(quantile(charge), low, high, quantile(power), quantile(days.load[: len(bands)]))


@kernel
def _lived(
    cell: Cell, tariff: Tariff, days: Days, bands: Array, share: float
) -> tuple[Array, Array]:
    shape, hours = (len(bands), len(days.weights)), tariff.hours
    charge, power = np.empty(shape), np.empty(shape)
    for j in range(len(days.weights)):
        x = share * cell.capacity
        for t in range(len(bands)):
            band, load = (bands[t, 0], bands[t, 1], bands[t, 2], bands[t, 3]), days.load[t, j]
            power[t, j], x = exchange(
                cell, band, tariff.target[t], x, load, days.draw[t, j], hours, hours
            )
            x = max(x, 0.0)
            charge[t, j] = x / cell.capacity
    return charge, power


def store_reason(
    name: str, cell: Cell, tariff: Tariff, course: Course, area: float, clock: Callable[[int], str]
) -> str:
    """What it does now or next, and the best use of a charge. ``area`` is the floor's."""
    power, load, slight = course.power, course.load, WORKING * cell.charge

    def work(row: int) -> str:
        buy, sell = (price_text(1e3 * price[row]) for price in (tariff.buy, tariff.sell))
        if power[row] > 0:
            surplus = load[row] + power[row] <= slight
            bought = f"{'charge' if cell.discharge else 'heat'} at {buy}"
            return f"store the surplus rather than sell it at {sell}" if surplus else bought
        if load[row] > tariff.target[row]:
            return f"hold the import to {tariff.target[row] * area / 1e3:.3g} kW"
        feeds = load[row] + power[row] < -slight
        return f"feed in at {sell}" if feeds else f"cover the load at {buy}"

    rows = np.flatnonzero(np.abs(power) > slight)
    if not len(rows):
        return f"The {name} rests: nothing pays for using it before {clock(len(power))}."
    row = int(rows[0])
    when = f"waits until {clock(row)} to {work(row)}" if row else f"is to {work(0)} now"
    sentence, later = f"The {name} {when}", np.arange(len(power)) > row
    if power[row] < 0:
        return f"{sentence}."
    if len(used := np.flatnonzero(later & (power < -slight))):
        saved = tariff.buy[used] + tariff.excess[used] * (load[used] > tariff.target[used])
        best = int(used[saved.argmax()])
        return f"{sentence}, so as to {work(best)} from {clock(best)}."
    buy = tariff.buy[: len(power)]
    dear = np.flatnonzero(later & (buy > buy[row] + (DEARER - 1) * abs(buy[row])))
    if not cell.discharge and len(dear) and power[dear[0]] <= slight:
        avoided = f"{price_text(1e3 * buy[dear[0]])} from {clock(int(dear[0]))}"
        return f"{sentence}, so as to stay off at {avoided}."
    return f"{sentence}, for the {'load' if cell.discharge else 'draws'} that may come."
