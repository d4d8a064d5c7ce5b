"""A scenario's days, prices, limits and schedules, from a BOPTEST case."""

from collections.abc import Sequence
from datetime import date, timedelta
from difflib import get_close_matches
from functools import reduce

import numpy as np

from cosim.conditions.series import Series
from cosim.errors import InputError
from cosim.files.times import TYPICAL_YEAR, YEAR_S
from cosim.plants.boptest.case import FUEL_TAGS, PERIOD_DAYS, Case, Column
from cosim.plants.fmu.units import UNITS
from cosim.scenario.boptest import BoptestSection
from cosim.scenario.conditions import ComfortSection, ScheduleSection, TariffSection, ZoneComfort
from cosim.scenario.plant import PlantSection
from cosim.scenario.schema import Scenario
from cosim.scenario.supplied import Supplied, fill, is_set

STEPS_S = (600, 900, 300)
"""The first on which the comfort limits change is taken, so that they are scored exactly."""

MIN_IDENTIFICATION_DAYS = 5
_LIMITS = {"lower": "LowerSetp", "upper": "UpperSetp"}


def with_case(scenario: Scenario, case: Case) -> tuple[Scenario, list[str]]:
    """``scenario``, whose plant is wired, with what it leaves out taken from ``case``."""
    plant, warnings = scenario.plant, list[str]()
    scenario = _with_days(scenario, case, warnings)
    changed = {
        "run": fill(scenario.run, step_s=_step_s(case)),
        "tariff": _tariff(scenario.tariff, case, plant, warnings),
        "comfort": _comfort(scenario.comfort, case, plant, warnings),
        "schedule": _schedule(scenario.schedule, case, plant),
    }
    return scenario.model_copy(update=changed), warnings


def first_day(case: Case, period: str) -> int:
    if period in case.first_days:
        return case.first_days[period]
    if not case.first_days:
        raise InputError(
            f"{case.name} has no periods, since it holds no days.json. Give --start and --days in "
            "place of --period."
        )
    close = get_close_matches(period, case.first_days, 1, 0.85)
    hint = f"Did you mean {close[0]!r}? " if close else ""
    raise InputError(
        f"{case.name} has no period {period!r}. {hint}It has: {', '.join(case.first_days)}."
    )


def _with_days(scenario: Scenario, case: Case, warnings: list[str]) -> Scenario:
    """A case's data begins on 1 January, so the unscored days must not begin before that."""
    plant, run, learning = scenario.plant, scenario.run, scenario.controller.identification
    if not (plant.boptest and plant.boptest.period):
        lead = run.warmup_days + learning.days + learning.settle_days + plant.own_days
        return scenario.model_copy(update={"run": fill(run, start=month_and_day(lead))})
    if run.start is not None:
        raise InputError("--period and --start both say when the run begins. Leave one out.")
    first = first_day(case, plant.boptest.period)
    room, own = first - run.warmup_days, plant.own_days
    days = max(min(learning.days, room - own), MIN_IDENTIFICATION_DAYS)
    learning = fill(learning, days=days, settle_days=0)
    room -= 0 if scenario.controller.model else learning.days + learning.settle_days
    if 0 < room < own and not is_set(plant.boptest, "warmup_days"):
        warnings.append(
            f"{plant.boptest.period} begins so early in the year that identification leaves "
            f"{room} of the {own} days of warm-up."
        )
        plant = plant.model_copy(update={"boptest": fill(plant.boptest, warmup_days=room)})
    changed = {
        "plant": plant,
        "run": fill(run, start=month_and_day(first), days=PERIOD_DAYS),
        "controller": scenario.controller.model_copy(update={"identification": learning}),
    }
    return scenario.model_copy(update=changed)


def month_and_day(day: int) -> str:
    """1 January is day 0."""
    return f"{date(TYPICAL_YEAR, 1, 1) + timedelta(day):%m-%d}"


def _profile(column: Column | None, add: float = 0.0) -> Supplied | None:
    """Each value holds until the next row, as in BOPTEST."""
    if column is None:
        return None
    time, values = _changes(column)
    edges = np.append(time, max(time[-1] + 1, YEAR_S))
    return Supplied.model_construct(series=Series(edges, values + add, False, np.empty((0, 2))))


def _changes(column: Column) -> Column:
    new = np.append(True, np.diff(column.values) != 0)
    return Column(column.time[new], column.values[new])


