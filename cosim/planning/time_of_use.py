"""A time-of-use rule for a store, and its tuning on stored days."""

from itertools import product
from typing import NamedTuple

import numpy as np

from cosim.arrays import Array
from cosim.models.inverter import Cell
from cosim.planning.charge_value import Days, Tariff, tried

NEAR = 0.25
"""A price is cheap or dear within this share of the range from the lowest or the highest ahead."""


class Rule(NamedTuple):
    """The default is self-consumption."""

    level: float = 0.0
    """It charges from the grid to this share in the last ``lead_h`` of each cheap spell."""
    lead_h: float = 0.0
    saves: bool = False
    """It keeps that level, or with no level all of its charge, until prices are dear."""
    sells: bool = False
    """It feeds in while they are."""


_RULES = [
    Rule(*choice)
    for choice in product(np.linspace(0, 1, 6).tolist(), (1, 4, 24), (False, True), (False, True))
    if choice[0] or choice[1] == 1
]


class Spells:
    """The cheap and the dear steps of a tariff."""

    def __init__(self, tariff: Tariff) -> None:
        price, steps = tariff.buy, np.arange(len(tariff.buy))
        near = NEAR * np.ptp(price)
        self._cheap, self._dear = price < price.min() + near, price >= price.max() - near
        ends = np.minimum.accumulate(np.where(self._cheap, np.inf, steps)[::-1])[::-1]
        self._left_h = (ends - steps) * tariff.hours

    def bands(self, rule: Rule, steps: int, reserve: float) -> Array:
        """Of the first ``steps``, shape (steps, 4). ``reserve`` is a share that is kept."""
        dear = self._dear[:steps]
        buys = self._cheap[:steps] & (self._left_h[:steps] <= rule.lead_h + 1e-9)
        bands = np.ones((steps, 4))
        bands[:, 0] = np.maximum(rule.level * buys, reserve)
        bands[:, 1] = np.maximum((rule.level or 1.0) * (rule.saves & ~dear), reserve)
        bands[:, 3] = ~(rule.sells & dear)
        return bands


def best_rule(cell: Cell, tariff: Tariff, days: Days, share: float, reserve: float) -> Rule:
    """The cheapest over ``days``, at the coming day's prices. The simplest wins a tie."""
    spells, steps = Spells(tariff), round(24 / tariff.hours)
    sells = cell.discharge and tariff.sell.max() * cell.efficiency_out > tariff.buy.min()
    rules = [r for r in _RULES if (sells or not r.sells) and (cell.discharge or not r.saves)]

    def cost(rule: Rule) -> float:
        paid, grid = tried(cell, tariff, days, spells.bands(rule, steps, reserve), share)
        return float((paid + tariff.overrun(grid)) @ days.weights)

    return min(rules, key=cost)
