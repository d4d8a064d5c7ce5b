"""Dates, weekdays and clock times of a simulation's steps."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cosim.conditions.periods import HOLIDAY, parse_dates
from cosim.errors import InputError
from cosim.files.settings import time_zone
from cosim.files.times import DAY_S, TYPICAL_YEAR, YEAR_S, show, split_dates, year_start
from cosim.weather.series import Weather

Integers = NDArray[np.int64]

_RULES_YEAR = 2018
"""Has a typical year's weekdays, and today's daylight-saving dates in most countries."""


@dataclass(frozen=True, eq=False)
class Calendar:
    """``rows`` steps from ``first_step`` on the weather's axis.

    Around a typical year the dates repeat every 365 days, while the weekdays run on.
    """

    weather: Weather
    first_step: int
    rows: int
    holidays: Sequence[str] = ()
    timezone: str | None = None
    """The clock that schedules follow; ``None`` is local standard time all year."""

    @cached_property
    def standard(self) -> Integers:
        """Start of each step, in seconds since 1970 in local standard time."""
        return self.weather.start_s + (self.first_step + np.arange(self.rows)) * self.weather.step_s

    @cached_property
    def wrapped(self) -> Integers:
        """The same, but a typical year starts again after its end."""
        origin = self.weather.start_s
        return (self.standard - origin) % YEAR_S + origin if self.weather.typical else self.standard

    @cached_property
    def clock(self) -> Integers:
        """The same instants as the schedules' clock shows them."""
        if self.timezone is None:
            return self.standard

        time = self.wrapped
        if not self.weather.dated:
            time = time + int(year_start(_RULES_YEAR) - year_start(TYPICAL_YEAR))
        offset = self.weather.site.utc_offset_h
        utc = pd.DatetimeIndex((time - round(offset * 3600)).astype("datetime64[s]"), tz="UTC")
        shown = utc.tz_convert(time_zone(self.timezone)).tz_localize(None)
        ahead = shown.to_numpy().astype("datetime64[s]").astype(np.int64) - time
        if np.abs(ahead).max() > 2 * 3600:
            raise InputError(
                f"[schedule] timezone: {self.timezone} is {np.abs(ahead).max() / 3600:g} h away "
                f"from the weather's standard time, UTC{offset:+g}. Name the site's own zone."
            )
        return self.standard + ahead

    @cached_property
    def days(self) -> Integers:
        """Every day that the clock touches, counted from 1970."""
        last = self.clock.max() + self.weather.step_s
        return np.arange(self.clock.min() // DAY_S, last // DAY_S + 1)

    @cached_property
    def day_kinds(self) -> Integers:
        """For each of ``days``, its weekday (0 is Monday) or HOLIDAY."""
        kinds = (self.days + 3) % 7
        for dates in self.holidays:
            kinds[self.within(dates)] = HOLIDAY
        return kinds

    def when(self, row: int) -> str:
        """A row's start, for a message."""
        return show(self.wrapped[row], self.weather.dated)

    def within(self, dates: str) -> NDArray[np.bool_]:
        """Which of ``days`` lie in a range of dates. A typical year ignores the range's years."""
        first, last = parse_dates(dates)
        days = self.days
        if self.weather.typical:
            origin = self.weather.start_s // DAY_S
            days = (days - origin) % 365 + origin
        year, month, day, _ = split_dates((days * DAY_S).astype(float))
        code = year * 10_000 + month * 100 + day
        if not self.weather.dated or first <= 9999:
            code, first, last = code % 10_000, first % 10_000, last % 10_000
        after, before = code >= first, code <= last
        return after & before if first <= last else after | before
