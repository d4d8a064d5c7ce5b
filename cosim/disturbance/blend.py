"""Successive forecasts of the same hours, blended as far as that has proved useful."""

import numpy as np

from cosim.arrays import Array
from cosim.disturbance.spread import MEMORY_DAYS, Spread
from cosim.jit import kernel
from cosim.memory import Remembers

WEIGHTS = np.array([1.0, 0.3, 0.08])
"""The newest forecast's weight in each blend. 1 is best where every revision is news, and a small
one where revisions are noise."""


class Blend(Remembers):
    """Forecasts for today and tomorrow: row ``i`` is ``i`` steps after today's midnight.

    Each channel uses the blend that has been nearest the measurements three hours ahead.
    """

    remembered = ("_blends", "_checked", "_count", "_score", "error")

    def __init__(self, period: int, channels: int) -> None:
        self._period, self._lead = period, max(period // 8, 1)
        self._blends = np.zeros((len(WEIGHTS), 2 * period, channels))
        self._checked = np.zeros_like(self._blends)
        self._count = np.zeros(2 * period)
        self._score = np.zeros((len(WEIGHTS), channels))
        self.error = Spread(period, channels, self._lead)
        """Of forecast minus measurement."""

    def add(self, first: int, forecast: Array) -> Array:
        """Take in a forecast of the rows from ``first`` on. Return all rows, less their bias."""
        return _blend(
            self._blends, self._checked, self._count, self._score, self.error.mean,
            first, self._lead, forecast,
        )  # fmt: skip

    def end_day(self, measured: Array) -> None:
        """Score the day's forecasts, and make tomorrow today."""
        T = self._period
        errors = self._checked[:, :T] - measured
        weight = 1 / min(self.error.days + 1, MEMORY_DAYS)
        self._score += weight * ((errors**2).mean(axis=1) - self._score)
        self.error.add(np.take_along_axis(errors, self._score.argmin(axis=0)[None, None], 0)[0])
        self._blends[:, :T], self._checked[:, :T] = self._blends[:, T:], self._checked[:, T:]
        self._count[:T], self._count[T:] = self._count[T:], 0

    def forget_forecasts(self) -> None:
        """Start another run: its days are not those that were forecast."""
        self._count[:] = 0


@kernel
def _blend(
    blends: Array,
    checked: Array,
    count: Array,
    score: Array,
    bias: Array,
    first: int,
    lead: int,
    forecast: Array,
) -> Array:
    rows, channels = blends.shape[1:]
    for i in range(first, min(rows, first + len(forecast))):
        count[i] += 1
        for b in range(len(WEIGHTS)):
            weight = max(WEIGHTS[b], 1 / count[i])
            for c in range(channels):
                blends[b, i, c] += weight * (forecast[i - first, c] - blends[b, i, c])
                if i >= first + lead or count[i] == 1:
                    checked[b, i, c] = blends[b, i, c]
    best = np.empty((rows, channels))
    for c in range(channels):
        chosen = 0
        for b in range(len(WEIGHTS)):
            if score[b, c] < score[chosen, c]:
                chosen = b
        for i in range(rows):
            best[i, c] = blends[chosen, i, c] - bias[i if i < len(bias) else i - len(bias), c]
    return best
