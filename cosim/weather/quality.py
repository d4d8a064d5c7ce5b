"""Values that cannot be weather, and the figures by which users recognise their file."""

import numpy as np

from cosim.arrays import Array
from cosim.errors import InputError
from cosim.files.times import DAY_S, show
from cosim.units import J_PER_KWH
from cosim.weather import sun
from cosim.weather.clouds import SKY
from cosim.weather.record import IRRADIANCE, Record

_POSSIBLE = {
    "temp_air": (-90, 65),
    "temp_dew": (-95, 45),
    "relative_humidity": (0, 110),
    "pressure": (30_000, 120_000),
    "wind_speed": (0, 90),
    "ghi_infrared": (30, 800),
    "ghi": (-50, 1800),
    "dni": (-50, 1450),
    "dhi": (-50, 1200),
    "sunshine": (0, 1.05),
    "cloud_cover": (0, 1.13),
    "precipitation": (0, 2000),
    "snow_depth": (0, 999),
}
"""Every format's codes for "missing" lie outside these ranges."""
_TWILIGHT = 10.0
"""The daily mean, in W/m², that a polar twilight or a sensor's offset can give without sun."""


def blank_impossible(record: Record) -> None:
    """Make missing-value codes NaN, and a pyranometer's small negative readings 0."""
    for name, values in record.columns.items():
        nines = np.isin(values, (999, 999.9))
        if name == "wind_direction":
            usable = ~nines & (values >= 0) & ~np.isin(values, (9999, 99_999))
            record.columns[name] = np.where(usable, values, np.nan) % 360
            continue
        low, high = _POSSIBLE[name]
        usable = (values >= low) & (values <= high)
        if name in IRRADIANCE:
            usable &= ~(nines & _is_code(values, nines))
            values = np.maximum(values, 0.0)
        elif name in SKY:
            values = np.minimum(values, 1.0)  # Nine oktas are a sky hidden by fog.
        record.columns[name] = np.where(usable, values, np.nan)


def trim_ends(record: Record, max_gap_s: float) -> None:
    """Leave out days at either end that lack air or sun, as a service's latest days do."""
    columns, time = record.columns, record.time
    light = next((v for name in IRRADIANCE if np.isfinite(v := columns.get(name, np.nan)).any()), 0)
    rows = np.flatnonzero(np.isfinite(columns.get("temp_air", time) + light))
    if not len(rows):
        return
    longest = max(max_gap_s, DAY_S)
    first = rows[0] if time[rows[0]] - time[0] >= longest else 0
    last = rows[-1] if time[-1] - time[rows[-1]] >= longest else len(time) - 1
    if 1 < last - first + 1 < len(time):
        record.warnings.append(
            f"it has air temperature and irradiance only from {show(time[first], record.dated)} to "
            f"{show(time[last], record.dated)}. Its other rows were left out."
        )
        record.time = time[first : last + 1]
        record.columns = {name: values[first : last + 1] for name, values in columns.items()}


def _is_code(values: Array, nines: np.ndarray) -> bool:
    """999 W/m² is a real reading, unless it comes in runs or straight out of the dark."""
    unreal = nines | (values < 50)
    return bool((nines[1:-1] & unreal[:-2] & unreal[2:]).any())


def check_climate(record: Record) -> None:
    """Refuse or doubt a complete record whose sun or air does not fit its latitude and season."""
    ghi, ceiling = record.columns["ghi"], sun.top_of_atmosphere(record.site, record.sun_time)
    if ceiling.mean() > 100 and 0 < ghi.max() < 8:
        raise InputError(
            f"its irradiance never exceeds {ghi.max():.3g}, so it is not in W/m². Write the unit "
            "after the column's name, such as (kW/m2) or (MJ/m2)."
        )
    if ceiling.mean() > 20 and not 0.04 < (clearness := ghi.mean() / ceiling.mean()) < 0.9:
        record.warnings.append(
            f"its irradiance is {100 * clearness:.0f} % of that above the atmosphere, where 20 to "
            "75 % is usual. Check its unit, the dates, and the sign of the latitude "
            f"({record.site.latitude:g})."
        )
    elif (days := _days_above(record, ceiling)) > 2:
        record.warnings.append(
            f"on {days} days it has more sun than reaches the top of the atmosphere. Check the "
            f"sign of the latitude ({record.site.latitude:g}), and the dates."
        )


def _days_above(record: Record, ceiling: Array) -> int:
    """The wrong hemisphere leaves a year's total plausible, but not its summer days."""
    day = ((record.time - record.time[0]) // DAY_S).astype(int)
    excess = np.bincount(day, record.columns["ghi"] - ceiling)
    return int((excess > _TWILIGHT * np.bincount(day)).sum())


def figures(record: Record) -> dict[str, float]:
    """Means and totals over all rows at the file's own step, so that extremes are not smoothed."""
    seconds, temp = np.gradient(record.time), record.columns["temp_air"]
    return {
        "temp_mean_c": float(np.average(temp, weights=seconds)),
        "temp_min_c": float(temp.min()),
        "temp_max_c": float(temp.max()),
        "ghi_kwh_m2": float(record.columns["ghi"] @ seconds / J_PER_KWH),
        "rows": len(temp),
        "step_minutes": record.step_s / 60,
    }
