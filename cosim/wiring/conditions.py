"""From ``[tariff]``, ``[comfort]`` and ``[schedule]`` to their values at every step."""

import difflib
import math
from collections.abc import Sequence
from contextlib import suppress
from copy import copy
from dataclasses import replace

import numpy as np

from cosim.arrays import Array
from cosim.conditions.calendar import Calendar
from cosim.conditions.conditions import Conditions
from cosim.errors import InputError
from cosim.scenario.conditions import (
    ComfortSection,
    ScheduleSection,
    TariffSection,
    ZoneComfort,
)
from cosim.signals import OUTLOOK_HOURS, WEATHER_CHANNELS
from cosim.weather.series import Weather
from cosim.wiring.bill import Billing
from cosim.wiring.plausibility import doubt_unused, doubt_values
from cosim.wiring.sampler import Sampler

FINEST_S = 300
"""Limits and rates that change within a step are followed this closely."""


def build_conditions(
    tariff: TariffSection,
    comfort: ComfortSection,
    schedule: ScheduleSection,
    weather: Weather,
    first_step: int,
    steps: int,
    zones: Sequence[str],
    lead_steps: int = 0,
    floor_area_m2: float = 1.0,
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
    billing = Billing(tariff, sampler)
    coarse = _limits_and_rates(tariff, billing, comfort, schedule, zones, sampler)
    finer, finest = {}, sampler
    if weather.step_s > FINEST_S:
        parts = weather.step_s // math.gcd(weather.step_s, FINEST_S)
        finest = _divided(sampler, parts)
        with suppress(InputError):  # What is unsound only within a step holds from its start.
            fine = _limits_and_rates(tariff, billing, comfort, schedule, zones, finest)
            finer = {
                name: values
                for name, values in fine.items()
                if not np.allclose(values, coarse[name].repeat(parts, axis=0), rtol=0, atol=1e-9)
            }
    bill = billing.bill(finest, floor_area_m2)
    lower, upper = (
        tightest.reduceat(limit, np.arange(rows) * (len(limit) // rows))
        for name, tightest in (("lower", np.maximum), ("upper", np.minimum))
        for limit in [finer.get(name, coarse[name])]
    )
    conditions = Conditions(
        step_s=weather.step_s,
        first_step=first_step,
        steps=steps,
        disturbance=disturbance,
        lower=np.where(lower < upper, lower, coarse["lower"]),
        upper=np.where(lower < upper, upper, coarse["upper"]),
        electricity_price=coarse["electricity_price"],
        fuel_price=coarse["fuel_price"],
        electricity_emissions=coarse["electricity_emissions"],
        fuel_emissions=coarse["fuel_emissions"],
        discomfort_price=comfort.discomfort_price,
        files=tuple(dict.fromkeys(sampler.readings)),
        finer=finer,
        bill=bill,
    )
    doubts = (*doubt_unused(comfort, schedule), *doubt_values(conditions, gains.max()))
    return replace(conditions, warnings=tuple(dict.fromkeys((*sampler.warnings, *doubts))))


def _divided(sampler: Sampler, parts: int) -> Sampler:
    """``sampler`` for ``parts`` times as many steps. The copy shares the files already read."""
    calendar, scored, finer = sampler.calendar, sampler.scored, copy(sampler)
    finer.calendar = replace(
        calendar,
        weather=replace(calendar.weather, step_s=calendar.weather.step_s // parts),
        first_step=calendar.first_step * parts,
        rows=calendar.rows * parts,
    )
    finer.scored, finer.warnings = slice(scored.start * parts, scored.stop * parts), []
    return finer


def _limits_and_rates(
    tariff: TariffSection,
    billing: Billing,
    comfort: ComfortSection,
    schedule: ScheduleSection,
    zones: Sequence[str],
    sampler: Sampler,
) -> dict[str, Array]:
    """By their names in :class:`Conditions`."""
    present = sampler.instants(schedule.occupied, "[schedule] occupied", "share") > 0
    lower, upper = _comfort_limits(comfort, zones, present, sampler)
    found = {"lower": lower, "upper": upper, "occupied": present.astype(float)}
    for carrier in ("electricity", "fuel"):
        emissions = getattr(tariff, f"{carrier}_emissions")
        found[f"{carrier}_price"] = billing.prices(carrier, sampler)
        where = f"[tariff] {carrier}_emissions"
        found[f"{carrier}_emissions"] = sampler.means(emissions, where, "emissions")
    return found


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

    if not zones:
        return np.empty((len(present), 0)), np.empty((len(present), 0))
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
