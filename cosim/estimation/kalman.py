"""A Kalman filter for the states that nobody measures, and for steady offsets."""

import numpy as np

from cosim.arrays import Array, State
from cosim.jit import kernel
from cosim.memory import Remembers
from cosim.models.linear import LinearModel

START_SD = 3.0
"""Doubt about every state before the first measurement."""
SETTLING_PERIODS = 3
"""The gains of the last of these periods then repeat."""
_SETTLED = 1e-5
"""Or the last one does, once it changes by less than this share in a step."""
_KEPT_UP_TO = 32
"""A filter with more states keeps the gains of one noise level only."""


class Estimator(Remembers):
    """``x`` is the state after the latest measurement, and ``drift`` what the offsets add to it
    in a step. The gains do not depend on the data, so they are made once."""

    remembered = ("age", "state")

    def __init__(self, model: LinearModel) -> None:
        system = self._system = model.system
        n, self._ports = system.states, model.ports
        self._offset = (
            np.zeros((n, 0)) if model.offset is None else np.array(model.offset, order="C")
        )
        q = self._offset.shape[1]
        self.decay = float(model.offset_decay)
        self.transition = self.decay * np.eye(n + q)
        """Of the states and offsets together."""
        self.transition[:n] = np.hstack([system.A[0], self._offset])
        self.state = np.zeros(n + q)
        self.x, self.drift = self.state[:n], np.zeros(n)
        self.forced = np.zeros(n)
        """The last step's change that ``A x + B u`` does not explain."""
        self.miss = np.zeros(system.outputs)
        """The measurement less ``H x``."""
        self.age, self._nothing = 0, np.zeros(n)
        self._levels: dict[float, Array] = {}
        self.tune(model)

    def tune(self, model: LinearModel) -> None:
        """Use the sensor noise of ``model``, which is otherwise this filter's own."""
        key = model.measurement_sd
        if key not in self._levels:
            if self.state.size > _KEPT_UP_TO:
                self._levels.clear()
            self._levels[key] = self._make_gains(model)
        self._gains = self._levels[key]
        self.gain = self._gains[-1]
        """Once it has settled."""
        # With the gain g on its own output, H x errs by g R and its miss is (1 - g) R, in variance.
        own = (self._system.H @ self._gains[-1, : len(self.x)]).diagonal()
        self.innovation_variance = _sensor_variance(model) / np.maximum(1 - own, 1e-9)
        self._doubt = np.sqrt(own / np.maximum(1 - own, own))

    @property
    def error(self) -> Array:
        """The miss, scaled to the size of the true outputs' distance from ``H x``."""
        return self._doubt * self.miss

    def _make_gains(self, model: LinearModel) -> Array:
        system, (n, q), T = self._system, self._offset.shape, self._system.period
        A = self.transition.copy()
        H = np.hstack([system.H, np.zeros((system.outputs, q))])
        Q = np.diag(np.concatenate([model.process_sd, np.full(q, model.offset_sd)]) ** 2)
        R = np.eye(system.outputs) * _sensor_variance(model)
        P = np.diag(np.concatenate([np.full(n, START_SD), np.full(q, model.offset_sd)]) ** 2)
        gains = np.empty((SETTLING_PERIODS * T, n + q, system.outputs))
        for k, gain in enumerate(gains):
            seen = H @ P
            gain[:] = np.linalg.solve(seen @ H.T + R, seen).T
            if system.invariant and k and np.allclose(gain, gains[k - 1], 0, _SETTLED * gain.max()):
                return gains[: k + 1].copy()
            A[:n, :n] = system.A[k % T]
            P = A @ (P - gain @ seen) @ A.T + Q
            P = (P + P.T) / 2
        return gains

    def load(self, state: State, *, resume: bool = True) -> None:
        """Offsets that the model does not have are dropped: older states had one per output."""
        saved = np.asarray(state["state"])
        if len(saved) == len(self.x) + len(self.miss):
            saved = saved[: len(self.state)]
        super().load(state | {"state": saved})

    def start(self, y: Array) -> None:
        """Begin as a plant at rest, as far as the measurements allow."""
        self.state[:], self.drift[:] = 0.0, 0.0
        self.x[:] = self._ports.at_rest(y)
        self.x += self._gains[0, : len(self.x)] @ (y - self._system.H @ self.x)
        self.age = 0

    def take_over(self, state: Array) -> None:
        """Go on from another filter's estimate."""
        self.state[:], self.age = state, SETTLING_PERIODS * self._system.period

    def update(self, t: int, u: Array, w: Array, y: Array, known: Array | None = None) -> None:
        """Step ``t`` of the period has passed under ``u`` and ``w``, and ended in ``y``.

        ``known`` is what else is expected to have changed the state.
        """
        known = self._nothing if known is None else known
        system, count = self._system, len(self._gains)
        self.age += 1
        late = -1 if system.invariant else (t + 1) % system.period - system.period
        index = self.age if self.age < count else late
        _update(
            system.A[t], system.B[t], system.C[t], system.H, self._offset, self.decay, known,
            self._gains[index], u, w, y, self.state, self.forced, self.drift, self.miss,
        )  # fmt: skip


def _sensor_variance(model: LinearModel) -> float:
    return max(model.measurement_sd, 1e-6) ** 2


@kernel
def _update(
    A: Array,
    B: Array,
    C: Array,
    H: Array,
    offset: Array,
    decay: float,
    known: Array,
    gain: Array,
    u: Array,
    w: Array,
    y: Array,
    state: Array,
    forced: Array,
    drift: Array,
    miss: Array,
) -> None:
    n, q = offset.shape
    explained = np.zeros(n)
    for r in range(n):
        for s in range(n):
            explained[r] += A[r, s] * state[s]
        for a in range(len(u)):
            explained[r] += B[r, a] * u[a]
    for r in range(n):
        state[r] = explained[r] + known[r]
        for c in range(len(w)):
            state[r] += C[r, c] * w[c]
        for j in range(q):
            state[r] += offset[r, j] * state[n + j]
    for j in range(q):
        state[n + j] *= decay
    for corrected in (False, True):
        for o in range(len(y)):
            miss[o] = y[o]
            for s in range(n):
                miss[o] -= H[o, s] * state[s]
        for r in range(0 if corrected else n + q):
            for o in range(len(y)):
                state[r] += gain[r, o] * miss[o]
    for r in range(n):
        forced[r], drift[r] = state[r] - explained[r], 0.0
        for j in range(q):
            drift[r] += offset[r, j] * state[n + j]
