"""A model's holidays and daylight saving on the run's dates.

The engine works out "3rd Monday in January" once, from the weekdays of the run's first year, and is
days off after New Year. So it gets plain dates.
"""

import re
from calendar import monthrange
from dataclasses import dataclass
from datetime import date, timedelta

from cosim.errors import InputError
from cosim.files.times import DAY_NAMES
from cosim.plants.energyplus.idf import Model, Object, new

TYPICAL_YEAR = 2001
MAX_DAYS = 400
"""A year and the unscored days before it."""

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


@dataclass(frozen=True)
class Calendar:
    first: date
    last: date
    typical: bool
    engine_step_s: int
    own_holidays: bool
    own_daylight_saving: bool


def special_days(model: Model, calendar: Calendar) -> list[Object]:
    """The holidays and the daylight saving that ``calendar`` keeps."""
    to_monday = any(item[10].lower() == "yes" for item in model.all("RunPeriod")[:1])
    objects = []
    for item in model.all("RunPeriodControl:SpecialDays") if calendar.own_holidays else ():
        day = _plain(item[1], calendar, to_monday and item.number(2, 1) == 1)
        objects.append(new(item.kind, item[0], day, *item.fields[2:]))
    if calendar.own_daylight_saving:
        for item in model.all("RunPeriodControl:DaylightSavingTime"):
            objects.append(new(item.kind, *(_plain(item[i], calendar, False) for i in (0, 1))))
    return objects


def _plain(rule: str, calendar: Calendar, to_monday: bool) -> str:
    """The rule's last date in the run, as month/day. What is no rule is left to the engine."""
    year = TYPICAL_YEAR if calendar.typical else calendar.last.year
    this, before = (_date_in(y, rule.lower(), to_monday) for y in (year, year - 1))
    if this is None or before is None:
        return rule
    moves = (this.month, this.day) != (before.month, before.day)
    if moves and not calendar.typical and (calendar.last - calendar.first).days > MAX_DAYS:
        raise InputError(
            f"The model's '{rule}' falls on another date each year, which EnergyPlus cannot follow "
            "through several years of weather. Run one year at a time, or turn off own_holidays "
            "and own_daylight_saving in [plant.energyplus]."
        )
    day = (
        before
        if not calendar.typical and this > calendar.last >= before >= calendar.first
        else this
    )
    return f"{day.month}/{day.day}"


def _date_in(year: int, rule: str, to_monday: bool) -> date | None:
    words = [word[:3] for word in re.findall(r"[a-z]+", rule)]
    numbers = [int(number) for number in re.findall(r"\d+", rule)]
    month = next((i for i, name in enumerate(_MONTHS, 1) if name in words), 0)
    weekday = next((i for i, name in enumerate(DAY_NAMES) if name[:3] in words), None)
    try:
        if weekday is not None:
            days = (date(year, month, n + 1) for n in range(monthrange(year, month)[1]))
            return [d for d in days if d.weekday() == weekday][
                -1 if "las" in words else numbers[0] - 1
            ]
        day = date(year, month or numbers[-2], numbers[-1])
    except (ValueError, IndexError):
        return None
    return day + timedelta(7 - day.weekday()) if to_monday and day.weekday() > 4 else day
