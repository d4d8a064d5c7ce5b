"""Bayesian least squares for each day's θ.

For each channel, ``w = Φ θ + r``, where the residual ``r`` is an AR(1) process. Three sources
inform θ, each with errors whose size and correlation were measured on past days:

1. the prior: the mean of the past days;
2. the forecast, revised whenever a new one is issued;
3. the day's own measurements, one rank-1 update per step.

With the precisions ``Λ`` of the first two, ``P = (Λ_prior + Λ_forecast)⁻¹`` and
``θ = P (Λ_prior θ_prior + Λ_forecast θ_forecast)``. The third is a Kalman update on the whitened
measurement ``w[t] - ρ w[t-1]``. Its gains do not depend on the data, so they are made at midnight.

The sources' errors are neither independent nor normal, so all their variances are scaled alike,
until two standard deviations have held 95 % of the last weeks' measurements. No mean changes by it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosim.arrays import Array, shaped
from cosim.disturbance.bases import Basis
from cosim.disturbance.blend import Blend
from cosim.disturbance.calibration import Calibration
from cosim.disturbance.spread import Spread
from cosim.errors import InputError
from cosim.jit import kernel
from cosim.memory import Remembers

PRIOR_DAYS = 3
"""With fewer past days than this, the prior is flat."""

# The least standard deviation of each source, as a share of the channel's size. The prior's is far
# above the forecast's, so that a run of equal days cannot outvote an exact schedule.
_PRIOR_FLOOR, _FORECAST_FLOOR, _RESIDUAL_FLOOR, _UNTRIED_FORECAST = 0.05, 1e-3, 1e-3, 0.2


class _Day(NamedTuple):
    """A day's posterior. Axis 0 is the channel; bases are padded with zeros to one size."""

    basis: Array
    size: NDArray[np.int64]
    factor: Array
    gain: Array
    innovation: Array
    covariance: Array
    """At midnight."""
    pull: Array
    """``Λ_forecast Φ⁺``, transposed: what a change in the forecast adds to the information."""
    theta: Array
    """Today's and tomorrow's."""


