"""What repeats in the model's own errors, by the hour of the week."""

import numpy as np

from cosim.arrays import Array
from cosim.estimation.weekly_profile import DAYS, FORGETTING, Week
from cosim.memory import Remembers

RATE = 0.5
MOST_TRUST = 0.9
"""Below 1, since the filter is told what is expected, and would confirm it in hidden states."""


class Repeats(Remembers):
    """Its expectations count only as far as earlier ones have come true in the outputs."""

    remembered = ("_week", "_evidence", "_guess", "today")

    def __init__(self, H: Array, period: int) -> None:
        self._H, self._period = H, period
        self._hour = np.arange(period) * min(24, period) // period
        self._starts = np.flatnonzero(np.diff(self._hour, prepend=-1))
        self._week = Week((len(self._starts), H.shape[1]), RATE)
        self._guess, self._evidence = np.zeros((len(self._starts), len(H))), np.zeros(2)
        self.today = np.zeros((period, H.shape[1]))
        """What the model did not explain of each step's change in the state."""

    def end_day(self) -> None:
        hourly = np.add.reduceat(self.today, self._starts) / np.bincount(self._hour)[:, None]
        self._evidence *= FORGETTING
        self._evidence += (self._guess * (hourly @ self._H.T)).sum(), (self._guess**2).sum()
        self._week.add(hourly)

    def expect(self, rows: Array) -> None:
        """Write the expected errors of whole days from this midnight on."""
        rows[:], self._guess[:] = 0.0, 0.0
        if self._week.added < 2:
            return
        days = self._week.expected(DAYS)
        days -= days.mean(axis=(0, 1))  # A steady error is for the filter's offsets.
        self._guess[:] = days[0] @ self._H.T
        agreed, total = self._evidence
        if agreed > 0:
            trust = min(agreed / total, MOST_TRUST)
            rows[:] = trust * days[: len(rows) // self._period, self._hour].reshape(rows.shape)

    def forget(self) -> None:
        """A new run begins, on a weekday that nobody names."""
        self._week.added = 0
