"""How noisy the sensors are, found from the residuals.

Predict each measurement from the one before. The error is ``n[k] - a n[k-1] + d[k]``, with the
sensor's noise ``n``, the output's own persistence ``a`` and a slow unexplained input ``d``. So its
autocovariance is that of ``d`` at lag 2, and ``a`` times the noise's variance less at 1.
"""

import numpy as np

from cosim.arrays import Array
from cosim.memory import Remembers
from cosim.models.linear import LinearModel

MEMORY_DAYS = 14
FEWEST_STEPS = 9
"""A shorter day tells nothing of a covariance."""
GRID = 1.3
"""Levels are rounded to powers of this, so that a filter's gains are seldom made anew."""


class Noise(Remembers):
    remembered = ("days", "_sensor")

    def __init__(self) -> None:
        self.days, self._sensor = 0, 0.0

    def add(self, model: LinearModel, y: Array, z: Array, v: Array, w: Array) -> None:
        """A day's measurements and estimates at each instant, and its inputs and disturbances."""
        system = model.system
        if len(v) < FEWEST_STEPS:
            return
        H = system.H
        HA = H @ system.A[0]
        carried = HA @ np.linalg.pinv(H)
        errors = y[1:] - z[:-1] @ HA.T - (y[:-1] - z[:-1] @ H.T) @ carried.T
        errors -= v @ (H @ system.B[0]).T + w @ (H @ system.C[0]).T
        first, second = ((errors[j:] * errors[:-j]).mean() for j in (1, 2))
        sensor = (second - first) / max(carried.diagonal().mean(), 0.5)
        self.days += 1
        self._sensor += float(sensor - self._sensor) / min(self.days, MEMORY_DAYS)

    def level(self, model: LinearModel) -> float:
        """The sensors' standard deviation; 0 where ``model`` covers it."""
        if not self._sensor > (1.5 * model.measurement_sd) ** 2:
            return 0.0
        return float(GRID ** np.rint(np.log(self._sensor) / (2 * np.log(GRID))))


def roughness(temperature: Array) -> float:
    """The sensors' noise in K, from their calmer steps alone. It needs no model."""
    rough = np.abs(np.diff(temperature, 3, axis=0)) / np.sqrt(20)
    calmer = np.sort(rough, axis=0)[: len(rough) // 2]
    # The smaller half of a normal variable's sizes has a mean of 0.325 standard deviations.
    return float(np.median(calmer.mean(axis=0))) / 0.325
