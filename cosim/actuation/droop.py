"""How far inside the band a set point must lie for the plant's own loop to keep the limit.

Arrays have a row for heating and one for cooling, and a column per zone. On the cooling row
temperatures have their sign turned by ``INWARD``, so that a miss is positive on both.
"""

import numpy as np

from cosim.arrays import Array, Mask
from cosim.memory import Remembers

INWARD = np.array([[1.0], [-1.0]])
FORGETTING_H = 6.0
"""A margin gives up what it does not need in this time,"""
MISS_WEIGHT = 3.0
"""and takes up a miss so many times as fast."""
FLOATING_K = 0.3
"""A zone this far inside its set point tells nothing about the loop."""
SETTLING_H = 2.0
"""An earlier miss is a late start, not the loop's error."""


class Droop(Remembers):
    """An integrator of the miss while the loop is at work, up to ``most_k``.

    It stays near 0 for a loop that holds its set point, and becomes the droop of one that does not.
    A sensor's noise averages out in it, so it also finds a miss that is smaller than that noise.
    """

    remembered = ("margin",)
    ongoing = ("_settled",)

    def __init__(self, zones: int, step_s: int, most_k: float) -> None:
        self._step_h, self._most_k = step_s / 3600, most_k
        self.margin, self._settled = np.zeros((2, 2, zones))

    def learn(self, miss: Array, steady: Mask) -> None:
        """Call once per step. ``steady`` is where the loop works as this margin assumes."""
        self._settled[:] = (self._settled + self._step_h) * steady
        held = (self._settled > SETTLING_H) & (miss > -self.margin - FLOATING_K)
        change = np.maximum(miss, MISS_WEIGHT * miss) * min(self._step_h / FORGETTING_H, 0.2)
        self.margin[:] = np.where(held, self.margin + change, self.margin).clip(0.0, self._most_k)
