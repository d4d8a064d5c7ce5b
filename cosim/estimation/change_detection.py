"""Noticing from a model's own errors that the building has changed, and how.

A Kalman filter on the given model runs over each finished day. Its innovations are linear in the
:mod:`~cosim.estimation.deviations`, so the day gives a normal likelihood of them: an information
matrix ``J`` and a vector ``h``. The day's factor on the scheduled gains is integrated out. So is
the deviations' scatter, as the days before have shown it: the worse a model has been, the larger a
change must be to count.

Each midnight of the last week is tried as the beginning of a change. A model's errors last as long
as the weather does, so days that each say little do not add up to a change. The latest day and one
more must each be decisive.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cosim.arrays import Array
from cosim.estimation.deviations import LEAST, MATERIAL, Deviations, in_words
from cosim.estimation.kalman import Estimator
from cosim.jit import lean
from cosim.memory import Remembers
from cosim.models.linear import LinearModel

WINDOW_DAYS = 7
CHANGE_SD, WIDEST_SD = 0.3, 1.0
"""The priors, as shares, of one day's deviation and of a change, which may be a dead heater."""
GAINS_SD = 0.5
"""The prior of a day's gains, as a share of the schedule."""
DECISIVE = 8.0
"""The logarithm of a day's likelihood ratio: 3,000 to 1, for as many trials a year."""
SUPPORT = 2.0
"""The same for a day to speak against a change, and for a deviation to be part of one."""
LEAST_SCATTER = 0.01
"""Of a deviation from day to day, as a share."""
MEMORY_DAYS = 42


class ChangeDetector(Remembers):
    """``model`` is the given one with the deviations that have been adopted, ``shares``."""

    remembered = ("shares", "_cools", "_found", "_weight")
    ongoing = ("began", "_running", "_x", "_kept", "_information", "_evidence")

    def __init__(self, model: LinearModel) -> None:
        count = model.system.inputs + 2
        self.shares, self._cools = np.zeros(count), np.zeros(count - 2)
        """The latter is 1 for an input that mostly cooled when its share was adopted."""
        self.began = 0
        """How many days ago the change began that the last day revealed; 0 if none."""
        self._found, self._weight = np.zeros((2, MEMORY_DAYS, count))
        """Each day's own estimate times the root of its weight in the scatter, and that weight."""
        self._kept = 0
        self._information = np.zeros((WINDOW_DAYS, count, count))
        self._evidence = np.zeros((WINDOW_DAYS, count))
        """``h`` less ``J shares``, the newest day first."""
        self._x = np.zeros(model.system.states)
        """The state at the last midnight, under the deviations of the day before it."""
        self._filter: Estimator | None = None
        self.give(model)

    def give(self, model: LinearModel) -> None:
        """``model`` is the building as it is. How far models err from day to day is kept."""
        self.model, self._deviations = model, Deviations(model)
        self.shares[:], self._in_model, self.began = 0.0, 0 * self.shares, 0
        self._running, self._filter = False, None

    def restored(self, resume: bool) -> None:
        self._adopt()

    def _adopt(self) -> None:
        """``model`` is another object only if it differs."""
        if (self.shares != self._in_model).any():
            self.model, self._in_model = self._deviations.applied(self.shares), self.shares.copy()

    def status(self, inputs: Sequence[str]) -> list[str]:
        """How the building differs from the given model, whose inputs have these names."""
        clauses = in_words(self.shares, self._cools, inputs)
        return [f"The building has changed: {clause}." for clause in clauses]

    def day_summary(self, inputs: Sequence[str]) -> dict[str, float | str]:
        """Whether a change was adopted at the last midnight, and which."""
        if not self.began:
            return {"model_changed": 0}
        words = " and ".join(in_words(self.shares, self._cools, inputs))
        return {"model_changed": 1, "model_change": words or "the building is as it was at first"}

    def interrupt(self) -> None:
        """The next day does not follow the last."""
        self._running, self._kept, self.began = False, 0, 0

    def begin_day(self, estimator: Estimator) -> None:
        """The filter starts from ``estimator``, once that has found the hidden states."""
        if not self._running and estimator.age:
            self._running, self._x[:] = True, estimator.x

    def end_day(self, sensor_sd: float, y: Array, v: Array, w: Array) -> None:
        """Take in a day's measurements, inputs and disturbances."""
        self.began = 0
        if not self._running:
            return
        self._kept = min(self._kept + 1, WINDOW_DAYS)
        J, h = self._likelihood(sensor_sd, y, v, w)
        P = np.linalg.inv(J + np.eye(len(h)) / CHANGE_SD**2)
        # A day that hardly shows a deviation says more of the noise than of the scatter.
        sharp = MATERIAL**2 / (MATERIAL**2 + P.diagonal())
        logs = self._information, self._evidence, self._found, self._weight
        for log, today in zip(logs, (J, h, sharp * (P @ h), sharp**2), strict=True):
            log[1:], log[0] = log[:-1], today
        if h @ P @ h < DECISIVE:  # About twice what the day could say at best.
            return
        change, self.began = self._likeliest()
        if self.began:
            shares = np.maximum(self.shares + change, LEAST)
            shares[np.abs(shares) < MATERIAL] = 0.0
            change, self.shares[:] = shares - self.shares, shares
            self._evidence -= self._information @ change
            self._kept, self._found[: self.began], self._weight[: self.began] = self.began, 0, 0
            self._adopt()
            self._cools[:] = np.where(change[:-2] != 0, v.sum(axis=0) < 0, self._cools)

    def _likelihood(self, sensor_sd: float, y: Array, v: Array, w: Array) -> tuple[Array, Array]:
        # Without offsets, since they would take up a leak and hide it.
        model = replace(self._deviations.model, offset=None, measurement_sd=sensor_sd)
        estimator = self._filter = self._filter or Estimator(model)
        estimator.tune(model)
        # The filter's states, and then what each deviation and the gains add to them.
        state = np.column_stack([self._x, np.zeros((len(self._x), len(self.shares) + 1))])
        B, C, H = model.system.B[0], model.system.C, model.system.H
        gains = C @ (w * [name == "gains" for name in model.channels])[..., None]
        known = B @ v[..., None] + C @ w[..., None]
        drive = np.dstack([known, self._deviations.effects(y[:-1], v, w), gains])
        misses = np.zeros((len(v), len(H), state.shape[1]))
        misses[..., 0] = y[1:]
        _sweep(estimator.transition, H, estimator.gain, drive, state, np.empty_like(state), misses)
        misses /= np.sqrt(estimator.innovation_variance)[:, None]
        errors = misses.reshape(-1, state.shape[1])
        errors[:, 0] += errors[:, 1:-1] @ self.shares
        products = errors.T @ errors
        J, h = products[1:, 1:], -products[1:, 0]
        prior = np.append(np.full(len(self.shares), CHANGE_SD**-2), GAINS_SD**-2)
        found = np.linalg.solve(J + np.diag(prior), h)
        self._x[:] = state[:, 0] + state[:, 1:] @ (found + np.append(self.shares, 0.0))
        # A day that no deviation explains is noisier than the filter thinks, and counts for less.
        unexplained = products[0, 0] - h @ found
        products /= max(unexplained / len(errors), 1.0)
        J, h = products[1:, 1:], -products[1:, 0]
        share = J[:-1, -1] / (J[-1, -1] + prior[-1])
        return J[:-1, :-1] - np.outer(share, J[-1, :-1]), h[:-1] - share * h[-1]

    def _scatter(self, days: int) -> Array:
        """The covariance of a day's deviations, as it was before the last ``days``."""
        seen = self._weight[days:].sum(axis=0) + 1e-9
        past = self._found[days:] / np.sqrt(seen)
        scatter = past.T @ past
        # Few days for many deviations leave directions unseen, which are not thereby calm.
        unseen = scatter.diagonal() * len(seen) / (seen + 1) + (CHANGE_SD / (1 + 2 * seen)) ** 2
        return scatter + np.diag(unseen + LEAST_SCATTER**2)

    def _likeliest(self) -> tuple[Array, int]:
        """The change to adopt, and for how many days it has held; 0 days if there is none."""
        best, found = DECISIVE, (np.zeros_like(self.shares), 0)
        for days in range(2, self._kept + 1):
            J, h = self._information[:days], self._evidence[:days]
            blur = np.linalg.inv(np.eye(len(self.shares)) + J @ self._scatter(days))
            J, h = blur @ J, (blur @ h[..., None])[..., 0]
            change = _sparse_fit(J.sum(axis=0), h.sum(axis=0), self.shares)
            each = (h - J @ change / 2) @ change
            odds = min(each[0], each[1:].max())
            if odds > DECISIVE and each.min() > -SUPPORT and each.sum() > best:
                best, found = each.sum(), (change, days)
        return found


