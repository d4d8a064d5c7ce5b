"""Weather as services and national offices publish it in tables."""

import math
import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from cosim.errors import InputError
from cosim.files.layout import Layout
from cosim.files.table import Table
from cosim.files.zones import utc_name

_OKTAS = {"CLR": 0, "SKC": 0, "FEW": 2, "SCT": 4, "BKN": 7, "OVC": 8, "VV": 8}


def _cells(table: Table, values: Iterable[float]) -> list[str]:
    """Numbers as the table's own would be written."""
    mark = table.decimal or "."
    return [f"{value:.4f}".replace(".", mark) for value in values]


def _with_site(table: Table, **facts: object) -> Table:
    return replace(table, preamble=[*table.preamble, *([f"{k}: {v}"] for k, v in facts.items())])


def _search(table: Table, pattern: str) -> re.Match[str] | None:
    return re.search(pattern, "\n".join(table.titles), re.I | re.M)


def _knmi(table: Table) -> Table:
    """Some downloads list their stations above the header. A trace of sun is −1."""
    if table.find("SQ"):
        table = table.with_column("SQ", [cell.replace("-1", "0") for cell in table.cells("SQ")])
    number = r"[\s,;]+(-?\d+\.\d+)"
    station = _search(table, rf"^{re.escape(table.cells('STN')[0])}:?{number * 3}[\s,;]+(.*)")
    if station:
        longitude, latitude, altitude, name = station.groups()
        table = _with_site(table, longitude=longitude, latitude=latitude, alt=altitude, name=name)
    return _with_site(table, utc_offset_h=1)


def _dwd_reference_year(table: Table) -> Table:
    """Its direct sun is on the horizontal, and its place in Lambert's projection, EPSG:3034."""
    direct, diffuse = table.numbers("B"), table.numbers("D")
    table = table.with_column("B + D", _cells(table, direct + diffuse))
    east, north = table.numbers("RW")[0] - 4e6, table.numbers("HW")[0] - 2.8e6
    flat = 0.0818191910428  # The eccentricity of GRS 80.

    def isometric(latitude: float) -> float:
        return math.atanh(math.sin(latitude)) - flat * math.atanh(flat * math.sin(latitude))

    def radius(latitude: float) -> float:
        return 6_378_137 * math.cos(latitude) / math.sqrt(1 - (flat * math.sin(latitude)) ** 2)

    low, origin, high = map(math.radians, (35, 52, 65))
    cone = math.log(radius(low) / radius(high)) / (isometric(high) - isometric(low))
    apex = radius(low) / cone * math.exp(cone * (isometric(low) - isometric(origin)))
    if not math.hypot(east, north) < 1e6:
        return table
    wanted = isometric(origin) - math.log(math.hypot(east, apex - north) / apex) / cone
    latitude = origin
    for _ in range(8):
        latitude -= (isometric(latitude) - wanted) * math.cos(latitude)
    longitude = 10 + math.degrees(math.atan2(east, apex - north) / cone)
    height = _search(table, r"Hoehenlage\D*(\d+)")
    return _with_site(
        table,
        latitude=f"{math.degrees(latitude):.4f}",
        longitude=f"{longitude:.4f}",
        altitude=height[1] if height else 0,
    )


def _era5(table: Table) -> Table:
    """Wind comes as its parts towards the east and the north."""
    if not (table.find("u10") and table.find("v10")):
        return table
    east, north = table.numbers("u10"), table.numbers("v10")
    table = table.with_column("u10, v10 speed", _cells(table, np.hypot(east, north)))
    origin = np.degrees(np.arctan2(-east, -north)) % 360
    return table.with_column("u10, v10 direction", _cells(table, origin))


def _nasa_power(table: Table) -> Table:
    """Its LST is the zone of 15° that the longitude lies in, whatever the local clocks show."""
    clock = _search(table, r"(?:\bin|standard:)[\s,;]+(UTC|LST)\b")
    longitude = _search(table, r"longitude:?[\s,;]+(-?\d+(?:[.,]\d+)?)")
    if height := _search(table, r"^Elevation.*=\s*(-?[\d.]+)"):
        table = _with_site(table, altitude=height[1])
    if clock and clock[1].upper() == "UTC":
        return replace(table, layout=replace(table.layout, zone="UTC"))
    if longitude is None:
        return table
    zone = utc_name(round(float(longitude[1].replace(",", ".")) / 15))
    return replace(table, layout=replace(table.layout, zone=clock and zone, usual_zone=zone))


