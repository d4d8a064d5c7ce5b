"""The days and the weather of the plant ``site``."""

import math
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from cosim.conditions.load.read import read_load
from cosim.errors import InputError
from cosim.files.text import about
from cosim.planning.settings import Settings
from cosim.scenario.schema import Scenario
from cosim.scenario.weather import WeatherSection
from cosim.signals import WEATHER_CHANNELS
from cosim.units import DAY_S
from cosim.weather.series import Site, Weather
from cosim.wiring.weather import build_weather

NO_WEATHER = "none"
"""The format of a weather that only carries a load file's days."""
EARLIER_DAYS = Settings.stored_days
"""Up to so many of a load file's days before ``start`` are a site's warm-up."""
_EPOCH = date(1970, 1, 1)


def site_weather(scenario: Scenario) -> Weather:
    """On the whole days that the load's files share. A typical year is laid on them by date.

    Without ``[pv]`` or a source, there is no weather at all.
    """
    section, step_s, load = scenario.weather, scenario.run.step_s, scenario.tariff.other_load
    if load is None:
        raise InputError(
            'The plant "site" is only a meter. Give its load under [tariff], such as '
            'other_load = "meter.csv".'
        )
    parts = [(part.file, part) for part in load.parts() if part.file]
    wanted = scenario.pv or section.source != WeatherSection().source or not parts
    weather = build_weather(section, step_s) if wanted else None
    if weather and not (parts and weather.typical):
        return weather
    offset_h = weather.site.utc_offset_h if weather else section.utc_offset_h
    first, end, dated = -math.inf, math.inf, True
    for path, part in parts:
        with about("[tariff] other_load"), about(path.name):
            for read in read_load(path, part, offset_h, alone=False):
                first, end = max(first, read.series.edges[0]), min(end, read.series.edges[-1])
                offset_h, dated = read.utc_offset_h, dated and read.series.dated
    first_day, days = math.ceil(first / DAY_S), math.floor(end / DAY_S) - math.ceil(first / DAY_S)
    if days < 1:
        names = " and ".join(dict.fromkeys(path.name for path, _ in parts))
        raise InputError(
            f"[tariff] other_load: no whole day, from midnight to midnight, is covered by {names}."
        )
    start, per_day = _EPOCH + timedelta(first_day), DAY_S // step_s
    if weather is None:
        columns = dict.fromkeys(WEATHER_CHANNELS, np.zeros(days * per_day))
        site = Site("", 0.0, 0.0, offset_h or 0.0)
        return Weather(site, start, step_s, columns, False, NO_WEATHER, parts[0][0], dated=dated)
    dates = (start + timedelta(day) for day in range(days))
    typical = [date(2001, d.month, 28 if (d.month, d.day) == (2, 29) else d.day) for d in dates]
    rows = np.array([day.timetuple().tm_yday - 1 for day in typical])
    columns = {name: c.reshape(-1, per_day)[rows].ravel() for name, c in weather.columns.items()}
    return replace(
        weather, first_day=start, columns=columns, typical=False, dated=dated, path=parts[0][0]
    )