class DailyFit(Remembers):
    """Call :meth:`begin_day` at midnight, then :meth:`measure` once for every step of the day.

    Arrays have a row per step from today's midnight, and a column per basis.
    """

    remembered = (
        "_past",
        "_residual",
        "_blend",
        "_measured",
        "_seen",
        "_calibration",
        "first_band",
    )

    def __init__(self, bases: Sequence[Basis], period: int) -> None:
        self._matrices = [basis.matrix(period) for basis in bases]
        self._inverses = [np.linalg.pinv(matrix, 1e-9) for matrix in self._matrices]
        size = np.array([matrix.shape[1] for matrix in self._matrices])
        T, d, q = period, len(bases), size.max()
        self._day = _Day(
            np.zeros((d, T, q)), size, np.zeros(d), np.zeros((d, T, q)), np.zeros((d, T)),
            np.zeros((d, q, q)), np.zeros((d, T, q)), np.zeros((d, 2, q)),
        )  # fmt: skip
        for c, matrix in enumerate(self._matrices):
            self._day.basis[c, :, : size[c]] = matrix
        self._past, self._residual = Spread(T, d, T // 8), Spread(T, d, 1)
        self._blend = Blend(T, d)
        self._calibration = Calibration(T, d)
        self.first_band = np.zeros((2, T, d))
        """:meth:`band` as it was at midnight."""
        self._measured, self._seen = np.zeros((T, d)), 0
        self._forecast = np.zeros((2 * T, d))
        self.expected = np.zeros((2 * T, d))
        """Today and tomorrow: what was measured, then ``Φ θ`` and the fading last residual."""

    @property
    def theta(self) -> list[Array]:
        """Today's posterior mean, per channel."""
        return [self._day.theta[c, 0, :q].copy() for c, q in enumerate(self._day.size)]

    @property
    def covariance(self) -> list[Array]:
        """Today's posterior covariance, per channel."""
        day, seen = self._day, self._seen
        plain = [
            day.covariance[c, :q, :q]
            - (day.gain[c, :seen, :q].T * day.innovation[c, :seen]) @ day.gain[c, :seen, :q]
            for c, q in enumerate(day.size)
        ]
        return [P * factor**2 for P, factor in zip(plain, self._calibration.factor, strict=True)]

    @property
    def step_variance(self) -> Array:
        """For each step of today, the variance of its disturbance as predicted a step before."""
        return self._day.innovation.T

    def band(self) -> tuple[Array, Array]:
        """The mean and the standard deviation of today's ``Φ θ``."""
        mean = [Phi @ theta for Phi, theta in zip(self._matrices, self.theta, strict=True)]
        variance = [
            ((Phi @ P) * Phi).sum(axis=1)
            for Phi, P in zip(self._matrices, self.covariance, strict=True)
        ]
        return np.column_stack(mean), np.sqrt(np.maximum(np.column_stack(variance), 0))

    def begin_day(self, forecast: Array) -> None:
        """Learn from the day that ended, and fit the next two. ``forecast`` covers both."""
        day, T = self._day, len(self._measured)
        forecast = shaped("The forecast of two days", forecast, self.expected.shape)
        if self._seen == T:
            self._learn()
        else:
            self._blend.forget_forecasts()
        self._seen = 0
        self._forecast = self._blend.add(0, forecast)
        scale = np.sqrt((self._forecast**2).mean(axis=0) + (self._past.mean**2).mean(axis=0)) + 1e-6
        error = self._blend.error
        error_sd = error.sd(scale * (_FORECAST_FLOOR if error.days else _UNTRIED_FORECAST))
        past_sd = self._past.sd(scale * _PRIOR_FLOOR)
        day.factor[:] = self._residual.factor()
        noise = self._residual.sd(scale * _RESIDUAL_FLOOR) ** 2 * (1 - day.factor**2)
        error_factor, past_factor = error.factor(), self._past.factor()
        for c, (Phi, inverse) in enumerate(zip(self._matrices, self._inverses, strict=True)):
            q = Phi.shape[1]
            of_forecast = _precision(Phi, error_sd[:, c], error_factor[c])
            of_prior = _precision(Phi, past_sd[:, c], past_factor[c])
            of_prior *= self._past.days >= PRIOR_DAYS
            # The ridge only settles directions that the basis repeats.
            P = np.linalg.inv(of_forecast + of_prior + np.eye(q) * 1e-6 / scale[c] ** 2)
            day.covariance[c, :q, :q] = P
            day.pull[c, :, :q] = pull = inverse.T @ of_forecast
            prior = of_prior @ (inverse @ self._past.mean[:, c])
            day.theta[c, :, :q] = (prior + self._forecast[:, c].reshape(2, T) @ pull) @ P
        _make_gains(day, noise)
        self.first_band[:] = self.band()
        _expect(day, self._measured, 0, 2 * T, self.expected)

    def revise(self, first: int, forecast: Array) -> None:
        """Take in a new forecast of the rows from ``first`` on."""
        if first < 0 or forecast.shape[1:] != self.expected.shape[1:]:
            raise InputError("A forecast begins at row 0 or later, and has a column per basis.")
        before, self._forecast = self._forecast, self._blend.add(first, forecast)
        _revise(self._day, self._forecast - before, self._seen)
        _expect(self._day, self._measured, self._seen, len(before), self.expected)

    def measure(self, w: Array) -> None:
        """Take in the disturbance of the day's next step."""
        if self._seen == len(self._measured):
            raise InputError("Every step of this day is measured. Call begin_day for the next.")
        self._measured[self._seen] = w
        _measure(self._day, self._measured, self._seen, self.expected)
        self._seen += 1

    def abandon_day(self) -> None:
        """Keep what was learned, but do not take the next day to follow this one."""
        self._seen = 0

    def _learn(self) -> None:
        measured = self._measured
        fitted = [
            Phi @ (inverse @ w)
            for Phi, inverse, w in zip(self._matrices, self._inverses, measured.T, strict=True)
        ]
        if not self._past.days:  # Else the first day would count as a huge deviation from zero.
            self._past.mean[:] = measured
        self._past.add(measured)
        self._residual.add(measured - np.column_stack(fitted), centred=True)
        self._blend.end_day(measured)
        if self.first_band[1].any():  # An older state has no band.
            self._calibration.add(measured, *self.first_band)


def _precision(Phi: Array, sd: Array, factor: float) -> Array:
    """The precision of θ from a whole day seen through AR(1) errors."""
    white = Phi / sd[:, None]
    white[1:] = (white[1:] - factor * white[:-1]) / np.sqrt(1 - factor**2)
    return white.T @ white


@kernel
def _make_gains(day: _Day, noise: Array) -> None:
    for c in range(len(day.size)):
        q, P, Phi = day.size[c], day.covariance[c].copy(), day.basis[c]
        h = np.empty(q)
        for t in range(len(Phi)):
            gain = day.gain[c, t]
            variance = noise[t, c] if t else noise[t, c] / (1 - day.factor[c] ** 2)
            gain[:] = 0.0
            for r in range(q):
                h[r] = Phi[t, r] - (day.factor[c] * Phi[t - 1, r] if t else 0.0)
                if h[r] != 0:
                    for s in range(q):
                        gain[s] += h[r] * P[r, s]
            for r in range(q):
                variance += h[r] * gain[r]
            for r in range(q):
                for s in range(q):
                    P[r, s] -= gain[r] / variance * gain[s]
            for r in range(q):
                gain[r] /= variance
            day.innovation[c, t] = variance


@kernel
def _expect(day: _Day, measured: Array, seen: int, end: int, expected: Array) -> None:
    """Write the rows from ``seen`` to ``end``."""
    T = len(measured)
    for c in range(len(day.size)):
        q, Phi, theta, residual = day.size[c], day.basis[c], day.theta[c], 0.0
        for i in range(max(seen - 1, 0), end):
            which = 0 if i < T else 1
            t, value = i - which * T, 0.0
            for r in range(q):
                value += Phi[t, r] * theta[which, r]
            if i < seen:
                residual = measured[i, c] - value
            else:
                residual = residual * day.factor[c] if abs(residual) > 1e-12 else 0.0
                expected[i, c] = value + residual


@kernel
def _measure(day: _Day, measured: Array, t: int, expected: Array) -> None:
    w = measured[t]
    for c in range(len(w)):
        for r in range(day.size[c]):
            day.theta[c, 0, r] += day.gain[c, t, r] * (w[c] - expected[t, c])
        expected[t, c] = w[c]
    _expect(day, measured, t + 1, len(measured), expected)


@kernel
def _revise(day: _Day, change: Array, seen: int) -> None:
    """``θ += P Λ_forecast Φ⁺ change``, where today's ``P`` has ``seen`` measurements in it."""
    T = day.basis.shape[1]
    for c in range(len(day.size)):
        q = day.size[c]
        for which in range(2):
            news, theta = np.zeros(q), day.theta[c, which]
            for t in range(T):
                if change[which * T + t, c] != 0:
                    for r in range(q):
                        news[r] += day.pull[c, t, r] * change[which * T + t, c]
            for r in range(q):
                for s in range(q):
                    theta[r] += day.covariance[c, r, s] * news[s]
            for t in range(0 if which else seen):
                known = 0.0
                for r in range(q):
                    known += day.gain[c, t, r] * news[r]
                for r in range(q):
                    theta[r] -= day.gain[c, t, r] * day.innovation[c, t] * known
