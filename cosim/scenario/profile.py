"""A quantity that varies in time: a number, time-of-use periods, or a column of a file."""

from collections.abc import Callable
from datetime import date
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, model_validator

from cosim.conditions.periods import parse_dates, parse_days, parse_hours
from cosim.files.settings import SeriesSettings
from cosim.scenario.section import FilePath, Section

_SUFFIXES = (".csv", ".tsv", ".txt", ".json", ".xlsx", ".xml", ".zip", ".gz")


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


class Profile(Section, SeriesSettings):
    """``value``, except in ``periods`` (the last one that applies wins); or a ``file``."""

    value: float | None = None
    periods: tuple[Period, ...] = ()
    file: FilePath | None = None
    """A table with a column of times."""
    match: Literal["date", "day-of-year"] | None = None
    """How rows meet the weather: by default by date, and by day of the year in a typical year."""

    @model_validator(mode="before")
    @classmethod
    def _expand(cls, data: Any) -> Any:
        if isinstance(data, int | float) and not isinstance(data, bool):
            return {"value": data}
        if isinstance(data, str) and data.lower().endswith(_SUFFIXES):
            return {"file": data}
        if not isinstance(data, dict | cls):
            raise ValueError(
                f"{data!r} is neither a number (written without quotes, as in 0.25), nor the name "
                "of a table file, nor a table with 'value' and 'periods'"
            )
        return data

    @model_validator(mode="after")
    def _one_source(self) -> "Profile":
        self.check_source()
        return self

    def check_source(self) -> None:
        """Refuse keys that do not go together."""
        if self.file is None:
            if self.value is None:
                raise ValueError("give 'value', which holds outside any 'periods', or a 'file'")
            for key, setting in self:
                if key in (*SeriesSettings.model_fields, "match") and setting is not None:
                    raise ValueError(f"{key!r} applies only to a 'file'")
        elif self.value is not None or self.periods:
            raise ValueError("give either a 'file', or 'value' and 'periods', but not both")


COMFORT_RANGE_C = (-50.0, 60.0)
