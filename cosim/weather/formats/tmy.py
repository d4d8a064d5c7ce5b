"""EPW, TMY3 and TMY2, through pvlib's readers."""

import io
import re
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from cosim.arrays import Array
from cosim.errors import InputError
from cosim.weather.record import Record, calendar_time
from cosim.weather.series import Site

if TYPE_CHECKING:
    import pandas as pd

_SHARED = (
    "temp_air",
    "temp_dew",
    "relative_humidity",
    "ghi",
    "dni",
    "dhi",
    "wind_speed",
    "wind_direction",
)
_TYPICAL_SOURCE = re.compile(r"tmy|try|iwec|cwec|swera|igdg|cswd|ishrae|rmy|wyec|ctz", re.I)


def numbers(column: "pd.Series") -> Array:
    """A column of a pvlib frame as floats; anything else becomes NaN."""
    import pandas as pd

    return np.array(pd.to_numeric(column, errors="coerce"), dtype=float)


def location(fields: list[str]) -> Site:
    """The site in an EPW ``LOCATION`` line. Names may hold commas, so count from its end."""
    fields = [field.strip() for field in fields]
    while len(fields) > 10 and not fields[-1]:
        fields.pop()
    *place, altitude = (fields + [""] * (10 - len(fields)))[-4:]
    try:
        latitude, longitude, zone = map(float, place)
    except ValueError:
        raise InputError(
            "its LOCATION line must end in latitude, longitude, time zone and altitude."
        ) from None
    known = re.fullmatch(r"[+-]?\d+\.?\d*", altitude)
    return Site(fields[1], latitude, longitude, zone, float(altitude) if known else 0.0)


def read_epw(text: str) -> Record:
    """A row holds the irradiance of the interval before its label, and the air at the label."""
    from pvlib.iotools import read_epw

    lines = text.split("\n")
    start = next((i for i, line in enumerate(lines) if re.match(r"\s*\d+,\s*\d+,", line)), None)
    if start is None:
        raise InputError("it has an EPW header but no data rows.")
    header = "\n".join(lines[:start])
    site = location(lines[0].split(","))
    # pvlib needs exactly eight header lines and at most 35 fields; 2000 allows every date.
    rows = [",".join(line.split(",")[:35]) for line in lines[start:] if line.strip(", \t")]
    years = np.array([row.partition(",")[0] for row in rows], dtype=float)
    plain = "LOCATION,,,,,,0,0,0,0\n" + "-\n" * 6 + "," * 34 + "\n" + "\n".join(rows)
    data, _ = read_epw(io.StringIO(plain), coerce_year=2000)

    hour, minute = numbers(data["hour"]), numbers(data["minute"])
    per_hour = int(np.median(np.unique(data.index, return_counts=True)[1]))
    per_hour = per_hour if len(np.unique(minute)) > 1 else 1
    # Sub-hourly rows that count minutes 0, 30 are instants; the standard's 30, 60 are ends.
    instants = per_hour > 1 and minute.max() < 60
    seconds = (hour - 1) * 3600 + (minute * 60 if per_hour > 1 else 3600)
    typical = bool(_TYPICAL_SOURCE.search(",".join(lines[0].split(",")[4:6])))
    time, dated = calendar_time(
        years, data["month"], data["day"], seconds, typical=typical and "AMY" not in header
    )
    columns = {name: numbers(data[name]) for name in (*_SHARED, "ghi_infrared")}
    columns["pressure"] = numbers(data["atmospheric_pressure"])
    record = Record("EPW", site, time, columns, dated, sun_at=0.0 if instants else -0.5)
    record.open_label = per_hour > 1
    offset = re.search(r"Irradiance Time Offset \(h\):\s*(-?\d+\.?\d*)", header, re.I)
    if offset:
        # PVGIS writes UTC rows under the local zone, and counts its offset from the hour's end.
        record.format, record.clock_offset_h = "PVGIS-epw", 0.0
        record.time, record.sun_at = time - 3600, 1 + float(offset[1])
    return record


def read_tmy3(text: str) -> Record:
    """Labels as in EPW. Pressure is in mbar."""
    from pvlib.iotools import read_tmy3

    data, meta = read_tmy3(io.StringIO(text), map_variables=True)
    dates = data["Date (MM/DD/YYYY)"].str.split("/", expand=True).astype(float).to_numpy()
    clock = data["Time (HH:MM)"].str.split(":", expand=True).iloc[:, :2].astype(float).to_numpy()
    month, day, year = dates.T
    time, dated = calendar_time(year, month, day, clock @ [3600, 60])
    columns = {name: numbers(data[name]) for name in _SHARED}
    columns["pressure"] = numbers(data["pressure"]) * 100
    name = meta["Name"].strip('"').title()
    site = Site(name, meta["latitude"], meta["longitude"], meta["TZ"], meta["altitude"])
    return Record("TMY3", site, time, columns, dated, sun_at=-0.5)


def read_tmy2(text: str) -> Record:
    """Labels as in EPW. Temperatures and wind are in tenths, pressure in mbar."""
    from pvlib.iotools import read_tmy2

    header, _, rows = text.partition("\n")
    words = header.split()
    name = " ".join(words[1:-9])
    with tempfile.TemporaryDirectory() as folder:
        # pvlib takes only a path, and only one word for the city.
        copy = Path(folder) / "weather.tm2"
        plain = " ".join([words[0], "city", *words[-9:]])
        copy.write_text(f"{plain}\n{rows.rstrip()}\n", encoding="ascii", errors="replace")
        data, meta = read_tmy2(copy)
    time, dated = calendar_time(0, data["month"], data["day"], numbers(data["hour"]) * 3600)
    sources = {
        "temp_air": ("DryBulb", 0.1),
        "temp_dew": ("DewPoint", 0.1),
        "relative_humidity": ("RHum", 1),
        "pressure": ("Pressure", 100),
        "ghi": ("GHI", 1),
        "dni": ("DNI", 1),
        "dhi": ("DHI", 1),
        "wind_speed": ("Wspd", 0.1),
        "wind_direction": ("Wdir", 1),
    }
    columns = {key: numbers(data[source]) * scale for key, (source, scale) in sources.items()}
    site = Site(name.title(), meta["latitude"], meta["longitude"], meta["TZ"], meta["altitude"])
    return Record("TMY2", site, time, columns, dated, sun_at=-0.5)
