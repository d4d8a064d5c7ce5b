"""The weather of a log's days: its own, and the scenario's for what it lacks."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
from pvlib.irradiance import erbs

from cosim.arrays import Array
from cosim.errors import InputError
from cosim.logs.read import Logged
from cosim.signals import WEATHER_CHANNELS
from cosim.units import DAY_S
from cosim.weather import sun
from cosim.weather.series import Site, Weather

NIGHT_SHARE = 0.02
"""At most this share of a log's sunshine may fall while the site's sun is down."""


def weather_during(log: Logged, weather: Weather, file: str) -> Weather:
    """The log's own weather on the log's days, and the scenario's for what it lacks."""
    first_day = date(1970, 1, 1) + timedelta(seconds=log.start)
    per_day, offset = DAY_S // log.step_s, (first_day - weather.first_day).days
    if weather.typical:
        # A simulation of a typical year is dated 2001, or late 2000 in its lead days.
        same_days = -366 <= offset < 365
        if not same_days:
            offset = first_day.timetuple().tm_yday - 1
    else:
        if not log.dated:
            offset = (first_day - date(2001, 1, 1)).days + 1 - weather.first_day.timetuple().tm_yday
            first_day = weather.first_day + timedelta(offset)
        same_days = 0 <= offset <= weather.days - log.steps // per_day
    lacking = [name for name in ("temp_air", "ghi", "wind_speed") if name not in log.columns]
    if not same_days and "temp_air" in lacking:
        raise InputError(
            f"{file} has no outdoor temperature, and {weather.path.name} is not the weather of its "
            f"days, from {first_day}. Add the columns 'temp_air' and 'ghi', or set [weather] "
            "source to the weather measured on those days."
        )
    taken = weather.take(WEATHER_CHANNELS, offset * per_day, log.steps)
    columns = dict(zip(WEATHER_CHANNELS, taken.T, strict=True))
    if lacking:
        other = "" if same_days else ", which is not that of the logged days"
        names = " or ".join(f"'{name}'" for name in lacking)
        log.warnings.append(f"{file} has no {names}: {weather.path.name} stands in{other}.")
    if "ghi" in log.columns:
        columns |= _walls(log, weather.site, file)
    typical = weather.typical and same_days and log.steps == weather.steps
    return replace(weather, first_day=first_day, columns=columns, typical=typical)


def _walls(log: Logged, site: Site, file: str) -> dict[str, Array]:
    """The sun on each wall, from the logged global irradiance split by Erbs' correlation."""

    ghi = np.maximum(log.columns["ghi"], 0.0)
    middle = log.start + log.step_s * (np.arange(log.steps) + 0.5)
    zenith, _ = sun.position(site, middle)
    if ghi[zenith > 100].sum() > NIGHT_SHARE * ghi.sum():
        raise InputError(
            f"{file} has sunshine while it is night in {site.name}. Set its clock with "
            "[controller.identification.log] timezone, or take [weather] from the building's site."
        )
    split = erbs(ghi, zenith, (middle / DAY_S) % 365.25 + 1)
    return sun.walls(site, middle, ghi, split["dni"], split["dhi"])
