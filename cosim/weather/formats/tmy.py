"""EPW, TMY3 and TMY2, through pvlib's readers."""

import io
import re
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
from pvlib import iotools

from cosim.arrays import Array
from cosim.errors import InputError
from cosim.files.times import calendar_time
from cosim.weather.record import WET, Record
from cosim.weather.series import Site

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
_SPLICED_YEAR = re.compile(r"tmy|iwec|cwec|swera|rmy|wyec", re.I)
_NOMINAL_YEAR = re.compile(r"\b(?:try|igdg|cswd|ishrae|ctz|mn\d|meteonorm)", re.I)


def numbers(column: pd.Series) -> Array:
    """A column of a pvlib frame as floats; anything else becomes NaN."""
    return np.array(pd.to_numeric(column, errors="coerce"), dtype=float)


def location(fields: list[str]) -> Site:
    """The site in an EPW ``LOCATION`` line. Names may hold commas, so count from its end."""
    fields = [field.strip() for field in fields]
    # Some services add a climate class after the altitude.
    while len(fields) > 10 and not re.fullmatch(r"[+-]?\d*\.?\d+\.?", fields[-1]):
        fields.pop()
    if len(fields) > 10 and not _is_place(fields[-4:-1]) and _is_place(fields[6:9]):
        del fields[10:]
    *place, altitude = (fields + [""] * (10 - len(fields)))[-4:]
    try:
        latitude, longitude, zone = map(float, place)
    except ValueError:
        raise InputError(
            "its LOCATION line must end in latitude, longitude, time zone and altitude."
        ) from None
    known = re.fullmatch(r"[+-]?\d+\.?\d*", altitude)
    return Site(
        fields[1].replace("unknown", ""),
        latitude,
        longitude,
        zone,
        float(altitude) if known else 0.0,
    )


def _is_place(fields: list[str]) -> bool:
    try:
        latitude, longitude, zone = map(float, fields)
    except ValueError:
        return False
    return (
        abs(latitude) <= 90
        and abs(zone) <= 14
        and abs((longitude - 15 * zone + 180) % 360 - 180) < 60
    )


def _with_commas(text: str) -> str:
    """Undo what a spreadsheet does on saving: semicolons or tabs, decimal commas and quotes."""
    first = text[: text.find("\n")]
    for separator in ";\t":
        if first.count(separator) > first.count(","):
            text = text.replace(",", ".").replace(separator, ",")
    return text.replace('"', "")


def _whole_rows(lines: list[str], warnings: list[str]) -> list[str]:
    """Without the odd row that has lost or gained a field, whose values would be misplaced."""
    rows = [line for line in lines if line.strip(", \t")]
    counts = Counter(row.count(",") for row in rows)
    usual = {n for n, times in counts.items() if times > len(rows) / 50 + 1} or set(counts)
    whole = [row for row in rows if row.count(",") in usual]
    if len(whole) < len(rows):
        odd = next(row for row in rows if row.count(",") not in usual)
        warnings.append(
            f"left out {len(rows) - len(whole)} row(s) with too few or too many fields, the "
            f"first starting {odd[:16]!r}."
        )
    return whole


def read_epw(text: str) -> Record:
    """A row holds the irradiance of the interval before its stamp, and the air at the stamp."""
    found = re.search(r'(?im)^"?LOCATION', text)
    lines = _with_commas(text[found.start() if found else 0 :]).split("\n")
    start = next((i for i, line in enumerate(lines) if re.match(r"\s*\d+,\s*\d+,", line)), None)
    if start is None:
        raise InputError("it has an EPW header but no data rows. Get the file again.")
    header, warnings = "\n".join(lines[:start]), list[str]()
    site = location(lines[0].split(","))
    # pvlib needs exactly eight header lines and at most 35 fields; 2000 allows every date.
    rows = [",".join(row.split(",")[:35]) for row in _whole_rows(lines[start:], warnings)]
    years = np.array([row.partition(",")[0] for row in rows], dtype=float)
    if odd := next((row for row in rows if re.match(r"(?:[^,]*,){3} *0+,", row)), None):
        raise InputError(f"the row {odd[:16]!r} has hour 0. EPW counts hours from 1 to 24.")
    plain = "LOCATION,,,,,,0,0,0,0\n" + "-\n" * 6 + "," * 34 + "\n" + "\n".join(rows)
    data, _ = iotools.read_epw(io.StringIO(plain), coerce_year=2000)

    month, day, hour, minute = (numbers(data[key]) for key in ("month", "day", "hour", "minute"))
    hour_starts = np.flatnonzero(np.diff(hour, prepend=-1))
    per_hour = int(np.median(np.diff(hour_starts, append=len(hour))))
    if per_hour > 1 and len(np.unique(minute)) == 1:
        place = np.arange(len(hour)) - np.repeat(
            hour_starts, np.diff(hour_starts, append=len(hour))
        )
        minute = (place + 1) * 60.0 / per_hour
    elif per_hour > 1 and minute[hour_starts[-1]] > 0:
        minute[minute == 0] = 60
    # Sub-hourly rows that count minutes 0, 30 are instants; the standard's 30, 60 are ends.
    instants = per_hour > 1 and minute.max() < 60
    seconds = (hour - 1) * 3600 + (minute * 60 if per_hour > 1 else 3600)
    source = ",".join(lines[0].split(",")[4:6])
    typical = _is_typical(source, header, days=len(rows) / per_hour / 24)
    time, dated = calendar_time(years, month, day, seconds, typical=typical)
    columns = {name: numbers(data[name]) for name in (*_SHARED, "ghi_infrared")}
    columns["pressure"] = numbers(data["atmospheric_pressure"])
    record = Record("EPW", site, time, columns, dated, sun_at=0.0 if instants else -0.5)
    record.open_label, record.warnings = per_hour > 1, warnings
    record.epw_header = tuple(lines[:start])
    columns |= _rain_and_snow(data, per_hour)

    offset = re.search(r"Irradiance Time Offset \(h\):\s*(-?\d\.?\d*)", header, re.I)
    if offset or source.startswith("ECMWF/ERA,unknown"):
        # PVGIS writes UTC rows under the local zone, and counts its offset from the hour's end.
        record.format, record.clock_offset_s, record.time = "PVGIS-epw", 0.0, time - 3600
        record.sun_at, record.open_label = (1 + float(offset[1]), False) if offset else (0.5, True)
    return record


