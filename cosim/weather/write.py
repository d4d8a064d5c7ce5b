"""The run's weather as a file, for plants that read their own: EPW and Modelica ``.mos``.

Rows come at the run's step or finer, so the building meets the weather that the controller
measures, whatever format it came in.
"""

from datetime import date, timedelta
from pathlib import Path

import numpy as np

from cosim.files.text import read_text
from cosim.files.times import DAY_NAMES
from cosim.weather.series import Weather

_COLUMNS = (
    "temp_air",
    "temp_dew",
    "relative_humidity",
    "pressure",
    "ghi_infrared",
    "ghi",
    "dni",
    "dhi",
    "wind_direction",
    "wind_speed",
)
_RADIATION = slice(_COLUMNS.index("ghi"), _COLUMNS.index("dhi") + 1)
# Both formats have these fields. Sky cover is 5 tenths, and the rest hold codes for "missing".
_FIELDS = (
    "%.2f,%.2f,%.0f,%.0f,9999,9999,%.1f,%.1f,%.1f,%.1f,999999,999999,999999,9999,%.0f,%.2f,"
    "5,5,9999,99999,9,999999999,999,0.999,0,99,999,0,0\n"
)
_PERIODS = ("DESIGN CONDITIONS", "TYPICAL/EXTREME PERIODS", "GROUND TEMPERATURES")
_MODELICA_LEAD_S = 1800


def write_epw(weather: Weather, first: date, last: date, engine_step_s: int, path: Path) -> None:
    """Write the days from ``first`` to ``last`` of the weather's axis, a row per engine step."""
    days = (last - first).days + 1
    per_day = 86_400 // weather.step_s
    values = weather.take(_COLUMNS, (first - weather.first_day).days * per_day, days * per_day)
    rows = iter(np.repeat(values, weather.step_s // engine_step_s, axis=0).tolist())
    minutes = engine_step_s // 60
    clock = [f"{h},{m},?," for h in range(1, 25) for m in range(minutes, 61, minutes)]
    weekday = DAY_NAMES[first.weekday()].title()
    header = [
        _location(weather),
        *_statistics(weather),
        "HOLIDAYS/DAYLIGHT SAVINGS,Yes,0,0,0",
        "COMMENTS 1,",
        "COMMENTS 2,",
        f"DATA PERIODS,1,{60 // minutes},Data,{weekday},{first:%m/%d/%Y},{last:%m/%d/%Y}",
    ]
    with path.open("w", encoding="latin-1", errors="replace") as file:
        file.write("\n".join(header) + "\n")
        for day in (first + timedelta(n) for n in range(days)):
            stamp = f"{day.year},{day.month},{day.day},"
            file.writelines(stamp + time + _FIELDS % tuple(next(rows)) for time in clock)


def write_mos(
    weather: Weather, first_step: int, steps: int, path: Path, start_s: float = 0.0
) -> None:
    """Write ``steps`` steps from ``first_step``, which starts at the model's time ``start_s``.

    The table runs on for a day. Modelica's ``ReaderTMY3`` looks irradiance up half an hour
    ahead, so it is written half an hour late.
    """
    step = weather.step_s
    margin = 3600 // step + 1
    rows = steps + 86_400 // step + 1
    values = weather.take(_COLUMNS, first_step - margin, rows + 2 * margin)
    direction = _COLUMNS.index("wind_direction")
    values[:, direction] = np.unwrap(values[:, direction], period=360)
    middles = (np.arange(len(values)) - margin + 0.5) * step
    time = np.arange(rows) * float(step)
    lag = np.zeros(len(_COLUMNS))
    lag[_RADIATION] = _MODELICA_LEAD_S
    table = np.column_stack(
        [np.interp(time - late, middles, v) for late, v in zip(lag, values.T, strict=True)]
    )
    table[:, direction] %= 360
    line = ("%.1f," + _FIELDS).replace(",", "\t")
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.write(f"#1\ndouble tab1({rows},30)\n#{_location(weather)}\n")
        file.writelines(line % (t, *row) for t, row in zip(time + start_s, table, strict=True))


def _location(weather: Weather) -> str:
    site = weather.site
    place = f"{site.latitude},{site.longitude},{float(site.utc_offset_h)},{site.altitude_m}"
    return f"LOCATION,cosim,-,-,-,-,{place}"


def _statistics(weather: Weather) -> list[str]:
    """The header lines that some models size by, or take ground temperatures from."""
    own: list[str] = []
    if weather.format in ("EPW", "PVGIS-epw", "MOS") and weather.path.is_file():
        own = [line.lstrip("#").rstrip() for line in read_text(weather.path).split("\n", 12)[:12]]
    return [next((x for x in own if x.upper().startswith(n + ",")), f"{n},0") for n in _PERIODS]
