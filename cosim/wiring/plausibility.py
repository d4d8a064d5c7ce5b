"""Settings that are valid, but more likely slips than meant. Each gets a warning."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from cosim.conditions.conditions import Conditions
from cosim.conditions.periods import parse_dates, parse_days, parse_hours
from cosim.plants.fmu.wiring import Meter
from cosim.scenario.conditions import ComfortSection, ScheduleSection
from cosim.scenario.profile import Period
from cosim.scenario.section import Section

_ALL_YEAR = (101, 1231)
_DEAR = 3.0
"""A typical price per kWh above this is in cents, per MWh, or in a currency of small units."""
_USUAL_PRICE_RATIO = 60.0
"""The largest price per kWh over ``discomfort_price`` that passes without a word."""
_WARMEST_LOWER_C = 35.0
_MOST_GAINS = 150.0


def doubt_period(period: Period) -> Iterator[str]:
    """Notation from a twelve-hour clock, or months where a date is expected."""
    for part in period.hours.split(","):
        (start, _), *overnight = parse_hours(part)
        if overnight and start < 12 * 60 and 0 < overnight[0][1] < start:
            yield f"hours = {part.strip()!r} runs past midnight. Write 5 p.m. as 17:00."
    first, last = parse_dates(period.season)
    if first == last and first <= 9999 and first % 100 <= 12 and len(period.season.strip()) < 5:
        yield (
            f"season = {period.season!r} is one day, month first. Write January to March as "
            "'01-01..03-31'."
        )


def doubt_hidden(periods: Sequence[Period]) -> Iterator[str]:
    """Periods that never apply, since later ones of their season or all year cover them."""
    later: dict[tuple[int, int], np.ndarray] = defaultdict(lambda: np.zeros((8, 1440), bool))
    for number, period in reversed(list(enumerate(periods, 1))):
        own, season = np.zeros((8, 1440), bool), parse_dates(period.season)
        for start, end in parse_hours(period.hours):
            own[list(parse_days(period.days)), start:end] = True
        if (later[season] | later[_ALL_YEAR])[own].all():
            yield (
                f"period {number} (value = {period.value:g}) never applies: where periods overlap, "
                "the last one wins. Move it down."
            )
        later[season] |= own


def doubt_unused(comfort: ComfortSection, schedule: ScheduleSection) -> Iterator[str]:
    """Keys that were changed, while another key replaces them."""
    bands = ("occupied", "unoccupied")
    places: dict[str, Section] = {f"comfort.zones.{n}": z for n, z in comfort.zones.items()}
    if not any(zone.occupied or zone.unoccupied for zone in comfort.zones.values()):
        places["comfort"] = comfort
    for where, section in places.items():
        if all(dict(section)[side] is not None for side in ("lower", "upper")):
            for key in _changed(section, bands):
                yield f"[{where}] {key} has no effect beside lower and upper. Remove those two."
    if schedule.gains is not None:
        for key in _changed(schedule, ("gains_occupied", "gains_unoccupied")):
            yield f"[schedule] {key} has no effect beside gains. Remove one of them."


def _changed(section: Section, keys: tuple[str, ...]) -> list[str]:
    """A stored scenario spells out every default, so being set is no sign of intent."""
    return [k for k in keys if getattr(section, k) != type(section).model_fields[k].default]


def doubt_values(conditions: Conditions, gains: float) -> Iterator[str]:
    """Figures that look like another unit. ``gains`` is their peak, in W/m²."""
    prices = {"electricity": conditions.electricity_price, "fuel": conditions.fuel_price}
    for key, price in prices.items():
        typical = float(np.median(np.abs(price)))
        if typical > max(_DEAR, _USUAL_PRICE_RATIO * conditions.discomfort_price):
            yield (
                f"[tariff] {key} is typically {typical:g} per kWh, beside which a discomfort_price "
                f"of {conditions.discomfort_price:g} gives comfort almost no weight. Check that it "
                "is not in cents or per MWh; if it is right, raise [comfort] discomfort_price."
            )
    if (warmest := conditions.lower.max(initial=0.0)) > _WARMEST_LOWER_C:
        yield f"[comfort]: a lower limit of {warmest:g} °C is very warm. Give limits in °C, not °F."
    if gains > _MOST_GAINS:
        yield (
            f"[schedule]: gains of {gains:g} W per m² of floor are ten times an office's or more. "
            "If they are the whole building's, divide them by its floor area."
        )


def doubt_totals(meters: Sequence[Meter]) -> Iterator[str]:
    """A meter that is called a total, and is added to others that are not."""
    groups: dict[tuple[str, int], list[Meter]] = defaultdict(list)
    for meter in meters:
        groups[meter.signal, meter.zone].append(meter)
    for (signal, _), group in groups.items():
        names = [meter.port.variable.name for meter in group]
        totals = [name for name in names if re.search(r"(?i:total)|(?:Tot|TOT|tot)(?![a-z])", name)]
        if len(totals) == 1 and (others := [name for name in names if name not in totals]):
            yield (
                f"[plant.outputs]: {totals[0]} is added to {', '.join(others)} as {signal}. If it "
                "is their total, keep either it or them."
            )
