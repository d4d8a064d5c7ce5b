"""The settings that resolve what a table file leaves ambiguous."""

import re
from datetime import date, datetime, timedelta, timezone, tzinfo
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from cosim.errors import InputError
from cosim.files import meters
from cosim.files.units import tidy_unit


def time_zone(name: str) -> tzinfo:
    """The zone called ``name``: ``UTC``, an offset such as ``UTC+05:30``, or ``Europe/Zurich``."""
    fixed = re.fullmatch(r"(?:utc|gmt|z)?\s*(?:([+-])(\d\d?)(?::?([0-5]\d))?)?", name.lower())
    if name and fixed and int(fixed[2] or 0) <= 14:
        offset = timedelta(hours=int(fixed[2] or 0), minutes=int(fixed[3] or 0))
        return timezone(-offset if fixed[1] == "-" else offset)
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        for known in available_timezones():
            if known.lower() == name.lower().replace(" ", "_"):
                return ZoneInfo(known)
    raise InputError(
        f"{name!r} is not a time zone. Use a name such as 'Europe/Zurich', or 'UTC', or 'UTC+01:00'"
    )


def _known_zone(name: str) -> str:
    time_zone(name)
    return name


def _as_cell(value: object) -> object:
    return str(value) if isinstance(value, int | float) else value


def _as_stamp(value: object) -> str:
    try:
        text = value.isoformat() if isinstance(value, date) else str(value)
        return datetime.fromisoformat(text).isoformat(" ")
    except ValueError:
        raise ValueError(f'{value!r} is no date and time. Write "2021-01-31 13:00"') from None


def _load_unit(text: str) -> str:
    unit, counter = meters.split_kind(tidy_unit(text))
    if not (meters.is_load_unit(unit) if counter is None else unit in meters.JOULES):
        raise ValueError(
            f'{text!r} is no unit of a load. Write it as "kW", "W", "W/m2", "kWh", "kWh per row" '
            'or "Wh counter"'
        )
    return text


ZoneName = Annotated[str, AfterValidator(_known_zone)]


class TableSettings(BaseModel):
    """How to read a table file. Each setting is needed only where the file does not tell."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    encoding: str | None = None
    """Such as ``cp1250``, if it is not UTF-8, UTF-16 or Windows-1252."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year."""
    time_column: str | None = None
    """The header of the time stamps."""
    timezone: ZoneName | None = None
    """The clock of the time stamps, if the file does not state it."""
    where: dict[str, Annotated[str, BeforeValidator(_as_cell)]] | None = None
    """Keeps the rows that have these values in these columns."""
    part: str | None = None
    """The file of an archive, the sheet of a workbook or the list in JSON, if there are several."""


class SeriesSettings(TableSettings):
    """Which column of a table to take, and what it leaves unsaid."""

    column: str | None = None
    """The header of its values, if it has several columns of numbers."""
    scale: float | None = None
    """Multiplies the file's numbers, in place of the conversion from its header's unit."""
    add: float | None = None
    """Is added after that, such as a grid fee on a market price."""
    max_gap_hours: float | None = Field(default=None, ge=0)
    """The longest gap in the file that is filled; 6 by default."""
    label: Literal["start", "end"] | None = None
    """Whether a row's value holds from its time stamp (the default) or until it."""
    start: Annotated[str, BeforeValidator(_as_stamp)] | None = None
    """When the first row begins, in a file with no dates."""
    step_minutes: float | None = Field(default=None, gt=0, le=366 * 1440)
    """How long each row of such a file lasts."""

    @model_validator(mode="after")
    def _start_with_step(self) -> Self:
        if (self.start is None) != (self.step_minutes is None):
            raise ValueError("give both 'start' and 'step_minutes', or neither")
        return self


class LoadSettings(SeriesSettings):
    """What a meter's file leaves unsaid."""

    unit: Annotated[str, AfterValidator(_load_unit)] | None = None
    """Of power or energy, such as ``kW``, ``kWh per row`` or ``Wh counter``."""
    factor: float | None = None
    """Multiplies the power: above 0 it is drawn, and below 0 fed in."""
