"""A record's site, and its rows in order on that site's standard time."""

import math
from dataclasses import replace

import numpy as np

from cosim.errors import InputError
from cosim.files import times, zones
from cosim.files.gaps import add_missing_rows, order_rows
from cosim.files.times import DAY_S, TYPICAL_YEAR, YEAR_S, year_start
from cosim.weather.record import Record
from cosim.weather.settings import WeatherSettings

MAX_STEP_S = 3 * 3600

_SITE_RANGES = {
    "latitude": (-90, 90),
    "longitude": (-180, 180),
    "utc_offset_h": (-12, 14),
    "altitude_m": (-500, 9000),
}


def place(record: Record, settings: WeatherSettings) -> float:
    """Complete the site, and put the rows on its clock. Returns the UTC offset that is stated."""
    known = np.isfinite(record.time)
    if not known.any():
        raise InputError("no row has a usable date.")
    if not known.all():
        if not record.dated:
            record.warnings.append("29 February was left out, as the year is a typical one.")
        record.time = record.time[known]
        record.columns = {name: values[known] for name, values in record.columns.items()}
        if isinstance(record.clock_offset_s, np.ndarray):
            record.clock_offset_s = record.clock_offset_s[known]
    if settings.timezone and not record.zone_applied:
        record.clock_offset_s = zones.offsets(record.time, settings.timezone)
    stated = _complete_site(record, settings)

    time = record.time
    if record.clock_offset_s is not None:
        time = time - record.clock_offset_s + round(record.site.utc_offset_h * 3600)
    elif record.dated:
        zones.refuse_daylight_saving(time, record.site.utc_offset_h)
    time = time + 60 * (settings.shift_minutes or 0)
    record.time, record.columns = order_rows(time, record.columns, record.dated)
    if record.step_s > MAX_STEP_S:
        raise InputError(
            f"its rows are {record.step_s / 3600:.4g} h apart. A simulation needs the course of "
            f"each day: give rows at most {MAX_STEP_S // 3600} h apart."
        )
    if settings.year is not None:
        _move_to_year(record, settings.year)
    if record.dated:
        _add_leap_days(record)
    record.time, record.columns = add_missing_rows(record.time, record.columns, record.dated)
    return stated


def _complete_site(record: Record, settings: WeatherSettings) -> float:
    given = {key: value for key in _SITE_RANGES if (value := getattr(settings, key)) is not None}
    site = replace(record.site, **given)
    if 180 < site.longitude <= 360:
        site = replace(site, longitude=site.longitude - 360)
    if not -500 <= site.altitude_m <= 9000:
        site = replace(site, altitude_m=0.0)
    lacking = [key for key in ("latitude", "longitude") if math.isnan(getattr(site, key))]
    if math.isnan(site.utc_offset_h) and record.clock_offset_s is None:
        lacking.append("utc_offset_h")
    if lacking:
        zone = " Its time stamps name no time zone." * ("utc_offset_h" in lacking)
        raise InputError(
            f"it does not give the site's {', '.join(lacking)}, which the sun's position "
            f"needs.{zone} Set {'them' if len(lacking) > 1 else 'it'} under [weather] or with "
            f"--set weather.{lacking[0]}=…, or put a line such as '# {lacking[0]}: …' for each "
            "above the header."
        )
    stated = site.utc_offset_h
    if math.isnan(stated):
        clock = np.asarray(record.clock_offset_s)
        stated = zones.standard_offset_h(settings.timezone, record.time[0], clock)
        site = replace(site, utc_offset_h=stated)
        if not clock.any() and "/" not in (settings.timezone or "") and abs(site.longitude) > 7.5:
            site = replace(site, utc_offset_h=float(round(site.longitude / 15)))
            record.warnings.append(
                "its stamps are in UTC, and it does not name the site's time zone. Schedules and "
                f"tariffs run in {zones.utc_name(site.utc_offset_h)}, as the longitude suggests; "
                "set utc_offset_h to the site's standard time."
            )
    for key, (low, high) in _SITE_RANGES.items():
        if not low <= getattr(site, key) <= high:
            raise InputError(
                f"its {key} is {getattr(site, key):g}, but must lie between {low} and {high}. "
                f"Correct the header, or set {key}."
            )
    record.site = site
    return float(stated)


def _move_to_year(record: Record, year: int | str) -> None:
    """Keep each row's month and day, and give the first rows another year."""
    time, columns, step = record.time, record.columns, record.step_s
    if record.typical:
        # A change of time zone leaves some hours beyond the year's ends. They belong to the other.
        origin = year_start(TYPICAL_YEAR)
        once = time < time[0] + YEAR_S
        time = origin + (time - origin + record.sun_at * step) % YEAR_S - record.sun_at * step
        time, columns = order_rows(time[once], {key: v[once] for key, v in columns.items()})
    # An interval's middle decides its day, so that a stamp of 24:00 stays with 28 February.
    years, months, days, seconds = times.split_dates(time + record.sun_at * step)
    first = years[min(int(DAY_S / step), len(years) - 1)]
    years += (year if isinstance(year, int) else TYPICAL_YEAR) - first
    time = times.join_dates(years, months, days) + seconds - record.sun_at * step
    if np.isnan(time).any():
        record.warnings.append(f"29 February was left out, as year = {year!r} has none there.")
    record.dated = isinstance(year, int)
    record.time, record.columns = order_rows(time, columns, record.dated)


def _add_leap_days(record: Record) -> None:
    """Many services and programs leave 29 February out. It repeats the day before."""
    step = record.step_s
    for row in np.flatnonzero(np.abs(np.diff(record.time) - step - DAY_S) < 1)[::-1]:
        time = record.time
        year, month, day, _ = times.split_dates(time[row : row + 1] + DAY_S / 2)
        if (month[0], day[0]) != (2, 29):
            continue
        before = np.flatnonzero((time > time[row] - DAY_S) & (time <= time[row]))
        record.time = np.insert(time, row + 1, time[before] + DAY_S)
        record.columns = {
            name: np.insert(values, row + 1, values[before])
            for name, values in record.columns.items()
        }
        record.warnings.append(f"it has no 29 February {year[0]:.0f}; the day before is repeated.")
