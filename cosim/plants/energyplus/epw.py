"""The run's weather as an EPW file, one row per time step of the engine.

With a row for each of its steps the engine interpolates nothing, so the building meets exactly
the weather that the controller measures, whatever format it came in.
"""

from datetime import date, timedelta
from pathlib import Path

import numpy as np

from cosim.weather.series import Weather

_COLUMNS = {  # each with the format's code for a missing value
    "temp_air": 99.9,
    "temp_dew": 99.9,
    "relative_humidity": 999,
    "pressure": 999_999,
    "ghi_infrared": 9999,
    "ghi": 9999,
    "dni": 9999,
    "dhi": 9999,
    "wind_direction": 999,
    "wind_speed": 999,
}
_ROW = (
    "?,%.2f,%.2f,%.0f,%.0f,9999,9999,%.1f,%.1f,%.1f,%.1f,999999,999999,999999,9999,%.0f,%.2f,"
    "5,5,9999,99999,9,999999999,999,0.999,0,99,999,0,0\n"
)
_PERIODS = ("DESIGN CONDITIONS", "TYPICAL/EXTREME PERIODS", "GROUND TEMPERATURES")


def write_epw(weather: Weather, first: date, last: date, engine_step_s: int, path: Path) -> None:
    """Write the days from ``first`` to ``last`` of the weather's axis."""
    days = (last - first).days + 1
    per_day = 86_400 // weather.step_s
    values = weather.take(
        tuple(_COLUMNS), (first - weather.first_day).days * per_day, days * per_day
    )
    values = np.where(np.isfinite(values), values, list(_COLUMNS.values()))
    rows = iter(np.repeat(values, weather.step_s // engine_step_s, axis=0).tolist())
    minutes = engine_step_s // 60
    clock = [f"{h},{m}," for h in range(1, 25) for m in range(minutes, 61, minutes)]
    site = weather.site
    header = [
        f"LOCATION,cosim,,,,,{site.latitude},{site.longitude},{site.utc_offset_h},"
        f"{site.altitude_m}",
        *_statistics(weather),
        "HOLIDAYS/DAYLIGHT SAVINGS,Yes,0,0,0",
        "COMMENTS 1,",
        "COMMENTS 2,",
        f"DATA PERIODS,1,{60 // minutes},Data,{_weekday(first)},{first:%m/%d/%Y},{last:%m/%d/%Y}",
    ]
    with path.open("w", encoding="latin-1") as file:
        file.write("\n".join(header) + "\n")
        for day in (first + timedelta(n) for n in range(days)):
            stamp = f"{day.year},{day.month},{day.day},"
            file.writelines(stamp + time + _ROW % tuple(next(rows)) for time in clock)


def _weekday(day: date) -> str:
    names = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
    return names[day.weekday()]


def _statistics(weather: Weather) -> list[str]:
    """The header lines that some models size by, or take ground temperatures from."""
    own: list[str] = []
    if weather.path.suffix.lower() == ".epw" and weather.path.is_file():
        with weather.path.open(encoding="latin-1") as file:
            own = [file.readline().rstrip() for _ in range(8)]
    return [next((x for x in own if x.upper().startswith(n)), f"{n},0") for n in _PERIODS]
