"""The ``[tariff]``, ``[comfort]`` and ``[schedule]`` tables. Defaults are the reference office."""

import difflib
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from cosim.arrays import Array
from cosim.conditions.calendar import Calendar
from cosim.conditions.conditions import Conditions
from cosim.errors import InputError
from cosim.files.settings import ZoneName
from cosim.scenario.doubts import doubt_unused, doubt_values
from cosim.scenario.profile import Dates, Period, Profile
from cosim.scenario.sampler import COMFORT_RANGE_C, Sampler
from cosim.scenario.section import Section
from cosim.signals import OUTLOOK_HOURS, WEATHER_CHANNELS
from cosim.weather.series import Weather


def _band(band: tuple[float, float]) -> tuple[float, float]:
    if band[0] >= band[1]:
        raise ValueError(
            f"the comfort band {band[0]:g} to {band[1]:g} °C is empty. Write [lower, upper]"
        )
    if band[0] < COMFORT_RANGE_C[0] or band[1] > COMFORT_RANGE_C[1]:
        raise ValueError(f"{band[0]:g} to {band[1]:g} is no room temperature. Give limits in °C")
    return band


def _as_list(days: Any) -> Any:
    return [days] if isinstance(days, str | date) else days


Band = Annotated[tuple[float, float], AfterValidator(_band)]


class TariffSection(Section):
    """Prices per kWh bought, and kg of CO₂ per kWh bought."""

    electricity: Profile = Profile(value=0.10, periods=(Period(value=0.30, hours="12:00-19:00"),))
    """Price per kWh of electricity."""
    fuel: Profile = Profile(value=0.05)
    """Price per kWh of fuel."""
    electricity_emissions: Profile = Profile(value=0.4)
    """kg of CO₂ per kWh."""
    fuel_emissions: Profile = Profile(value=0.2)
    """kg of CO₂ per kWh."""


class ZoneComfort(Section):
    """One zone's limits. What it leaves out comes from ``[comfort]``."""

    occupied: Band | None = None
    unoccupied: Band | None = None
    lower: Profile | None = None
    upper: Profile | None = None


class ComfortSection(Section):
    """Comfort bands in °C. ``lower`` and ``upper`` replace that side of both bands."""

    occupied: Band = (21.0, 25.0)
    unoccupied: Band = (16.0, 30.0)
    lower: Profile | None = None
    upper: Profile | None = None
    discomfort_price: float = Field(default=0.05, gt=0)
    """What a K·h outside the band adds to the objective, per m² of floor."""
    zones: dict[str, ZoneComfort] = Field(default_factory=dict)
    """Limits of single zones, by name."""


class ScheduleSection(Section):
    """Occupancy (0–1), internal gains (W per m² of floor), and the calendar of all profiles."""

    occupied: Profile = Profile(
        value=0.0, periods=(Period(value=1.0, hours="08:00-18:00", days="mon-fri"),)
    )
    gains_occupied: float = 15.0
    gains_unoccupied: float = 2.0
    gains: Profile | None = None
    """Replaces the two figures above."""
    holidays: Annotated[tuple[Dates, ...], BeforeValidator(_as_list)] = ()
    """Dates, or ranges of them, that count as no weekday."""
    timezone: ZoneName | None = None
    """Makes hours follow this zone's daylight saving. Without it they are local standard time."""


def build_conditions(
    tariff: TariffSection,
    comfort: ComfortSection,
    schedule: ScheduleSection,
    weather: Weather,
    first_step: int,
    steps: int,
    zones: Sequence[str],
    lead_steps: int = 0,
) -> Conditions:
    """Conditions for ``steps`` steps from ``first_step`` on the weather's axis, for named zones.

    The first ``lead_steps`` of them are not scored, so files need not cover them.
    """
    rows = steps + OUTLOOK_HOURS * 3600 // weather.step_s
    calendar = Calendar(weather, first_step, rows, schedule.holidays, schedule.timezone)
    sampler = Sampler(calendar, slice(lead_steps, steps))

    occupied = sampler.means(schedule.occupied, "[schedule] occupied", "share")
    if schedule.gains is None:
        gains = occupied * schedule.gains_occupied + (1 - occupied) * schedule.gains_unoccupied
    else:
        gains = sampler.means(schedule.gains, "[schedule] gains", "gains")
    disturbance = np.column_stack(
        [weather.take(WEATHER_CHANNELS, first_step, rows), gains, occupied]
    )
    present = sampler.instants(schedule.occupied, "[schedule] occupied", "share") > 0
    lower, upper = _comfort_limits(comfort, zones, present, sampler)
    rates = {
        key: sampler.means(profile, f"[tariff] {key}", "emissions" if "_" in key else "price")
        for key, profile in tariff
    }
    conditions = Conditions(
        step_s=weather.step_s,
        first_step=first_step,
        steps=steps,
        disturbance=disturbance,
        lower=lower,
        upper=upper,
        electricity_price=rates["electricity"],
        fuel_price=rates["fuel"],
        electricity_emissions=rates["electricity_emissions"],
        fuel_emissions=rates["fuel_emissions"],
        discomfort_price=comfort.discomfort_price,
    )
    doubts = (*doubt_unused(comfort, schedule), *doubt_values(conditions, gains.max()))
    return replace(conditions, warnings=tuple(dict.fromkeys((*sampler.warnings, *doubts))))


def _comfort_limits(
    comfort: ComfortSection, zones: Sequence[str], present: np.ndarray, sampler: Sampler
) -> tuple[Array, Array]:
    own = {_zone_named(name, zones): limits for name, limits in comfort.zones.items()}

    def side(index: int, key: str, zone: str) -> Array:
        limits = own.get(zone, ZoneComfort())
        profile, where = getattr(limits, key), f"[comfort.zones.{zone}] {key}"
        if profile is None and not (limits.occupied or limits.unoccupied):
            profile, where = getattr(comfort, key), f"[comfort] {key}"
        if profile is not None:
            return sampler.instants(profile, where, "temperature")
        busy, empty = limits.occupied or comfort.occupied, limits.unoccupied or comfort.unoccupied
        return np.where(present, busy[index], empty[index])

    lower = np.column_stack([side(0, "lower", zone) for zone in zones])
    upper = np.column_stack([side(1, "upper", zone) for zone in zones])
    if (lower >= upper).any():
        k, z = np.argwhere(lower >= upper)[0]
        when = sampler.calendar.when(k)
        raise InputError(
            f"[comfort]: the band of zone {zones[z]!r} is empty at {when}: from {lower[k, z]:g} "
            f"to {upper[k, z]:g} °C. The lower limit must stay below the upper one."
        )
    return lower, upper


def _zone_named(name: str, zones: Sequence[str]) -> str:
    for zone in sorted(zones, key=lambda zone: zone != name):
        if zone.casefold() == name.casefold():
            return zone
    close = difflib.get_close_matches(name, zones, n=1)
    hint = f"Did you mean {close[0]!r}?" if close else f"Its zones are: {', '.join(zones)}."
    raise InputError(f"[comfort.zones]: the plant has no zone {name!r}. {hint}")
