"""Keeping to a peak of electric power behind quick loops."""

import numpy as np

from cosim.arrays import Array
from cosim.memory import Remembers

RAMP_K_PER_H, LARGEST_MOVE_K = 3.0, 1.0
"""About what a zone's air follows without its loop going flat out."""
LEEWAY = 1.05
"""Where no peak is billed, storing may take the power to this many times the usual one."""
EASING = 0.25
"""Within this share of the ceiling, the ramp slows down."""
MEMORY_H = 10 * 24.0


class Surge(Remembers):
    """A quick loop meets any move of its set point at once, with all that it has, which no plan of
    heat flows can hold back. So a set point that stores is ramped, and turns back at a ceiling.

    Set points are signed so that more draws more.
    """

    ongoing = ("_aims", "_peak")

    def __init__(self, inputs: int, step_s: int) -> None:
        self._step_h = step_s / 3600
        self._aims = np.full((2, inputs), np.nan)
        """Of the last step, where they stored."""
        self._peak = self._power = self._ceiling = 0.0

    def learn(self, power: float, planned_peak: float | None = None) -> None:
        """The last step drew the electric ``power``. The ceiling is ``planned_peak``, or else the
        peak that the plant has lately had without storing."""
        self._power = power
        self._peak *= 1 - self._step_h / MEMORY_H
        if np.isnan(self._aims).all():
            self._peak = max(self._peak, power)
        self._ceiling = LEEWAY * self._peak if planned_peak is None else planned_peak

    def limited(self, aims: Array, room: Array, needed: Array) -> Array:
        """``aims``, which are held back only beyond what comfort has ``needed`` or soon will."""
        if self._ceiling > 0:
            pace = min(max((1 - self._power / self._ceiling) / EASING, -1.0), 1.0)
            last = np.maximum(np.where(np.isnan(self._aims), room, self._aims), needed)
            reach = last + pace * min(RAMP_K_PER_H * self._step_h, LARGEST_MOVE_K)
            aims = np.minimum(aims, np.maximum(reach, needed))
        self._aims = np.where(aims > needed, aims, np.nan)
        return aims
