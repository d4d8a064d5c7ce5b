"""How a model is driven and metered, and which of its zones are."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Literal, NamedTuple

from cosim.errors import InputError
from cosim.plants.energyplus.zones import Zone


class BatteryOptions(NamedTuple):
    """``[plant.battery]``. A size that is ``None`` is the model's."""

    name: str
    capacity_kwh: float | None = None
    power_kw: float | None = None
    round_trip: float | None = None
    wear_per_kwh: float = 0.0


class HeaterOptions(NamedTuple):
    """``[plant.water_heater]``."""

    name: str
    range: tuple[float, float]


@dataclass(frozen=True)
class Options:
    """The keys of ``[plant.energyplus]`` and ``[plant] temperature``."""

    zones: tuple[str, ...] | None = None
    actuator: Literal["setpoint", "heat_flow"] = "setpoint"
    setpoint_range: tuple[float, float] = (10.0, 35.0)
    max_heat_flow: float = 80.0
    heating_efficiency: float = 3.0
    cooling_efficiency: float = 3.0
    heating_carrier: Literal["electricity", "fuel"] | None = None
    electricity_meters: tuple[str, ...] | None = None
    fuel_meters: tuple[str, ...] | None = None
    floor_area_m2: float | None = None
    own_holidays: bool = False
    own_daylight_saving: bool = False
    temperature: Literal["air", "operative"] = "air"
    availability: tuple[str, ...] = ()
    supply_air: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    supply_water: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    vacant_share: float = 0.0
    humidity_limit: float = 60.0
    battery: BatteryOptions | None = None
    water_heater: HeaterOptions | None = None


def chosen_zones(file: str, zones: list[Zone], options: Options) -> list[Zone]:
    """The zones to control: those named, or else all that have a thermostat."""
    by_name = {zone.name.upper(): zone for zone in zones}
    for name in options.zones or ():
        if name.upper() not in by_name:
            near = get_close_matches(name.upper(), by_name, 1)
            hint = f"Did you mean '{by_name[near[0]].name}'?" if near else "See cosim inspect."
            raise InputError(f"[plant.energyplus] zones: '{name}' is not in {file}. {hint}")
    if options.zones:
        chosen = [by_name[key] for key in dict.fromkeys(name.upper() for name in options.zones)]
    else:
        chosen = [zone for zone in zones if zone.has_setpoints]
    if options.actuator == "heat_flow":
        return chosen or [zone for zone in zones if zone.counts]
    bare = [zone.name for zone in chosen if not zone.has_setpoints]
    if bare or not chosen:
        where = f"zone '{bare[0]}' has no" if bare else "no zone has a"
        raise InputError(
            f"{file}: {where} thermostat with a heating or cooling set point. Add one, or set "
            'actuator = "heat_flow" in [plant.energyplus].'
        )
    return chosen
