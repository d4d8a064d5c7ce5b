"""A controller that any loop can call."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Self, Unpack

import numpy as np
from numpy.typing import ArrayLike

from cosim.actuators import design_command
from cosim.arrays import Array, shaped
from cosim.errors import InputError
from cosim.export.recipe import Recipe
from cosim.files.atomic import write_atomic
from cosim.results import folder as layout
from cosim.scenario.load import ScenarioLike, load_scenario
from cosim.scenario.schema import Options, PathLike, Scenario
from cosim.signals import CHANNELS, OUTLOOK_HOURS, Outlook, Reading, Site

LIMITS = ("lower", "upper")
PRICES = ("electricity_price", "fuel_price")
SITE = ("other_load", "export_price")
DEMAND = ("demand_price", "peak", "month_left_h", "month_h")
CELSIUS_RANGE = (-90.0, 100.0)


class Plugin:
    """The controller of a scenario, without its plant and weather, for a loop of your own.

    ``scenario`` and ``options`` are those of :func:`cosim.run`. A results folder stands for its
    scenario and all that its controller learned. Call :meth:`step` every ``step_s`` seconds from a
    midnight on. Temperatures are in °C, powers and heat flows in W per m² of the whole floor.
    """

    def __init__(self, scenario: ScenarioLike = None, **options: Unpack[Options]) -> None:
        recipe = Recipe.of(scenario_of(scenario, options))
        self._begin(recipe, Path("The controller"))

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """The controller that :meth:`save` wrote. Its first step is at a midnight again."""
        plugin = cls.__new__(cls)
        plugin._begin(Recipe.read(Path(path)), Path(path))
        return plugin

    def _begin(self, recipe: Recipe, source: Path) -> None:
        self._recipe, self._controller = recipe, recipe.build(source)
        self._channels, self._shapes = needs(recipe)[0], forecast_shapes(recipe)
        actuators = recipe.plant.actuators
        self.zones: tuple[str, ...] = recipe.plant.zones
        self.actuators: tuple[str, ...] = tuple(actuator.name for actuator in actuators)
        self.step_s: int = recipe.step_s
        self.forecast_steps: int = OUTLOOK_HOURS * 3600 // recipe.step_s
        self.forecast_names: tuple[str, ...] = tuple(self._shapes)
        self._range = np.array([(actuator.low, actuator.high) for actuator in actuators]).T
        self._k = 0
        self._unset = np.array([design_command(actuator) for actuator in actuators])
        self._command: Array | None = None
        self._outlook: Outlook | None = None

    def step(
        self,
        temperature: ArrayLike,
        measured: Mapping[str, float] | None = None,
        forecast: Mapping[str, ArrayLike] | None = None,
        *,
        applied: ArrayLike | None = None,
        electricity: float = 0.0,
        fuel: float = 0.0,
        heat: ArrayLike | None = None,
    ) -> Array | None:
        """The command for the coming step, or ``None`` to leave it to the building's own controls.

        ``temperature`` is each zone's, now. ``measured`` (weather, gains and occupancy),
        ``applied`` (by default the last command), the meters and each zone's ``heat`` are means
        over the step that just ended, and are not read at the first call.

        ``forecast`` is read at each full hour. It has every name of ``forecast_names``, each with
        one number or at least ``forecast_steps`` rows from now on; ``lower`` and ``upper`` may have
        a column per zone. ``peak``, ``month_left_h`` and ``month_h`` have no rows. A pandas frame
        will do. After an :class:`InputError` the call can be made again.
        """
        k, zones = self._k, (len(self.zones),)
        now = _checked("temperature", temperature, zones)
        reading, disturbance = Reading(now, np.clip(0.0, *self._range), 0.0, 0.0), None
        if k:
            if applied is None and self._command is None:
                raise InputError("The building's own controls ran the last step. Pass `applied`.")
            given: Any = self._command if applied is None else applied
            reading = Reading(
                now,
                _checked("applied", given, (len(self.actuators),)),
                float(_checked("electricity", electricity, ())),
                float(_checked("fuel", fuel, ())),
                None if heat is None else _checked("heat", heat, zones),
            )
            disturbance = np.zeros(len(CHANNELS))
            for name in self._channels:
                value = _entry("measured", measured, name)
                disturbance[CHANNELS.index(name)] = _checked(f"measured {name}", value, ())
        if self._outlook is None or k * self.step_s % 3600 == 0:
            self._outlook = self._outlook_of(forecast)
        command = self._controller.step(k, reading, disturbance, self._outlook)
        if command is not None:
            command = np.where(np.isnan(command), self._unset, command)
        self._k += 1
        if self._k * self.step_s % 86_400 == 0:
            self._controller.day_summary()
        self._command = None if command is None else np.clip(command, *self._range)
        return None if command is None else command.copy()

    @property
    def fallback(self) -> bool:
        """Whether the last command came from a fallback, rather than from a solved plan."""
        return bool(self._k and self._controller.trace()["fallback"])

    def save(self, path: PathLike) -> None:
        """Write the controller with all that it has learned, after a whole number of days."""
        if self._k * self.step_s % 86_400:
            raise InputError("A controller is saved at midnight. Finish the day first.")
        recipe = replace(self._recipe, learned=self._controller.save()) if self._k else self._recipe
        write_atomic(Path(path), recipe.to_bytes())

    def _outlook_of(self, forecast: Mapping[str, ArrayLike] | None) -> Outlook:
        rows = self.forecast_steps

        def column(name: str) -> Array:
            if name not in self._shapes:
                return np.zeros(rows)
            values, shape = np.asarray(_entry("forecast", forecast, name)), self._shapes[name]
            if name in DEMAND[1:]:  # A frame holds them in every row.
                first = values[0] if values.ndim and len(values) >= rows else values
                return _checked(f"forecast {name}", first, shape)
            if values.ndim and len(values) < rows:
                raise InputError(
                    f"forecast {name} has {len(values)} rows, but {OUTLOOK_HOURS} h at "
                    f"{self.step_s} s are {rows}. Repeat the last day if yours is shorter."
                )
            values = values[:rows] if values.ndim else values
            values = values[:, None] if len(shape) > values.ndim == 1 else values
            return _checked(f"forecast {name}", values, shape)

        lower, upper = map(column, LIMITS)
        if (lower >= upper).any():
            row = np.argwhere(lower >= upper)[0, 0]
            raise InputError(f"forecast lower must stay below upper, but does not in row {row}.")
        disturbance = np.column_stack([column(name) for name in CHANNELS])
        electricity, fuel = map(column, PRICES)
        site = self._site(column) if SITE[0] in self._shapes else None
        return Outlook(self._k, disturbance, lower, upper, electricity, fuel, site=site)

    def _site(self, column: Callable[[str], Array]) -> Site:
        load, export = map(column, SITE)
        if DEMAND[0] not in self._shapes:
            return Site(load, load, export, np.zeros((len(load), 0)), np.zeros(0), 1, 1)
        price, peak, *hours = map(column, DEMAND)
        left, whole = (round(float(span) * 3600 / self.step_s) for span in hours)
        if not 0 < left <= whole:
            raise InputError("forecast month_left_h must be above 0, and at most month_h.")
        return Site(load, load, export, price, peak, left, whole)


def needs(recipe: Recipe) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The disturbance channels and the prices that a controller reads."""
    if recipe.section.name == "thermostat":
        return (), ()
    burns = any(actuator.heating_carrier == "fuel" for actuator in recipe.plant.actuators)
    if recipe.section.name == "schedule":
        return ("temp_air",), PRICES if burns else PRICES[:1]
    if recipe.model is None or identifies(recipe):
        return CHANNELS, PRICES
    return recipe.model.channels, PRICES if burns else PRICES[:1]