def _rain_and_snow(data: pd.DataFrame, per_hour: int) -> dict[str, Array]:
    """As EnergyPlus reads them: rain that is observed but not measured falls at 2 mm/h."""
    depth, snow = numbers(data["liquid_precipitation_depth"]), numbers(data["snow_depth"])
    depth, snow = (np.where((x > 0) & (x < 999), x, 0.0) for x in (depth, snow))
    codes = data["present_weather_codes"].astype(str).str.strip("' ").str.removesuffix(".0")
    observed = codes.str.zfill(9).str.match(r"(?!999)\d{9}$").to_numpy(dtype=bool)
    observed = observed & (numbers(data["present_weather_observation"]) == 0)
    rain = np.where(observed & (depth == 0), 2.0, depth * per_hour)
    return dict(zip(WET, (rain, snow), strict=True)) if rain.any() or snow.any() else {}


def _is_typical(source: str, header: str, days: float) -> bool:
    """Whether the header proves a year to be made up, although its rows do not jump between years.

    Measured files often keep a typical year's header, so it counts only where the rows cannot tell.
    """
    if "AMY" in header or days > 365.5:
        return False
    return bool(_NOMINAL_YEAR.search(source) or (_SPLICED_YEAR.search(source) and days < 32))


def read_tmy3(text: str) -> Record:
    """Stamps as in EPW. Pressure is in mbar."""
    top, header, *lines = _with_commas(text).split("\n")
    place = re.match(r"[^,]*,(.*?),[^,]*((?:, *-?[\d.]+){4})(?:,|$)", top)
    if place is None:
        raise InputError("its first line must give time zone, latitude, longitude and altitude.")
    name, warnings = place[1].title(), list[str]()
    plain = ["0,," + place[2], header, *_whole_rows(lines, warnings)]
    data, meta = iotools.read_tmy3(io.StringIO("\n".join(plain)), map_variables=True)
    dates = data["Date (MM/DD/YYYY)"].str.split("/", expand=True).astype(float).to_numpy()
    clock = data["Time (HH:MM)"].str.split(":", expand=True).iloc[:, :2].astype(float).to_numpy()
    month, day, year = dates.T
    time, dated = calendar_time(year, month, day, clock @ [3600, 60])
    columns = {name: numbers(data[name]) for name in _SHARED if name in data}
    columns["pressure"] = numbers(data["pressure"]) * 100
    site = Site(name, meta["latitude"], meta["longitude"], meta["TZ"], meta["altitude"])
    return Record("TMY3", site, time, columns, dated, sun_at=-0.5, warnings=warnings)


def read_tmy2(text: str) -> Record:
    """Stamps as in EPW. Temperatures and wind are in tenths, pressure in mbar."""
    header, _, rows = text.partition("\n")
    words = header.split()
    name = " ".join(words[1:-9])
    with tempfile.TemporaryDirectory() as folder:
        # pvlib takes only a path, and only one word for the city.
        copy = Path(folder) / "weather.tm2"
        plain = " ".join([words[0], "city", *words[-9:]])
        copy.write_text(f"{plain}\n{rows.rstrip()}\n", encoding="ascii", errors="replace")
        data, meta = iotools.read_tmy2(copy)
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
    zone = float(meta["TZ"])
    site = Site(name.title(), meta["latitude"], meta["longitude"], zone, meta["altitude"])
    return Record("TMY2", site, time, columns, dated, sun_at=-0.5)
