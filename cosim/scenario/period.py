"""The ``[run]`` table: which days are simulated, and in what steps."""

import re
from contextlib import suppress
from datetime import date, datetime

from pydantic import Field, field_validator

from cosim.scenario.section import FilePath, Section

MAX_DAYS = 18_300
"""Fifty years."""

_SPELLINGS = ("%b %d", "%d %b", "%B %d", "%d %B", "%m %d", "%d %m")


class RunSection(Section):
    """``[run]``."""

    start: str | None = None
    """The first scored day, as MM-DD or YYYY-MM-DD. By default the weather's first."""
    days: int | None = Field(None, ge=1, le=MAX_DAYS)
    """By default the run ends with the weather."""
    seed: int = Field(0, ge=0, lt=2**63)
    """Of the forecast errors and of the excitation."""
    step_s: int = Field(600, ge=60, le=3600)
    warmup_days: int = Field(0, ge=0, le=366)
    """Simulated before ``start``, and not scored."""
    learned: FilePath | None = None
    """The ``controller.npz`` of an earlier run, to start from."""

    @field_validator("start", mode="before")
    @classmethod
    def _one_spelling(cls, start: object) -> str | None:
        if start is None:
            return None
        text = f"{start:%Y-%m-%d}" if isinstance(start, date) else str(start).strip()
        readings = _readings(text)
        if len(readings) == 1:
            return readings.pop()
        cause = "could have the day or the month first" if readings else "is not a date"
        raise ValueError(f"'{text}' {cause}. Write MM-DD, such as 07-01 for 1 July, or YYYY-MM-DD")

    @field_validator("step_s")
    @classmethod
    def _divides_an_hour(cls, step_s: int) -> int:
        if 3600 % step_s:
            raise ValueError(f"{step_s} s does not divide an hour. Use 60, 300, 600, 900 or 1800")
        return step_s


def _readings(text: str) -> set[str]:
    """Each date that ``text`` can mean, as MM-DD or YYYY-MM-DD."""
    words = " ".join(re.findall(r"[^-/.,\s]+", text))
    month_first = re.fullmatch(r"\d\d?-\d\d?", text)
    found = set()
    with suppress(ValueError):
        found.add(f"{datetime.strptime(words, '%Y %m %d'):%Y-%m-%d}")
    for spelling in ("%m %d",) if month_first else _SPELLINGS:
        with suppress(ValueError):
            found.add(f"{datetime.strptime(f'{words} 2000', f'{spelling} %Y'):%m-%d}")
        with suppress(ValueError):
            found.add(f"{datetime.strptime(words, f'{spelling} %Y'):%Y-%m-%d}")
    return found
