"""From a file or a built-in site's name to :class:`Weather`."""

from pathlib import Path
from typing import Any

from cosim.errors import InputError
from cosim.files.containers import open_text
from cosim.files.text import about
from cosim.files.times import DAY_S
from cosim.weather import axis, quality, timing
from cosim.weather.complete import complete
from cosim.weather.formats import read_record
from cosim.weather.resample import resample
from cosim.weather.series import Weather
from cosim.weather.settings import WeatherSettings
from cosim.weather.sites import SITES, locate

__all__ = ["SITES", "load_weather"]

MAX_STEPS = 8_000_000
_FORECAST_KEYS = ("forecast", "forecast_hours")
"""They belong to ``[weather]``, but do not change how a file is read."""


def load_weather(
    source: str | Path, step_s: int = 600, settings: WeatherSettings | None = None, **keys: Any
) -> Weather:
    """Read a weather file, or a built-in site, as means over steps of ``step_s`` seconds.

    The format is recognised by content. ``keys`` are those of a scenario's ``[weather]`` table,
    such as ``latitude=47.4``. What had to be filled or assumed is in the result's ``warnings``.
    """
    if not (isinstance(step_s, int) and 60 <= step_s <= 3600 and 3600 % step_s == 0):
        raise InputError(f"step_s is {step_s!r}. Use 60 or more seconds that divide an hour.")
    keys = {key: value for key, value in keys.items() if key not in _FORECAST_KEYS}
    settings = (settings or WeatherSettings()).updated(keys)
    path = locate(source)
    text, part = open_text(path, settings)
    with about(path.name):
        record = read_record(text, path.name, settings, part)
        stated_offset_h = axis.place(record, settings)
        span_s = record.time[-1] - record.time[0]
        if span_s / step_s > MAX_STEPS:
            raise InputError(
                f"it spans {span_s / DAY_S:,.0f} days, which is more than {MAX_STEPS:,} steps. "
                "Check its first and last date, or cut it to what you need."
            )
        quality.blank_impossible(record)
        quality.trim_ends(record, settings.max_gap_hours * 3600)
        found = timing.check(record, settings)
        complete(record, settings.max_gap_hours * 3600)
        quality.check_climate(record)
        figures = {"utc_offset_h": stated_offset_h, **quality.figures(record), **found}
        figures["columns"] = record.headers
        figures["layout"] = record.layout
        return resample(record, step_s, path, figures)
