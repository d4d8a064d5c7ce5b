"""Forecasts of a model over a log, from every step and for any horizon.

The forecast from step ``k`` is one simulation of the whole log, plus the free response to what a
Kalman filter knows at ``k`` and the simulation does not. So all forecasts cost one pass.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cosim.arrays import Array
from cosim.identification.log import Log
from cosim.identification.network import AIR, EMITTER, STATES, model_channels
from cosim.jit import kernel
from cosim.models.linear import LinearModel

Index = NDArray[np.int64]

START_SD = 3.0
"""Doubt about every state at the start of a log, in K."""
SETTLING_STEPS = 300
"""The filter's gain is constant after this many steps."""


@kernel
def _sweep(
    A: Array, drive: Array, variance: Array, sensor: float, y: Array, start: Array
) -> tuple[Array, Array]:
    steps, zones = y.shape
    n = len(start)
    simulated, correction = np.empty((steps, n)), np.empty((steps, n))
    x, delta, x_next, delta_next = start.copy(), np.zeros(n), np.empty(n), np.empty(n)
    P, AP, gain = np.zeros((n, n)), np.empty((n, n)), np.empty((zones, n))
    for i in range(n):
        P[i, i] = START_SD**2
    for k in range(steps):
        for z in range(zones):
            air = STATES * z + AIR
            if k < SETTLING_STEPS:
                total = P[air, air] + sensor
                for i in range(n):
                    gain[z, i] = P[i, air] / total
                for i in range(n):
                    for j in range(n):
                        P[i, j] -= gain[z, i] * gain[z, j] * total
            surprise = y[k, z] - x[air] - delta[air]
            for i in range(n):
                delta[i] += gain[z, i] * surprise
        for i in range(n):
            simulated[k, i], correction[k, i] = x[i], delta[i]
            forced, free = drive[k, i], 0.0
            for j in range(n):
                forced += A[i, j] * x[j]
                free += A[i, j] * delta[j]
            x_next[i], delta_next[i] = forced, free
        for i in range(n):
            x[i], delta[i] = x_next[i], delta_next[i]
        if k < SETTLING_STEPS:
            for i in range(n):
                for j in range(n):
                    total = 0.0
                    for q in range(n):
                        total += A[i, q] * P[q, j]
                    AP[i, j] = total
            for i in range(n):
                for j in range(i + 1):
                    total = variance[i] if i == j else 0.0
                    for q in range(n):
                        total += AP[i, q] * A[j, q]
                    P[i, j] = P[j, i] = total
    return simulated, correction


@dataclass(frozen=True, eq=False)
class Forecasts:
    """States are the zones' four each, followed by one offset per zone."""

    A: Array
    simulated: Array
    correction: Array
    zones: int

    @classmethod
    def of(
        cls, A: Array, offset: Array, decay: float, forcing: Array, sd: Array, r: float, y: Array
    ) -> "Forecasts":
        """For ``x[k+1] = A x + offset d + forcing[k]``, noise ``sd`` and sensor noise ``r``."""
        n, zones = offset.shape
        extended = decay * np.eye(n + zones)
        extended[:n, :n], extended[:n, n:] = A, offset
        drive = np.zeros((len(y), n + zones))
        drive[:, :n] = forcing
        start = np.concatenate([np.repeat(y[0], STATES), np.zeros(zones)])
        start[EMITTER:n:STATES] = 0.0
        swept = _sweep(extended, drive, sd**2, r**2, np.ascontiguousarray(y), start)
        return cls(extended, *swept, zones)

    @classmethod
    def over(cls, model: LinearModel, log: Log, inputs: Array | None = None) -> "Forecasts":
        """For an identified model, driven by the log's inputs unless others are given."""
        assert model.offset is not None
        system = model.system
        forcing = (log.inputs if inputs is None else inputs) @ system.B[0].T
        forcing += model_channels(log.disturbance) @ system.C[0].T
        sd = np.concatenate([model.process_sd, np.full(system.outputs, model.offset_sd)])
        return cls.of(
            system.A[0],
            model.offset,
            model.offset_decay,
            forcing,
            sd,
            model.measurement_sd,
            log.temperature,
        )

    def ahead(self, starts: Index, horizon: int) -> Array:
        """Air temperatures at ``starts + horizon``, as forecast at ``starts``."""
        air = slice(AIR, STATES * self.zones, STATES)
        response = np.linalg.matrix_power(self.A, horizon)[air]
        return self.simulated[:, air][starts + horizon] + self.correction[starts] @ response.T
