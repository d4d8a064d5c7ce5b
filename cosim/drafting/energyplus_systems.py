"""The lines of a draft that hand an EnergyPlus model's air and water systems to the controller."""

import json
import math

from cosim.plants.energyplus.options import Options
from cosim.plants.energyplus.schedules import Year
from cosim.plants.energyplus.systems import System
from cosim.scenario.energyplus import SUPPLY_LIMITS

WARMEST_AIR_C = 30.0
"""Warmer air from a ceiling stays under it."""
CHILLED_RESET_K = 4.0
DRY_FLUE_C = 60.0
"""A boiler that is run above this may not be built for the condensate of a lower temperature."""
ROOM_C = 20.0
MILDEST_SHARE = 2 / 3
"""Of the distance between a low-temperature loop and the rooms."""


def draft_systems(systems: list[System], year: Year) -> list[str]:
    lines = [f"# {s.label} is left to the model: {s.objection}." for s in systems if s.objection]
    if not (systems := [system for system in systems if not system.objection]):
        return lines
    lines += ["# The systems that the controller runs. Delete a name to leave it to the model."]
    if names := [system.name for system in systems if system.kind == "availability"]:
        lines += [
            "# While nobody is in, these run only when a zone calls for heat or cold.",
            "availability = [",
            *(f"    {_quoted(name)}," for name in names),
            "]",
        ]
    if supplies := [system for system in systems if system.kind != "availability"]:
        lines += [
            "# GUESS: the lowest and the highest supply temperature, in °C. In damp air, what",
            "# cools is no warmer than the model has it.",
            *(_supply(system, year) for system in supplies),
        ]
    return [*lines, f"humidity_limit = {Options.humidity_limit:g}  # relative, in %"]


def _supply(system: System, year: Year) -> str:
    values = [value for own in system.own for value in _extremes(own, year)]
    if not values:
        return f"# {system.kind}.{_quoted(system.name)}: the model leaves its range open"
    low, high = min(values), max(values)
    own = f"{low:g}" if low == high else f"{low:g} to {high:g}"
    least, most = SUPPLY_LIMITS[system.kind]
    if low < least or high > most:
        return f"# {system.label} is left to the model, which sets it to {own} °C."
    if system.kind == "supply_air":
        high = max(high, WARMEST_AIR_C)
    elif system.mode == "cooling":
        high = max(high, low + CHILLED_RESET_K)
    else:
        low = min(
            low, DRY_FLUE_C if high > DRY_FLUE_C else ROOM_C + MILDEST_SHARE * (high - ROOM_C)
        )
    # Rounded outwards, so that the model's own values stay within reach.
    low, high = math.floor(round(10 * low, 6)) / 10, math.ceil(round(10 * high, 6)) / 10
    return f"{system.kind}.{_quoted(system.name)} = [{low:g}, {high:g}]  # the model's: {own}"


def _extremes(own: str, year: Year) -> list[float]:
    if own in year.schedules:
        return [float(year.schedules[own].min()), float(year.schedules[own].max())]
    try:
        return [float(own)]
    except ValueError:
        return []


def _quoted(name: str) -> str:
    return json.dumps(name, ensure_ascii=False)
