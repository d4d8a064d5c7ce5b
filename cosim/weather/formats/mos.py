"""The weather table of the Modelica Buildings and IBPSA libraries."""

import math
import re

import numpy as np

from cosim.errors import InputError
from cosim.files.times import DAY_S, TYPICAL_YEAR, YEAR_S, year_start
from cosim.weather.formats.tmy import location
from cosim.weather.record import Record
from cosim.weather.series import Site
from cosim.weather.settings import WeatherSettings

_COLUMNS = {
    "temp_air": 1,
    "temp_dew": 2,
    "relative_humidity": 3,
    "pressure": 4,
    "ghi_infrared": 7,
    "ghi": 8,
    "dni": 9,
    "dhi": 10,
    "wind_direction": 15,
    "wind_speed": 16,
}
_NEEDED = max(_COLUMNS.values()) + 1
_LEAP_DAY_S = 59 * DAY_S


def read_mos(text: str, settings: WeatherSettings) -> Record:
    """Time is in seconds from the start of a year, and is meant to end each row's interval."""
    site = Site("", math.nan, math.nan, math.nan)
    declared: tuple[int, ...] = ()
    rows, warnings = [], []
    lines = text.rstrip().split("\n")
    for number, line in enumerate(lines, 1):
        if re.match(r"#\s*LOCATION,", line, re.I):
            site = location(line.split(","))
        line = line.partition("#")[0].strip()
        if size := re.match(r"(?:double|float)\s+\w+\s*\(\s*(\d{1,9})\s*,\s*(\d{1,9})", line):
            if declared:
                break
            declared = tuple(map(int, size.groups()))
            if declared[1] < _NEEDED:
                raise InputError(
                    f"its table has {declared[1]} columns, so it is not a weather table, which "
                    "has 30. Give the file that the model's ReaderTMY3 takes."
                )
        elif line and declared:
            cells = line.replace(",", " ").replace(";", " ").split()
            if len(cells) < declared[1] and number == len(lines):
                break
            try:
                rows.append([float(cell) for cell in cells[:_NEEDED]])
            except ValueError:
                cells = []
            if len(cells) != declared[1] or not abs(rows[-1][0]) < 200 * YEAR_S:
                raise InputError(
                    f"line {number} is not a time in seconds and {declared[1] - 1} numbers, as "
                    f"the table declares: {line[:60]!r}. Correct the line."
                )
    if len(rows) < 2:
        raise InputError("its table has no rows of data.")
    if len(rows) != declared[0]:
        warnings.append(f"it declares {declared[0]:,} rows but has {len(rows):,}. Is it complete?")

    table = np.array(rows)
    seconds = table[:, 0]
    columns = {name: table[:, index] for name, index in _COLUMNS.items()}
    span_days = np.ptp(seconds) / DAY_S
    record = Record("MOS", site, seconds + year_start(TYPICAL_YEAR), columns, False, sun_at=-0.5)
    record.open_label, record.warnings = True, warnings
    record.epw_header = tuple(lines[:12])
    if isinstance(settings.year, int) and not 364.5 < span_days < 365.5:
        record.time, record.dated = seconds + year_start(settings.year), True
    elif 365.5 <= span_days < 366.5:
        record.time[seconds > _LEAP_DAY_S] -= DAY_S
        record.time[(seconds > _LEAP_DAY_S) & (seconds <= _LEAP_DAY_S + DAY_S)] = np.nan
    return record
