"""The settings that resolve what a CSV file leaves ambiguous."""

import re
from datetime import timedelta, timezone, tzinfo
from typing import Annotated, Literal
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BaseModel, ConfigDict

from cosim.errors import InputError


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


ZoneName = Annotated[str, AfterValidator(_known_zone)]


class TableSettings(BaseModel):
    """How to read a CSV file. Each setting is needed only where the file does not tell."""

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
    """The clock of time stamps that carry no offset."""
