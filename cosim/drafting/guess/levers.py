"""The inputs that a controller might set, as their names and units suggest."""

import math
from dataclasses import dataclass, field

from cosim.actuators import IDLE_C
from cosim.drafting.guess import names
from cosim.drafting.guess.names import named, says
from cosim.drafting.guess.tables import Guesses
from cosim.plants.fmu.description import Variable
from cosim.plants.fmu.units import UNITS, Unit
from cosim.plants.fmu.wiring import switch_of

DIRECT = ("heat_flow", "modulation", "on_off")
CARRIERS = ("fan", "valve")
USUAL_HEAT_W = 5000
SET_POINTS_C = (10.0, 30.0)
"""What a set point is tried at."""
HOTTEST_ROOM_C = 40.0
SUPPLY_C = {"heating": (20.0, 55.0), "cooling": (7.0, 24.0), "air": (14.0, 38.0)}
"""For a supply that the FMU does not limit."""


@dataclass(eq=False)
class Lever:
    """An input, and all that is known of it so far. Values are in its own unit."""

    variable: Variable
    kind: str
    mode: str | None
    optional: bool
    """It overrides the FMU's own controls, which act while it is left alone."""
    named: bool = True
    """Its name says what it is. Otherwise only a trial can."""
    low: float = 0.0
    high: float = 1.0
    rest: float = 0.0
    """What it holds when it is not in use."""
    unit_name: str | None = None
    unit: Unit = UNITS["1"]
    zones: list[str] = field(default_factory=list)
    effect: dict[str, float] = field(default_factory=dict)
    """By how many K it moved each zone in its trial, on average."""
    seen: str = ""
    doubt: str = ""
    unfit: str = ""
    """Why it is no actuator."""

    @property
    def name(self) -> str:
        return self.variable.name

    @property
    def modes(self) -> tuple[str, ...]:
        return ("heating", "cooling") if self.mode in ("both", None) else (str(self.mode),)

    def at(self, celsius: float) -> float:
        """A temperature, within its limits."""
        value = round((celsius - self.unit.offset) / self.unit.factor, 2)
        return min(max(value, self.variable.low), self.variable.high)

    def celsius(self, value: float) -> float:
        return self.unit.inward(value)


def lever_of(guesses: Guesses, variable: Variable) -> Lever | None:
    """``None`` for an input that cannot be an actuator."""
    optional = switch_of(variable, guesses.description) is not None
    kind, told = _kind(guesses, variable)
    if kind is None or (optional and not told):
        return None
    matches = named if named(variable, f"{names.HEATING}|{names.COOLING}") else says
    heats, cools = matches(variable, names.HEATING), matches(variable, names.COOLING)
    mode = None if heats == cools else "heating" if heats else "cooling"
    lever = Lever(variable, kind, mode, optional, told)
    if kind in ("setpoint", "supply_temperature"):
        _temperature_unit(guesses, lever)
        start = lever.celsius(float(variable.start or 0))
        hot = start > HOTTEST_ROOM_C or lever.celsius(variable.low) > SET_POINTS_C[1] - 5
        (as_supply if hot or kind == "supply_temperature" else _as_set_point)(lever)
    else:
        _as_share(lever)
    return lever


def _kind(guesses: Guesses, variable: Variable) -> tuple[str | None, bool]:
    """The kind, and whether the name tells that it is an actuator."""
    quantity, conditions = guesses.quantity(variable), f"{names.HEATING}|{names.COOLING}"
    if not variable.is_real:
        two_valued = variable.type == "Boolean" or (variable.low, variable.high) == (0, 1)
        return "on_off" if two_valued and says(variable, conditions) else None, True
    if quantity == "temperature" or (quantity is None and says(variable, names.TEMPERATURE)):
        if names.is_supply(variable):
            return "supply_temperature", True
        return "setpoint" if says(variable, names.SET_POINT) else None, True
    if quantity in ("power", "flux") or (quantity is None and named(variable, r"^q\b")):
        return "heat_flow", True
    if quantity not in ("share", None) or says(variable, names.NOT_HEAT):
        return None, False
    if says(variable, names.FAN):
        return "fan", True
    if says(variable, names.PUMP):
        return "valve", True
    told = says(variable, conditions) or says(variable, names.VALVE)
    return "modulation", told or named(variable, names.MODULATION)


def _temperature_unit(guesses: Guesses, lever: Lever) -> None:
    variable = lever.variable
    hints = [
        x for x in (variable.start, variable.low, variable.high) if x and math.isfinite(float(x))
    ]
    told = "K" if hints and float(hints[0]) > 200 else "degC" if hints else None
    lever.unit_name = variable.unit or told or guesses.usual_temperature_unit()
    lever.unit = guesses.description.unit(lever.unit_name) or UNITS["K"]


def _as_set_point(lever: Lever) -> None:
    lever.low, lever.high = map(lever.at, SET_POINTS_C)
    lever.rest = lever.at(IDLE_C[lever.mode or "both"])


def as_supply(lever: Lever) -> None:
    variable, lever.kind = lever.variable, "supply_temperature"
    low, high = lever.celsius(variable.low), lever.celsius(variable.high)
    if not 0 <= low < high <= 120:
        of_air = lever.mode is None and says(variable, r"\bair\b")
        low, high = SUPPLY_C["air" if of_air else lever.mode or "heating"]
        lever.doubt = "the FMU gives no limits"
    lever.low, lever.high = lever.at(low), lever.at(high)
    if lever.mode is None:
        lever.mode = "cooling" if high < 25 else "heating" if high > 45 or low > 19 else "both"
    start = float(variable.start or 0)
    usual = lever.low if lever.mode == "cooling" else lever.high
    lever.rest = start if lever.low <= start <= lever.high else usual


def _as_share(lever: Lever) -> None:
    """Or as a heat flow, which has the same zero."""
    variable = lever.variable
    full = USUAL_HEAT_W if lever.kind == "heat_flow" else 100 if variable.unit == "%" else 1
    lever.high = variable.high if math.isfinite(variable.high) else full
    lever.low = variable.low if math.isfinite(variable.low) else 0 if lever.high > 0 else -full
    if math.isinf(variable.high) and lever.kind != "on_off":
        lever.doubt = "the FMU gives no limits"
    if lever.low < 0 and lever.kind in DIRECT:
        lever.mode = "both" if lever.high > 0 else "cooling"
    start = min(max(float(variable.start or 0), lever.low), lever.high)
    lever.rest = lever.high if lever.kind in CARRIERS else start
