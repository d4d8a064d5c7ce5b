"""Forecasts of a model over a log, from every step and for any horizon.

The forecast from step ``k`` is one simulation of the whole log, plus the free response to what a
Kalman filter knows at ``k`` and the simulation does not. So all forecasts cost one pass.
Each zone has a filter of its own, so the work grows with the number of zones.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cosim.arrays import Array, Index
from cosim.identification.log import Log
from cosim.identification.network import AIR, EMITTER, STATES, model_channels
from cosim.jit import lean
from cosim.models.linear import LinearModel

START_SD = 3.0
"""Doubt about every state at the start of a log, in K."""
SETTLING_STEPS = 300
"""The filter's gain is constant after this many steps."""
SIZE = STATES + 1
"""A zone's states and its offset."""


def sweep(
    A: Array, drive: Array, sd: Array, r: float, y: Array, links: sparse.coo_array | None = None
) -> tuple[Array, Array]:
    """The simulation of many zones, and their filters' corrections; shape (steps, SIZE, zones).

    Each follows ``x[k+1] = A x + drive[k]``, with the noise ``sd`` and the sensor noise ``r``. The
    last axis of every array is the zone. ``links`` adds what passes between the flattened states.
    """
    steps, zones = y.shape
    simulated, correction = np.zeros((2, steps + 1, SIZE, zones))
    simulated[0, :EMITTER] = y[0]
    P = np.zeros((SIZE, SIZE, zones))
    P[range(SIZE), range(SIZE)] = START_SD**2
    rows, columns = np.zeros((2, 0), int) if links is None else np.array(links.coords, int)
    A, drive, variance, measured = map(np.ascontiguousarray, (A, drive, sd**2, np.array(y)))
    _sweep(
        A, drive, variance, measured, r**2,
        rows, columns, np.zeros(0) if links is None else links.data,
        P, np.empty_like(P), np.empty((SIZE + 1, zones)), simulated, correction,
    )  # fmt: skip
    return simulated[:-1], correction[:-1]


@lean
def _sweep(
    A: Array,
    drive: Array,
    variance: Array,
    y: Array,
    sensor: float,
    rows: Index,
    columns: Index,
    links: Array,
    P: Array,
    AP: Array,
    gain: Array,
    x: Array,
    delta: Array,
) -> None:
    steps, zones = y.shape
    spare = gain[SIZE]
    for k in range(steps):
        if k < SETTLING_STEPS:
            _next_gain(A, variance, sensor, P, AP, gain)
        for z in range(zones):
            spare[z] = y[k, z] - x[k, AIR, z] - delta[k, AIR, z]
        for i in range(SIZE):
            for z in range(zones):
                delta[k, i, z] += gain[i, z] * spare[z]
        for i in range(SIZE):
            for z in range(zones):
                forced, free = drive[k, i, z] if i < STATES else 0.0, 0.0
                for j in range(SIZE):
                    forced += A[i, j, z] * x[k, j, z]
                    free += A[i, j, z] * delta[k, j, z]
                x[k + 1, i, z], delta[k + 1, i, z] = forced, free
        for n in range(len(links)):
            (i, z), (j, other) = divmod(rows[n], zones), divmod(columns[n], zones)
            x[k + 1, i, z] += links[n] * x[k, j, other]
            delta[k + 1, i, z] += links[n] * delta[k, j, other]


@lean
def _next_gain(A: Array, variance: Array, sensor: float, P: Array, AP: Array, gain: Array) -> None:
    """The gain for the covariance ``P``, which is then moved on by a step."""
    for z in range(P.shape[2]):
        total = P[AIR, AIR, z] + sensor
        for i in range(SIZE):
            gain[i, z] = P[i, AIR, z] / total
        for i in range(SIZE):
            for j in range(SIZE):
                entry = 0.0
                for q in range(SIZE):
                    entry += A[i, q, z] * (P[q, j, z] - gain[q, z] * P[AIR, j, z])
                AP[i, j, z] = entry
        for i in range(SIZE):
            for j in range(i + 1):
                entry = variance[i, z] if i == j else 0.0
                for q in range(SIZE):
                    entry += AP[i, q, z] * A[j, q, z]
                P[i, j, z] = P[j, i, z] = entry


@dataclass(frozen=True, eq=False)
class Forecasts:
    """Of a whole building. The arrays have the shape of :func:`sweep`'s."""

    A: sparse.csr_array
    simulated: Array
    correction: Array

    @classmethod
    def over(cls, model: LinearModel, log: Log, inputs: Array | None = None) -> "Forecasts":
        """For an identified model, driven by the log's inputs unless others are given."""
        assert model.offset is not None
        system = model.system
        n, zones = model.offset.shape
        forcing = (log.inputs if inputs is None else inputs) @ system.B[0].T
        forcing += model_channels(log.disturbance) @ system.C[0].T
        order = np.vstack([np.arange(n).reshape(zones, STATES).T, n + np.arange(zones)])
        A = model.offset_decay * np.eye(n + zones)
        A[:n] = np.hstack([system.A[0], model.offset])
        sd = np.concatenate([model.process_sd, np.full(zones, model.offset_sd)])
        own, A = A[order[:, None], order], A[np.ix_(order.ravel(), order.ravel())]
        zone = np.tile(np.arange(zones), SIZE)
        links = sparse.coo_array(A * (zone[:, None] != zone))
        drive, y = forcing[:, order[:STATES]], log.temperature
        return cls(
            sparse.csr_array(A), *sweep(own, drive, sd[order], model.measurement_sd, y, links)
        )

    def last_state(self) -> Array:
        """The filters' last estimate, in the model's order: the states, then the offsets."""
        state = self.simulated[-1] + self.correction[-1]
        return np.concatenate([state[:STATES].T.ravel(), state[STATES]])

    def onward(self, starts: Index, horizon: int) -> Iterator[Array]:
        """Air temperatures 1 to ``horizon`` steps after ``starts``, as forecast at ``starts``."""
        free = np.ascontiguousarray(self.correction[starts].reshape(len(starts), -1).T)
        for ahead in range(1, horizon + 1):
            free = self.A @ free
            ends = np.minimum(starts + ahead, len(self.simulated) - 1)
            yield self.simulated[ends, AIR] + free.reshape(SIZE, -1, len(starts))[AIR].T
