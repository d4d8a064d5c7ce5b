"""Not chasing noise: a move that the sensor could hardly tell from its noise is made slowly."""

import numpy as np

from cosim.arrays import Array
from cosim.models.linear import LinearModel
from cosim.planning.problem import Dynamics

SMOOTHING = 0.04
"""The least :attr:`Settings.smoothing` under a noisy sensor. Among plans of nearly equal cost,
noise would otherwise choose another at each solve."""
SLOWEST = 0.2
"""The share of the smallest moves that is made in one step."""
NOISES = 1.5
"""A move is small if it changes an output by less than about this many standard deviations,"""
LARGEST = 0.15
"""and the input by less than about this share of its limit."""


class Calm:
    def __init__(self, model: LinearModel, dynamics: Dynamics) -> None:
        self._effect = np.abs(dynamics.response).max(axis=(0, 2, 3)).clip(1e-12)
        self._most = LARGEST * np.maximum(np.abs(model.u_min), np.abs(model.u_max))
        self._small: Array | None = None
        self.last = np.zeros_like(self._effect)

    def tune(self, sensor_sd: float) -> None:
        """With 0, every move is made at once."""
        small = np.minimum(NOISES * sensor_sd / self._effect, self._most)
        self._small = small.clip(1e-12) ** 2 if sensor_sd else None

    def __call__(self, u: Array, low: Array, high: Array) -> Array:
        if self._small is not None:
            move = u - self.last
            u = u - (1 - SLOWEST) * move * np.exp(-move * move / self._small) * (
                (u != 0) | (move * move > self._small / 100)
            )
            u = np.minimum(np.maximum(u, low), high)
        self.last = u
        return u
