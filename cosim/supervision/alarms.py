"""What is wrong now, and how often each thing has been wrong."""

from collections.abc import Iterable

from cosim.memory import Remembers
from cosim.units import DAY_S

NAMED = 4
"""A sentence names this many zones or signals, and counts the rest."""


def listed(names: Iterable[str]) -> str:
    names = list(names)
    rest = f" and {len(names) - NAMED} more" if len(names) > NAMED else ""
    return ", ".join(names[:NAMED]) + rest


class Alarms(Remembers):
    """A ``kind`` of fault is the start of a note, with ``{}`` where its subjects go."""

    ongoing = ("_tallies",)

    def __init__(self, step_s: int) -> None:
        self.now: list[str] = []
        self._step_s = step_s
        self._tallies: list[list] = []
        """For each kind: itself, its subjects, its first step and its number of steps."""

    def count(self, k: int, kind: str, subjects: Iterable[str], steps: int = 1) -> None:
        place = next((i for i, row in enumerate(self._tallies) if row[0] == kind), None)
        if place is None:
            self._tallies.append([kind, list(subjects), k, steps])
        else:
            _, known, first, before = self._tallies[place]
            self._tallies[place] = [
                kind,
                list(dict.fromkeys([*known, *subjects])),
                first,
                before + steps,
            ]

    def sound(self, k: int, kind: str, subjects: list[str], present: str) -> None:
        """Count a step, and say so until the next. ``present`` has a ``{}`` as ``kind`` has."""
        if subjects:
            self.count(k, kind, subjects)
            self.now.append(present.format(listed(subjects)))

    def notes(self) -> list[str]:
        found = []
        for kind, subjects, first, steps in self._tallies:
            day, seconds = divmod(first * self._step_s, DAY_S)
            hours = steps * self._step_s / 3600
            span = f"{steps} step(s)" if hours < 2 else f"{hours:,.0f} h"
            found.append(
                f"{kind.format(listed(subjects))}: {span} in all, first noticed on day {day + 1} "
                f"of the simulation at {seconds // 3600:02}:{seconds % 3600 // 60:02}."
            )
        return found
