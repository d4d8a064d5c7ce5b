"""From a name in a scenario to an FMU's variable, its unit or its value, with checks."""

from collections.abc import Mapping
from dataclasses import dataclass

from cosim.errors import InputError
from cosim.plants.fmu.description import Description, Value, Variable
from cosim.plants.fmu.units import UNITS, unit_names
from cosim.plants.fmu.wiring import Port, Settings

_ONLY_USUAL_UNIT: dict[tuple[str, ...], str] = {
    ("flux",): "W/m2",
    ("speed",): "m/s",
    ("pressure",): "Pa",
    ("time",): "s",
}


@dataclass(frozen=True)
class Ports:
    description: Description
    floor_area_m2: float

    def readable(self, name: str, table: str) -> Variable:
        variable = self.description.find(name, f"[plant.{table}]", lambda v: v.is_number)
        if not variable.is_number:
            raise InputError(f"[plant.{table}]: {name!r} is a {variable.type}, not a number.")
        return variable

    def writable(self, name: str, table: str) -> Variable:
        """An input, or a parameter that may change while the FMU runs."""
        variable = self.description.find(name, f"[plant.{table}]", can_change)
        if not can_change(variable):
            raise InputError(
                f"[plant.{table}]: {name!r} cannot be set while {self.description.path.name} runs: "
                f"it is {variable.variability}, with causality {variable.causality}. Use an input "
                "or a tunable parameter."
            )
        return variable

    def port(
        self, variable: Variable, given: str | None, quantities: tuple[str, ...], table: str
    ) -> Port:
        """``variable`` in the ``given`` unit, or else in the one that it declares."""
        if not variable.is_number:
            raise InputError(f"[plant.{table}]: {variable.name!r} is a {variable.type}.")
        name = given or variable.unit or _ONLY_USUAL_UNIT.get(quantities)
        unit = self.description.unit(name)
        if unit is None or unit.quantity not in quantities:
            cause = f"the unit {name!r}, which does not fit here" if name else "no unit in the FMU"
            raise InputError(
                f"[plant.{table}]: {variable.name!r} has {cause}. Set its unit to one of: "
                f"{unit_names(*quantities)}."
            )
        if unit.quantity in ("power", "energy"):
            unit = unit.times(1 / self.floor_area_m2)
        return Port(variable, unit)

    def share(self, variable: Variable, full: float) -> Port:
        """``variable`` as a share of ``full``."""
        return Port(variable, UNITS["1"].times(1 / full))

    def settings(self, values: Mapping[str, Value], table: str, *, running: bool) -> Settings:
        """Values for parameters, before the start or while ``running``."""
        found = []
        for name, value in values.items():
            variable = self.writable(name, table) if running else self._at_start(name, table)
            found.append((variable, check_value(variable, value, f"[plant.{table}]")))
        return tuple(found)

    def _at_start(self, name: str, table: str) -> Variable:
        variable = self.description.find(name, f"[plant.{table}]", _has_start)
        if variable.causality == "input":
            raise InputError(f"[plant.{table}]: {name!r} is an input. Use [plant.inputs].")
        if not _has_start(variable):
            raise InputError(
                f"[plant.{table}]: {name!r} cannot be set: it is {variable.variability}, with "
                f"causality {variable.causality}. Export the FMU with it as a plain parameter."
            )
        return variable


def can_change(variable: Variable) -> bool:
    tunable = (variable.causality, variable.variability) == ("parameter", "tunable")
    return tunable or variable.causality == "input"


def _has_start(variable: Variable) -> bool:
    free = variable.causality in ("parameter", "local", "output")
    return free and variable.start is not None and variable.variability != "constant"


def check_value(variable: Variable, value: Value, where: str) -> Value:
    """``value``, if it is of the variable's type and within its limits."""
    wanted = None
    if not variable.is_number:
        wanted = None if isinstance(value, str) and variable.type == "String" else "text in quotes"
    elif variable.type == "Boolean":
        wanted = None if value in (0, 1) else "true or false"
    elif isinstance(value, str | bool):
        wanted = "a number"
    elif not variable.is_real and value != round(value):
        wanted = "a whole number"
    elif not variable.low <= value <= variable.high:
        unit = f" {variable.unit}" if variable.unit not in (None, "1") else ""
        wanted = f"from {variable.low:g} to {variable.high:g}{unit}"
    if wanted:
        raise InputError(f"{where}: {variable.name!r} must be {wanted}, but is {value!r}.")
    return value
