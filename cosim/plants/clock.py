"""A simulation's steps as dates, and as the seconds that an FMU counts."""

from datetime import datetime, time, timedelta

from cosim.plants.base import Boundary
from cosim.units import DAY_S

YEAR_S = 365 * DAY_S


def start_time_s(boundary: Boundary) -> float:
    """Step 0 in seconds from 1 January of the weather's first year; negative before that."""
    weather = boundary.weather
    days = weather.first_day.timetuple().tm_yday - 1
    return float(days * DAY_S + boundary.first_step * weather.step_s)


def describe_step(boundary: Boundary, k: int) -> str:
    """Such as ``03 Feb 14:20 (step 86)``."""
    weather = boundary.weather
    elapsed = timedelta(seconds=(boundary.first_step + k) * weather.step_s)
    moment = datetime.combine(weather.first_day, time()) + elapsed
    return f"{moment:%d %b}{'' if weather.typical else f' {moment.year}'} {moment:%H:%M} (step {k})"
