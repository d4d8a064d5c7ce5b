"""NEM12, the interval data of Australian meters: for each register, a record for each day."""

import re
from dataclasses import replace

from cosim.errors import InputError
from cosim.files.layout import Layout
from cosim.files.shape import split_line
from cosim.files.table import Table, check_size

_START = re.compile(r'^ *"?200"? *([,;\t|]).*\n(?:[\s,;|"]*\n)* *"?300"? *\1 *"?\d{8}\b', re.M)
_LAYOUT = Layout("NEM12", time="start", zone="UTC+10:00", label="start")
"""The market keeps Brisbane's time in every state."""
_FLOWS = {"E": "Import", "B": "Export"}
"""By the first letter of a register's suffix. The others are reactive, or a check meter's."""
_QUALITY = re.compile(r"[AEFNSV]\d{0,2}")


def is_nem12(text: str) -> bool:
    """Whether a register's record stands near the top, with that of a day below it."""
    return bool(_START.search(text[:5000]))


def parse_nem12(text: str, source: str, decimal: str | None) -> Table:
    """A row for each interval of each register of active energy."""
    separator = next(_START.finditer(text))[1]
    rows: list[list[str]] = []
    lines: list[int] = []
    day: list[list[str]] = []
    meter, suffix, unit, minutes = "", "", "", 30
    for number, line in enumerate(text.split("\n"), 1):
        cells = [*split_line(line, separator), *[""] * 9]
        where = f"{source}, line {number}"
        if cells[0] == "200":
            meter, suffix, unit, day = cells[1], cells[4].upper(), cells[7], []
            if cells[8] not in ("1", "5", "10", "15", "30", "60"):
                raise InputError(f"{where}: {cells[8]!r} is no interval in minutes. Correct it.")
            minutes = int(cells[8])
        elif cells[0] == "300" and suffix[:1] in _FLOWS:
            count = 1440 // minutes
            quality = "".join(cells[count + 2 : count + 3])
            if not (_QUALITY.fullmatch(quality) and re.fullmatch(r"\d{8}", cells[1])):
                raise InputError(
                    f"{where} is not a date, {count} values and their quality, as a day of "
                    f"{minutes}-minute intervals is. Get the file again."
                )
            date, name = re.sub(r"(....)(..)", r"\1-\2-", cells[1]), _FLOWS[suffix[0]]
            day = [
                [f"{date} {at // 60:02}:{at % 60:02}", meter, f"{name} {suffix}", value, unit]
                for at, value in zip(range(0, 1440, minutes), cells[2:], strict=False)
            ]
            _blank(day if quality == "N" else [])
            rows += day
            lines += [number] * count
            check_size(source, len(rows), 5)
        elif cells[0] == "400" and cells[3] == "N" and cells[1].isdigit() and cells[2].isdigit():
            _blank(day[int(cells[1]) - 1 : int(cells[2])])
    table = Table.of_rows(source, ["start", "NMI", "register", "value", "unit"], rows, _LAYOUT)
    return replace(table, lines=lines, separator=separator, decimal=decimal)


def _blank(rows: list[list[str]]) -> None:
    """Intervals of the quality "null" are written as 0."""
    for row in rows:
        row[3] = ""
