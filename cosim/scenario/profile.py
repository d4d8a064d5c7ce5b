"""A quantity that varies in time: a number, time-of-use periods, or a column of a CSV file."""

from collections.abc import Callable
from datetime import date
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, BeforeValidator, model_validator

from cosim.arrays import Array
from cosim.conditions.calendar import Calendar
from cosim.conditions.periods import parse_dates, parse_days, parse_hours
from cosim.errors import InputError
from cosim.files.settings import TableSettings
from cosim.scenario.section import FilePath, Section
from cosim.files.times import DAY_S, show


def _parsed_by(parse: Callable[[str], object]) -> AfterValidator:
    def check(text: str) -> str:
        parse(text)
        return text

    return AfterValidator(check)


def _as_text(value: Any) -> Any:
    """TOML has dates and lists of its own; the notation is text."""
    if isinstance(value, list | tuple):
        return ", ".join(map(str, value))
    return value.isoformat() if isinstance(value, date) else value


Hours = Annotated[str, BeforeValidator(_as_text), _parsed_by(parse_hours)]
Days = Annotated[str, BeforeValidator(_as_text), _parsed_by(parse_days)]
Dates = Annotated[str, BeforeValidator(_as_text), _parsed_by(parse_dates)]


class Period(Section):
    """A value that holds at these hours, on these days, in this season."""

    value: float
    hours: Hours = "00:00-24:00"
    days: Days = "all"
    season: Dates = "01-01..12-31"


class Profile(Section, TableSettings):
    """``value``, except in ``periods`` (the last one that applies wins); or a ``file``."""

    value: float | None = None
    periods: tuple[Period, ...] = ()
    file: FilePath | None = None
    column: str | None = None
    scale: float | None = None
    """Multiplies the file's numbers."""
    label: Literal["start", "end"] | None = None
    """Whether a row's value holds from its time stamp (the default) or until it."""
    match: Literal["date", "day-of-year"] | None = None
    """How rows meet the weather: by default by date, and by day of the year in a typical year."""

    @model_validator(mode="before")
    @classmethod
    def _expand(cls, data: Any) -> Any:
        if isinstance(data, int | float) and not isinstance(data, bool):
            return {"value": data}
        if isinstance(data, str) and data.lower().endswith((".csv", ".tsv", ".txt")):
            return {"file": data}
        if not isinstance(data, dict | cls):
            raise ValueError(
                f"{data!r} is neither a number (written without quotes, as in 0.25), nor the name "
                "of a CSV file, nor a table with 'value' and 'periods'"
            )
        return data

    @model_validator(mode="after")
    def _one_source(self) -> "Profile":
        if self.file is None:
            if self.value is None:
                raise ValueError("give 'value', which holds outside any 'periods', or a 'file'")
            for key, setting in self:
                if key not in ("value", "periods") and setting is not None:
                    raise ValueError(f"{key!r} applies only to a 'file'")
        elif self.value is not None or self.periods:
            raise ValueError("give either a 'file', or 'value' and 'periods', but not both")
        return self


Limits = tuple[float, float]


class Sampler:
    """Evaluates profiles on a calendar whose first ``steps`` rows are simulated."""

    def __init__(self, calendar: Calendar, steps: int) -> None:
        self.calendar, self.steps = calendar, steps
        self.warnings: list[str] = []

    def means(self, profile: Profile, where: str, limits: Limits | None = None) -> Array:
        """The mean over each step. ``where`` names the profile in messages."""
        return self._sample(profile, where, limits, self.calendar.weather.step_s)

    def instants(self, profile: Profile, where: str, limits: Limits | None = None) -> Array:
        """The value at the start of each step."""
        return self._sample(profile, where, limits, 1)

    def _sample(self, profile: Profile, where: str, limits: Limits | None, span_s: int) -> Array:
        values = self._periods(profile, span_s)
        if limits and (outside := (values < limits[0]) | (values > limits[1])).any():
            k = outside.argmax()
            when = show(self.calendar.standard[k], not self.calendar.weather.typical)
            raise InputError(
                f"{where} is {values[k]:g} at {when}, but must lie between {limits[0]:g} and "
                f"{limits[1]:g}. Check its unit."
            )
        return values

    def _periods(self, profile: Profile, span_s: int) -> Array:
        calendar = self.calendar
        if not profile.periods:
            return np.full(calendar.rows, profile.value, dtype=float)
        by_minute = np.full((len(calendar.days), 1440), profile.value, dtype=float)
        for period in profile.periods:
            days = np.isin(calendar.day_kinds, list(parse_days(period.days)))
            days &= calendar.within(period.season)
            for start, end in parse_hours(period.hours):
                by_minute[days, start:end] = period.value
        first = (calendar.clock - calendar.days[0] * DAY_S) // 60
        minutes = by_minute.ravel()[first[:, None] + np.arange(max(span_s // 60, 1))]
        # Summing differences keeps a constant step's value exact.
        return minutes[:, 0] + (minutes - minutes[:, :1]).mean(axis=1)
