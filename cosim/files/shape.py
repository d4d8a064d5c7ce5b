"""Where the table is in a text file: its separator, its header and its first row of data."""

import csv
import re
from collections import Counter
from dataclasses import dataclass

from cosim.errors import InputError
from cosim.files.cells import is_missing, parse_number
from cosim.files.dates import is_clock, is_date
from cosim.files.units import is_unit, split_unit, tidy_unit

HEAD_LINES = 600
"""The data must start well within this many lines."""
MAX_COLUMNS = 5000

_SEPARATORS = ("\t", ";", "|", ",", " ")
_HEADER_ROWS = 4
_HOURS = 24
_TIME_WORD = re.compile(r"time|date|datum|zeit|year|jahr|fecha|hora|heure|^mtu|^period", re.I)

Row = list[str]


@dataclass(frozen=True)
class Shape:
    separator: str
    header: Row
    """Column names, with the unit in brackets if it stood in a row of its own."""
    header_cells: Row
    """The header as written, by which its repeats further down are known."""
    preamble: list[Row]
    first_line: int
    """Index of the first line of data."""
    key: int
    """A column that every row of data fills, usually the time."""


def split_line(line: str, separator: str) -> Row:
    """The cells of one line, without quotes and outer spaces."""
    if '"' not in line:
        cells = line.split(None if separator == " " else separator)
    else:
        try:
            cells = next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True))
        except (csv.Error, StopIteration):
            cells = [line]
    return [cell.strip() for cell in cells]


def find_shape(lines: list[str]) -> Shape:
    """Find the table among titles, export details, and rows of units or group names."""
    numbered = [(i, line) for i, line in enumerate(lines[:HEAD_LINES]) if line.strip(' \t,;|"')]
    if not numbered:
        raise InputError("it is empty.")
    separator = _separator([line for _, line in numbered])
    rows = [split_line(line, separator) for _, line in numbered]
    if max(map(len, rows)) > MAX_COLUMNS:
        raise InputError(f"it has more than {MAX_COLUMNS:,} columns. Keep those that you need.")
    key, kind = _key_column(rows)
    is_data = [key < len(row) and _kind(row[key]) == kind for row in rows]
    first = _first_data_row(is_data)
    top = _header_row(rows, is_data, first, key)
    width = Counter(len(row) for row in rows[first:]).most_common(1)[0][0]
    if top is None:
        header, cells = [f"column {i + 1}" for i in range(width)], []
    else:
        cells = rows[top]
        header = [cells[0].lstrip("#").strip(), *cells[1:]]
        units = next((row for row in rows[top + 1 : first] if _is_unit_row(row)), [])
        for i, unit in enumerate(units[: len(header)]):
            if unit.strip("-()[] ") and header[i] and split_unit(header[i])[1] != tidy_unit(unit):
                header[i] += f" ({unit.strip('()[]')})"
    # A damaged first row must be reported, so it counts as data.
    start = first
    while top is not None and start > top + 1 and any(map(_kind, rows[start - 1])):
        start -= 1
    # So does one whose quoted remark runs over several lines.
    early = range(first if top is None else top + 1, start)
    start = next((i for i in early if is_data[i] and numbered[i][1].count('"') % 2), start)
    above = rows[: first if top is None else top]
    return Shape(separator, header, cells, above, numbered[start][0], key)


def _kind(cell: str) -> str:
    if is_date(cell):
        return "date"
    return "number" if is_clock(cell) or parse_number(cell) else ""


def _separator(lines: list[str]) -> str:
    if declared := re.match(r'"?sep=(.)', lines[0], re.I):
        return declared[1]
    lines = [line for line in lines if not line.startswith("#")] or lines
    sample = [line for line in lines if re.search(r"\d", line)][-40:] or lines
    widths = {s: Counter(len(split_line(line, s)) for line in sample) for s in _SEPARATORS}
    fitting = [s for s in _SEPARATORS if widths[s][1] < len(sample) / 2]
    # A sign inside the cells, as in BZN|DK2, does not part a time from a number.
    parts = {s: max(sum(map(bool, map(_kind, split_line(x, s)))) for x in sample) for s in fitting}
    return next((s for s in fitting if parts[s] > 1 and s != " "), (*fitting, ",")[0])


def _key_column(rows: list[Row]) -> tuple[int, str]:
    sample = [[_kind(cell) for cell in row] for row in rows[-30:]]
    sample = [kinds for kinds in sample if any(kinds)]
    counts = Counter((i, kind) for kinds in sample for i, kind in enumerate(kinds) if kind)
    if not counts:
        raise InputError("it has no rows of data. Expected a header, then a time and numbers.")
    most = max(counts.values())
    steady = [column for column, count in counts.items() if count >= 0.7 * most]
    return min(steady, key=lambda column: (column[1] != "date", column[0]))


def _first_data_row(is_data: list[bool]) -> int:
    """The start of the first run of rows that is too long to be part of the export details."""
    runs = list(re.finditer("1+", "".join("01"[flag] for flag in is_data)))
    enough = min(4, max(len(run[0]) for run in runs))
    return next(run.start() for run in runs if len(run[0]) >= enough)


def _header_row(rows: list[Row], is_data: list[bool], first: int, key: int) -> int | None:
    """The row above the data that names the most columns."""
    filled = [i for i, cell in enumerate(rows[first]) if i != key and cell]

    def merit(index: int) -> tuple[bool, int, int]:
        row = rows[index]
        names = {cell for cell in row if cell and not _kind(cell) and not is_unit(cell)}
        names |= set(filter(is_clock, row)) if sum(map(is_clock, row)) >= _HOURS else set()
        return key < len(row) and bool(_TIME_WORD.search(row[key])), len(names), index

    def could_be(index: int) -> bool:
        row = rows[index]
        named = [row[i] for i in filled if i < len(row) and row[i]]
        only_numbers = all(map(_kind, named)) and not merit(index)[0]
        only_numbers &= sum(map(is_clock, named)) < _HOURS  # Those head a row for each day.
        return not is_data[index] and not only_numbers and 2 * len(named) >= len(filled)

    near = range(max(first - 2 * _HEADER_ROWS, 0), first)
    candidates = list(filter(could_be, near))[-_HEADER_ROWS:]
    wide = [index for index in candidates if len(rows[index]) >= len(rows[first])] or candidates
    most = max((merit(index)[1] for index in wide), default=0)
    # Export details may have more names than the table, whose header names each of its columns.
    full = [i for i in wide if merit(i)[0] and merit(i)[1] == len(filled) + 1 and i == first - 1]
    return max(
        (i for i in wide if 2 * merit(i)[1] > most - 1 or i in full), key=merit, default=None
    )


def _is_unit_row(row: Row) -> bool:
    cells = [cell for cell in row if not is_missing(cell)]
    return any(map(is_unit, cells)) and not any(map(_kind, cells))
