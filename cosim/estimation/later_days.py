"""The days beyond tomorrow, which no forecast tells, filled from the week that has passed."""

import numpy as np

from cosim.arrays import Array, State
from cosim.estimation.weekly_profile import Calendar, WeeklyProfile
from cosim.memory import Remembers

TAIL_DAYS = 3

FADING = 0.5
"""The share of tomorrow's departure from the week that is left a day later."""
WHOLE = ("lower", "upper", "u_min", "u_max", "demand")


class LaterDays(Remembers):
    """Works on named arrays whose rows are today, tomorrow and ``TAIL_DAYS`` more.

    Without ``learns``, or before a day has passed, those repeat tomorrow.
    """

    def __init__(self, period: int, learns: bool) -> None:
        self._period, self._learns = period, learns
        self._weeks: dict[str, WeeklyProfile | Calendar] = {}

    def record(self, name: str, today: Array) -> None:
        if self._learns:
            if name not in self._weeks:
                self._weeks[name] = _memory(name, today.shape)
            self._weeks[name].add(today)

    def extend(self, name: str, rows: Array) -> None:
        """Write the tail of ``rows``. Call at midnight, when yesterday has been recorded."""
        days = rows.reshape(len(rows) // self._period, self._period, *rows.shape[1:])
        week = self._weeks.get(name)
        days[2:] = days[1]
        if isinstance(week, Calendar):
            for ahead in range(2, len(days)):
                if (known := week.weekday(ahead)) is not None:
                    days[ahead] = known
        elif week is not None:
            usual = week.expected(len(days))
            fading = FADING ** np.arange(1, len(days) - 1)
            days[2:] = usual[2:] + np.multiply.outer(fading, days[1] - usual[1])

    def forget(self) -> None:
        """A new run begins, on a weekday that nobody names."""
        self._weeks.clear()

    def save(self) -> State:
        return {name: week.save() for name, week in self._weeks.items()}

    def load(self, state: State, *, resume: bool = True) -> None:
        self._weeks = {n: _memory(n, np.shape(saved["days"])[1:]) for n, saved in state.items()}
        for name, week in self._weeks.items():
            week.load(state[name])


def _memory(name: str, shape: tuple[int, ...]) -> WeeklyProfile | Calendar:
    return Calendar(shape) if name in WHOLE else WeeklyProfile(shape)
