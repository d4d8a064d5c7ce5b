"""From a file's rows to means over the simulation's steps."""

from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from cosim.arrays import Array
from cosim.errors import InputError
from cosim.files.times import DAY_S, TYPICAL_YEAR, YEAR_S, show, year_start
from cosim.weather import sun
from cosim.weather.record import IRRADIANCE, LABELS, Record
from cosim.weather.series import Weather

_TOLD = ("temp_air", *IRRADIANCE, "sunshine", "cloud_cover")


def interval_means(time: Array, values: Array, edges: Array) -> Array:
    """Exact means between ``edges`` of the line through the points, held beyond its ends."""
    time, edges = time - edges[0], edges - edges[0]
    knots = np.union1d(time[(time > 0) & (time < edges[-1])], edges)
    line = np.interp(knots, time, values)
    areas = np.diff(knots) * (line[1:] + line[:-1]) / 2
    return np.add.reduceat(areas, np.searchsorted(knots, edges[:-1])) / np.diff(edges)


def whole_days(record: Record) -> tuple[float, int]:
    """The first midnight and the number of days that the rows cover.

    A day counts if at most an hour, or one row, is lacking at its edge.
    """
    if record.typical:
        return year_start(TYPICAL_YEAR), 365
    step, middle = record.step_s, record.sun_time
    slack = step / 2 + max(step, 3600)
    first = int(np.ceil((middle[0] - slack) / DAY_S))
    days = int(np.floor((middle[-1] + slack) / DAY_S)) - first
    if days < 1:
        raise InputError(
            f"it runs from {show(record.time[0], record.dated)} to "
            f"{show(record.time[-1], record.dated)}. At least one day from midnight to midnight "
            "is needed."
        )
    left_out_h = (middle[-1] - middle[0] + step - days * DAY_S) / 3600
    if left_out_h > 2 * slack / 3600:
        record.warnings.append(f"{left_out_h:.0f} h outside its whole days are not simulated.")
    return float(first * DAY_S), days


def _nearest(time: Array, instants: Array) -> np.ndarray:
    return np.searchsorted((time[1:] + time[:-1]) / 2, instants)


def _reading(record: Record) -> str:
    label = next((name for name, at in LABELS.items() if at == record.sun_at), "instant")
    stamp = "is an instant" if label == "instant" else f"{label}s its interval"
    main = [f"{key} from {record.headers[key]!r}" for key in _TOLD if key in record.headers]
    parts = (", ".join(main), record.reading or record.format, f"a stamp {stamp}")
    return "; ".join(filter(None, parts))


def resample(record: Record, step_s: int, path: Path, figures: dict[str, Any]) -> Weather:
    """Interpolate a complete record linearly, which keeps its means and its totals."""
    start, days = whole_days(record)
    typical = record.typical
    edges = start + step_s * np.arange(days * DAY_S // step_s + 1.0)
    air_time = record.time + record.air_at * record.step_s
    sun_time = record.sun_time

    def means(time: Array, values: Array) -> Array:
        if typical:
            once = time < time[0] + YEAR_S
            time = np.concatenate([time[once] + turn * YEAR_S for turn in (-1, 0, 1)])
            values = np.tile(values[once], 3)
        return interval_means(time, values, edges)

    solar = {name: record.columns[name] for name in IRRADIANCE}
    solar |= sun.walls(record.site, sun_time, **solar)
    columns = {name: means(sun_time, values) for name, values in solar.items()}
    for name, values in record.columns.items():
        if name == "wind_direction":
            angle = np.radians(values)
            east, north = means(air_time, np.sin(angle)), means(air_time, np.cos(angle))
            columns[name] = np.degrees(np.arctan2(east, north)) % 360
        elif name == "precipitation":
            columns[name] = means(sun_time, values)
        elif name == "snow_depth":
            # Snow lies or it does not: a mean would spread it over the hours around.
            columns[name] = values[_nearest(sun_time, edges[:-1] + step_s / 2)]
        elif name not in columns:
            columns[name] = means(air_time, values)
    columns["solar_zenith"], columns["solar_azimuth"] = sun.position(
        record.site, edges[:-1] + step_s / 2
    )
    first_day = date(1970, 1, 1) + timedelta(seconds=start)
    return Weather(
        record.site,
        first_day,
        step_s,
        columns,
        typical,
        record.format,
        path,
        warnings=tuple(f"{path.name}: {warning}" for warning in record.warnings),
        dated=record.dated,
        figures=figures,
        epw_header=record.epw_header,
        reading=f"{path.name}: {_reading(record)}.",
    )