def _open_meteo(table: Table) -> Table:
    """It names a zone, but keeps one offset throughout. Its sun comes as means, or ``_instant``."""
    columns = dict(table.layout.columns)
    if not table.matching(columns["ghi"][0]):
        columns |= {key: (f"{columns[key][0]}_instant", "W/m2") for key in ("ghi", "dni", "dhi")}
    offset = _search(table, r"^utc_offset_seconds: (-?\d+)$")
    seconds = offset[1] if offset else ""
    for names, values in zip(table.preamble, table.preamble[1:], strict=False):
        seconds = dict(zip(names, values, strict=False)).get("utc_offset_seconds", seconds)
    zone = utc_name(int(seconds) / 3600) if re.fullmatch(r"-?\d{1,5}", seconds) else None
    return replace(table, layout=replace(table.layout, columns=columns, zone=zone))


def _pvgis_series(table: Table) -> Table:
    """Its sun is that on the plane that was asked for, whole or in three parts."""
    slope = _search(table, r"^(?:slope:[\s,;]*|value: )(\d+)")
    if slope is None or int(slope[1]):
        raise InputError(
            f"{table.source} holds the sun on a tilted or moving plane. Download PVGIS's hourly "
            "data with a fixed slope of 0, or its typical year."
        )
    if "G(i)" in table.names:
        return table
    return table.with_column("G(i)", _cells(table, table.numbers("Gb(i)") + table.numbers("Gd(i)")))


def _noaa(table: Table) -> Table:
    """Keep the routine reports, without their flags. Version 2 is metric under the same headers."""
    kinds = table.columns[table.names.index(table.matching("REPORT_TYPE")[0])]
    counts = {kind: kinds.count(kind) for kind in ("FM-15", "FM-12", "SAO", "AUTO", "CRN05")}
    if not counts[routine := max(counts, key=counts.__getitem__)]:
        return table
    table = table.rows([row for row, kind in enumerate(kinds) if kind == routine])
    for name in table.matching("Hourly(?!Sky).*"):
        cells = [re.sub(r"(?<=\d)[sV*]+$|^VRB$", "", cell) for cell in table.cells(name)]
        table = table.with_column(name, cells)
    if sky := table.find("HourlySkyConditions"):
        layers = (re.findall("|".join(_OKTAS), cell) for cell in table.cells(sky))
        table = table.with_column(
            sky, [str(max(map(_OKTAS.__getitem__, x), default="")) for x in layers]
        )
    pressures = table.matching("Hourly(?:StationPressure|SeaLevelPressure|AltimeterSetting)")
    metric = any((table.numbers(name) > 100).any() for name in pressures)
    if pressures and any(np.isfinite(table.numbers(name)).any() for name in pressures):
        units = {"temp_air": "C", "temp_dew": "C", "wind_speed": "m/s"}
        units = units if metric else {"temp_air": "F", "temp_dew": "F", "wind_speed": "mph"}
        known = table.layout.columns
        columns = {key: (header, units.get(key, unit)) for key, (header, unit) in known.items()}
        table = replace(table, layout=replace(table.layout, columns=columns))
    return table


