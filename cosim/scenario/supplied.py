"""Settings that a plant may supply, where the scenario leaves them out."""

from collections.abc import Iterable
from functools import reduce
from operator import attrgetter, getitem
from typing import Any, TypeVar

from pydantic import InstanceOf

from cosim.arrays import Array
from cosim.conditions.calendar import Calendar
from cosim.conditions.series import Series
from cosim.files.times import YEAR_S, year_start
from cosim.scenario.profile import Profile
from cosim.scenario.section import Section

TABLES = ("run", "schedule", "comfort", "tariff", "controller.identification", "plant.boptest")
"""In these, a key that is left out differs from one that is set to its default."""

AnySection = TypeVar("AnySection", bound=Section)


def is_set(section: Section, *keys: str) -> bool:
    """Whether the scenario gives any of ``keys``."""
    return any(k in section.model_fields_set and getattr(section, k) is not None for k in keys)


def fill(section: AnySection, **values: Any) -> AnySection:
    """``section`` with those of ``values`` that it leaves out. ``None`` is no value."""
    new = {k: v for k, v in values.items() if v is not None and not is_set(section, k)}
    return section.model_copy(update=new)


def drop_unset(scenario: Section, document: dict[str, Any], keep: Iterable[str] = ()) -> None:
    """Take out of ``scenario``'s document what nobody has set, but for the dotted keys ``keep``."""
    kept = [key.strip().lower().replace('"', "") + "." for key in keep]
    for table in TABLES:
        if (section := attrgetter(table)(scenario)) is None:
            continue
        keys = reduce(getitem, table.split("."), document)
        for key in keys.keys() - section.model_fields_set:
            if not any(wanted.startswith(f"{table}.{key}.") for wanted in kept):
                del keys[key]


class Supplied(Profile):
    """A profile that a plant brings, the same in every year. No scenario file can hold one."""

    series: InstanceOf[Series]
    """Its times are in seconds from 1 January."""

    def sample(self, calendar: Calendar, span_s: int) -> Array:
        """The mean over ``span_s`` from the start of each step."""
        time = calendar.standard - year_start(calendar.weather.first_day.year)
        return self.series.means((time % YEAR_S).astype(float), span_s)
