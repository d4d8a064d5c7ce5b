"""From the clock of a file's time stamps to UTC, through daylight saving."""

import re
from datetime import datetime, timedelta, tzinfo

import numpy as np

from cosim.arrays import Array
from cosim.errors import InputError
from cosim.files.dates import ZONE_LETTERS
from cosim.files.settings import time_zone
from cosim.files.times import show, usual_step

_CHANGING_ZONES = (
    "Europe/Berlin",
    "Europe/London",
    "Europe/Helsinki",
    "America/New_York",
    "America/Santiago",
    "Australia/Sydney",
    "Pacific/Auckland",
)
"""Between them, these have the daylight-saving dates of nearly every country."""

_EPOCH = datetime(1970, 1, 1)
_QUARTER_S = 900


def zone_in(header: str) -> str | None:
    """The zone that a header such as ``time (UTC+1)`` or ``Date [Europe/Oslo]`` names."""
    if named := re.search(r"(?:Africa|America|Asia|Australia|Europe|Pacific)/[\w/]+", header, re.I):
        return named[0]
    if fixed := re.search(r"(?:utc|gmt)\s*[+-]\d\d?(?::?[0-5]\d)?", header, re.I):
        return fixed[0]
    words = set(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=UTC)", " ", header).lower()))
    if words & {"cest", "mesz"}:
        return "Europe/Berlin"
    return "UTC" if words & {"utc", "gmt"} else _fixed_zone(words)


def _fixed_zone(words: set[str]) -> str | None:
    # Headers say CET or EST both for standard time and for the clock that changes in summer.
    hours = {ZONE_LETTERS[word] for word in words & {"mez", "mst", "jst", "aest"}}
    return f"UTC{hours.pop():+.0f}" if len(hours) == 1 else None


def offsets(time: Array, zone_name: str) -> Array:
    """How far ``zone_name`` is ahead of UTC, in seconds, when its clock shows ``time``.

    The hour that a clock shows twice is summer time until a stamp repeats or goes back.
    """
    zone = time_zone(zone_name)
    if (fixed := zone.utcoffset(None)) is not None:
        return np.full(len(time), fixed.total_seconds())
    if time[0] > time[-1]:
        return offsets(time[::-1], zone_name)[::-1]
    quarters, index = np.unique(time // _QUARTER_S, return_inverse=True)
    before, after = np.array([_both_offsets(q * _QUARTER_S, zone) for q in quarters])[index].T
    again = np.concatenate([[False], time[1:] <= np.maximum.accumulate(time)[:-1]])
    skipped = before < after
    if skipped.any() and np.isin((time - before + after)[skipped], time).any():
        raise InputError(
            f"it has a row at {show(time[skipped][0])}, a time that {zone_name} skips for "
            "daylight saving. If its clock stays on standard time, set timezone = "
            f'"{utc_name(before[skipped][0] / 3600)}".'
        )
    return np.asarray(np.where(again & ~skipped, after, before))


def refuse_daylight_saving(time: Array) -> None:
    """Refuse stamps of no known zone that skip or repeat the very hour that clocks change in."""
    if len(np.unique(time)) < 3 or (step := usual_step(time)) > 3600:
        return
    time = time if time[0] <= time[-1] else time[::-1]
    jumps = np.diff(time) - step
    for row in np.flatnonzero(np.abs(np.abs(jumps) - 3600) < step / 2)[:2000]:
        forward = jumps[row] > 0
        probe = time[row] + step if forward else time[row + 1]
        for name in _CHANGING_ZONES:
            before, after = _both_offsets(probe + 1, time_zone(name))
            if before != after and (before < after) == forward:
                raise InputError(
                    f"its clock {'skips' if forward else 'repeats'} an hour at {show(probe)}, as "
                    "daylight saving does, but it names no time zone. Set timezone to the zone "
                    f'of its clock, such as "{name}", or to a fixed one such as "UTC+01:00".'
                )


def standard_offset_h(zone_name: str | None, near: float, seen_s: Array) -> float:
    """A clock's offset in winter: the zone's in the year after ``near``, or the least one seen."""
    if zone_name is not None:
        zone = time_zone(zone_name)
        seen_s = np.array([_both_offsets(near + day * 86_400, zone) for day in range(0, 365, 30)])
    return float(seen_s.min()) / 3600


def utc_name(offset_h: float) -> str:
    """``UTC+05:30``."""
    hours, minutes = divmod(round(abs(offset_h) * 60), 60)
    return f"UTC{'-' if offset_h < 0 else '+'}{hours:02d}:{minutes:02d}"


def _both_offsets(time: float, zone: tzinfo) -> tuple[float, float]:
    """The offset before and after any change of the clock at ``time``."""
    moment = _EPOCH + timedelta(seconds=float(time))
    before, after = (zone.utcoffset(moment.replace(fold=fold)) or timedelta() for fold in (0, 1))
    return before.total_seconds(), after.total_seconds()
