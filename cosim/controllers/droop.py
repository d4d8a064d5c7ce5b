"""How far inside the band a set point must lie for the plant's own loop to stay within it."""

import numpy as np
from numpy.typing import NDArray

from cosim.arrays import Array, State

LEAST_K, MOST_K, MOST_SHARE = 0.05, 3.0, 0.4
"""Bounds on a distance; the last is a share of the band."""
RISE_H = 1.0
"""A lasting miss is added to the distance in this time."""
LEAK = 0.03
"""A distance shrinks again unless the mean miss is this share of it."""
LARGEST_MISS_K = 1.0
NEAR_K = 0.2
SETTLING_H = 1.0
"""A miss this soon after a limit has tightened is a late start, not the loop's error."""

_INWARD = np.array([[1.0], [-1.0]])


class Droop:
    """A leaky integrator of the misses, per side and zone, for occupied and other hours.

    A proportional loop droops and a cycling one swings, and many plants do one by day and the other
    by night. The tube sees neither, since it is told the heat that really flowed.
    """

    def __init__(self, zones: int, step_s: int) -> None:
        self._rate = min(step_s / (3600 * RISE_H), 0.5)
        self._settling = SETTLING_H * 3600 / step_s
        self._distance = np.zeros((2, 2, zones))
        self._limits = np.full((2, zones), np.nan)
        """Those for the end of the last step, signed so that inward is positive."""
        self._steady = np.zeros((2, zones))
        """Steps since each limit last tightened."""
        self._occupied = 0

    def learn(self, temperature: Array, saturated: NDArray[np.bool_]) -> None:
        """The last step ended at ``temperature``. ``saturated``, (2, zones), was at full output."""
        distance = self._distance[self._occupied]
        miss = self._limits - _INWARD * temperature
        held = (miss > -distance - LEAST_K - NEAR_K) & (self._steady > self._settling) & ~saturated
        change = self._rate * (np.clip(miss, 0, LARGEST_MISS_K) - LEAK * distance)
        distance[held] = np.minimum(distance + change, MOST_K)[held]

    def edges(self, lower: Array, upper: Array, occupied: bool) -> tuple[Array, Array]:
        """The set points that keep the end of the coming step within ``lower`` and ``upper``."""
        limits = _INWARD * np.array([lower, upper])
        self._steady = np.where(limits <= self._limits, self._steady + 1, 0)
        self._limits, self._occupied = limits, int(occupied)
        distance = self._distance[self._occupied] + LEAST_K
        below, above = np.minimum(distance, MOST_SHARE * (upper - lower))
        return lower + below, upper - above

    def pause(self) -> None:
        """Something else sets the set points for a while."""
        self._steady[:] = 0

    def save(self) -> State:
        arrays = {"distance": self._distance, "limits": self._limits, "steady": self._steady}
        return {name: array.copy() for name, array in arrays.items()} | {"occupied": self._occupied}

    def load(self, state: State, *, resume: bool) -> None:
        self._distance[:] = state["distance"]
        if resume:
            self._limits[:], self._steady[:] = state["limits"], state["steady"]
            self._occupied = state["occupied"]
