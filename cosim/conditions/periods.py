"""The notation for times of day, weekdays, seasons and holidays."""

import re
from datetime import date

from cosim.errors import InputError
from cosim.files.times import DAY_NAMES

HOLIDAY = 7
"""A holiday is an eighth kind of day, in place of its weekday."""

_GROUPS = {"all": range(8), "weekday": range(5), "weekend": (5, 6, HOLIDAY), "holiday": (HOLIDAY,)}
_THROUGH = r"\s*(?:\.\.|\bto\b|–|—)\s*"


def parse_hours(text: str) -> list[tuple[int, int]]:
    """``"08:00-12:00, 22-06"`` as half-open ranges of minutes; one past midnight becomes two."""
    ranges = []
    for part in text.split(","):
        clock = r"(\d\d?)(?::([0-5]\d))?"
        match = re.fullmatch(rf"{clock}(?:{_THROUGH}|\s*-\s*){clock}", part.strip())
        if match:
            start, end = (int(match[i]) * 60 + int(match[i + 1] or 0) for i in (1, 3))
        if not match or start >= 1440 or end > 1440 or start == end:
            raise InputError(
                f"{part.strip()!r} is not a range of hours. Write it as '08:00-18:00', "
                "or '00:00-24:00' for the whole day"
            )
        ranges += [(start, end)] if start < end else [(start, 1440), (0, end)]
    return ranges


def parse_days(text: str) -> set[int]:
    """``"mon-fri, sun"`` as kinds of day: 0 is Monday, and HOLIDAY follows Sunday."""
    kinds: set[int] = set()
    for part in text.lower().split(","):
        part = part.strip()
        if part.removesuffix("s") in _GROUPS:
            kinds.update(_GROUPS[part.removesuffix("s")])
            continue
        ends = [
            next(
                (i for i, day in enumerate(DAY_NAMES) if len(word) > 1 and day.startswith(word)), -1
            )
            for word in re.split(rf"{_THROUGH}|\s*-\s*", part)
        ]
        if len(ends) > 2 or -1 in ends:
            raise InputError(
                f"{part!r} is not a day. Use names such as 'mon-fri' or 'sat, sun', or one of "
                "'weekdays', 'weekends', 'holidays' and 'all'"
            )
        kinds.update((ends[0] + i) % 7 for i in range((ends[-1] - ends[0]) % 7 + 1))
    return kinds


def parse_dates(text: str) -> tuple[int, int]:
    """``"12-25"`` or ``"06-01..09-30"`` as the first and last day, each written as MMDD.

    With years (``"2021-04-05"``) the numbers are YYYYMMDD.
    """
    ends = []
    for word in re.split(_THROUGH, text.strip()):
        match = re.fullmatch(r"(?:([12]\d{3})-)?(\d\d?)-(\d\d?)", word)
        try:
            year, month, day = (int(group or 0) for group in match.groups()) if match else (0, 0, 0)
            date(year or 2000, month, day)
        except ValueError:
            raise InputError(
                f"{word!r} is not a date. Write MM-DD or YYYY-MM-DD, and a range as '06-01..09-30'"
            ) from None
        ends.append(year * 10_000 + month * 100 + day)
    first, last = ends[0], ends[-1]
    if len(ends) > 2 or (first > 9999) != (last > 9999) or first > last > 9999:
        raise InputError(
            f"{text!r} is not a range of dates. Give the first and the last day, both with a year "
            "or both without"
        )
    return first, last
