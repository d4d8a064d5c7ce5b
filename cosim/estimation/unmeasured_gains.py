"""θ of the heat that nobody measures, inferred from the room sensors.

Each zone gets the heat ``Φ(t) θ`` beyond what its model says. The shapes ``Φ`` are the day's
scheduled gains, a constant and a broken line. θ's prior is normal, with the mean and variance of
earlier days of the same kind: those whose schedule shows people, or the others.

The Kalman filter knows nothing of θ's doubt, so its miss is ``H V (θ - θ̂)`` plus its usual noise,
with ``V⁺ = (I - K H) (A V + Φ)``. That is one more measurement for Bayesian least squares, and
``V`` tells how to correct the state for what it reveals: the two-stage form of a filter on state
and θ together. Its gains do not depend on the data, so they are made at midnight. A zone's θ heeds
only the zone's own sensor, so the work does not grow with the number of zones' pairs.
"""

from typing import NamedTuple

import numpy as np

from cosim.arrays import Array, Index
from cosim.disturbance.bases import Triangular
from cosim.estimation.kalman import Estimator
from cosim.jit import kernel, lean
from cosim.memory import Remembers
from cosim.models.linear import LinearModel

PIECES = 12
"""Of the broken line: two hours each."""
MEMORY_DAYS = 28
"""Of one kind. Enough to know a variance within a quarter."""
FIRST_SD = 0.3, 0.1
"""Before any day is seen: as a share of the schedule, and in K/h for the other shapes."""
LEAST_SD = 0.03
"""As a share of the first. From here, a shape that was idle wakes up within a day."""
QUIET = 0.2
"""Nobody is expected on a day whose scheduled gains vary by less than this share of their peak."""


class _Day(NamedTuple):
    shapes: Array
    """``Φ``, a row per step."""
    entry: Array
    """What a unit of each shape adds to each state in a step."""
    zone: Index
    """Of each state and offset."""
    theta: Array
    """A row per zone."""
    theta_gain: Array
    """By step, zone and shape: what a unit of the zone's miss adds to θ."""
    state_gain: Array
    """The same by step and state."""
    expected: Array


class UnmeasuredGains(Remembers):
    """Call :meth:`begin_day` at midnight, :meth:`measure` after each update of the filter, and
    :meth:`end_day` after the last.

    It writes into ``expected`` what the heat adds to each state, in rows from today's midnight.
    """

    remembered = ("_days", "_mean", "_surprise", "_revealed")
    ongoing = (
        "theta", "expected", "_kind", "_infers", "_posterior", "_shapes", "_theta_gain",
        "_state_gain",
    )  # fmt: skip

    def __init__(self, model: LinearModel, estimator: Estimator, expected: Array) -> None:
        system, self._estimator, self.expected = model.system, estimator, expected
        T, zones = system.period, system.outputs
        self._H, self._period = system.H, T
        self._channel = model.channels.index("gains") if "gains" in model.channels else None
        line = Triangular(min(PIECES, T)).matrix(T)
        self._shapes = np.column_stack([np.zeros(T), np.ones(T), line])
        count = self._shapes.shape[1]
        entry = np.tile(heat_entry(model).sum(axis=1) * 24 / T, (count, 1))
        entry[0] = 0.0 if self._channel is None else system.C[0, :, self._channel]
        self._first = np.append(FIRST_SD[0], np.full(count - 1, FIRST_SD[1])) ** 2
        self._days, self._kind, self._infers = np.zeros(2), 0, False
        self._mean = np.zeros((2, zones, count))
        self._surprise = np.tile(self._first, (2, zones, 1))
        """The mean square of θ's departure from its prior."""
        self._revealed = np.ones_like(self._mean)
        """The mean share of the prior's variance that a day's measurements took away."""
        self.theta, self._posterior = np.zeros((2, zones, count))
        self._theta_gain = np.zeros((T, zones, count))
        self._state_gain = np.zeros((T, len(estimator.state)))
        self.variance = np.zeros((T, zones))
        """What θ's doubt adds to the variance of each output, as predicted a step before."""
        zone = np.abs(estimator.gain).argmax(axis=1)
        self._day = _Day(
            self._shapes, entry, zone, self.theta, self._theta_gain, self._state_gain, expected
        )

    def _prior(self) -> Array:
        """Today's variances, by MacKay's rule for the evidence of the past days."""
        learned = self._surprise[self._kind] / np.maximum(self._revealed[self._kind], 1e-9)
        return np.maximum(learned, LEAST_SD**2 * self._first)

    def begin_day(self, w: Array) -> None:
        """``w`` is the expected disturbance in the rows of ``expected``."""
        T, day, estimator = self._period, self._day, self._estimator
        scheduled = np.zeros(len(w)) if self._channel is None else w[:, self._channel]
        scheduled = scheduled.reshape(-1, T)
        kinds = (np.ptp(scheduled, axis=1) > QUIET * scheduled.max(axis=1)).astype(int)
        self.expected[:] = 0.0
        for ahead in reversed(range(len(kinds))):  # Today's shapes are left in place.
            self._shapes[:, 0] = scheduled[ahead]
            _add(day, self._mean[kinds[ahead]], 0, self.expected[ahead * T :])
        # On its first day the filter is still finding the walls, which would pass for heat.
        self._kind, self._infers = int(kinds[0]), estimator.age > 0
        self.theta[:], self._posterior[:] = self._mean[self._kind], self._prior() * self._infers
        _make_gains(
            day, estimator.transition, self._H, estimator.gain, estimator.innovation_variance,
            self._posterior, self.variance,
        )  # fmt: skip

    def measure(self, t: int) -> None:
        """The filter has taken in step ``t``. Correct θ, the filter and the rest of the day."""
        own = self._estimator
        _measure(self._day, t, self._H, own.state, own.forced, own.miss)

    def end_day(self) -> None:
        if not self._infers:
            return
        kind, revealed = self._kind, 1 - self._posterior / self._prior()
        departure = self.theta - self._mean[kind]
        self._days[kind] += 1
        weight = 1 / min(self._days[kind] + 1, MEMORY_DAYS)
        self._mean[kind] += weight * departure
        self._surprise[kind] += weight * (departure**2 - self._surprise[kind])
        self._revealed[kind] += weight * (revealed - self._revealed[kind])


