"""A controller that any loop can call."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from typing import Any, Self, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cosim.actuators import design_command
from cosim.arrays import Array, State
from cosim.errors import InputError
from cosim.export.arguments import Arguments, signals
from cosim.export.clock import Clock, Time
from cosim.export.needs import needs
from cosim.export.recipe import Recipe
from cosim.files.atomic import write_atomic
from cosim.models.bands import Bands
from cosim.results import folder as layout
from cosim.results.plan import Plan
from cosim.scenario.load import ScenarioLike, load_scenario
from cosim.scenario.schema import Options, PathLike, Scenario
from cosim.signals import OUTLOOK_HOURS
from cosim.units import DAY_S

BRIDGED_H = 24
"""After a longer silence the controller begins anew, with what it has learned."""


class Plugin:
    """The controller of a scenario, without its plant and weather, for a loop of your own.

    ``scenario`` and ``options`` are those of :func:`cosim.run`. A results folder stands for its
    scenario and all that its controller learned. Call :meth:`step` every ``step_s`` seconds.
    Temperatures are in °C, powers and heat flows in W per m² of the whole floor.
    """

    def __init__(self, scenario: ScenarioLike = None, **options: Unpack[Options]) -> None:
        recipe = Recipe.of(scenario_of(scenario, options))
        self._open(recipe, Path("The controller"))

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """The controller that :meth:`save` wrote, which goes on where it was.

        One that was saved at a midnight does so if its next step has a ``time``. Without one, it
        begins a new run with what it has learned.
        """
        plugin = cls.__new__(cls)
        plugin._open(Recipe.read(Path(path)), Path(path))
        return plugin

    def _open(self, recipe: Recipe, source: Path) -> None:
        self._recipe, self._source = replace(recipe, progress=None), source
        """With what had been learned at the last midnight."""
        self._arguments, self._clock = Arguments(recipe), Clock()
        actuators = recipe.plant.actuators
        self.zones: tuple[str, ...] = recipe.plant.zones
        self.actuators: tuple[str, ...] = tuple(actuator.name for actuator in actuators)
        self.step_s: int = recipe.step_s
        self.forecast_steps: int = OUTLOOK_HOURS * 3600 // recipe.step_s
        self.forecast_names: tuple[str, ...] = tuple(self._arguments.shapes)
        self._per_day, self._per_hour = DAY_S // recipe.step_s, 3600 // recipe.step_s
        self._range = np.array([(actuator.low, actuator.high) for actuator in actuators]).T
        self._bands = Bands(recipe.plant)
        self._unset = np.append(
            [*map(design_command, actuators[: self._bands.rooms])], self._bands.own
        )
        if recipe.progress is None:
            self._begin(0)
            return
        try:
            self._resume(recipe.progress)
        except (LookupError, TypeError, ValueError) as error:
            raise InputError(f"{source} is damaged ({error}). Save it again.") from None

    def _begin(self, k: int, *, resume: bool = False) -> None:
        self._controller = self._recipe.build(self._source, needs(self._recipe)[0], resume=resume)
        self._k, self._resumed = k, resume
        """The controller's next step, and whether the recipe holds this very run's state."""
        self._today: list[State] = []
        """The entries of the steps since the recipe's state."""
        self._command: Array | None = None
        self._skipped, self._lacks_forecast, self._undecided = 0, True, False

    def _resume(self, progress: State) -> None:
        """Today's steps are taken again, which gives the very state that was saved."""
        self._begin(progress["k"] - len(progress["today"]), resume=progress["resumed"])
        for entry in progress["today"]:
            self._take(entry)
        self._arguments.load(progress["arguments"])
        self._clock, self._command = Clock(*progress["clock"]), progress["command"]
        self._skipped, self._undecided = progress["skipped"], not self._today

    def save(self, path: PathLike) -> None:
        """Write the controller with all that it has learned, at any step."""
        progress = {"k": self._k, "resumed": self._resumed, "today": self._today}
        progress |= {"clock": self._clock, "command": self._command, "skipped": self._skipped}
        progress |= {"arguments": self._arguments.save()}
        recipe = replace(self._recipe, progress=progress) if self._begun else self._recipe
        write_atomic(Path(path), recipe.to_bytes())

    @property
    def _begun(self) -> bool:
        return self._resumed or bool(self._today)

    @property
    def _handed_back(self) -> bool:
        return self._command is None or bool(np.isnan(self._command).any())

    def step(
        self,
        temperature: ArrayLike | None,
        measured: Mapping[str, float] | None = None,
        forecast: Mapping[str, ArrayLike] | None = None,
        *,
        applied: ArrayLike | None = None,
        electricity: float | None = 0.0,
        fuel: float | None = 0.0,
        heat: ArrayLike | None = None,
        time: Time | None = None,
        stores: Mapping[str, ArrayLike] | None = None,
    ) -> Array | None:
        """The command for the coming step, or ``None`` to leave it to the building's own controls.

        ``temperature`` is each zone's, now. ``measured`` (weather, gains and occupancy),
        ``applied`` (by default the last command), the meters and each zone's ``heat`` are means
        over the step that just ended, and are not read at the first call.

        ``forecast`` is read at each full hour. It has the names of ``forecast_names``, each with
        one number or with rows from now on, of which ``forecast_steps`` are read; ``lower`` and
        ``upper`` may have a column per zone. ``peak``, ``month_left_h`` and ``month_h`` have no
        rows. A pandas frame will do.

        ``stores`` has each one's ``charge`` now, its ``power`` and what was ``drawn`` from it, and
        the site's ``load`` without them. Their bands go on while the building's own controls act,
        so the command is then not ``None``, but NaN for all other actuators.

        ``time`` is the seconds since the first midnight, or a timestamp. Left out, it is the next
        step, and a midnight at first. Whatever is missing, skipped or not plausible is bridged, and
        :attr:`status` says so. After an :class:`InputError` the call can be made again.
        """
        clock = (Clock() if self._undecided and time is None else self._clock).at(time, self.step_s)
        skipped = clock.step - self._clock.step - 1
        anew = self._undecided and (time is None or skipped < 0)
        anew = anew or not self._begun or skipped > BRIDGED_H * self._per_hour
        if skipped < 0 and not anew:
            return self._repeated(time, -1 - skipped)
        k = -(-clock.step % self._per_day) if anew else self._k + skipped

        arguments, meters = self._arguments, {"electricity": electricity, "fuel": fuel}
        if anew:
            measured, applied, heat = None, np.clip(0.0, *self._range), None
            meters = dict.fromkeys(meters, 0.0)
        elif applied is None and self._handed_back and not skipped:
            raise InputError("The building's own controls ran the last step. Pass `applied`.")
        applied = self._command if applied is None else applied
        entry = arguments.entry(temperature, measured, applied, meters, heat, stores)
        overdue = self._lacks_forecast or k % self._per_hour <= skipped
        read = anew or k % self._per_hour == 0 or (overdue and forecast is not None)
        columns = arguments.forecast(forecast) if read else None
        arguments.accept()

        if anew and self._begun:
            self._begin(k)
        self._k = k if anew else self._k
        while self._k < k:
            self._skip(entry)
        if columns is not None:
            entry["forecast"] = arguments.dated(k, columns)
        command = self._take(entry)
        self._clock, self._skipped, self._undecided = clock, 0 if anew else skipped, False
        return command

    def _repeated(self, time: Time | None, back: int) -> Array | None:
        if back:
            raise InputError(
                f"time is {time}, which is {back} step(s) before the last call's. Time cannot run "
                "backwards: give timestamps with their zone, or in standard time."
            )
        return None if self._command is None else self._command.copy()

    def _skip(self, later: State) -> None:
        """A step of which nothing is known. What was applied in the end is taken to have been."""
        heat = later["heat"] and np.full(len(self.zones), np.nan)
        meters = dict.fromkeys(("electricity", "fuel"))
        entry = self._arguments.entry(None, None, later["applied"], meters, heat)
        if self._k % self._per_hour == 0:
            entry["forecast"] = self._arguments.dated(self._k, self._arguments.forecast(None))
        self._take(entry)

    def _take(self, entry: State) -> Array | None:
        if "forecast" in entry:
            self._outlook = self._arguments.outlook(self._k, entry["forecast"])
            told = self._outlook.lower if self.zones else self._outlook.electricity_price
            self._lacks_forecast = bool(np.isnan(told[0]).all())
        reading, disturbance = signals(entry)
        measured = disturbance if self._begun else None
        command = self._controller.step(self._k, reading, measured, self._outlook)
        if command is not None:
            unset, rooms = np.isnan(command), slice(self._bands.rooms)
            unset[rooms] &= not unset[rooms].all()
            command = np.clip(np.where(unset, self._unset, command), *self._range)
        self._k, self._command = self._k + 1, command
        self._today.append(entry)
        if self._k > 0 and self._k % self._per_day == 0:
            self._controller.day_summary()
            self._recipe = replace(self._recipe, learned=deepcopy(self._controller.save()))
            self._today, self._resumed = [], True
        return None if command is None else command.copy()

    @property
    def fallback(self) -> bool:
        """Whether the last command came from a fallback, rather than from a solved plan."""
        return self._begun and not self._undecided and bool(self._controller.trace()["fallback"])

    @property
    def plan(self) -> Plan | None:
        """What the controller intends after the last step, and why; ``None`` if it has no plan.

        Its times are timestamps if :meth:`step` was given any, and else count from the first
        midnight.
        """
        stepped = self._begun and not self._undecided
        if (outline := self._controller.outline() if stepped else None) is None:
            return None
        intent = outline.intent
        if self._command is not None:
            intent = intent.commanding(self._command, intent.commands[1:])
        step, origin = pd.Timedelta(seconds=self.step_s), self._clock.origin_s
        now: Any = self._clock.step * step
        now = now if origin is None else pd.Timestamp(origin, unit="s") + now
        return Plan.of(
            intent,
            self.zones,
            self.actuators,
            lambda rows: pd.Index([now + row * step for row in range(rows)]),
            lambda ago: pd.NaT if origin is None else now.normalize() - pd.Timedelta(days=ago),
        )

    @property
    def status(self) -> list[str]:
        """What is wrong as of the last step, in words. It is empty when all is well."""
        skipped = f"{self._skipped} step(s) before this one were skipped, and have been bridged."
        return [skipped] * bool(self._skipped) + self._controller.status()


def scenario_of(source: ScenarioLike, options: Options) -> Scenario:
    """As :func:`load_scenario`; a results folder is its scenario with what was learned in it."""
    if source is None or isinstance(source, Scenario) or not Path(source).is_dir():
        return load_scenario(source, **options)
    folder = Path(source)
    if not (folder / layout.CONTROLLER).exists():
        raise InputError(
            f"{folder} holds no finished run. Of a comparison, name one controller's folder in it."
        )
    return (
        Scenario.load(folder / layout.SCENARIO).with_options(learned=folder).with_options(**options)
    )
