"""What ``cosim inspect`` says of an EnergyPlus model, and what ``cosim init`` writes for it."""

import json
import math
from collections import defaultdict
from datetime import date, timedelta
from importlib.util import find_spec
from itertools import groupby, product
from pathlib import Path
from typing import Any

import numpy as np

from cosim.actuators import KINDS, kind_of
from cosim.arrays import Array
from cosim.conditions.calendar import Integers
from cosim.conditions.periods import HOLIDAY
from cosim.drafting.energyplus_stores import (
    draft_meter,
    draft_stores,
    store_details,
    store_schedules,
)
from cosim.drafting.energyplus_systems import draft_systems
from cosim.errors import InputError
from cosim.files.shipped import MISSING_ENGINE, shipped_file, shipped_names
from cosim.plants.energyplus import prepare
from cosim.plants.energyplus.idf import Model, read_model
from cosim.plants.energyplus.network import Network
from cosim.plants.energyplus.options import Options
from cosim.plants.energyplus.plant import EnergyPlusPlant
from cosim.plants.energyplus.radiant import read_radiant
from cosim.plants.energyplus.schedules import PER_DAY, Year, read_year
from cosim.plants.energyplus.systems import System
from cosim.plants.energyplus.thermostats import MODES
from cosim.plants.energyplus.version import version_advice
from cosim.plants.energyplus.zones import Zone, burns_fuel, read_zones
from cosim.scenario.energyplus import SETPOINT_LIMITS
from cosim.wiring.energyplus import model_path

NEAR_KM = 100
MAX_SEASONS = 8

_DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun", "holidays")


def inspect_energyplus(source: str | Path) -> dict[str, Any]:
    """``inputs``, ``outputs``, ``problems`` and ``details`` of a model. Nothing is simulated."""
    model = read_model(model_path(source))
    problems = prepare.unsupported(model)
    details = {"EnergyPlus version": model.version or "not given"}
    if find_spec("pyenergyplus") is None:
        problems.append(MISSING_ENGINE)
    elif advice := version_advice(model.version):
        details["Warning"] = f"It {advice}"
    inputs, outputs = [], []
    try:
        info = EnergyPlusPlant(model, _options(model), 600).info
    except InputError as error:
        problems = problems or [str(error)]
    else:
        inputs = [{"name": a.name, "unit": kind_of(a).fmi_unit} for a in info.actuators]
        systems = _systems(model)
        inputs += [
            {"name": s.label, "unit": KINDS[s.kind].fmi_unit} for s in systems if not s.objection
        ]
        outputs = [{"name": f"{zone} temperature", "unit": "degC"} for zone in info.zones]
        outputs += [{"name": f"{zone} heat", "unit": "W/m2"} for zone in info.zones]
        outputs += [{"name": f"HVAC {name}", "unit": "W/m2"} for name in ("electricity", "fuel")]
        others = [zone.name for zone in read_zones(model) if zone.name not in info.zones]
        details["Floor area"] = f"{info.floor_area_m2:.0f} m²"
        details["Zones without a thermostat"] = ", ".join(others) or "none"
        if left := [f"{s.label} ({s.objection})" for s in systems if s.objection]:
            details["Left to the model"] = ", ".join(left)
        if units := read_radiant(model):
            details["Radiant units"] = ", ".join(
                unit.item[0] + (unit.objection and f" (not controlled: {unit.objection})")
                for unit in units
            )
    details |= store_details(model)
    return {"inputs": inputs, "outputs": outputs, "problems": problems, "details": details}


