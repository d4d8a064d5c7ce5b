"""Weather from values that a plant gives of a year: a recording, or a BOPTEST case's table."""

from pathlib import Path

import numpy as np

from cosim.arrays import Array
from cosim.errors import InputError
from cosim.files.times import TYPICAL_YEAR, YEAR_S, year_start
from cosim.plants.boptest.case import Case
from cosim.plants.fmu.units import UNITS
from cosim.scenario.weather import WeatherSection
from cosim.weather.complete import complete
from cosim.weather.record import IRRADIANCE, Record
from cosim.weather.resample import resample
from cosim.weather.series import Site, Weather

CASE_STEP_S = 900

CASE_POINTS = {
    "TDryBul": ("temp_air", "K"),
    "HGloHor": ("ghi", "W/m2"),
    "HDirNor": ("dni", "W/m2"),
    "HDifHor": ("dhi", "W/m2"),
    "winSpe": ("wind_speed", "m/s"),
}
"""BOPTEST's forecast points that controllers use, with cosim's name and their unit."""

_NO_SITE = {"latitude": 45.0, "longitude": 0.0, "utc_offset_h": 0.0}
"""For a case with made-up weather. It only shares the sun out among the walls."""


def case_weather(case: Case, section: WeatherSection, step_s: int) -> Weather:
    """The weather among a case's columns, which are interpolated linearly as in BOPTEST."""
    time = np.arange(0.0, YEAR_S, CASE_STEP_S)
    columns = {
        signal: np.interp(time, *case.columns[point]) * UNITS[unit].factor + UNITS[unit].offset
        for point, (signal, unit) in CASE_POINTS.items()
        if point in case.columns
    }
    site = {key: value for key, value in _site(case).items() if getattr(section, key) is None}
    placed = section.model_copy(update=site)
    return recorded_weather(Path(case.name), columns, CASE_STEP_S, placed, step_s)


def _site(case: Case) -> dict[str, float]:
    if not {"lat", "lon"} <= case.columns.keys():
        return _NO_SITE
    latitude, longitude = (float(np.degrees(case.columns[p].values[0])) for p in ("lat", "lon"))
    offset_h = longitude / 15
    if solar := case.columns.get("solTim"):  # The equation of time is 0 on average.
        ahead_h = ((solar.values - solar.time) / 3600 + 12) % 24 - 12
        offset_h -= float(ahead_h.mean())
    return {"latitude": latitude, "longitude": longitude, "utc_offset_h": round(2 * offset_h) / 2}


def recorded_weather(
    path: Path, columns: dict[str, Array], every_s: int, section: WeatherSection, step_s: int
) -> Weather:
    """``columns`` hold a value every ``every_s`` from 1 January, in the units of plant signals."""
    temp_air = columns["temp_air"]
    if not (np.abs(temp_air) < 90).all():
        raise InputError(
            f"{path.name}: its outdoor temperature reads as {temp_air.min():.4g} to "
            f"{temp_air.max():.4g} °C. Check its unit in [plant.outputs]."
        )
    place = (section.latitude, section.longitude, section.utc_offset_h)
    if not columns.keys() & set(IRRADIANCE):
        columns |= {name: np.zeros(len(temp_air)) for name in IRRADIANCE}
    elif None in place:
        raise InputError(
            f"The sun on the walls of {path.name} needs its site. Give latitude, longitude and "
            "utc_offset_h under [weather]."
        )
    if "relative_humidity" in columns:
        columns["relative_humidity"] *= 100
    latitude, longitude, utc_offset_h = (value or 0.0 for value in place)
    time = year_start(TYPICAL_YEAR) + every_s * np.arange(len(temp_air), dtype=float)
    site = Site("its own weather", latitude, longitude, utc_offset_h)
    record = Record("FMU", site, time, columns, False)
    complete(record, 0.0)
    record.warnings.clear()  # They tell of stand-in values, which this FMU never gets.
    return resample(record, step_s, path, {})
