"""Past days of a site's load and draws, as ways in which the coming hours may turn out."""

import math

import numpy as np

from cosim.arrays import Array, Index
from cosim.jit import kernel
from cosim.memory import Remembers
from cosim.signals import CHANNELS, Outlook

HORIZON_H = 36
"""It reaches past tomorrow's sun and evening from any time of day before noon."""
FADING_DAYS = 30.0
"""A day's weight falls by e with this age, as the season moves on."""
LIKENESS = 0.15
"""Its weight also falls by exp(-LIKENESS d² / 2), with the distance d from today's θ in standard
deviations. A narrower kernel leaves too few days."""
EVIDENCE = 4.0
"""Days are shifted along a regression as far as its t² exceeds this: two standard errors."""
RECENT_H = 4
LEAD_H = 12
"""A day is stored with the forecast that was made this long before, so with that one's errors."""

TOLD = ("occupied", "ghi", "temp_air")
"""What is read of an outlook. The first two are part of θ."""
_TOLD = [CHANNELS.index(name) for name in TOLD]


class StoredDays(Remembers):
    """Keeps ``series`` measured powers over ``kept`` days, and what the outlook had said of them.

    θ is the kind of the coming day and its sun by the forecast, and the series' means over the last
    RECENT_H and the last 24 h.
    """

    remembered = ("count", "_measured", "_told", "_begun")

    def __init__(self, series: int, kept: int, per_day: int) -> None:
        self.count, self._kept, self._per_day, self._begun = 0, kept, per_day, False
        self._today = (kept + 1) * per_day
        self._measured = np.zeros((series, self._today + per_day))
        self._told = np.zeros((len(_TOLD), self._today + 2 * per_day))
        self.steps = HORIZON_H * per_day // 24

    def add(self, k: int, powers: list[float] | None, outlook: Outlook) -> None:
        """At instant ``k``, with the means over the step before if they are known."""
        T, today, i = self._per_day, self._today, k % self._per_day
        if powers is not None:
            column = self._measured[:, today + (i - 1) % T]
            column[:] = (
                np.where(np.isnan(powers), column, powers) if math.isnan(sum(powers)) else powers
            )
        if i == 0 and self._begun:
            self._next_day()
        if i % (T // 24) == 0:
            rows = slice(LEAD_H * T // 24 * bool(k), (LEAD_H + 1) * T // 24)
            ahead = outlook.disturbance[k - outlook.start :]
            self._told[:, today + i :][:, rows] = ahead[rows, _TOLD].T
        self._begun = True

    def _next_day(self) -> None:
        """Today's rows begin as a copy of yesterday's, which stands in for any that are missed."""
        T, today = self._per_day, self._today
        for rows in (self._measured, self._told):
            if not self.count:
                rows[:, :today] = np.tile(rows[:, today : today + T], today // T)
            rows[:, :-T] = rows[:, T:]
        self.count = min(self.count + 1, self._kept)

    def past(self, series: int) -> Array:
        """All of its whole days, in order."""
        return self._measured[series, self._today - self.count * self._per_day : self._today]

    def ahead(
        self, k: int, outlook: Outlook, parts: list[int], *, alike: bool = True
    ) -> tuple[Array, Array]:
        """The sum of the series ``parts`` from this time of day on, as it went from each stored
        day: shape (steps, days), the latest first; and the days' weights.

        With ``alike``, days are weighed by their θ, and shifted to today's.
        """
        T, now = self._per_day, self._today + k % self._per_day
        series = self._measured[parts].sum(axis=0)
        starts = now - T * np.arange(self.count + 1)
        told = outlook.disturbance[k - outlook.start :][: self.steps, _TOLD].T.copy()
        return _ahead(series, self._told, told, starts, T, alike)


@kernel
def _ahead(
    series: Array, told_then: Array, told: Array, starts: Index, per_day: int, alike: bool
) -> tuple[Array, Array]:
    """``starts[0]`` is now. Where the latest day runs into the present, it repeats itself."""
    steps, n, recent = told.shape[1], len(starts) - 1, RECENT_H * per_day // 24
    days, weights = np.empty((steps, n)), np.empty(n)
    theta, feature = np.zeros((4, n + 1)), np.empty((len(told), n + 1))
    for j in range(n + 1):
        for t in range(per_day):
            for f in range(2):
                theta[f, j] += told_then[f, starts[j] + t] if j else told[f, t]
            theta[2, j] += series[starts[j] - 1 - t]
            theta[3, j] += series[starts[j] - 1 - t] * (t < recent)
    for j in range(n):
        weights[j] = np.exp(-j / FADING_DAYS)
    weights /= weights.sum()
    for t in range(steps):
        for j in range(n):
            row = starts[j + 1] + t - per_day * (starts[j + 1] + t >= starts[0])
            days[t, j] = series[row]
            for f in range(len(told)):
                feature[f, 0], feature[f, j + 1] = told[f, t], told_then[f, row]
        if alike:
            _shift(days[t], weights, feature, theta[2:])
    for f in range(len(theta) * alike):
        spread = _moments(theta[f, 1:], theta[f, 1:], weights)
        for j in range(n * (spread > 0)):
            weights[j] *= np.exp(
                -LIKENESS / 2 * min((theta[f, j + 1] - theta[f, 0]) ** 2 / spread, 50)
            )
        weights /= weights.sum()
    return days, weights


@kernel
def _moments(a: Array, b: Array, weights: Array) -> float:
    """The weighted covariance. It is exactly 0 for a constant."""
    mean_a = mean_b = both = 0.0
    for j in range(len(weights)):
        mean_a += weights[j] * (a[j] - a[0])
        mean_b += weights[j] * (b[j] - b[0])
        both += weights[j] * (a[j] - a[0]) * (b[j] - b[0])
    return both - mean_a * mean_b


@kernel
def _shift(values: Array, weights: Array, of_step: Array, of_day: Array) -> None:
    """Along each feature in turn, whose first entry is today's. None leaves the range seen."""
    low, high, chance = values.min(), values.max(), 0.0
    for weight in weights:
        chance += weight * weight
    chance /= max(1 - 2 * chance, 1e-9)
    for f in range(len(of_step) + len(of_day)):
        feature = of_step[f] if f < len(of_step) else of_day[f - len(of_step)]
        spread, together = _moments(feature[1:], feature[1:], weights), 0.0
        if spread > 0 and chance < 1:
            together = _moments(feature[1:], values, weights)
        if together:
            unexplained = max(spread * _moments(values, values, weights) / together**2 - 1, 0.0)
            slope = together / spread * max(1 - EVIDENCE * chance * unexplained, 0.0)
            for j in range(len(values)):
                values[j] += slope * (feature[0] - feature[j + 1])
    for j in range(len(values)):
        values[j] = min(max(values[j], low), high)
