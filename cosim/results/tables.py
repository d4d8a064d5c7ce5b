"""The CSV files of a results folder."""

import csv
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np
from pydantic_core import to_json

from cosim.arrays import Array

_POWERS = np.array([float(10**n) for n in range(23)])
"""The powers of ten that a float holds exactly."""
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
        self._exact = np.array([name.startswith("command_") for name in names])
        self._template = "".join(
            f"DATE {second // 3600:02}:{second // 60 % 60:02}:{second % 60:02},CELLS\n"
            for second in range(0, 86_400, step_s)
        ).encode()

    def format(self, day: date, table: Array) -> bytes:
        # About half of the columns hold one value all day, and are formatted only once.
        steady = (table == table[0]).all(axis=0)
        first = _cells(table[:1], self._exact)
        line = b",".join(cell if same else b"%b" for cell, same in zip(first, steady, strict=True))
        template = self._template.replace(b"DATE", day.isoformat().encode()).replace(b"CELLS", line)
        return template % tuple(_cells(table[:, ~steady], self._exact[~steady]))


def _cells(table: Array, exact: np.ndarray) -> list[bytes]:
    """Row by row. A JSON writer prints floats several times faster than ``%`` does."""
    if not table.size:
        return []
    with np.errstate(all="ignore"):
        scale = _POWERS.take((6 - np.floor(np.log10(np.abs(table)))).astype(int), mode="clip")
        rounded = np.where(exact, table, np.rint(table * scale) / scale)
    text = to_json(rounded.ravel().tolist(), inf_nan_mode="constants")[1:-1] + b","
    return text.replace(b".0,", b",").replace(b"NaN", b"").split(b",")[:-1]


def parse_step_lines(lines: Iterable[bytes]) -> Array:
    """The numbers in lines that :class:`StepLines` wrote, exactly as they stand there."""
    return np.array(
        [[float(cell or b"nan") for cell in line.rstrip().split(b",")[1:]] for line in lines]
    )
