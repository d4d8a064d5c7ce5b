"""A table from CSV text, as people save it."""

import csv
import re
import sys
from collections.abc import Iterator

import numpy as np

from cosim.errors import InputError
from cosim.files.shape import HEAD_LINES, Row, Shape, find_shape, split_line
from cosim.files.table import Table, check_size
from cosim.files.text import about

_STARTS_AS_DATA = re.compile(r"\W{0,2}\d|(?:[^\W\d]{3,9}\.?[-, ]+){1,2}\d.*\d")
_ONE_CELL = re.compile(r'"((?:[^"]|"")*)"[,;\t]*')


def parse_delimited(text: str, source: str, decimal: str | None) -> Table:
    """The table in ``text``, whatever its separator and whatever stands around it."""
    check_size(source, text.count("\n"), 1)
    lines = _unwrapped(text.split("\n"))
    with about(source):
        shape = find_shape(lines)
    width = len(shape.header)
    check_size(source, len(lines), width)
    cells: list[str] = []
    numbers: list[int] = []
    lengths: list[int] = []
    warnings: list[str] = []
    for line, row in _data_rows(lines, shape, source, warnings):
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
    named = [(name, cells[i::width]) for i, name in enumerate(shape.header)]
    named = [(name or f"column {i + 1}", c) for i, (name, c) in enumerate(named) if name or any(c)]
    names, columns = [name for name, _ in named], [column for _, column in named]
    return Table(
        source,
        names,
        columns,
        numbers,
        shape.preamble,
        shape.separator,
        decimal,
        [f"{source}: {warning}" for warning in warnings],
    )


def _unwrapped(lines: list[str]) -> list[str]:
    """Undo a spreadsheet that took each whole line for one cell, and quoted it on saving."""
    sample = [line for line in lines[:HEAD_LINES] if line][-20:]
    if not all(map(_ONE_CELL.fullmatch, sample)):
        return lines
    return [m[1].replace('""', '"') if (m := _ONE_CELL.fullmatch(x)) else x for x in lines]


def _data_rows(
    lines: list[str], shape: Shape, source: str, warnings: list[str]
) -> Iterator[tuple[int, Row]]:
    """Rows with their line numbers, without empty ones, comments, repeated headers and a footer."""
    outer = " \t" if shape.separator == " " else ""
    body = (line.strip(outer) + "\n" for line in lines[shape.first_line :])
    reader = csv.reader(body, delimiter=shape.separator, skipinitialspace=True)
    line, stray = shape.first_line + 1, None
    try:
        for cells in reader:
            after = shape.first_line + reader.line_num + 1
            # A remark may span lines, but one that holds whole rows has lost its closing quote.
            if after > line + 1 and any(_holds_rows(cell, shape) for cell in cells):
                raise csv.Error
            row, start, line = [cell.strip() for cell in cells], line, after
            if not any(row) or row == shape.header_cells or row[0].startswith("# "):
                continue
            if not (shape.key < len(row) and _STARTS_AS_DATA.match(row[shape.key])):
                stray = stray or (start, shape.separator.join(row))
            elif stray and _starts_table(lines, stray[0] - 1, shape):
                warnings.append(f"another table starts in line {stray[0]}, and was left out.")
                return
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


def _starts_table(lines: list[str], index: int, shape: Shape) -> bool:
    """Whether an empty line and a header with the same name for the time stand there."""
    time = slice(shape.key, shape.key + 1)
    same = split_line(lines[index], shape.separator)[time] == shape.header_cells[time]
    return same and not lines[index - 1].strip(' \t,;|"')


def _holds_rows(cell: str, shape: Shape) -> bool:
    return any(
        part.count(shape.separator) >= len(shape.header) - 1 for part in cell.split("\n")[1:]
    )