LAYOUTS = (
    Layout(
        "KNMI hourly",
        ("STN", "YYYYMMDD", "HH?", "T"),
        time="YYYYMMDD",
        zone="UTC",
        label="end",
        columns={
            "temp_air": ("T", "0.1 C"),
            "temp_dew": ("TD", "0.1 C"),
            "ghi": ("Q", "J/cm2"),
            "sunshine": ("SQ", "0.1 h"),
            "wind_speed": ("FH", "0.1 m/s"),
            "wind_direction": ("DD", ""),
            "relative_humidity": ("U", "%"),
        },
        prepare=_knmi,
    ),
    Layout(
        "DWD test reference year",
        ("RW", "HW", "MM", "DD", "HH", "t", "B", "D"),
        zone="UTC+01:00",
        label="end",
        columns={
            "temp_air": ("t", "C"),
            "ghi": (r"B \+ D", "W/m2"),
            "dhi": ("D", "W/m2"),
            "ghi_infrared": ("A", "W/m2"),
            "wind_speed": ("WG", "m/s"),
            "wind_direction": ("WR", ""),
            "relative_humidity": ("RF", "%"),
            "pressure": ("p", "hPa"),
        },
        prepare=_dwd_reference_year,
    ),
    Layout(
        "ERA5",
        ("valid_time|time", "t2m", "ssrd|(?-i:u10)"),
        time="valid_time",
        usual_zone="UTC",
        label="end",
        columns={
            "temp_air": ("t2m", ""),
            "temp_dew": ("d2m", ""),
            "ghi": ("ssrd", "J/m2"),
            "ghi_infrared": ("strd", "J/m2"),
            "cloud_cover": ("tcc", ""),
            "wind_speed": ("u10, v10 speed", "m/s"),
            "wind_direction": ("u10, v10 direction", ""),
            "pressure": ("sp", ""),
        },
        prepare=_era5,
    ),
    Layout(
        "NASA POWER",
        ("T2M",),
        title="NASA/POWER",
        label="start",
        columns={
            "temp_air": ("T2M", "C"),
            "temp_dew": ("T2MDEW", "C"),
            "ghi": ("ALLSKY_SFC_SW_DWN", ""),
            "dhi": ("ALLSKY_SFC_SW_DIFF", ""),
            "ghi_infrared": ("ALLSKY_SFC_LW_DWN", ""),
            "cloud_cover": ("CLOUD_AMT", "%"),
            "wind_speed": ("WS10M", "m/s"),
            "wind_direction": ("WD10M", ""),
            "relative_humidity": ("RH2M", "%"),
            "pressure": ("PS", "kPa"),
        },
        prepare=_nasa_power,
    ),
    Layout(
        "PVGIS hourly",
        ("time", r"Gb?\(i\)", "H_sun", "T2m"),
        zone="UTC",
        label="instant",
        columns={
            "temp_air": ("T2m", "C"),
            "ghi": (r"G\(i\)", "W/m2"),
            "dhi": (r"Gd\(i\)", "W/m2"),
            "wind_speed": ("WS10m", "m/s"),
        },
        prepare=_pvgis_series,
    ),
    Layout(
        "Open-Meteo",
        ("time", "temperature_2m"),
        title="utc_offset_seconds",
        label="end",
        columns={
            "temp_air": ("temperature_2m", ""),
            "ghi": ("shortwave_radiation", "W/m2"),
            "dni": ("direct_normal_irradiance", "W/m2"),
            "dhi": ("diffuse_radiation", "W/m2"),
            "sunshine": ("sunshine_duration", "s"),
            "wind_speed": ("wind_?speed_10m", "km/h"),
        },
        prepare=_open_meteo,
    ),
    Layout(
        "Meteostat",
        ("temp", "rhum", "wspd", "wpgt|coco|tsun"),
        usual_zone="UTC",
        columns={
            "temp_air": ("temp", "C"),
            "temp_dew": ("dwpt", "C"),
            "sunshine": ("tsun", "min"),
            "cloud_cover": ("cldc", "okta"),
            "wind_speed": ("wspd", "km/h"),
        },
    ),
    Layout(
        "NOAA local climatological data",
        ("DATE", "REPORT_TYPE", "HourlyDryBulbTemperature"),
        time="DATE",
        label="instant",
        columns={
            "temp_air": ("HourlyDryBulbTemperature", ""),
            "temp_dew": ("HourlyDewPointTemperature", ""),
            "cloud_cover": ("HourlySkyConditions", "okta"),
            "wind_speed": ("HourlyWindSpeed", ""),
            "pressure": ("HourlyStationPressure", ""),
        },
        prepare=_noaa,
    ),
)