def _total(columns: Sequence[Column]) -> Column:
    time = reduce(np.union1d, [column.time for column in columns])
    rows = [np.maximum(np.searchsorted(c.time, time, "right") - 1, 0) for c in columns]
    return Column(time, np.sum([c.values[i] for c, i in zip(columns, rows, strict=True)], axis=0))


def _step_s(case: Case) -> int:
    times = [_changes(c).time for point in _LIMITS.values() for c in case.of_zones(point)]
    edges = np.concatenate([[0.0], *times])
    return next((step for step in STEPS_S if np.mean(edges % step == 0) > 0.95), STEPS_S[0])


def _tariff(
    tariff: TariffSection, case: Case, plant: PlantSection, warnings: list[str]
) -> TariffSection:
    price = (plant.boptest or BoptestSection()).price
    tags = {case.outputs[name].tag for name in plant.outputs if name in case.outputs}
    fuels = [tag for tag in FUEL_TAGS if tag in tags]
    fuel = (fuels or FUEL_TAGS)[0]
    points = {
        "electricity": "PriceElectricPower" + price.title().replace("_", ""),
        "fuel": f"Price{fuel}",
        "electricity_emissions": "EmissionsElectricPower",
        "fuel_emissions": f"Emissions{fuel}",
    }
    if fuels[1:] and not is_set(tariff, "fuel"):
        warnings.append(f"{case.name} buys {' and '.join(fuels)}. All of it is priced as {fuel}.")
    bought = {output.signal for output in plant.outputs.values()}
    for key in ("electricity", "fuel"):
        if key in bought and points[key] not in case.columns and not is_set(tariff, key):
            if key == "electricity" and plant.boptest and is_set(plant.boptest, "price"):
                raise InputError(
                    f"{case.name} has no {price} price (the column {points[key]}). Choose "
                    "another --price, or give [tariff] electricity."
                )
            warnings.append(f"{case.name} has no {points[key]}: [tariff] {key} is cosim's default.")
    return fill(tariff, **{key: _profile(case.columns.get(p)) for key, p in points.items()})


def _comfort(
    comfort: ComfortSection, case: Case, plant: PlantSection, warnings: list[str]
) -> ComfortSection:
    """A band or a limit that the scenario gives replaces the case's, in the zones that it names."""
    to_celsius = UNITS["K"].offset
    lower, upper = ([c.values for c in case.of_zones(point)] for point in _LIMITS.values())
    if is_set(comfort, "occupied", "unoccupied"):
        if not (lower and upper):
            return comfort
        low, high = np.concatenate(lower) + to_celsius, np.concatenate(upper) + to_celsius
        return fill(comfort, occupied=(low.max(), high.min()), unoccupied=(low.min(), high.max()))
    zones = dict(comfort.zones)
    for name, output in plant.temperatures.items():
        zone = output.zone or name
        zone = next((given for given in zones if given.casefold() == zone.casefold()), zone)
        own = zones.get(zone, ZoneComfort())
        key = _zone_key(case, name)
        if own.occupied or own.unoccupied:
            continue
        found = {side: case.of_zone(point, key) for side, point in _LIMITS.items()}
        if None in found.values() and not (is_set(own, *_LIMITS) or is_set(comfort, *_LIMITS)):
            warnings.append(f"{case.name} has no limits for {name}: [comfort] is cosim's default.")
        wanted = {side: column for side, column in found.items() if not is_set(comfort, side)}
        zones[zone] = fill(own, **{side: _profile(c, to_celsius) for side, c in wanted.items()})
    return comfort.model_copy(update={"zones": zones})


def _zone_key(case: Case, output: str) -> str:
    """What the case calls the zone of an output. A case of one zone leaves no choice."""
    if output in case.outputs:
        return case.outputs[output].zone
    keys = {name[:-1].partition("[")[2] for name in case.columns if name.startswith("LowerSetp[")}
    return keys.pop() if len(keys) == 1 else ""


def _schedule(schedule: ScheduleSection, case: Case, plant: PlantSection) -> ScheduleSection:
    occupied = gains = None
    if people := case.of_zones("Occupancy"):
        time, count = _total(people)
        occupied = Column(time, count / max(count.max(), 1e-9))
    points = ("InternalGainsCon", "InternalGainsRad", "InternalGains")  # Latent gains warm no air.
    sensible = [column for point in points for column in case.of_zones(point)]
    if sensible and not is_set(schedule, "gains_occupied", "gains_unoccupied"):
        time, watts = _total(sensible)
        gains = Column(time, watts / (plant.floor_area_m2 or 1.0))
    return fill(schedule, occupied=_profile(occupied), gains=_profile(gains))
