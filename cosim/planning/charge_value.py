"""What a store's charge is worth over a set of days, and the band that follows from it.

On one day, known in advance, the cost to go is convex and piecewise linear in the charge. So it is
given by ``x(λ)``, the charge up to which one more Wh is worth more than ``λ``, for the few ``λ``
between the prices ahead. Dynamic programming is then exact and needs no grid::

    x[t](λ) = clip(x[t + 1](λ) - what the step adds at the inner price λ)

The days' slopes are averaged by their weights. A level of the band is the charge at which that
mean falls to the step's own price: a weighted quantile of all the ``x(λ)``.
"""

from typing import NamedTuple

import numpy as np

from cosim.arrays import Array
from cosim.jit import kernel, lean
from cosim.models.inverter import Cell, exchange

OVER_LIMIT = 100.0
"""Plans take a kWh above the import limit as dearer by this many times the highest price."""
MOST_PRICES = 48
"""More different prices than this are rounded to so many."""
BINS = 500
"""The levels are rounded up to multiples of the capacity over this."""


class Tariff(NamedTuple):
    """By step. Prices are per Wh."""

    buy: Array
    sell: Array
    target: Array
    """The import, in W/m², above which each Wh costs ``excess`` more."""
    excess: Array
    hours: float
    """Of a step."""

    def overrun(self, grid: Array) -> Array:
        """What each day pays for its imports ``grid``, of shape (steps, days), above the target."""
        steps = len(grid)
        return self.hours * self.excess[:steps] @ np.maximum(grid - self.target[:steps, None], 0)


class Days(NamedTuple):
    """Ways in which the coming steps may turn out. The arrays have the shape (steps, days)."""

    load: Array
    """Of the site without the store, in W/m²."""
    draw: Array
    weights: Array

    def mean(self) -> "Days":
        load, draw = (rows @ self.weights[:, None] for rows in self[:2])
        return Days(load, draw, np.ones(1))


def best_bands(cell: Cell, tariff: Tariff, days: Days, steps: int, reserve: float = 0.0) -> Array:
    """The bands of the first ``steps``, shape (steps, 4). ``reserve`` is a share that is kept."""
    buy, sell = tariff.buy, np.minimum(tariff.sell, tariff.buy)
    curtailed = np.minimum(sell, 0.0) if cell.export_limit < np.inf else sell
    over = np.where(tariff.target < np.inf, buy.max() + tariff.excess, buy)
    # A Wh that is stored now has shrunk by the time that it meets a later price.
    left = cell.kept_per_h ** (tariff.hours * np.arange(len(buy)))[:, None]
    slopes = np.column_stack([curtailed, sell, buy, over, tariff.sell])
    paid = slopes * left / cell.efficiency_in
    earned = np.minimum((slopes * cell.efficiency_out - cell.wear) * left, paid)
    prices = np.unique(np.append([paid, earned if cell.discharge else paid], 0.0))
    if len(prices) > MOST_PRICES:
        prices = prices[np.linspace(0, len(prices) - 1, MOST_PRICES).round().astype(int)]
    worth = np.zeros((steps, BINS + 1))
    _add_up(cell, tariff, days, paid, earned, prices, reserve * cell.capacity, worth)
    bands = np.empty((steps, 4))
    _read_levels(worth, paid, earned, prices, bands)
    if not cell.discharge:
        bands[:, 1] = reserve
    return np.maximum(bands, reserve)


@kernel
def _add_up(
    cell: Cell,
    tariff: Tariff,
    days: Days,
    paid: Array,
    earned: Array,
    prices: Array,
    floor: float,
    worth: Array,
) -> None:
    """``worth[t, b]``: by how much the mean slope at the end of step ``t`` falls in bin ``b``."""
    load, draw, hours, full = days.load, days.draw, tariff.hours, cell.capacity
    x, grown = np.empty(len(days.weights)), cell.kept_per_h**-hours
    gain, loss = hours * cell.efficiency_in, hours / cell.efficiency_out
    for level in range(len(prices) - 1):
        inner, gap = (prices[level] + prices[level + 1]) / 2, prices[level + 1] - prices[level]
        x[:] = full if inner < 0 else floor
        for t in range(len(load) - 1, -1, -1):
            if t < len(worth):
                for j in range(len(x)):
                    worth[t, int(x[j] / full * BINS + 0.999)] += gap * days.weights[j]
            # At this inner price, charging lifts the grid's power to `lifted`, and discharging
            # cuts it to `cut`.
            kinks = (-cell.export_limit, 0.0, tariff.target[t], cell.import_limit)
            lifted, cut = -np.inf, -cell.export_limit
            for part in range(4):
                lifted = kinks[part] if paid[t, part] < inner else lifted
                cut = kinks[part] if earned[t, part] < inner else cut
            for j in range(len(x)):
                added = gain * min(max(lifted - load[t, j], 0.0), cell.charge)
                taken = loss * min(max(load[t, j] - cut, 0.0), cell.discharge)
                x[j] = min(max((x[j] - added + taken + hours * draw[t, j]) * grown, floor), full)


@lean
def _read_levels(worth: Array, paid: Array, earned: Array, prices: Array, bands: Array) -> None:
    """At a tie it buys late, uses the charge early, and stores rather than feeds in."""
    slight = 1e-9 * (prices[-1] - prices[0]) + 1e-30
    for t in range(len(bands)):
        ties = (slight, slight, -slight, -slight)
        for level, price in enumerate((paid[t, 2], earned[t, 2], paid[t, 4], earned[t, 1])):
            nearest = prices[0]
            for other in prices:
                nearest = other if abs(other - price) < abs(nearest - price) else nearest
            b, slope = BINS, prices[0] + worth[t, BINS]
            while b and slope <= nearest + ties[level]:
                b -= 1
                slope += worth[t, b]
            bands[t, level] = b / BINS


@kernel
def tried(
    cell: Cell, tariff: Tariff, days: Days, bands: Array, share: float
) -> tuple[Array, Array]:
    """Live through the first ``len(bands)`` steps of each day, one day after the other.

    Returns each day's cost of energy and wear, and the import in each step: (steps, days).
    """
    cost, grid = np.zeros(len(days.weights)), np.empty((len(bands), len(days.weights)))
    x, hours = share * cell.capacity, tariff.hours
    for j in range(len(cost) - 1, -1, -1):
        for t in range(len(bands)):
            band, load = (bands[t, 0], bands[t, 1], bands[t, 2], bands[t, 3]), days.load[t, j]
            power, x = exchange(
                cell, band, tariff.target[t], x, load, days.draw[t, j], hours, hours
            )
            x, net = max(x, 0.0), max(load + power, -cell.export_limit)
            price = tariff.buy[t] if net > 0 else tariff.sell[t]
            cost[j] += hours * (price * net + cell.wear * max(-power, 0.0))
            grid[t, j] = net
    return cost, grid
