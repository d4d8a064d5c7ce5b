"""The controller FMU's variables: one array of numbers, in which a value reference is an index."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from cosim.actuators import kind_of
from cosim.arrays import Array
from cosim.export.needs import forecast_shapes, hints, identifies, needs
from cosim.export.recipe import Recipe

TEXT = "text"
_SIGNALS = {  # unit, start value and meaning
    "temp_air": ("degC", 15.0, "Outdoor temperature"),
    "ghi": ("W/m2", 0.0, "Global horizontal irradiance"),
    "wall": ("W/m2", 0.0, "Irradiance on a wall that faces the equator"),
    "wall_east": ("W/m2", 0.0, "Irradiance on a wall that faces east"),
    "wall_west": ("W/m2", 0.0, "Irradiance on a wall that faces west"),
    "wall_pole": ("W/m2", 0.0, "Irradiance on a wall that faces the pole"),
    "wind_speed": ("m/s", 0.0, "Wind speed"),
    "gains": ("W/m2", 0.0, "Internal gains per floor area"),
    "occupied": ("1", 0.0, "Occupancy, 0 to 1"),
    "lower": ("degC", 20.5, "Lower comfort limit"),
    "upper": ("degC", 25.5, "Upper comfort limit"),
    "electricity_price": ("", 0.1234, "Price of electricity per kWh"),
    "fuel_price": ("", 0.0567, "Price of fuel per kWh"),
    "other_load": ("W/m2", 0.0, "The rest of the site's load per floor area, less its PV"),
    "export_price": ("", 0.0, "Price per kWh that is fed in"),
    "demand_price": ("", 0.0, "Price per kW of the month's peak, for each charge that counts now"),
    "peak": ("W/m2", 0.0, "The site's largest mean load of this month so far, for each charge"),
    "month_left_h": ("h", 730.0, "Time to the end of the month"),
    "month_h": ("h", 730.0, "Length of the month"),
}
_OF_A_STORE = {
    "charge": ("1", 0.5, "Charge of the {}, now, as a share"),
    "power": ("W/m2", 0.0, "Power that the {} takes, {}"),
    "drawn": ("W/m2", 0.0, "Heat drawn from the {}, {}"),
}


@dataclass(frozen=True)
class Variable:
    name: str
    causality: Literal["parameter", "input", "output"]
    unit: str | None
    """``None`` marks a Boolean, and TEXT the string, which is the last variable."""
    start: float
    description: str


class Layout:
    """The variables of ``recipe``'s FMU, outputs last. ``at[group]`` holds a group's indices."""

    def __init__(self, recipe: Recipe) -> None:
        self.variables: list[Variable] = []
        self.at: dict[str, np.ndarray] = {}
        zones, actuators = recipe.plant.zones, recipe.plant.actuators
        channels = needs(recipe)[0]
        past = "mean over the step that just ended"

        self._one("applied_connected", "parameter", None, 0, "Read applied[], not the last command")
        if identifies(recipe):
            self._one("heat_connected", "parameter", None, 0, "The plant meters heat[]")
        self._many("temperature", "input", [("degC", 20, f"Air in {zone}, now") for zone in zones])
        commands = [(kind_of(a).fmi_unit, min(max(0, a.low), a.high), a.name) for a in actuators]
        self._many("applied", "input", [(u, x, f"{name}, {past}") for u, x, name in commands])
        if identifies(recipe):
            self._many("heat", "input", [("W/m2", 0, f"Heat to {zone}, {past}") for zone in zones])
            for meter in ("electricity", "fuel"):
                self._one(meter, "input", "W/m2", 0, f"HVAC {meter} per floor area, {past}")
        for name in channels:
            unit, start, meaning = _SIGNALS[name]
            self._one(f"measured.{name}", "input", unit, start, f"{meaning}, {past}")

        if stores := [device.name for device in recipe.plant.stores]:
            for name, (unit, start, meaning) in _OF_A_STORE.items():
                entries = [(unit, start, meaning.format(store, past)) for store in stores]
                self._many(f"stores.{name}", "input", entries)
            self._one("stores.load", "input", "W/m2", 0, f"The site without its stores, {past}")

        for name, shape in (forecast_shapes(recipe) | hints(recipe)).items():
            if shape:
                self._many(f"forecast.{name}", "input", [_SIGNALS[name]], shape)
            else:
                self._one(f"forecast.{name}", "input", *_SIGNALS[name])

        self.first_output = len(self.variables)
        self._many("command", "output", commands)
        self._one("active", "output", None, 0, "False while the building's own controls should act")
        self._one("fallback", "output", None, 0, "True if the command comes from no solved plan")
        self._one("faults", "output", "1", 0, "How many things are wrong now")
        self._one("status", "output", TEXT, 0, "What is wrong now, a line for each")

    @property
    def starts(self) -> Array:
        return np.array([variable.start for variable in self.variables], dtype=float)

    def _one(
        self,
        name: str,
        causality: Literal["parameter", "input", "output"],
        unit: str | None,
        start: float,
        description: str,
    ) -> None:
        self.at[name] = np.array(len(self.variables))
        self.variables.append(Variable(name, causality, unit, start, description))

    def _many(
        self,
        name: str,
        causality: Literal["input", "output"],
        entries: Sequence[tuple[str, float, str]],
        shape: tuple[int, ...] | None = None,
    ) -> None:
        """An array with one of ``entries`` for each element, or of ``shape`` with one for all."""
        shape, first = shape or (len(entries),), len(self.variables)
        for i, index in enumerate(np.ndindex(shape)):
            label = ",".join(str(n + 1) for n in index)
            self.variables.append(
                Variable(f"{name}[{label}]", causality, *entries[i % len(entries)])
            )
        self.at[name] = np.arange(first, len(self.variables)).reshape(shape)