def heat_entry(model: LinearModel) -> Array:
    """By state and output: a step of the heat that alone warms a room by 1 K. 0 for a store."""
    system = model.system
    into = np.linalg.pinv(system.H) * [out.limits is None for out in model.ports.outputs]
    return np.asarray(into + system.A[0] @ into, float) / 2


@lean
def _add(day: _Day, theta: Array, first: int, rows: Array) -> None:
    """Add the heat of ``theta`` to a day's rows from ``first`` on."""
    for t in range(first, len(day.shapes)):
        for j in range(len(day.entry)):
            if day.shapes[t, j] != 0:
                for r in range(rows.shape[1]):
                    rows[t, r] += day.shapes[t, j] * day.entry[j, r] * theta[day.zone[r], j]


@kernel
def _measure(day: _Day, t: int, H: Array, state: Array, forced: Array, miss: Array) -> None:
    news = np.empty_like(day.theta)
    for o in range(len(miss)):
        for j in range(news.shape[1]):
            news[o, j] = day.theta_gain[t, o, j] * miss[o]
            day.theta[o, j] += news[o, j]
    _add(day, news, t + 1, day.expected)
    seen = miss.copy()
    for r in range(len(state)):
        change = day.state_gain[t, r] * seen[day.zone[r]]
        state[r] += change
        if r < len(forced):
            forced[r] += change
            miss[day.zone[r]] -= H[day.zone[r], r] * change


@kernel
def _make_gains(
    day: _Day, A: Array, H: Array, K: Array, usual: Array, spread: Array, variance: Array
) -> None:
    """``usual`` is the variance of the innovations if θ is known. ``spread`` holds θ's prior
    variances, and gets those of the day's end."""
    (count, n), zones = day.entry.shape, len(H)
    V, P = np.zeros((len(A), count)), np.zeros((zones, count, count))
    kept = np.ones(zones)
    """The share of an innovation that is left as the miss."""
    for o in range(zones):
        for j in range(count):
            P[o, j, j] = spread[o, j]
        for r in range(n):
            kept[o] -= H[o, r] * K[r, o]
        kept[o] = max(kept[o], 1e-9)
    for t in range(len(day.shapes)):
        U, S = np.zeros_like(V), np.zeros((zones, count))
        for r in range(len(A)):
            for s in range(len(A)):
                if abs(A[r, s]) > 1e-9:
                    for j in range(count):
                        U[r, j] += A[r, s] * V[s, j]
            for j in range(count if r < n else 0):
                U[r, j] += day.entry[j, r] * day.shapes[t, j]
                S[day.zone[r], j] += H[day.zone[r], r] * U[r, j]
        for o in range(zones):
            gain, doubt = day.theta_gain[t, o], 0.0
            for i in range(count):
                gain[i] = 0.0
                for j in range(count):
                    gain[i] += P[o, i, j] * S[o, j]
                doubt += S[o, i] * gain[i]
            variance[t, o], total = doubt, doubt + usual[o]
            for i in range(count):
                for j in range(count):
                    P[o, i, j] -= gain[i] * gain[j] / total
            for i in range(count):
                gain[i] /= total * kept[o]
        V = U
        for r in range(len(A)):
            for o in range(zones):
                if abs(K[r, o]) > 1e-9:
                    for j in range(count):
                        V[r, j] -= K[r, o] * S[o, j]
            day.state_gain[t, r] = 0.0
            for j in range(count):
                day.state_gain[t, r] += V[r, j] * day.theta_gain[t, day.zone[r], j]
    for o in range(zones):
        for j in range(count):
            spread[o, j] = P[o, j, j]
