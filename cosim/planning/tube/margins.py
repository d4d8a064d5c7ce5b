"""The tube around the nominal trajectory, sized from the errors that were really met.

Under the feedback ``K``, the error of a plan made ``j`` steps ago follows
``e⁺ = (A + B K) e + (c - ĉ)``. It is followed for each of the last ``leads`` plans. The margin on
an output ``j`` steps ahead, at a time of day ``t``, is::

    q[j] · sqrt(recent[j, hour of t] + variance of H C w[t] under the posterior of θ)

where ``recent`` is the mean square of ``H e`` at that hour over about a week. Each factor ``q``
rises when the error exceeds the margin and falls otherwise, so it settles where that happens, on
each side, on a share ``miss_rate`` of the steps, whatever the errors' distribution. The inputs'
margins follow from ``K e`` in the same way.
"""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from cosim.arrays import Array, Index
from cosim.jit import kernel, lean
from cosim.memory import Remembers
from cosim.planning.problem import Dynamics, Window

HOURS = 24
MEMORY_DAYS = 7
ADAPTATION = 0.03
"""A miss widens its factor by this share."""
LEAST_SD = 1e-3
WIDEST_OUTPUT, WIDEST_INPUT = 0.4, 0.1
"""The most that a margin takes, as a share of the band and of the input's limit."""


class _Arrays(NamedTuple):
    """The last axis of ``recent``, ``factor`` and ``posterior`` has the outputs, then inputs."""

    closed: Array
    seen: Array
    """``H`` over ``K``, per step."""
    errors: Array
    expected: Array
    """``ĉ`` as each plan had it. Like ``errors``, a ring by the plan's step."""
    recent: Array
    factor: Array
    posterior: Array
    hour: Index
    """Of each step of the day."""
    miss_rate: float
    normal: float


class Tube(Remembers):
    remembered = ("age", "errors", "expected", "recent", "factor", "posterior")

    def __init__(self, dynamics: Dynamics, leads: int, miss_rate: float, first_sd: float) -> None:
        A, B, H, K = dynamics[:4]
        n, period = A.shape[1], dynamics.response.shape[2]
        seen = np.concatenate([np.broadcast_to(H, (len(A), *H.shape)), K], axis=1)
        normal = max(NormalDist().inv_cdf(1 - miss_rate), 0.0)
        self._p, self.age = len(H), 0
        self.errors, self.expected = np.zeros((leads, n)), np.zeros((leads, leads, n))
        self.recent = np.zeros((leads, HOURS, seen.shape[1]))
        self.recent[..., : len(H)] = first_sd**2
        self.factor = np.full((leads, seen.shape[1]), normal)
        self.posterior = np.zeros((period, seen.shape[1]))
        self._arrays = _Arrays(
            A + B @ K, seen, self.errors, self.expected, self.recent, self.factor, self.posterior,
            np.arange(period) * HOURS // period, miss_rate, normal,
        )  # fmt: skip
        self.margin = np.zeros(len(H))
        """On each output, one step ahead."""
        self.caution = 1.0
        """The share of the outputs' margins that is kept."""

    def set_posterior(self, C: Array, variance: Array) -> None:
        """``variance`` is that of each channel of ``w`` at each step, as seen a step before."""
        self.posterior[:] = np.einsum("tod,td->to", (self._arrays.seen @ C) ** 2, variance)

    def widen(self, variance: Array) -> None:
        """Add what the doubt about unmeasured heat gives each output at each step."""
        self.posterior[:, : self._p] += variance

    def update(self, t: int, forced: Array, miss: Array) -> bool:
        """Step ``t`` had the disturbance ``forced``, and the outputs were ``miss`` off the state.

        True if every output ended within the margin that was assumed for it.
        """
        return _update(self._arrays, self.age, t, forced, miss)

    def tighten(self, raw: Window, first: int, end: int, applied: int, window: Window) -> None:
        """Write ``raw``'s limits, tightened, into the rows of ``window`` from ``first`` to ``end``.

        The first ``applied`` inputs take effect before the next solve, so they need no room for
        feedback, and the tube starts from a point. With 0 it has its full width throughout.
        """
        _tighten(self._arrays, self.age, raw, first, end, applied, window, self.margin)
        if self.caution < 1:
            self.margin *= self.caution
            for real, kept in ((raw.lower, window.lower), (raw.upper, window.upper)):
                kept[first:end] *= self.caution
                kept[first:end] += (1 - self.caution) * real[first:end]
        self.age += 1