def draft_energyplus(source: str | Path) -> str:
    """The part of a commented scenario that follows ``model =`` in ``[plant]``."""
    model = read_model(model_path(source))
    options = _options(model)
    info = EnergyPlusPlant(model, options, 600).info
    zones = [zone for zone in read_zones(model) if zone.name in info.zones]
    systems = _systems(model)
    others = [n for s in systems for n in s.own if n in model.schedules]
    year = read_year(model, zones, [*others, *store_schedules(model)])
    operative = bool(model.all("ZoneControl:Thermostat:OperativeTemperature"))
    kinds = np.arange(365) % 7
    kinds[year.holidays] = HOLIDAY
    holidays = json.dumps([_date(day) for day in year.holidays])
    lines = [
        f'temperature = "{"operative" if operative else "air"}"'
        '  # what comfort means: "air" or "operative"',
        "",
        "[plant.energyplus]",
        f'actuator = "{options.actuator}"  # "setpoint" or "heat_flow"',
        f"setpoint_range = {_setpoint_range(zones, year)}",
        f"# zones = {json.dumps(info.zones, ensure_ascii=False)}",
        f'heating_carrier = "{"fuel" if burns_fuel(model) else "electricity"}"'
        "  # GUESS: from its coils and boilers",
        "own_holidays = true  # [schedule] repeats them, as they fall in a typical year",
        "own_daylight_saving = false  # for true, also name the site's [schedule] timezone",
        *draft_systems(systems, year),
        *draft_stores(model, year),
        "",
        "[compare]",
        'controllers = ["lmpc", "rules", "schedule", "builtin"]',
        "",
        "[world]",
        'kind = "realistic"',
        "",
        "[weather]",
        _weather(model),
        'forecast = "noisy"',
        "",
        "[tariff]",
        "# GUESS: prices per kWh. Savings depend on these more than on anything else.",
        'electricity = { value = 0.10, periods = [{ value = 0.30, hours = "12:00-19:00" }] }',
        "fuel = 0.05",
        *draft_meter(model),
        "",
        *_comfort(zones, year, kinds),
        "",
        "[schedule]",
        f"holidays = {holidays}",
        "# 1 while any of the model's people are in.",
        _profile("occupied", (year.people > 0).astype(float), kinds),
        "# Its people, lights and equipment, in W per m² of floor.",
        _profile("gains", (_typical(year.gains_w, kinds) / info.floor_area_m2).round(), kinds),
    ]
    return "\n".join(lines) + "\n"


def _options(model: Model) -> Options:
    thermostats = any(zone.has_setpoints for zone in read_zones(model))
    return Options(actuator="setpoint" if thermostats else "heat_flow")


def _systems(model: Model) -> list[System]:
    """Those that serve a zone with a set point."""
    zones = {zone.name.upper() for zone in read_zones(model) if zone.has_setpoints}
    return [system for system in Network(model).systems() if zones.intersection(system.zones)]


def _setpoint_range(zones: list[Zone], year: Year) -> list[int]:
    """The usual range, widened to hold all of the model's own set points."""
    low, high = Options.setpoint_range
    for zone, mode in product(zones, MODES):
        values = np.nan_to_num(year.setpoint(zone, mode), nan=low).clip(*SETPOINT_LIMITS)
        low, high = min(low, values.min()), max(high, values.max())
    return [math.floor(low), math.ceil(high)]


def _weather(model: Model) -> str:
    """The one EPW file beside the model, or else a shipped one near its site."""
    beside = [path for path in model.path.parent.iterdir() if path.suffix.lower() == ".epw"]
    if len(beside) == 1:
        return f"source = {json.dumps(str(beside[0].resolve()))}  # GUESS: it lies beside the model"
    site = next(iter(model.all("Site:Location")), None)
    if site is not None:

        def distance_km(name: str) -> float:
            with shipped_file(name).open(encoding="latin-1") as file:
                north, east = map(float, file.readline().split(",")[6:8])
            across = (east - site.number(2)) * math.cos(math.radians(north))
            return 111.2 * math.hypot(north - site.number(1), across)

        nearest = min(shipped_names("energyplus:*.epw"), key=distance_km)
        if distance_km(nearest) < NEAR_KM:
            return f'source = "{nearest}"  # GUESS: nearest to its Site:Location'
    where = f" for {site[0]}" if site else ""
    return f'source = "greensboro"  # GUESS: name a weather file{where}'


