"""A table's time stamps, and the clock that they are in."""

import re
from dataclasses import replace

import numpy as np

from cosim.arrays import Array
from cosim.errors import InputError
from cosim.files import zones
from cosim.files.cells import is_missing, parse_number
from cosim.files.dates import ZONE_LETTERS
from cosim.files.long import refuse_mixed
from cosim.files.settings import TableSettings, time_zone
from cosim.files.table import Table
from cosim.files.text import about
from cosim.files.timecolumns import Stamps, find_stamps
from cosim.files.times import show

__all__ = ["Stamps", "read_stamps"]

_ZONE_TITLE = re.compile(
    r"(?:\btime ?zone|\btz|zeitzone)\s*[:=,;\t]\s*(.{3,40})|"
    r"\b(?:times?|stamps|timestamps|hours) (?:are |is )?(?:given )?in ([^,;]{3,40})",
    re.I,
)


def read_stamps(
    table: Table, settings: TableSettings | None = None, *, zero_is_blank: bool = False
) -> Stamps:
    """Find the table's time, and read it in any common spelling.

    The clock is the first of: offsets in the rows; the zone that the header or the source states;
    the ``timezone`` setting; a zone that a title, the header's letters or the source suggests.
    With ``zero_is_blank``, rows of zeros in an hour that this clock skips are left out.
    """
    settings = settings or TableSettings()
    stamps = find_stamps(table, settings)
    if not np.isfinite(stamps.time).any():
        raise InputError(f"{table.source}: no row has a usable date.")
    refuse_mixed(table, stamps.time, stamps.columns)
    if table.layout.label:
        stamps = replace(stamps, ends=table.layout.label == "end")
    _doubt_order(table, stamps.time)
    written = _zone_column(table) if stamps.offset_s is None else stamps.offset_s
    if written is not None and np.isfinite(written).all():
        clock = "the offsets in its rows" if written.any() else "UTC"
        return replace(stamps, offset_s=written, clock=clock)
    with about(table.source):
        stamps = _in_zone(table, stamps, settings.timezone, zero_is_blank)
    if not stamps.zoned and (stamps.letters or written is not None):
        row = 0 if written is None else int(np.isnan(written).argmax())
        letters = stamps.letters.upper()
        problem = f"is in {letters}, which is no single zone" if letters else "has no zone"
        name = stamps.columns[-1]
        raise table.error(name, table.cells(name)[row], f"{problem}. Set timezone to its region")
    if written is not None and stamps.offset_s is not None:
        return replace(stamps, offset_s=np.where(np.isnan(written), stamps.offset_s, written))
    return stamps


def _doubt_order(table: Table, time: Array) -> None:
    known = np.flatnonzero(np.isfinite(time))
    back = np.diff(time[known]) * np.sign(time[known[-1]] - time[known[0]]) < -2 * 3600
    if back.any() and not (table.any_order or table.layout.name):
        table.warnings.append(
            f"{table.source}: the rows are out of order, first near line "
            f"{table.lines[known[back.argmax() + 1]]}, and were sorted. Check the dates there."
        )


def _zone_column(table: Table) -> Array | None:
    """Offsets from a column of letters such as EDT and EST."""
    for name in table.matching(r".*time ?zone|tz"):
        letters = [cell.lower() for cell in table.cells(name)]
        # One name throughout, such as CET, is often that of a clock that changes.
        if len(set(letters)) > 1 and set(letters) <= ZONE_LETTERS.keys():
            return np.array([ZONE_LETTERS[cell] * 3600 for cell in letters])
    return None


