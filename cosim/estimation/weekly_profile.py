"""What the last seven days say of the days to come."""

import numpy as np

from cosim.arrays import Array
from cosim.memory import Remembers

DAYS = 7
FORGETTING = 0.97
"""Per day, of the evidence on whether a column repeats by the week."""


class WeeklyProfile(Remembers):
    """Daily profiles of one ``shape``, rows first. ``rate`` is a new day's weight in its weekday.

    A column is expected between the week's mean day and its own weekday. Where between is learned
    by least squares, so a schedule follows the weekday and the weather follows the mean.
    """

    remembered = ("added", "_days", "_evidence")

    def __init__(self, shape: tuple[int, ...], rate: float = 1.0) -> None:
        self.added, self._rate = 0, rate
        self._days = np.zeros((DAYS, *shape))
        self._evidence = np.zeros((2, *shape[1:]))

    def add(self, day: Array) -> None:
        """Take in the day that follows the last one."""
        weekday = self._days[self.added % DAYS]
        if self.added < DAYS:
            weekday[:] = day
        else:
            mean = self._days.mean(axis=0)
            own = weekday - mean
            self._evidence *= FORGETTING
            self._evidence += (own * (day - mean)).sum(axis=0), (own * own).sum(axis=0)
            weekday += self._rate * (day - weekday)
        self.added += 1

    def expected(self, count: int) -> Array:
        """The next ``count`` days. At least one must have been added."""
        mean = self._days[: self.added].mean(axis=0)
        agreed, total = self._evidence
        weight = np.divide(agreed, total, np.full_like(total, 0.5), where=total > 1e-300)
        # A weekday is a seventh of the mean, so pure chance gives 0 and a true week gives 1.
        slots = (self.added + np.arange(count)) % DAYS
        own = self._days[slots] - mean
        own[slots >= self.added] = 0.0
        return mean + weight.clip(0, 1) * own


class Calendar(Remembers):
    """Daily profiles that are repeated whole, since no blend of two limits is a limit."""

    remembered = ("added", "_days")

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.added, self._days = 0, np.zeros((DAYS, *shape))

    def add(self, day: Array) -> None:
        self._days[self.added % DAYS] = day
        self.added += 1

    def weekday(self, ahead: int) -> Array | None:
        """The profile a week before the day that follows the next by ``ahead``, if it was seen."""
        slot = (self.added + ahead) % DAYS
        return self._days[slot] if slot < self.added else None
