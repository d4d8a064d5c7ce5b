"""How much wider than its model says a posterior must be, to hold what it claims."""

import numpy as np

from cosim.arrays import Array
from cosim.memory import Remembers

HELD = 0.954
"""The share of a normal variable within two standard deviations."""
MEMORY_DAYS = 28
FACTS_PER_DAY = 8
"""A day's errors are correlated, and count as this many independent ones."""
LIMITS = 0.5, 5.0
"""Of the factor, so that neither an exact schedule nor a broken sensor makes it absurd."""


class Calibration(Remembers):
    """``factor`` on each channel's standard deviation is a conformal quantile of the last weeks'
    errors, so it assumes no distribution."""

    remembered = ("days", "factor", "_scores")

    def __init__(self, period: int, channels: int) -> None:
        self._hourly = slice(None, None, max(period // 24, 1))
        self.days, self.factor = 0, np.ones(channels)
        self._scores = np.zeros((MEMORY_DAYS, len(range(period)[self._hourly]), channels))

    def add(self, measured: Array, mean: Array, sd: Array) -> None:
        """A day as it turned out, and as it was fitted with ``factor``."""
        # Every band holds the sun at night, so steps at which nothing is measured do not count.
        score = self.factor * np.abs(measured - mean) / (2 * sd + 1e-300) * (measured != 0)
        self._scores[self.days % MEMORY_DAYS] = score[self._hourly]
        self.days += 1
        level = min(HELD * (1 + 1 / (FACTS_PER_DAY * min(self.days, MEMORY_DAYS))), 1.0)
        ranked = np.sort(self._scores.reshape(-1, len(self.factor)), axis=0)
        counted = np.count_nonzero(ranked, axis=0)
        found = ranked[-1 - ((1 - level) * counted).astype(int), np.arange(len(counted))]
        self.factor[:] = np.where(counted > 0, found.clip(*LIMITS), 1.0)
