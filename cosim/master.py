"""The co-simulation loop: a plant and a controller take turns, one day at a time."""

from collections.abc import Callable
from dataclasses import dataclass, field
from operator import itemgetter

import numpy as np

from cosim.arrays import Array
from cosim.clock import STEP_CLOCK
from cosim.errors import RunError
from cosim.plants.base import Boundary, Plant
from cosim.signals import Controller, Outlook, Reading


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
    trace: dict[str, Array] = field(default_factory=dict)
    summary: dict[str, float | str] = field(default_factory=dict)

    def record(self, i: int, reading: Reading) -> None:
        """Keep what the meters say of step ``i``."""
        self.applied[i] = reading.applied
        self.electricity[i] = reading.electricity
        self.fuel[i] = reading.fuel
        if reading.heat is not None:
            self.heat[i] = reading.heat


class Master:
    """Starts ``plant``, and steps it. The caller closes the plant.

    The controller gets the plant's readings, the disturbance of the step before and the outlook
    that ``issue`` returns each hour: nothing else of ``boundary``.
    """

    def __init__(
        self,
        plant: Plant,
        controller: Controller,
        boundary: Boundary,
        issue: Callable[[int], Outlook],
    ) -> None:
        self._plant, self._controller, self._issue = plant, controller, issue
        self._disturbance = boundary.disturbance
        self._per_hour = 3600 // boundary.weather.step_s
        self._per_day = 24 * self._per_hour
        self._k = 0
        self._reading = plant.start(boundary)

    def run_day(self) -> Day:
        """Simulate the next day in closed loop."""
        day, reading, k = self._new_day(), self._reading, self._k
        decide, trace, advance = self._controller.step, self._controller.trace, self._plant.step
        names: tuple[str, ...] = ()
        traced = []
        for i in range(self._per_day):
            if i % self._per_hour == 0:
                outlook = self._issue(k)
            day.temperature[i] = reading.temperature
            # A copy, because a view would carry the whole future along as its base.
            measured = self._disturbance[k - 1].copy() if k else None
            began = STEP_CLOCK.now()
            command = decide(k, reading, measured, outlook)
            day.step_ms[i] = 1e3 * (STEP_CLOCK.now() - began)
            if command is not None:
                day.command[i] = command
            figures = trace()
            if i == 0:
                names = tuple(figures)
                pick = itemgetter(*names)
            traced.append(pick(figures))
            reading = advance(command)
            day.record(i, reading)
            k += 1
        columns = np.array(traced, dtype=float).reshape(self._per_day, -1).T
        day.trace = dict(zip(names, columns, strict=True))
        day.summary = self._controller.day_summary()
        return self._finish(day, reading)

    def replay_day(self, commands: Array) -> Day:
        """Drive the plant through the next day with logged commands, without the controller."""
        day, reading = self._new_day(), self._reading
        day.command[:] = commands
        for i, command in enumerate(commands):
            day.temperature[i] = reading.temperature
            reading = self._plant.step(None if np.isnan(command).all() else command.copy())
            day.record(i, reading)
        return self._finish(day, reading)

    def _new_day(self) -> Day:
        steps, info = self._per_day, self._plant.info
        zones, actuators = (steps, len(info.zones)), (steps, len(info.actuators))
        return Day(
            start=self._k,
            temperature=np.empty(zones),
            command=np.full(actuators, np.nan),
            applied=np.empty(actuators),
            applied_before=np.array(self._reading.applied) if self._k else None,
            heat=np.full(zones, np.nan),
            electricity=np.empty(steps),
            fuel=np.empty(steps),
            step_ms=np.zeros(steps),
        )

    def _finish(self, day: Day, reading: Reading) -> Day:
        sound = np.isfinite(day.temperature.sum(axis=1) + day.electricity + day.fuel)
        if not sound.all():
            hours = int(np.argmin(sound)) / self._per_hour
            raise RunError(
                f"The plant gave a temperature or a power that is not a number, {hours:.2f} h "
                f"into day {day.start // self._per_day + 1} of the simulation."
            )
        self._reading, self._k = reading, self._k + self._per_day
        return day
