"""How a daily profile has varied over the past days."""

import numpy as np

from cosim.arrays import Array
from cosim.memory import Remembers

MEMORY_DAYS = 14
"""Each new day gets at least one part in this many: long enough to average, short for a season."""


class Spread(Remembers):
    """Mean and variance by time of day, and the correlation over ``lag`` steps, per channel."""

    remembered = ("days", "mean", "_variance", "_correlation")

    def __init__(self, period: int, channels: int, lag: int) -> None:
        self.days = 0
        self.mean = np.zeros((period, channels))
        self._variance = np.zeros((period, channels))
        self._correlation = np.full(channels, 0.5)
        self._lag = max(lag, 1)

    def add(self, profile: Array, *, centred: bool = False) -> None:
        """Take in a finished day. ``centred`` says that the mean is known to be zero."""
        self.days += 1
        weight = 1 / min(self.days, MEMORY_DAYS)
        surprise = profile - self.mean
        if not centred:
            self.mean += weight * surprise
        hour = len(profile) // 24
        padded = (surprise**2)[np.arange(-hour - 1, len(profile) + hour).clip(0, len(profile) - 1)]
        sums, hours_2 = padded.cumsum(axis=0), 2 * hour + 1
        square = (sums[hours_2:] - sums[:-hours_2]) / hours_2
        self._variance += weight * (np.maximum(square, 0) - self._variance)
        early, late = surprise[: -self._lag], surprise[self._lag :]
        size = np.sqrt((early**2).sum(axis=0) * (late**2).sum(axis=0))
        found = np.divide(
            (early * late).sum(axis=0), size, self._correlation.copy(), where=size > 0
        )
        self._correlation += weight * (found - self._correlation)

    def sd(self, floor: Array) -> Array:
        """The standard deviation at each step, at least ``floor``."""
        return np.sqrt(self._variance + floor**2)

    def factor(self) -> Array:
        """The factor per step of the AR(1) process that has this correlation."""
        return np.clip(self._correlation, 0.02, 0.95) ** (1 / self._lag)
