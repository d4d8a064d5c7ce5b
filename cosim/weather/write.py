"""The run's weather as a file, for plants that read their own: EPW and Modelica ``.mos``.

Rows come at the run's step or finer, so the building meets the weather that the controller
measures, whatever format it came in.
"""

from datetime import date, timedelta
from pathlib import Path

import numpy as np

from cosim.files.times import DAY_NAMES
from cosim.weather.record import WET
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
    "5,5,9999,99999,"
)
_DRY = "9,999999999,999,0.999,0,99,999,0,0\n"
_RAIN_MM_H = 0.8
"""From this rate on, EnergyPlus takes the outer walls of an hourly file to be wet."""
_PERIODS = ("DESIGN CONDITIONS", "TYPICAL/EXTREME PERIODS", "GROUND TEMPERATURES")
_MODELICA_LEAD_S = 1800


def write_epw(weather: Weather, first: date, last: date, engine_step_s: int, path: Path) -> None:
    """Write the days from ``first`` to ``last`` of the weather's axis, a row per engine step."""
    days = (last - first).days + 1
    per_day = 86_400 // weather.step_s
    steps = (first - weather.first_day).days * per_day, days * per_day
    lines = [_FIELDS % tuple(row) for row in weather.take(_COLUMNS, *steps).tolist()]
    wet = weather.take(WET, *steps).tolist() if WET[0] in weather.columns else [(0, 0)] * len(lines)
    lines = [line + _wet(mm, cm, engine_step_s) for line, (mm, cm) in zip(lines, wet, strict=True)]
    rows = (line for line in lines for _ in range(weather.step_s // engine_step_s))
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
            file.writelines(stamp + time + next(rows) for time in clock)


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
    line = ("%.1f," + _FIELDS + _DRY).replace(",", "\t")
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.write(f"#1\ndouble tab1({rows},30)\n#{_location(weather)}\n")
        file.writelines(line % (t, *row) for t, row in zip(time + start_s, table, strict=True))


def _wet(mm_h: float, snow_cm: float, row_s: int) -> str:
    """EnergyPlus takes rain in a row shorter than an hour from the weather codes alone."""
    if not (mm_h or snow_cm):
        return _DRY
    codes = "0,919999999" if mm_h >= _RAIN_MM_H else "9,999999999"
    return f"{codes},999,0.999,{snow_cm:g},99,999,{mm_h * row_s / 3600:.4f},{row_s / 3600:.3f}\n"


def _location(weather: Weather) -> str:
    site = weather.site
    place = f"{site.latitude},{site.longitude},{float(site.utc_offset_h)},{site.altitude_m}"
    return f"LOCATION,cosim,-,-,-,-,{place}"


def _statistics(weather: Weather) -> list[str]:
    """The header lines that some models size by, or take ground temperatures from."""
    own = [line.lstrip("#").rstrip() for line in weather.epw_header]
    return [next((x for x in own if x.upper().startswith(n + ",")), f"{n},0") for n in _PERIODS]
