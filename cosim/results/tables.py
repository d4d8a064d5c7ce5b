"""The CSV files of a results folder."""

import csv
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np

from cosim.arrays import Array

_FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r")


def as_text(value: object) -> object:
    """A cell that no spreadsheet evaluates: text that looks like a formula gets an apostrophe."""
    if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_MARKS):
        return f"'{value}"
    return None if isinstance(value, float) and math.isnan(value) else value


def csv_text(lines: Iterable[Iterable[object]]) -> str:
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerows([as_text(cell) for cell in line] for line in lines)
    return buffer.getvalue()


def records_csv(rows: Sequence[Mapping[str, Any]]) -> str:
    """A table with every key of any row as a column."""
    names = list({name: None for row in rows for name in row})
    return csv_text([names, *([row.get(name) for name in names] for row in rows)])


class StepLines:
    """Formats a day of ``timeseries.csv`` in one call.

    Commands keep every digit, because a resumed run replays them. The rest keep seven.
    """

    def __init__(self, names: Sequence[str], step_s: int) -> None:
        self.header = csv_text([["time", *names]]).encode()
        self._formats = ["%r" if name.startswith("command_") else "%.7g" for name in names]
        self._template = "".join(
            f"DATE {second // 3600:02}:{second // 60 % 60:02}:{second % 60:02},CELLS\n"
            for second in range(0, 86_400, step_s)
        )

    def format(self, day: date, table: Array) -> bytes:
        # About half of the columns hold one value all day, and are formatted only once.
        steady = (table == table[0]).all(axis=0)
        cells = ",".join(
            spec % first if same else spec
            for spec, first, same in zip(self._formats, table[0].tolist(), steady, strict=True)
        )
        template = self._template.replace("DATE", day.isoformat()).replace("CELLS", cells)
        return (template % tuple(table[:, ~steady].ravel().tolist())).replace("nan", "").encode()


def parse_step_lines(lines: Iterable[bytes]) -> Array:
    """The numbers in lines that :class:`StepLines` wrote, exactly as they stand there."""
    return np.array(
        [[float(cell or b"nan") for cell in line.rstrip().split(b",")[1:]] for line in lines]
    )
