"""Trials and their outcomes, whatever runs them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from cosim.arrays import Array
from cosim.plants.fmu.description import Variable

JANUARY, JULY = 0, 196
"""The days on which trials start. Both are Mondays of a typical year."""
HOURS = 12


class Trial(NamedTuple):
    """A run from a fresh start at midnight. Inputs that are not ``held`` are left alone."""

    held: tuple[tuple[str, float], ...]
    day: int = JANUARY
    hours: int = HOURS

    @classmethod
    def of(cls, held: Mapping[str, float], day: int = JANUARY, hours: int = HOURS) -> "Trial":
        return cls(tuple(sorted(held.items())), day, hours)


class Bench(NamedTuple):
    """What runs the trials of one model."""

    run: Callable[[Sequence[Trial]], list[Array]]
    """For each trial, shape (2, steps, watched variables): the mean over each step, and the rise
    within it. Steps after a failure are NaN."""
    step_s: int
    sample_s: float


OpenBench = Callable[[Sequence[Variable], Mapping[str, object]], Bench]
"""Takes the variables to watch, and the entries of ``[plant.inputs]`` that are settled."""


class Lab:
    """Runs each trial once. Values are in the variables' own units."""

    def __init__(self, bench: Bench, watched: Sequence[Variable]) -> None:
        self.step_s, self.sample_s, self._run = bench.step_s, bench.sample_s, bench.run
        self._columns = {variable.name: i for i, variable in enumerate(watched)}
        self._done: dict[Trial, Array] = {}

    def run(self, trials: Iterable[Trial]) -> None:
        if new := [trial for trial in dict.fromkeys(trials) if trial not in self._done]:
            self._done |= zip(new, self._run(new), strict=True)

    def mean(self, name: str, trial: Trial | None = None) -> Array:
        """A variable's mean over each step of ``trial``; by default over all that succeeded."""
        return self._take(0, name, trial)

    def rise(self, name: str, trial: Trial | None = None) -> Array:
        return self._take(1, name, trial)

    def trials(self) -> list[Trial]:
        return list(self._done)

    def _take(self, figure: int, name: str, trial: Trial | None) -> Array:
        if trial is not None:
            return self._done[trial][figure, :, self._columns[name]]
        steps = np.concatenate(list(self._done.values()), axis=1)
        return steps[figure, ~np.isnan(steps[0]).all(axis=1), self._columns[name]]
