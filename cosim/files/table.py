"""A CSV file as people save it, in the one reader for weather, prices, schedules and logs."""

import csv
import re
import sys
import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path

import numpy as np

from cosim.arrays import Array
from cosim.errors import InputError
from cosim.files.cells import Number, decimal_marks, is_missing, parse_number
from cosim.files.layout import Layout, Row, find_layout
from cosim.files.settings import TableSettings
from cosim.files.text import about, read_text
from cosim.files.units import split_unit

MAX_ROWS = 6_000_000
MAX_CELLS = 50_000_000

_STARTS_AS_DATA = re.compile(r"\W{0,2}\d|(?:[^\W\d]{3,9}\.?[-, ]+){1,2}\d.*\d")


def name_key(name: str) -> str:
    """A header without letter case, accents, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", name).casefold())


@dataclass(eq=False)
class Table:
    """Cells under their headers. They are read as numbers only when asked for."""

    source: str
    """The file's name, for messages."""
    names: list[str]
    columns: list[list[str]]
    lines: list[int]
    """The file's line number of each row."""
    preamble: list[Row]
    """The rows above the header."""
    separator: str
    decimal: str | None = None
    warnings: list[str] = field(default_factory=list)

    def find(self, *wanted: str) -> str | None:
        """The header that the first possible of ``wanted`` means, whatever its case and unit."""
        for name in wanted:
            key = name_key(name)
            for found in (
                [header for header in self.names if header == name],
                [header for header, keys in self._keys if key == keys[0]],
                [header for header, keys in self._keys if key == keys[1]],
            ):
                if len(found) > 1:
                    raise InputError(
                        f"{self.source}: {name!r} could be any of the columns "
                        f"{', '.join(map(repr, found))}. Name one exactly, or rename the others."
                    )
                if found:
                    return found[0]
        return None

    def require(self, name: str) -> str:
        """Like :meth:`find`, but a missing column is an error."""
        if (found := self.find(name)) is not None:
            return found
        close = get_close_matches(name, self.names, n=1)
        hint = f"Did you mean {close[0]!r}?" if close else f"Its columns are {self.listing()}."
        raise InputError(f"{self.source} has no column {name!r}. {hint}")

    def listing(self, names: list[str] | None = None) -> str:
        """Headers for a message."""
        names = names or self.names
        return ", ".join(repr(name[:40]) for name in names[:25]) + ", …" * (len(names) > 25)

    def cells(self, name: str) -> list[str]:
        return self.columns[self.names.index(self.require(name))]

    def unit(self, name: str) -> str:
        """The unit in a column's header, or else beside its numbers, in lower case; or ``""``."""
        return split_unit(self.require(name))[1] or self.cell_unit(name)

    def cell_unit(self, name: str) -> str:
        """The unit beside a column's numbers, as in ``10.5p``; or ``""``."""
        beside = (parse_number(cell) for cell in self.cells(name)[:100])
        return next((number.unit for number in beside if number and number.unit), "")

    def numbers(self, name: str) -> Array:
        """A column as floats. Blanks and marks for "missing" are NaN; other text is refused."""
        cells = self.cells(name)
        values = dict.fromkeys(cells, np.nan)
        parsed: dict[str, Number] = {}
        unit = ""
        for cell in values:
            if number := parse_number(cell):
                parsed[cell], unit = number, unit or number.unit
                if number.unit not in ("", unit):
                    raise self.error(name, cell, f"is not in {unit}, as above. Use one unit")
            elif not is_missing(cell):
                raise self.error(name, cell, "is not a number. Correct it, or leave the cell empty")
        decimal = self.decimal or self._decimal_mark(name, parsed)
        for cell, number in parsed.items():
            value = number.value(decimal)
            if value is None:
                mark = "point" if decimal == "." else "comma"
                raise self.error(name, cell, f"is not a number with a decimal {mark}. Correct it")
            values[cell] = value
        return np.fromiter(map(values.__getitem__, cells), float, len(cells))

    def error(self, name: str, cell: str, problem: str) -> InputError:
        """An error about the first ``cell`` of a column."""
        line = self.lines[self.cells(name).index(cell)]
        return InputError(f"{self.source}, line {line}, column {name!r}: {cell[:60]!r} {problem}.")

    @cached_property
    def _keys(self) -> list[tuple[str, tuple[str, str]]]:
        return [(name, (name_key(name), name_key(split_unit(name)[0]))) for name in self.names]

    def _decimal_mark(self, name: str, parsed: dict[str, Number]) -> str:
        marked = {cell: n for cell, n in parsed.items() if "." in n.digits or "," in n.digits}
        commas = any("," in number.digits for number in marked.values())
        if not marked or (self.separator != ";" and not commas):
            return "."
        marks = decimal_marks(marked.values())
        if len(marks) == 2:
            fits = Counter(m for n in marked.values() for m in ".," if n.value(m) is not None)
            return fits.most_common(1)[0][0]
        if not marks:
            sample = {cell for cells in self.columns for cell in cells[:: len(cells) // 500 + 1]}
            marks = decimal_marks(filter(None, map(parse_number, sample)))
        if len(marks) != 1:
            raise self.error(
                name,
                next(iter(marked)),
                'could have a decimal mark or a thousands mark. Set decimal = "." or ","',
            )
        return marks.pop()


def read_table(path: Path | str, settings: TableSettings | None = None) -> Table:
    """Read a CSV file in any common encoding and dialect."""
    settings = settings or TableSettings()
    return parse_table(read_text(path, encoding=settings.encoding), Path(path).name, settings)


def parse_table(text: str, source: str, settings: TableSettings) -> Table:
    """Like :func:`read_table`, for text that has been read."""
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"{source} has more than {MAX_ROWS:,} rows. Cut it to what you need.")
    lines = text.split("\n")
    with about(source):
        layout = find_layout(lines)
    width = len(layout.header)
    if len(lines) * width > MAX_CELLS:
        raise InputError(f"{source} has more than {MAX_CELLS:,} cells. Cut it to what you need.")
    cells: list[str] = []
    numbers: list[int] = []
    lengths: list[int] = []
    for line, row in _data_rows(lines, layout, source):
        if any(row[width:]):
            raise InputError(
                f"{source}, line {line} has {len(row)} cells, but the header has {width}. If its "
                "numbers have commas, quote them or separate the columns with semicolons."
            )
        numbers.append(line)
        lengths.append(len(row))
        # Most cells repeat, and a shared string takes an eighth of the memory.
        cells.extend(map(sys.intern, row[:width]))
        cells.extend([""] * (width - len(row)))
    if not numbers:
        raise InputError(f"{source} has no rows of data.")

    warnings = []
    short = np.flatnonzero(np.array(lengths) < min(np.median(lengths), width))
    if len(short) and short[-1] == len(numbers) - 1:
        warnings.append(f"line {numbers.pop()}, the last, is cut off and was left out.")
        del cells[-width:]
        short = short[:-1]
    if len(short):
        warnings.append(
            f"{len(short)} lines have too few cells, first line {numbers[short[0]]}. Their last "
            "columns count as empty."
        )
    named = [(name, cells[i::width]) for i, name in enumerate(layout.header)]
    named = [(name or f"column {i + 1}", c) for i, (name, c) in enumerate(named) if name or any(c)]
    names, columns = [name for name, _ in named], [column for _, column in named]
    return Table(
        source,
        names,
        columns,
        numbers,
        layout.preamble,
        layout.separator,
        settings.decimal,
        [f"{source}: {warning}" for warning in warnings],
    )


def _data_rows(lines: list[str], layout: Layout, source: str) -> Iterator[tuple[int, Row]]:
    """Rows with their line numbers, without empty ones, comments, repeated headers and a footer."""
    outer = " \t" if layout.separator == " " else ""
    body = (line.strip(outer) + "\n" for line in lines[layout.first_line :])
    reader = csv.reader(body, delimiter=layout.separator, skipinitialspace=True)
    line, stray = layout.first_line + 1, None
    try:
        for cells in reader:
            after = layout.first_line + reader.line_num + 1
            # A remark may span lines, but one that holds whole rows has lost its closing quote.
            if after > line + 1 and any(_holds_rows(cell, layout) for cell in cells):
                raise csv.Error
            row, start, line = [cell.strip() for cell in cells], line, after
            if not any(row) or row == layout.header_cells or row[0].startswith("# "):
                continue
            if not (layout.key < len(row) and _STARTS_AS_DATA.match(row[layout.key])):
                stray = stray or (start, layout.separator.join(row))
            elif stray:
                raise InputError(
                    f"{source}, line {stray[0]}: {stray[1][:80]!r} stands among the data but has "
                    "no time. Correct or delete the line."
                )
            else:
                yield start, row
    except csv.Error:
        raise InputError(
            f'{source}, line {line}: a quote (") is never closed, or a cell is far too long. '
            "Correct the line."
        ) from None


def _holds_rows(cell: str, layout: Layout) -> bool:
    return any(
        part.count(layout.separator) >= len(layout.header) - 1 for part in cell.split("\n")[1:]
    )