def forecast_shapes(recipe: Recipe) -> dict[str, tuple[int, ...]]:
    """All that a controller reads of a forecast, and the shape of each."""
    (channels, prices), charges = needs(recipe), recipe.demand_charges
    rows = (OUTLOOK_HOURS * 3600 // recipe.step_s,)
    shapes: dict[str, tuple[int, ...]] = dict.fromkeys(channels, rows)
    shapes |= dict.fromkeys(LIMITS, (*rows, len(recipe.plant.zones))) | dict.fromkeys(prices, rows)
    if prices and charges is not None:
        shapes |= dict.fromkeys(SITE, rows)
    if prices and charges:
        shapes.update(zip(DEMAND, [(*rows, charges), (charges,), (), ()], strict=True))
    return shapes


def identifies(recipe: Recipe) -> bool:
    """Whether the controller fits its own model, for which it needs the plant's meters."""
    section = recipe.section
    unknown = recipe.model is None or recipe.identified or section.identification.always
    return bool(unknown) and section.name not in ("thermostat", "schedule")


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


def _entry(what: str, table: Mapping[str, Any] | None, name: str) -> Any:
    if table is None or name not in table:
        when = "at every full hour" if what == "forecast" else "from the second step on"
        raise InputError(f"`{what}` has no '{name}'. This controller needs it {when}.")
    return table[name]


def _checked(name: str, value: ArrayLike, shape: tuple[int, ...]) -> Array:
    if len(shape) == 1 and not name.startswith("forecast") and np.size(value) != shape[0]:
        raise InputError(f"{name} must have {shape[0]} value(s), but has {np.size(value)}.")
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, but is {value!r:.60}.") from None
    array = shaped(name, array, shape)
    if not np.isfinite(array).all():
        raise InputError(f"{name} is not a finite number.")
    if name.endswith(("temperature", "temp_air", *LIMITS)):
        odd = array[(array < CELSIUS_RANGE[0]) | (array > CELSIUS_RANGE[1])]
        if odd.size:
            raise InputError(f"{name} is {odd[0]:g}, which is no air temperature. Give it in °C.")
    return array
