"""Dates and clock times as people spell them."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

_MONTHS = (
    "jan ene gen",
    "feb fev",
    "mar mrz maa mrt",
    "apr avr abr",
    "may mai mei mag maj",
    "jun juin giu",
    "jul juil lug",
    "aug aou ago",
    "sep set",
    "oct okt ott out",
    "nov",
    "dec dez dic",
)
_MONTH = {word: number for number, words in enumerate(_MONTHS, 1) for word in words.split()}

ZONE_LETTERS = {
    **dict.fromkeys(("z", "utc", "gmt", "wet"), 0.0),
    **dict.fromkeys(("cet", "mez", "west", "bst"), 1.0),
    **dict.fromkeys(("cest", "mesz", "eet"), 2.0),
    **{"eest": 3.0, "jst": 9.0, "aest": 10.0, "aedt": 11.0, "nzst": 12.0, "nzdt": 13.0},
    **{"edt": -4.0, "est": -5.0, "cdt": -5.0, "mdt": -6.0, "mst": -7.0, "pdt": -7.0, "pst": -8.0},
}
"""Hours ahead of UTC. CST and IST are left out, because several zones share each."""

_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+)?"
_YEAR = r"(?:\d{4}|\d\d(?!\d|:\d\d(?!\d)))"
_DATE = (
    r"\d{4}(?:[-/.]\s?\d\d?){2}|\d\d?[-/.]\s?\d\d?(?:[-/.]\s?" + _YEAR + r"|\.)?|"
    r"(?:19|20)\d\d[01]\d[0-3]\d|\d{4}[- ][a-z]{3,9}[- ]\d\d?|"
    r"\d\d?(?:st|nd|rd|th|\.)?[-/ ]?[a-z]{3,9}\.?(?:[-/, ]*" + _YEAR + r")?|"
    r"[a-z]{3,9}\.?[-/ ]\d\d?(?:st|nd|rd|th)?(?:[-/, ]+" + _YEAR + r")?"
)
_STAMP = re.compile(rf"{_WEEKDAY}({_DATE})(?:(?:[t_:]|,?\s+(?:at\s+)?)(\d.*))?", re.A)
_CLOCK = re.compile(
    r"(\d\d?)(?:[:.h]?(\d\d)(?:[:.]?(\d\d(?:[.,]\d+)?))?)?\s*(?:uhr|h|([ap])(?:\.?m\.?|$))?"
    r"\s*\(?([a-z]{1,5})?\s*(?:([+-])(\d\d?)(?::?(\d\d))?)?\)?(?:\[.*\])?",
    re.A,
)
_UNTIL = re.compile(r"\s+(?:-|to|bis)\s+(?:[a-z]{3,9}[., ]+){0,2}\d.*|(?<=^\d\d:\d\d)-\d\d:\d\d$")


class Date(NamedTuple):
    """A date's numbers in their written order."""

    numbers: tuple[int, ...]
    order: str
    """``ymd`` or ``md`` if the spelling settles it, else ``""``."""
    dotted: bool = False


class Clock(NamedTuple):
    seconds: float
    offset_s: float | None
    """Ahead of UTC, if the text says."""
    letters: str = ""
    """A zone's letters that name no single offset."""


def split_stamp(cell: str) -> tuple[str, str] | None:
    """The date and the clock time of a cell; of ``start - end``, those of the start."""
    if len(cell) > 90:
        return None
    if not cell.isascii():
        cell = unicodedata.normalize("NFKD", re.sub("[–—−]", "-", cell))
        cell = "".join(char for char in cell if not unicodedata.combining(char))
    match = _STAMP.fullmatch(cell.lower())
    return (match[1], match[2] or "") if match else None


@lru_cache(maxsize=4096)
def parse_date(text: str) -> Date | None:
    """The date that :func:`split_stamp` found."""
    if text.isdigit():
        return Date((int(text[:4]), int(text[4:6]), int(text[6:])), "ymd")
    digits = re.findall(r"\d+", text)
    numbers = tuple(map(int, digits))
    word = re.search(r"[a-z]{3,}", re.sub(r"(?<=\d)(?:st|nd|rd|th)", "", text))
    if word is None:
        return Date(numbers, "ymd" if len(digits[0]) == 4 else "", "." in text)
    month = _MONTH.get(word[0][:4]) or _MONTH.get(word[0][:3])
    if month is None:
        return None
    if len(numbers) == 1:
        return Date((month, numbers[0]), "md")
    year, day = numbers if len(digits[0]) == 4 else numbers[::-1]
    return Date((full_year(year), month, day), "ymd")


def full_year(year: int) -> int:
    """Two digits mean 1969 to 2068, as in POSIX."""
    return year if year > 99 else year + (1900 if year > 68 else 2000)


@lru_cache(maxsize=4096)
def parse_clock(text: str) -> Clock | None:
    """``13:30``, ``1:30 pm``, ``1330``, ``24:00`` or ``13:30:00+01:00``."""
    match = _CLOCK.fullmatch(_UNTIL.sub("", re.sub(r"[\u202f\xa0]|â\xa0", " ", text.lower())))
    if not match:
        return None
    hours, minutes, seconds, half, letters, sign, zone_h, zone_min = match.groups("")
    hour, minute, second = int(hours), int(minutes or 0), float(seconds.replace(",", ".") or 0)
    if half:
        if not 0 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * (half == "p")
    time = hour * 3600 + minute * 60 + second
    if minute > 59 or second >= 61 or time > 86_400 or int(zone_h or 0) > 14:
        return None
    if sign:
        offset = int(zone_h) * 3600 + int(zone_min or 0) * 60
        return Clock(time, -offset if sign == "-" else offset)
    if letters in ZONE_LETTERS:
        return Clock(time, ZONE_LETTERS[letters] * 3600)
    return Clock(time, None, letters)


def is_clock(cell: str) -> bool:
    """Whether the cell is a time of day that no one would take for a number."""
    return bool(
        re.match(r"\d\d?(?::\d\d|\s*[ap]m|\s+-\s+\d\d?$)", cell, re.I) and parse_clock(cell)
    )


def is_date(cell: str) -> bool:
    """Whether the cell is a date, with or without a time, that no one would take for a number."""
    if re.fullmatch(r"[\d]*\.?\d*", cell):
        return False
    parts = split_stamp(cell)
    return bool(parts and parse_date(parts[0]))
