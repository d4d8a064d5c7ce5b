"""From the clock of a file's time stamps to UTC, through daylight saving."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta, tzinfo

import numpy as np
from numpy.typing import NDArray

from cosim.arrays import Array
from cosim.errors import InputError
from cosim.files.dates import ZONE_LETTERS
from cosim.files.settings import time_zone
from cosim.files.times import DAY_S, show, usual_step

_CHANGING_ZONES = (
    *("Europe/Berlin", "Europe/London", "Europe/Helsinki"),
    *("America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles"),
    *("America/Santiago", "Australia/Sydney", "Australia/Adelaide", "Pacific/Auckland"),
)
"""Between them, these have the daylight-saving dates of nearly every country."""
_RARER_ZONES = (
    *("Asia/Jerusalem", "Asia/Beirut", "Africa/Cairo", "Atlantic/Azores"),
    *("America/Havana", "America/Asuncion", "America/Nuuk", "America/Sao_Paulo"),
)
"""These are suspected only at a site of their offset, lest any lost row look like a change."""

_REGIONS = {
    **dict.fromkeys(("cest", "mesz"), "Europe/Berlin"),
    **{"eest": "Europe/Helsinki", "ept": "America/New_York", "cpt": "America/Chicago"},
    **{"edt": "America/New_York", "pdt": "America/Los_Angeles", "aedt": "Australia/Sydney"},
}
"""Letters that only a clock with daylight saving has."""
_WINTER = {"cet": "Europe/Berlin", "eet": "Europe/Helsinki"}
"""Letters that headers use both for standard time and for the clock that changes in summer."""

_EPOCH = datetime(1970, 1, 1)
_QUARTER_S = 900
_SUNDAY = 3
"""Of days since 1970, modulo 7."""


def zone_in(header: str) -> str | None:
    """The zone that a header such as ``time (UTC+1)`` or ``Date [Europe/Oslo]`` states."""
    if named := re.search(r"(?:Africa|America|Asia|Australia|Europe|Pacific)/[\w/]+", header, re.I):
        return named[0]
    words = _words(header)
    if {"wet", "west"} <= words or {"gmt", "bst"} <= words:
        return "Europe/London"
    if regions := words & _REGIONS.keys():
        return _REGIONS[min(regions)]
    if fixed := re.search(r"(?:utc|gmt)\s*[+-]\d\d?(?::?[0-5]\d)?", header, re.I):
        return fixed[0]
    return "UTC" if words & {"utc", "gmt"} else None


def zone_hinted(header: str, time: Array) -> tuple[str | None, bool]:
    """The zone of a header with winter letters, such as CET, and whether the stamps prove it."""
    words = _words(header)
    if letters := words & {"mez", "mst", "jst", "aest"}:
        return utc_name(ZONE_LETTERS[min(letters)]), True
    if not (letters := words & _WINTER.keys()):
        return None, True
    region, hours = _WINTER[min(letters)], ZONE_LETTERS[min(letters)]
    if daylight_saving_jump(time):
        return region, True
    before, after = _around(time, time_zone(region))
    return utc_name(hours), bool((before != after).any() or (before == hours * 3600).all())


def _words(header: str) -> set[str]:
    return set(re.findall(r"[a-z]+", re.sub(r"(UTC|GMT)", r" \1 ", header).lower()))


def never_shown(time: Array, zone_name: str | None) -> NDArray[np.bool_]:
    """Which stamps lie in the hour that the zone, or else any usual zone, skips in spring."""
    found = np.zeros(len(time), dtype=bool)
    early = time % DAY_S < 4 * 3600
    if zone_name is None:
        early &= time // DAY_S % 7 == _SUNDAY
    for name in [zone_name] if zone_name else _CHANGING_ZONES:
        before, after = _around(time[early], time_zone(name))
        found[early] |= before < after
    return found


def offsets(time: Array, zone_name: str, ends: bool = False) -> Array:
    """How far ``zone_name`` is ahead of UTC, in seconds, when its clock shows ``time``.

    Files count the day of a change in three ways, and the first under which no two rows meet is
    taken: as the clock shows each stamp; as it showed the interval that a stamp ends; or in hours
    since midnight, up to 23 or 25.
    """
    zone = time_zone(zone_name)
    if (fixed := zone.utcoffset(None)) is not None:
        return np.full(len(time), fixed.total_seconds())
    try:
        shown, skipped = _by_row_order(time, zone)
    except InputError:
        if not ends or _meeting(time - (ended := _by_row_order(time - 1, zone)[0])):
            raise
        return ended
    meeting = _meeting(time - shown)
    if meeting:
        ended, _ = _by_row_order(time - 1, zone)
        if not _meeting(time - ended):
            return ended
    if meeting and ends:
        midnight = (time - 1) // DAY_S * DAY_S
        # The 25th hour has the stamp of the next day's first.
        midnight[:-1] -= DAY_S * ((np.diff(time) == 0) & (time[1:] % DAY_S == 3600))
        counted = _around(midnight, zone)[0]
        if not _meeting(time - counted):
            return counted
    if skipped.any() and np.isin((time - shown)[skipped], (time - shown)[~skipped]).any():
        raise InputError(
            f"it has a row at {show(time[skipped][0])}, a time that {zone_name} skips for "
            "daylight saving. Delete the row if it only stands in for that hour. Only if the clock "
            "stays on standard time all year, set "
            f'timezone = "{utc_name(shown[skipped][0] / 3600)}".'
        )
    return shown


def _meeting(utc: Array) -> bool:
    return len(np.unique(utc)) < len(utc)


def _by_row_order(time: Array, zone: tzinfo) -> tuple[Array, NDArray[np.bool_]]:
    """Offsets, and the stamps that the zone skips. The rows' order tells a repeated hour apart."""
    before, after = _around(time, zone)
    result, twice = before.copy(), np.flatnonzero(before > after)
    in_order = len(time) < 2 or abs(np.sign(np.diff(time)).mean()) > 0.6
    for day in np.unique(time[twice] // DAY_S):
        rows = twice[time[twice] // DAY_S == day]
        low = time[rows].min()
        sides = [(rows[0] - 1, -1), (rows[-1] + 1, 1)]
        beside = [(time[row] - low, way) for row, way in sides if 0 <= row < len(time)]
        ways = {way * np.sign(away) for away, way in beside}
        if any(abs(away) > 2 * DAY_S for away, _ in beside) or not in_order:
            ways = set()
        together = rows[-1] - rows[0] < len(rows)
        if _meeting(time[rows]) and not (together and len(ways) == 1):
            raise InputError(
                f"its clock repeats the hour of {show(low)}, and its rows are in no order that "
                "tells the two apart. Give them in order of time, or with stamps in UTC."
            )
        if together and len(ways) == 1:
            rows = rows[:: int(ways.pop())]
            again = rows[1:][time[rows[1:]] <= np.maximum.accumulate(time[rows])[:-1]]
            result[again] = after[again]
    return result, before < after


def _around(time: Array, zone: tzinfo) -> tuple[Array, Array]:
    quarters, index = np.unique(time // _QUARTER_S, return_inverse=True)
    both = np.array([_both_offsets(q * _QUARTER_S, zone) for q in quarters]).reshape(-1, 2)
    return both[index, 0], both[index, 1]


def daylight_saving_jump(
    time: Array, suspects: Sequence[str] = _CHANGING_ZONES
) -> tuple[str, list[str]] | None:
    """Where stamps skip or repeat the very hour that clocks change in, and the zones that do so."""
    time = np.sort(time[np.isfinite(time)])
    if len(np.unique(time)) < 3 or (step := usual_step(time)) > 3600:
        return None
    steps = np.diff(time)
    skips = time[:-1][np.abs(steps - step - 3600) < step / 2] + step
    repeats = time[1:][steps < step / 2]
    for forward, probes in ((True, skips), (False, repeats)):
        # Clocks change around midnight or soon after, in the nights before Friday to Sunday.
        day, seconds = np.divmod(probes + 3600, DAY_S)
        probes = probes[((_SUNDAY - day) % 7 <= 2) & (seconds <= 6 * 3600)][:500]
        # A stamp that ends its interval lies up to a row after the change.
        for probe in (*(probes + 1), *(probes - step + 1)):
            pairs = {name: _both_offsets(probe, time_zone(name)) for name in suspects}
            if names := [n for n, (a, b) in pairs.items() if a != b and (a < b) == forward]:
                return f"{'skips' if forward else 'repeats'} an hour at {show(probe)}", names
    return None


def refuse_daylight_saving(time: Array, utc_offset_h: float) -> None:
    """Refuse stamps of no known zone that change with daylight saving, at a site of this offset."""
    near = float(np.nanmin(time))

    def at_site(names: Sequence[str]) -> list[str]:
        return [n for n in names if standard_offset_h(n, near, np.zeros(1)) == utc_offset_h]

    if jump := daylight_saving_jump(time, (*_CHANGING_ZONES, *at_site(_RARER_ZONES))):
        own = at_site(jump[1])
        example = f', which is "{own[0]}" if it is the site\'s' if own else ', as "Region/City"'
        raise InputError(
            f"its clock {jump[0]}, as daylight saving does, but it names no time zone. Set "
            f"timezone to the region of its clock{example}."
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
