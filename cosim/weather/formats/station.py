"""A weather table with named columns: a station's export, SAM CSV, or a re-saved download."""

import math
import re
from itertools import pairwise

import numpy as np

from cosim.errors import InputError
from cosim.files import zones
from cosim.files.cells import parse_number
from cosim.files.read import describe
from cosim.files.settings import time_zone
from cosim.files.stamps import read_stamps
from cosim.files.table import Table, name_key
from cosim.files.times import DAY_S, usual_step
from cosim.files.units import split_factor, split_unit, temperature_scale
from cosim.weather import sun
from cosim.weather.formats.columns import find_columns, read_column
from cosim.weather.record import Record
from cosim.weather.series import Site
from cosim.weather.settings import WeatherSettings

_DETAILS = {
    "name": "name|site|station|stationname|city|location",
    "latitude": "lat|latitude|breite",
    "longitude": "lon|long|lng|longitude|lange",
    "altitude": "alt|altitude|altitudem|elev|elevation|siteelevation",
    "zone": "tz|timezone",
    "local": "localtimezone|utcoffset|utcoffseth",
    "seconds": "utcoffsetseconds",
    "offset": "irradiancetimeoffset",
    "source": "source",
}
_PAIR = re.compile(r"([^\W\d][\w ()\[\]°]*?)\s*[:=]\s*(.+?)(?=[,;\s]+[^\W\d]{2}[\w ]*[:=]|$)")
_BARE_PAIR = re.compile(r"\b(latitude|longitude) +(-?\d+\.\d+(?: ?°? ?[NSEW]\b)?)", re.I)
_WARMEST = ((20, 42, 58), (38, 28, 20))
"""Zenith of the noon sun in degrees, and the warmest usual air under it in °C."""


def read_station(table: Table, settings: WeatherSettings) -> Record:
    """The site comes from the lines above the header, or from columns, or is left open."""
    names = find_columns(table, settings)
    details = _details(table)
    zone = details.get("zone", "")
    is_sam = "zone" in details and "source" in details and table.find("month") is not None
    if "seconds" in details:
        zone_h: float | None = _number(details["seconds"], "UTC offset") / 3600
    else:
        zone_h = _hours(zone)
    if zone and zone_h is None and not settings.timezone:
        settings = settings.updated({"timezone": zone})
    stamps = read_stamps(table, settings)
    step_s = usual_step(stamps.time[np.isfinite(stamps.time)])

    temp_unit = settings.temp_unit or temperature_scale(
        split_factor(table.unit(names["temp_air"]))[1]
    )
    temp_unit = temp_unit or ("F" if name_key(names["temp_air"]) == "tmpf" else None)
    columns = {
        str(quantity): read_column(table, quantity, name, step_s, temp_unit)
        for quantity, name in names.items()
    }
    clock = stamps.offset_s if stamps.zoned or zone_h is None else zone_h * 3600
    local_h = _hours(details.get("local", ""))
    region = next((name for name in (settings.timezone, zone) if name and "/" in name), None)
    if local_h is None and region:
        local_h = zones.standard_offset_h(region, np.nanmin(stamps.time), np.zeros(1))
    if local_h is None and (zone_h or is_sam):
        local_h = zone_h
    if local_h is None and stamps.zoned and "/" in stamps.clock:
        local_h = stamps.standard_offset_h()
    if not stamps.zoned and zone_h == local_h:
        clock = None
    latitude, longitude = (
        getattr(settings, key) or _number(details.get(key), key)
        for key in ("latitude", "longitude")
    )
    altitude = parse_number(details.get("altitude", "0"))
    feet = 0.3048 if altitude and altitude.unit == "ft" else 1
    site = Site(
        details.get("name", "").strip("-"),
        latitude,
        longitude,
        math.nan if local_h is None else local_h,
        feet * (altitude.value(".") or altitude.value(",") or 0.0) if altitude else 0.0,
    )

    record = Record("CSV", site, stamps.time, columns, stamps.dated, open_label=True)
    record.clock_offset_s, record.zone_applied = clock, True
    record.layout, record.reading = table.layout.name, describe(table, stamps)
    record.headers = {str(quantity): name for quantity, name in names.items()}
    record.warnings = [warning.removeprefix(f"{table.source}: ") for warning in table.warnings]
    if name_key(names["temp_air"]) == "t2m" and name_key(names.get("ghi", "")) == "gh":
        record.format = "PVGIS-csv"
        if "offset" in details:
            record.sun_at, record.open_label = _number(details["offset"], "offset") % 1, False
    elif table.layout.label:
        record.set_label("instant" if "_instant" in names.get("ghi", "") else table.layout.label)
        record.open_label = False
        if temp_unit is None:
            _doubt_celsius(record, table, names["temp_air"])
    elif is_sam:
        record.format = "NSRDB" if details["source"].upper() == "NSRDB" else "SAM"
        # Without minutes, SAM takes a row for the mean of the hour that it starts.
        if table.find("minute") is None:
            record.set_label("end" if stamps.ends else "start")
    else:
        if stamps.ends:
            record.set_label("end")
        elif re.search("start|begin", stamps.columns[-1], re.I):
            record.set_label("start")
        if temp_unit is None:
            _doubt_celsius(record, table, names["temp_air"])
    return record