def _sparse_fit(J: Array, h: Array, shares: Array) -> Array:
    """The posterior mean of the deviations that are both sure and material. The others are dropped
    one by one, the least sure first."""
    change, free = np.zeros(len(h)), np.flatnonzero((shares > LEAST) | (h > 0))
    while len(free):
        P = np.linalg.inv(J[np.ix_(free, free)] + np.eye(len(free)) / WIDEST_SD**2)
        mean = P @ h[free]
        odds = mean**2 / P.diagonal() / 2
        weak = (odds < SUPPORT) | (np.abs(mean) < MATERIAL)
        if not weak.any():
            change[free] = mean
            break
        free = np.delete(free, np.where(weak, odds, np.inf).argmin())
    return change


@lean
def _sweep(
    A: Array, H: Array, K: Array, drive: Array, state: Array, spare: Array, errors: Array
) -> None:
    """Run a filter for each column of ``state``. ``errors`` comes with the measurements."""
    rows, columns = state.shape
    for t in range(len(drive)):
        for r in range(rows):
            for c in range(columns):
                spare[r, c] = drive[t, r, c]
            for s in range(rows):
                if abs(A[r, s]) > 1e-12:
                    for c in range(columns):
                        spare[r, c] += A[r, s] * state[s, c]
        for o in range(len(H)):
            for s in range(rows):
                if H[o, s] != 0:
                    for c in range(columns):
                        errors[t, o, c] -= H[o, s] * spare[s, c]
        for r in range(rows):
            for c in range(columns):
                state[r, c] = spare[r, c]
            for o in range(len(H)):
                if abs(K[r, o]) > 1e-12:
                    for c in range(columns):
                        state[r, c] += K[r, o] * errors[t, o, c]
