"""Gathers the steps of a simulation into days."""

import math
from collections.abc import Sequence
from operator import itemgetter

import numpy as np

from cosim.arrays import Array
from cosim.assembly import Setup
from cosim.errors import RunError
from cosim.results.day import Day
from cosim.signals import Reading, Samples
from cosim.units import DAY_S


class Recorder:
    """Takes each decision, and then the reading that follows it. The site's meter gets them too.

    Lists take single steps faster than arrays do.
    """

    def __init__(self, setup: Setup, first: Reading) -> None:
        self._meter, self._course, self._true = (
            setup.meter,
            setup.course,
            setup.boundary.disturbance,
        )
        self._step_s, self._per_day = setup.step_s, DAY_S // setup.step_s
        self._unmetered = [math.nan] * len(first.temperature)
        self._no_command = [math.nan] * len(setup.info.actuators)
        self._start = 0
        self._applied_before: Array | None = None
        self._begin_day(first.temperature)

    def _begin_day(self, temperature: Array) -> None:
        self.sensed: list[float] = []
        """What the controller was shown of the temperatures, where sensors err."""
        self._temperature: list[float] = temperature.tolist()
        self._command: list[float] = []
        self._applied: list[float] = []
        self._heat: list[float] = []
        self._powers: list[float] = []
        self._seconds: list[float] = []
        self._traced: list[object] = []
        self._within: list[Samples | None] = []
        self._tallies: dict[str, float] = {}

    def add_decision(self, command: Array | None, seconds: float, trace: dict[str, float]) -> None:
        if not self._seconds:
            self._trace_names, self._pick = tuple(trace), itemgetter(*trace)
        self._command += self._no_command if command is None else command.tolist()
        self._seconds.append(seconds)
        self._traced.append(self._pick(trace))

    def add_reading(self, reading: Reading) -> None:
        self._temperature += reading.temperature.tolist()
        self._applied += reading.applied.tolist()
        self._heat += self._unmetered if reading.heat is None else reading.heat.tolist()
        self._powers += reading.electricity, reading.fuel
        self._within.append(reading.samples)
        if self._meter:
            self._meter.add(reading)
        if reading.tallies:
            for name, count in reading.tallies.items():
                self._tallies[name] = self._tallies.get(name, 0.0) + float(count)

    def end_day(self) -> Day:
        """Call after the day's last reading."""
        ends = _rows(self._temperature, self._per_day + 1)
        command, applied, heat, powers, traced = (
            _rows(values, self._per_day)
            for values in (self._command, self._applied, self._heat, self._powers, self._traced)
        )
        electricity, fuel = powers.T.copy()
        day = Day(
            start=self._start,
            temperature=ends[:-1],
            command=command,
            applied=applied,
            applied_before=self._applied_before,
            heat=heat,
            electricity=electricity,
            fuel=fuel,
            step_ms=1e3 * np.array(self._seconds),
            sensed=_rows(self.sensed, self._per_day) if self.sensed else None,
            tallies=self._tallies,
            trace=dict(zip(self._trace_names, traced.T, strict=True)),
        )
        day.samples = self._join(day, ends, self._within)
        self._check(day)
        day.billed = self._meter.end_day() if self._meter else None
        self._start, self._applied_before = self._start + self._per_day, applied[-1]
        self._begin_day(ends[-1])
        return day

    def _check(self, day: Day) -> None:
        fine = day.samples
        flawed = ~np.isfinite(fine.temperature.sum(axis=1) + fine.electricity + fine.fuel)
        flawed_steps = ~np.isfinite(day.temperature.sum(axis=1) + day.electricity + day.fuel)
        if flawed.any() or flawed_steps.any():
            starts = np.append(0.0, fine.elapsed_s[:-1])[flawed]
            hours = np.append(starts, np.flatnonzero(flawed_steps) * self._step_s).min() / 3600
            raise RunError(
                f"The plant gave a temperature or a power that is not a number, {hours:.2f} h "
                f"into day {day.start // self._per_day + 1} of the simulation."
            )

    def _join(self, day: Day, ends: Array, within: list[Samples | None]) -> Samples:
        """The day's samples. A step without any has its end, which is the next row of ``ends``."""
        step_s, steps = self._step_s, self._per_day
        if self._course or not any(within):
            temperature = ends[1:, None]
            if self._course:
                true = self._true[day.start : day.start + steps]
                temperature = self._course.day(day.start, day.applied, true, ends)
            parts = temperature.shape[1]
            return Samples(
                np.arange(1, steps * parts + 1) * step_s / parts,
                temperature.reshape(steps * parts, ends.shape[1]),
                day.electricity.repeat(parts),
                day.fuel.repeat(parts),
            )
        whole = np.array([float(step_s)])
        pieces = [
            given or Samples(whole, ends[i + 1, None], day.electricity[i, None], day.fuel[i, None])
            for i, given in enumerate(within)
        ]
        elapsed, *signals = map(np.concatenate, zip(*pieces, strict=True))
        counts = np.array([len(piece.elapsed_s) for piece in pieces])
        elapsed = elapsed.astype(float)
        elapsed[counts.cumsum() - 1] = step_s  # Sums of sub-steps may miss it by a rounding.
        return Samples(elapsed + step_s * np.arange(steps).repeat(counts), *signals)


def _rows(values: Sequence[object], count: int) -> Array:
    table = np.array(values, dtype=float)
    return table.reshape(count, table.size // count)
