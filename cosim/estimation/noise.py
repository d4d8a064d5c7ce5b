"""How noisy the sensors are, and how much heat goes unexplained, found from the residuals.

Predict each measurement from the one before. The error is ``n[k] - a n[k-1] + d[k]``, with the
sensor's noise ``n``, the output's own persistence ``a`` and a slow unexplained input ``d``. So its
autocovariance is that of ``d`` at lags from 2 on, and ``a`` times the noise's variance less at 1.
"""

from dataclasses import replace

import numpy as np

from cosim.arrays import Array
from cosim.memory import Remembers
from cosim.models.linear import LinearModel

MEMORY_DAYS = 14
SLOW_LAGS = 4

OFFSET_SHARE_OF_DAY = 0.25
"""The time constant of an unexplained input, where the model names none."""
GRID = 1.3
"""Levels are rounded to powers of this, so that a filter's gains are seldom made anew."""


class Noise(Remembers):
    remembered = ("days", "_sensor", "_slow")

    def __init__(self) -> None:
        self.days, self._sensor, self._slow = 0, 0.0, 0.0

    def add(self, model: LinearModel, y: Array, z: Array, v: Array, w: Array) -> None:
        """A day's measurements and estimates at each instant, and its inputs and disturbances."""
        system = model.system
        if len(v) <= 2 * SLOW_LAGS:
            return
        H = system.H
        HA = H @ system.A[0]
        carried = HA @ np.linalg.pinv(H)
        errors = y[1:] - z[:-1] @ HA.T - (y[:-1] - z[:-1] @ H.T) @ carried.T
        errors -= v @ (H @ system.B[0]).T + w @ (H @ system.C[0]).T
        first, *later = ((errors[j:] * errors[:-j]).mean() for j in range(1, 2 + SLOW_LAGS))
        sensor = (later[0] - first) / max(carried.diagonal().mean(), 0.5)
        self.days += 1
        weight = 1 / min(self.days, MEMORY_DAYS)
        self._sensor += weight * float(sensor - self._sensor)
        self._slow += weight * float(np.mean(later) - self._slow)

    def levels(self, model: LinearModel) -> tuple[float, float]:
        """The sensors' standard deviation, and the slow input's; 0 where ``model`` covers it."""
        slow_floor = np.abs(model.system.H @ model.process_sd).mean()
        return (
            _rounded(self._sensor, 1.5 * model.measurement_sd),
            _rounded(self._slow, slow_floor) if model.offset is None else 0.0,
        )


def _rounded(variance: float, least: float) -> float:
    if not variance > least**2:
        return 0.0
    return float(GRID ** np.rint(np.log(variance) / (2 * np.log(GRID))))


def with_noise(model: LinearModel, sensor: float, slow: float) -> LinearModel:
    """``model`` at those levels. One without offsets gets one on each output."""
    model = replace(model, measurement_sd=sensor or model.measurement_sd)
    if model.offset is not None:
        return model
    decay = float(np.exp(-1 / (OFFSET_SHARE_OF_DAY * model.system.period)))
    offset = np.asarray(np.linalg.pinv(model.system.H), float)
    return replace(model, offset=offset, offset_sd=slow * (1 - decay**2) ** 0.5, offset_decay=decay)


def roughness(temperature: Array) -> float:
    """The sensors' noise in K, from their calmer steps alone. It needs no model."""
    rough = np.abs(np.diff(temperature, 3, axis=0)) / np.sqrt(20)
    calmer = np.sort(rough, axis=0)[: len(rough) // 2]
    # The smaller half of a normal variable's sizes has a mean of 0.325 standard deviations.
    return float(np.median(calmer.mean(axis=0))) / 0.325