def _in_zone(table: Table, stamps: Stamps, given: str | None, zero_is_blank: bool) -> Stamps:
    header = " ".join(stamps.columns)
    stated = zones.zone_in(header) or table.layout.zone
    zone = stated or given or _suggested(table, header)
    time = _without_placeholders(table, stamps, zone) if stamps.dated else stamps.time
    if zero_is_blank and zone and stamps.dated:
        time = _without_zeros(table, replace(stamps, time=time), zone)
    known = np.isfinite(time)
    if zone is None:
        zone, proven = zones.zone_hinted(header, time[known])
        if zone is None:
            return replace(stamps, time=time)
        if not proven:
            table.warnings.append(
                f"{table.source}: {header!r} is read as {zone} in summer too. If its clock has "
                "daylight saving, set timezone to its region."
            )
    offset = np.zeros(len(time))
    fixed = time_zone(zone).utcoffset(None) is not None
    jump = zones.daylight_saving_jump(time) if fixed and stamps.dated else None
    try:
        offset[known] = zones.offsets(time[known], zone, stamps.ends)
        refuted = jump is not None
    except InputError:
        if not (given and stated):
            raise
        refuted = True
    if refuted and given and stated:
        zone, jump, offset[known] = given, None, zones.offsets(time[known], given, stamps.ends)
        table.warnings.append(
            f"{table.source}: its rows do not fit the stated {stated}, and are read as {given}."
        )
    if jump:
        table.warnings.append(
            f"{table.source}: its clock {jump[0]}, as daylight saving does, but is read as {zone} "
            "throughout. If it has daylight saving, set timezone to its region."
        )
    if given and zone != given and _differs(time[known], offset[known], given):
        by = "their header" if zones.zone_in(header) else f"the rule of {table.layout.name}"
        table.warnings.append(
            f"{table.source}: its stamps are in {zone}, by {by}, so timezone = {given!r} is not "
            f"applied to them. If they were converted, rename column {stamps.columns[0]!r}."
        )
    return replace(stamps, time=time, offset_s=offset, clock=zone)


def _differs(time: Array, offset: Array, zone: str) -> bool:
    try:
        return not np.array_equal(zones.offsets(time, zone), offset)
    except InputError:
        return True


def _suggested(table: Table, header: str) -> str | None:
    for line in table.titles:
        own = re.search(rf"\b{re.escape(header)} in ([^,;]{{3,40}})", line)
        if own and (zone := zones.zone_in(own[1])):
            return zone
        if (found := _ZONE_TITLE.search(line)) and (zone := zones.zone_in(found[1] or found[2])):
            return zone
    return table.layout.usual_zone


def _without_placeholders(table: Table, stamps: Stamps, zone: str | None) -> Array:
    """NaN for the empty rows that some files keep in the hour that clocks skip."""
    time = stamps.time.copy()
    known = np.flatnonzero(np.isfinite(time))
    rows = known[zones.never_shown(time[known] - stamps.ends, zone)]
    if stamps.ends:
        rows = np.union1d(rows, known[zones.never_shown(time[known], zone)])
    pairs = zip(table.names, table.columns, strict=True)
    others = [cells for name, cells in pairs if name not in stamps.columns]
    for row in rows:
        # A number that the first and last row share, such as a node's, is no reading.
        cells = [(c[row], c[0] == c[row] == c[-1]) for c in others]
        if any(is_missing(cell) and not same for cell, same in cells) and not any(
            parse_number(cell) and not same for cell, same in cells
        ):
            time[row] = np.nan
    return time


def _without_zeros(table: Table, stamps: Stamps, zone: str) -> Array:
    """NaN for the rows of a skipped hour, if a meter has filled that hour with zeros."""
    time = stamps.time.copy()
    known = np.flatnonzero(np.isfinite(time))
    rows = known[zones.never_shown(time[known] - stamps.ends, zone)]
    pairs = zip(table.names, table.columns, strict=True)
    varying = [cells for name, cells in pairs if name not in stamps.columns and len(set(cells)) > 1]
    numbers = filter(None, (parse_number(cells[row]) for cells in varying for row in rows))
    if len(rows) and varying and not any(number.digits.strip("0.,") for number in numbers):
        table.warnings.append(
            f"{table.source}: left out its zeros from {show(time[rows].min())}, in the hour that "
            f"{zone} skips. If its clock has no daylight saving, set timezone to its offset."
        )
        time[rows] = np.nan
    return time