@kernel
def _update(tube: _Arrays, age: int, t: int, forced: Array, miss: Array) -> bool:
    (leads, n), period = tube.errors.shape, len(tube.posterior)
    closed, seen = tube.closed[t % len(tube.closed)], tube.seen[(t + 1) % len(tube.seen)]
    hour, rate = tube.hour[t], min(HOURS / (MEMORY_DAYS * period), 0.2)
    error, within = np.empty(n), True
    for j in range(min(leads, age)):
        slot = (age - 1 - j) % leads
        for r in range(n):
            total = forced[r] - tube.expected[slot, j, r]
            for s in range(n if j else 0):
                total += closed[r, s] * tube.errors[slot, s]
            error[r] = total
        for r in range(n):
            tube.errors[slot, r] = error[r]
        for o in range(len(seen)):
            value = miss[o] if o < len(miss) else 0.0
            for s in range(n):
                value += seen[o, s] * error[s]
            variance = tube.recent[j, hour, o] + tube.posterior[t, o] + LEAST_SD**2
            missed = value**2 > tube.factor[j, o] ** 2 * variance
            within = within and not (missed and j == 0 and o < len(miss))
            factor = tube.factor[j, o] * (1 + ADAPTATION * (missed - 2 * tube.miss_rate))
            tube.factor[j, o] = min(max(factor, 0.1 * tube.normal), 4 * tube.normal)
            # One freak error must not widen the margin for weeks.
            tube.recent[j, hour, o] += rate * (
                min(value**2, 25 * variance) - tube.recent[j, hour, o]
            )
    return within


@lean
def _tighten(
    tube: _Arrays,
    age: int,
    raw: Window,
    first: int,
    end: int,
    applied: int,
    window: Window,
    now: Array,
) -> None:
    (leads, n), period, p = tube.errors.shape, len(tube.posterior), len(now)
    for j in range(leads):
        for s in range(n):
            tube.expected[age % leads, j, s] = window.c[min(first + j, len(window.c) - 1), s]
    t = first % period - 1
    for i in range(first, end):
        j = min(i - first, leads - 1) if applied else leads - 1
        t = t + 1 if t + 1 < period else 0
        hour = tube.hour[t]
        for o in range(tube.factor.shape[1]):
            variance = tube.recent[j, hour, o] + tube.posterior[t, o] + LEAST_SD**2
            margin = tube.factor[j, o] * np.sqrt(variance)
            if o < p:
                margin = min(margin, WIDEST_OUTPUT * (raw.upper[i, o] - raw.lower[i, o]))
                window.lower[i, o] = raw.lower[i, o] + margin
                window.upper[i, o] = raw.upper[i, o] - margin
                if i == first:
                    now[o] = margin
            elif i + 1 < len(raw.c):  # The error at a row's end is fed back in the next row.
                low, high = raw.u_min[i + 1, o - p], raw.u_max[i + 1, o - p]
                window.u_min[i + 1, o - p] = low + min(margin, WIDEST_INPUT * max(-low, 0.0))
                window.u_max[i + 1, o - p] = high - min(margin, WIDEST_INPUT * max(high, 0.0))
    for i in range(first, min(first + max(applied, 1), end)):
        for a in range(raw.u_min.shape[1]):
            window.u_min[i, a], window.u_max[i, a] = raw.u_min[i, a], raw.u_max[i, a]
