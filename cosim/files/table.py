"""Cells under their headers, whatever kind of file they came from."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cached_property

import numpy as np

from cosim.arrays import Array
from cosim.errors import InputError
from cosim.files.cells import Number, decimal_marks, is_missing, parse_number
from cosim.files.layout import Layout
from cosim.files.shape import MAX_COLUMNS, Row
from cosim.files.units import is_unit, split_unit, tidy_unit

MAX_ROWS = 6_000_000
MAX_CELLS = 50_000_000


def check_size(source: str, rows: int, columns: int) -> None:
    """Refuse a table that is too large, before it is built."""
    sizes = ((rows, MAX_ROWS, "rows"), (columns, MAX_COLUMNS, "columns"))
    for size, limit, what in (*sizes, (rows * columns, MAX_CELLS, "cells")):
        if size > limit:
            raise InputError(f"{source} has more than {limit:,} {what}. Cut it to what you need.")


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
    layout: Layout = field(default_factory=Layout)
    """What is known of the source that wrote it."""
    any_order: bool = False
    """Rows out of order are the source's habit, and no sign of a wrong date."""
    part: str = ""
    """The file of an archive, the sheet of a workbook or the list in JSON that it is."""
    kept: dict[str, str] = field(default_factory=dict)
    """The value in each column by which rows were chosen."""

    @classmethod
    def of_rows(
        cls, source: str, names: list[str], rows: Sequence[Sequence[str]], layout: Layout
    ) -> "Table":
        """From the records of a format that is no table itself."""
        if not rows:
            raise InputError(f"{source} has no rows of data.")
        columns, lines = list(map(list, zip(*rows, strict=True))), list(range(1, len(rows) + 1))
        return cls(source, names, columns, lines, [], ",", layout=layout)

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

    def matching(self, pattern: str) -> list[str]:
        """The headers that match ``pattern`` in whole, in any letter case, with or without unit."""
        whole = re.compile(pattern, re.I).fullmatch
        bare = ((name, split_unit(name)[0]) for name in self.names)
        return [name for name, b in bare if whole(name) or whole(b) or whole(b.replace(" ", "_"))]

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
        """A column's tidy unit: in its header, beside its numbers, in a legend or the source's."""
        name = self.require(name)
        own = split_unit(name)[1] or self.cell_unit(name)
        if is_unit(own):
            return own
        return self._legend_unit(name) or tidy_unit(self.layout_unit(name)) or own

    def layout_unit(self, name: str) -> str:
        """The unit that the file's source gives a column."""
        known = self.layout.columns.values()
        return next((unit for form, unit in known if name in self.matching(form)), "")

    def _legend_unit(self, name: str) -> str:
        """From a line above the header such as ``T2M  Temperature at 2 m (C)``."""
        for line in self.titles:
            if re.match(rf"{re.escape(name)}[\s:=,;]", line):
                bracketed = re.findall(r"[(\[]([^()\[\]]*)[)\]]", line)
                return next((tidy_unit(unit) for unit in bracketed if is_unit(unit)), "")
        return ""

    @cached_property
    def titles(self) -> list[str]:
        """The lines above the header."""
        return [self.separator.join(row).strip("#,;|\t ")[:300] for row in self.preamble]

    def rows(self, which: Sequence[int]) -> "Table":
        """A table of these rows alone."""
        columns = [[cells[row] for row in which] for cells in self.columns]
        return replace(self, columns=columns, lines=[self.lines[row] for row in which])

    def with_column(self, name: str, cells: list[str]) -> "Table":
        """A table in which ``name`` has these cells."""
        others = [pair for pair in zip(self.names, self.columns, strict=True) if pair[0] != name]
        names, columns = map(list, zip(*others, (name, cells), strict=True))
        return replace(self, names=names, columns=columns)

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
