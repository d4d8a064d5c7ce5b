"""Under a demand charge, the import that a store should hold the site to."""

from collections.abc import Callable

import numpy as np

from cosim.arrays import Array
from cosim.models.inverter import Cell
from cosim.planning.charge_value import Days, Tariff, tried

TRIES = 7
"""Targets that are tried in each of two rounds, the second around the best of the first."""


def held_to(tariff: Tariff, demand: Array, targets: Array) -> Tariff:
    """``tariff`` with a target for each charge, whose price per W is a column of ``demand``.

    A Wh above a target is priced as if it were spread over an hour.
    """
    target = np.where(demand > 0, targets, np.inf).min(axis=1, initial=np.inf)
    excess = np.where(target < tariff.target, demand.sum(axis=1), tariff.excess)
    return tariff._replace(target=np.minimum(target, tariff.target), excess=excess)


def best_targets(
    cell: Cell,
    tariff: Tariff,
    days: Days,
    share: float,
    demand: Array,
    peaks: Array,
    days_left: float,
    bands_for: Callable[[Tariff], Array],
) -> Array:
    """For each charge in turn, the target with the least expected bill for the month's rest.

    Each remaining day is one of ``days``, drawn by its weight. ``peaks`` are the month's so far,
    and ``bands_for`` gives a day's bands.
    """
    targets = np.full(len(peaks), np.inf)

    def bill(charge: int, target: float) -> float:
        targets[charge] = target
        held = held_to(tariff, demand, targets)
        cost, grid = tried(cell, held, days, bands_for(held), share)
        cost, prices = cost + tariff.overrun(grid), demand[: len(grid), charge]
        highest = grid[prices > 0].max(axis=0, initial=peaks[charge])
        order = highest.argsort()
        odds = np.diff(days.weights[order].cumsum() ** days_left, prepend=0.0)
        return float(days_left * cost @ days.weights + prices.max() * odds @ highest[order])

    for charge in np.flatnonzero(demand[: round(24 / tariff.hours)].any(axis=0)).tolist():
        low = peaks[charge]
        high = max(days.load[demand[:, charge] > 0].max() + cell.charge, low)
        for _ in range(2):
            tries = np.linspace(low, high, TRIES)
            best = int(np.argmin([bill(charge, target) for target in tries]))
            low, high = tries[max(best - 1, 0)], tries[min(best + 1, TRIES - 1)]
        targets[charge] = tries[best]
    return targets