def _details(table: Table) -> dict[str, str]:
    """Facts written as ``key: value``, as a row of names over a row of values, or as columns."""
    pairs: list[tuple[str, str]] = []
    for above, below in pairwise(table.preamble):
        if sum(bool(_detail(cell)) for cell in above) > 1 and not any(map(_detail, below)):
            pairs += zip(above, below, strict=False)
    for row, line in zip(table.preamble, table.titles, strict=True):
        if len(row) >= 7 and row[0].isdigit() and all(map(parse_number, row[3:7])):
            # The first line of TMY3, which some services put above columns of their own.
            pairs += zip(("", "name", "", "tz", "lat", "lon", "alt"), row, strict=False)
        pairs += _BARE_PAIR.findall(line) or _PAIR.findall(line)
        pairs += [pair for pair in pairwise(row) if parse_number(pair[1]) or not any(row[2:])]
    pairs += [(name, cells[0]) for name, cells in zip(table.names, table.columns, strict=True)]
    details: dict[str, str] = {}
    for key, value in pairs:
        if (detail := _detail(key)) and (value := value.strip(",; ")):
            details.setdefault(detail, value)
    return details


def _detail(key: str) -> str | None:
    keys = name_key(key), name_key(split_unit(key)[0])
    return next((d for d, known in _DETAILS.items() if set(keys) & set(known.split("|"))), None)


def _number(text: str | None, what: str) -> float:
    """A number, or degrees such as ``79.95 W`` and ``47°22' N``; NaN if there is no text."""
    if text is None:
        return math.nan
    plain = text.replace(",", ".").replace("−", "-").upper()
    part = r"(\d+\.?\d*)"
    match = re.fullmatch(
        rf"([-+]?){part}\s*(?:[^\w\s.'-]\s*(?:{part}['′]\s*(?:{part}[\"″])?)?|DEG)?\s*([NSEW]?)",
        plain,
    )
    if not match:
        raise InputError(f"its {what}, {text[:40]!r}, is not a number. Write it as -79.95.")
    degrees = sum(float(match[i + 2] or 0) / 60**i for i in range(3))
    return -degrees if match[1] == "-" or match[5] in ("S", "W") else degrees


def _hours(text: str) -> float | None:
    """A fixed offset from UTC, written as ``-5``, ``5.5``, ``+05:30`` or ``UTC+1``."""
    text = text.replace("−", "-").replace(",", ".")
    if re.fullmatch(r"[-+]?\d\d?(?:\.\d*)?", text):
        return float(text)
    fixed = time_zone(text).utcoffset(None) if text else None
    return None if fixed is None else fixed.total_seconds() / 3600


def _doubt_celsius(record: Record, table: Table, name: str) -> None:
    """A winter in °F has the numbers of a summer in °C. The sun's height tells them apart."""
    values = table.numbers(name)
    usable = np.isfinite(record.time) & (np.abs(values) < 90)
    if not usable.any() or math.isnan(record.site.latitude):
        return
    noon = record.time[usable] // DAY_S * DAY_S + DAY_S / 2
    zenith = np.degrees(np.arccos(sun.cos_zenith(Site("", record.site.latitude, 0.0, 0.0), noon)))
    middle = np.median(values[usable])
    if np.median(values[usable] - np.interp(zenith, *_WARMEST)) > 0:
        raise InputError(
            f"column {name!r} names no unit, and for the season {middle:.0f} looks like °F, not "
            "°C. Write (°F) or (°C) after its name in the header, or set temp_unit."
        )
    if name_key(name) != "tempair" or middle > 25:
        record.warnings.append(f"column {name!r} names no unit, and is read as °C (temp_unit).")
