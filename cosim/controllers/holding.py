"""Which limit of the band is the dearer to hold, and so the better one to spend a budget on."""

import numpy as np

from cosim.arrays import Array
from cosim.identification.model import IdentifiedModel
from cosim.memory import Remembers
from cosim.planning.preview import Preview

MEMORY_H = 72.0
PREFERENCE = 3
"""A limit is loosened in proportion to this power of the price of holding it."""
LARGEST = 6.0
WORKING_SHARE = 0.02


class Holding(Remembers):
    """Arrays have a row for heating and one for cooling."""

    remembered = ("_prices", "_worked")

    def __init__(self, step_s: int) -> None:
        self._rate = step_s / 3600 / MEMORY_H
        self._prices, self._worked = np.zeros((2, 2))

    def take(self, model: IdentifiedModel) -> None:
        """Work with ``model`` from now on."""
        self._ends = np.array([(source.high, source.low) for source in model.inputs]).T
        inputs = range(len(model.inputs))
        gains = [sum(zone.get(f"gain_{j}", 0.0) for zone in model.network) for j in inputs]
        self._per_heat = np.abs(self._ends) / (np.abs(self._ends) @ gains).clip(1e-9)[:, None]

    def look(self, preview: Preview) -> None:
        prices = np.array([preview.price_up.mean(axis=0), preview.price_down.mean(axis=0)])
        self._prices[:] = (prices * self._per_heat).sum(axis=1).clip(0)

    def learn(self, drawn: Array) -> None:
        """The last step had the inputs ``drawn``."""
        working = drawn * self._ends > WORKING_SHARE * self._ends**2
        self._worked += self._rate * (working.mean(axis=1) - self._worked)

    def weights(self) -> Array:
        """On the widening of each limit. Over the hours of work their mean is 1."""
        worth = (self._prices / max(self._prices.max(), 1e-300)) ** PREFERENCE
        if (mean := worth @ self._worked) <= 0:
            return np.ones(2)
        return np.minimum(worth * self._worked.sum() / mean, LARGEST)