def _comfort(zones: list[Zone], year: Year, kinds: Integers) -> list[str]:
    """Each zone's own set points. Those of the most zones go in ``[comfort]`` itself."""
    if not any(zone.has_setpoints for zone in zones):
        return ["[comfort]", "occupied = [21, 25]  # GUESS: in °C", "unoccupied = [16, 30]"]
    low, high = SETPOINT_LIMITS
    users = defaultdict(list)
    for zone in zones:
        lower, upper = (
            np.nan_to_num(year.setpoint(zone, mode), nan=idle).clip(low, high)
            for mode, idle in zip(MODES, SETPOINT_LIMITS, strict=True)
        )
        # A band needs some width, which set points that meet do not leave.
        missing = np.maximum(lower + 0.5 - upper, 0) / 2
        limits = {"lower": lower - missing, "upper": upper + missing}
        text = "\n".join(_profile(key, np.round(v, 2), kinds) for key, v in limits.items())
        users[text].append(zone.name)
    common, *others = sorted(users, key=lambda text: -len(users[text]))
    lines = [
        "[comfort]",
        "# GUESS: the model's own set points, in °C. That is the strictest test of a controller,",
        "# and leaves it little to save. To give it the room that the occupants allow, replace",
        "# `lower` and `upper` by, say, occupied = [21, 25] and unoccupied = [16, 30].",
        common,
    ]
    for text in others:
        for name in users[text]:
            lines += ["", f"[comfort.zones.{json.dumps(name, ensure_ascii=False)}]", text]
    return lines


def _profile(key: str, values: Array, kinds: Integers) -> str:
    """A year of half hours as a TOML profile: its commonest value, and periods for the rest."""
    seasons = _seasons(values, kinds)
    if len(seasons) > MAX_SEASONS:
        values = _typical(values, kinds)
        seasons = _seasons(values, kinds)
    levels, counts = np.unique(values, return_counts=True)
    usual = levels[counts.argmax()]
    periods = []
    for first, last, days in seasons:
        season = f', season = "{_date(first)}..{_date(last)}"' if len(seasons) > 1 else ""
        alike = defaultdict(list)
        for kind in sorted(days):
            alike[days[kind]].append(_DAYS[kind])
        for day, names in alike.items():
            label = ", ".join(names).replace("mon, tue, wed, thu, fri", "mon-fri")
            for value, hours in _hours(day).items():
                if value != usual:
                    periods.append(
                        f'    {{ value = {value:g}, days = "{label}", hours = "{hours}"{season} }},'
                    )
    if not periods:
        return f"{key} = {usual:g}"
    return "\n".join([f"{key}.value = {usual:g}", f"{key}.periods = [", *periods, "]"])


def _seasons(values: Array, kinds: Integers) -> list[tuple[int, int, dict[int, tuple[float, ...]]]]:
    """The fewest runs of days in which all days of one kind are alike, each with those days."""
    seasons, first = [], 0
    days: dict[int, tuple[float, ...]] = {}
    for day, (kind, row) in enumerate(
        zip(kinds.tolist(), map(tuple, values.tolist()), strict=True)
    ):
        if days.setdefault(kind, row) != row:
            seasons.append((first, day - 1, days))
            first, days = day, {kind: row}
    return [*seasons, (first, 364, days)]


def _typical(values: Array, kinds: Integers) -> Array:
    """Every day replaced by the median of its kind."""
    medians = {
        kind: np.quantile(values[kinds == kind], 0.5, axis=0, method="lower") for kind in set(kinds)
    }
    return np.array([medians[kind] for kind in kinds])


def _hours(day: tuple[float, ...]) -> dict[float, str]:
    """When in the day each value holds."""
    spans, start = defaultdict(list), 0
    for value, run in groupby(day):
        end = start + len(list(run)) * 1440 // PER_DAY
        spans[value].append(f"{start // 60:02}:{start % 60:02}-{end // 60:02}:{end % 60:02}")
        start = end
    return {value: ", ".join(ranges) for value, ranges in spans.items()}


def _date(day: int) -> str:
    return f"{date(2001, 1, 1) + timedelta(day):%m-%d}"
