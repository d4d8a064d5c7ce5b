"""The co-simulation loop: a plant and a controller take turns, one day at a time."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from operator import itemgetter

import numpy as np

from cosim.arrays import Array
from cosim.clock import STEP_CLOCK
from cosim.conditions.meter import Billed, SiteMeter
from cosim.conditions.world import Sensors
from cosim.controllers.base import Controller
from cosim.errors import RunError
from cosim.plants.base import Boundary, Plant
from cosim.plants.course import Course
from cosim.signals import Outlook, Reading, Samples


@dataclass(eq=False)
class Day:
    """One simulated day, a row per step. Row ``i`` is step ``start + i``."""

    start: int
    temperature: Array
    """At the start of each step."""
    command: Array
    """NaN where the plant's own controls acted."""
    applied: Array
    applied_before: Array | None
    """The last input of the day before."""
    heat: Array
    """NaN where the plant does not meter it."""
    electricity: Array
    fuel: Array
    step_ms: Array
    """The time of the controller's whole step."""
    sensed: Array | None = None
    """What the controller was shown of ``temperature``, where sensors err."""
    samples: Samples = field(init=False)
    """The whole day as finely as the plant tells it, counted from its first instant."""
    billed: Billed | None = None
    """Where the site's meter makes out the electricity bill."""
    tallies: dict[str, float] = field(default_factory=dict)
    trace: dict[str, Array] = field(default_factory=dict)
    summary: dict[str, float | str] = field(default_factory=dict)


class _Meters:
    """Gathers a day's readings. Lists take single steps faster than arrays do."""

    def __init__(self, first: Reading, site: SiteMeter | None) -> None:
        self._site = site
        self.temperature: list[float] = first.temperature.tolist()
        self.applied: list[float] = []
        self.heat: list[float] = []
        self.powers: list[float] = []
        self.within: list[Samples | None] = []
        self.tallies: dict[str, float] = {}
        self._unmetered = [math.nan] * len(first.temperature)

    def add(self, reading: Reading) -> None:
        self.temperature += reading.temperature.tolist()
        self.applied += reading.applied.tolist()
        self.heat += self._unmetered if reading.heat is None else reading.heat.tolist()
        self.powers += reading.electricity, reading.fuel
        self.within.append(reading.samples)
        if self._site:
            self._site.add(reading)
        if reading.tallies:
            for name, count in reading.tallies.items():
                self.tallies[name] = self.tallies.get(name, 0.0) + float(count)


class Master:
    """Starts ``plant``, and steps it. The caller closes the plant.

    The controller gets the plant's readings, the disturbance of the step before and the outlook
    that ``issue`` returns each hour: nothing else of ``boundary``. With ``sensors``, it gets
    theirs instead of the true ones. ``course`` stands in for a linear plant's samples.
    ``meter`` takes every reading, and adds to each outlook what it knows of the site.
    """

    def __init__(
        self,
        plant: Plant,
        controller: Controller,
        boundary: Boundary,
        issue: Callable[[int], Outlook],
        sensors: Sensors | None = None,
        course: Course | None = None,
        meter: SiteMeter | None = None,
    ) -> None:
        self._meter = meter
        self._plant, self._controller, self._issue = plant, controller, issue
        self._sensors, self._course, self._true = sensors, course, boundary.disturbance
        self._disturbance = (sensors or boundary).disturbance
        self._step_s = boundary.weather.step_s
        self._per_hour = 3600 // boundary.weather.step_s
        self._per_day = 24 * self._per_hour
        self._k = 0
        self._applied: Array | None = None
        self._reading = plant.start(boundary)

    def run_day(self) -> Day:
        """Simulate the next day in closed loop."""
        reading, first, sensors, now = self._reading, self._k, self._sensors, STEP_CLOCK.now
        decide, trace, advance = self._controller.step, self._controller.trace, self._plant.step
        meters, commands = _Meters(reading, self._meter), self._no_commands()
        names: tuple[str, ...] = ()
        traced, seconds, sensed = [], [], []
        for k in range(first, first + self._per_day):
            if k % self._per_hour == 0:
                outlook = self._meter.told(self._issue(k)) if self._meter else self._issue(k)
            # A copy, because a view would carry the whole future along as its base.
            measured = self._disturbance[k - 1].copy() if k else None
            if sensors or reading.samples:
                shown = sensors.read(k, reading.temperature) if sensors else reading.temperature
                sensed += shown.tolist()
                reading = Reading(
                    shown, reading.applied, reading.electricity, reading.fuel, reading.heat
                )
            began = now()
            command = decide(k, reading, measured, outlook)
            seconds.append(now() - began)
            if command is not None:
                commands[k - first] = command
            figures = trace()
            if k == first:
                names = tuple(figures)
                pick = itemgetter(*names)
            traced.append(pick(figures))
            reading = advance(command)
            meters.add(reading)
        summary = self._controller.day_summary()
        day = self._finish(commands, meters, reading)
        day.step_ms, day.summary = 1e3 * np.array(seconds), summary
        day.sensed = self._rows(sensed) if sensors else None
        day.trace = dict(zip(names, self._rows(traced).T, strict=True))
        return day

    def replay_day(self, commands: Array) -> Day:
        """Drive the plant through the next day with logged commands, without the controller."""
        meters = _Meters(self._reading, self._meter)
        for command in commands:
            reading = self._plant.step(None if np.isnan(command).all() else command.copy())
            meters.add(reading)
        return self._finish(commands, meters, reading)

    def _no_commands(self) -> Array:
        return np.full((self._per_day, len(self._plant.info.actuators)), np.nan)

    def _rows(self, values: Sequence[object]) -> Array:
        return np.array(values, dtype=float).reshape(self._per_day, -1)

    def _finish(self, commands: Array, meters: _Meters, reading: Reading) -> Day:
        ends = np.array(meters.temperature, dtype=float).reshape(self._per_day + 1, -1)
        electricity, fuel = self._rows(meters.powers).T.copy()
        day = Day(
            start=self._k,
            temperature=ends[:-1],
            command=commands,
            applied=self._rows(meters.applied),
            applied_before=self._applied,
            heat=self._rows(meters.heat),
            electricity=electricity,
            fuel=fuel,
            step_ms=np.zeros(self._per_day),
            tallies=meters.tallies,
        )
        day.samples = fine = self._join(day, ends, meters.within)
        self._applied = day.applied[-1]
        flawed = ~np.isfinite(fine.temperature.sum(axis=1) + fine.electricity + fine.fuel)
        flawed_steps = ~np.isfinite(day.temperature.sum(axis=1) + day.electricity + day.fuel)
        if flawed.any() or flawed_steps.any():
            starts = np.append(0.0, fine.elapsed_s[:-1])[flawed]
            hours = np.append(starts, np.flatnonzero(flawed_steps) * self._step_s).min() / 3600
            raise RunError(
                f"The plant gave a temperature or a power that is not a number, {hours:.2f} h "
                f"into day {day.start // self._per_day + 1} of the simulation."
            )
        day.billed = self._meter.end_day() if self._meter else None
        self._reading, self._k = reading, self._k + self._per_day
        return day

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
                temperature.reshape(steps * parts, -1),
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
