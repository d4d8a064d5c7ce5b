"""Which column of a weather table holds which quantity, and in what unit."""

import re

import numpy as np

from cosim.arrays import Array
from cosim.errors import InputError
from cosim.files.table import Table, name_key
from cosim.files.units import is_unit, split_unit, temperature_scale, to_celsius
from cosim.weather.record import IRRADIANCE
from cosim.weather.settings import Quantity, WeatherSettings

_OUT = "(?:air|out(?:door|side)?|amb(?:ient)?|ext(?:ernal|erior)?|dry(?:bulb)?)"
_TEMP = "(?:t|te?mp|temperatur[ea]?)"
_LIGHT = "(?:irradiance|irradiation|irr|radiation|rad|insolation)"
_NAMES: dict[Quantity, tuple[str, ...]] = {
    "temp_air": (
        rf"{_OUT}+{_TEMP}|{_TEMP}{_OUT}+|drybulb|tdrybul|airt[cf]|t2m|oat|dbt|tdb|ta|(?:luft|aussen)temperatur",
        r"te?mp|temperatur[ea]?|tmpc|tmpf",
        "t",
    ),
    "ghi": (
        rf"ghi|gh|(?:global|total)(?:hor(?:iz(?:ontal)?)?|solar)?{_LIGHT}?|globalstrahlung|"
        r"allskysfcswdwn|hglohor|[gi]glob?(?:hor)?",
        rf"(?:solar|shortwave|sw){_LIGHT}?|{_LIGHT}|slrw|swin|swdown|pyranometer",
    ),
    "dni": (rf"dni|dn|bni|gbn|hdirnor|(?:direct|beam)normal{_LIGHT}?|beam",),
    "dhi": (
        rf"dhi|df|dif|gdh|hdifhor|diffuse(?:hor(?:iz(?:ontal)?)?|solar)?{_LIGHT}?|diffusstrahlung",
    ),
    "wind_speed": (r"wind(?:speed|spd|velocity|geschwindigkeit)|wspd|winspe|ws(?:ms)?|ff", "wind"),
    "wind_direction": (r"wind(?:dir(?:ection)?|richtung)|wdir|wd",),
    "temp_dew": (rf"dew(?:point|pt)?{_TEMP}?|{_TEMP}dew(?:point)?|td|taupunkt",),
    "relative_humidity": (
        r"rel(?:ative)?hum(?:idity)?|rh(?:um)?",
        r"(?:out(?:door|side)?)?hum(?:idity)?",
    ),
    "pressure": (r"(?:air|station|surface|atmospheric|barometric)?pres(?:s|sure)?|sp|luftdruck",),
    "ghi_infrared": (r"ghiinfrared|irh|lwd(?:own)?|lwin",),
}
"""Patterns for a header without case, punctuation and unit, the surest first."""
_QUALIFIER = r"(?:avg|average|mean|hourly|instant)?"

_PER_AREA = {"w": 1, "watt": 1, "watts": 1, "kw": 1e3, "btu/h": 0.29307, "btu/hr": 0.29307}
_ENERGY_J = {"j": 1, "kj": 1e3, "mj": 1e6, "wh": 3600, "kwh": 3.6e6, "btu": 1055.06}
_AREA_M2 = {"m": 1, "cm": 1e-4, "ft": 0.092903}
_FACTORS = {
    "wind_speed": {"m/s": 1, "ms-1": 1, "m/sec": 1, "meters/second": 1, "mph": 0.44704}
    | dict.fromkeys(("km/h", "kmh", "kph", "km/hr"), 1 / 3.6)
    | dict.fromkeys(("kn", "kt", "kts", "knots"), 0.514444),
    "pressure": {"pa": 1, "kpa": 1e3, "inhg": 3386.39, "mmhg": 133.322}
    | dict.fromkeys(("hpa", "mb", "mbar"), 100),
}


def find_columns(table: Table, settings: WeatherSettings) -> dict[Quantity, str]:
    """The header of each quantity that the table has. Temperature and irradiance are needed."""
    found = {quantity: table.require(name) for quantity, name in settings.columns.items()}
    for quantity, patterns in _NAMES.items():
        for pattern in patterns if quantity not in found else ():
            whole = re.compile(rf"{_QUALIFIER}(?:{pattern})(?:\d\d?m)?{_QUALIFIER}")
            names = [
                name
                for name in table.names
                if name not in found.values()
                and (whole.fullmatch(name_key(name)) or whole.fullmatch(_bare(name)))
            ]
            if len(names) > 1 and quantity in ("temp_air", *IRRADIANCE):
                raise InputError(
                    f"any of the columns {table.listing(names)} could be {quantity}. Choose one "
                    f'under [weather]: columns.{quantity} = "{names[0]}".'
                )
            if names:
                found[quantity] = names[0]
                break
    lit = "ghi" in found or ("dni" in found and "dhi" in found)
    for quantity, words, present in (
        ("temp_air", "air temperature", "temp_air" in found),
        ("ghi", "global horizontal irradiance", lit),
    ):
        if not present:
            raise InputError(
                f"none of its columns ({table.listing()}) is known as the {words}. Rename it "
                f'{quantity}, or name it under [weather]: columns.{quantity} = "HEADER".'
            )
    return found


def _bare(header: str) -> str:
    return name_key(split_unit(header)[0])


def read_column(
    table: Table, quantity: Quantity, name: str, step_s: float, temp_unit: str | None
) -> Array:
    """A column in the unit that :class:`Weather` has for it."""
    values, unit = table.numbers(name), table.unit(name)
    if re.fullmatch(r"(?:g[bd]?|ir)\([hn]\)", name.lower()) or not (is_unit(unit) or "/" in unit):
        unit = ""
    if quantity in ("temp_air", "temp_dew"):
        scale = temperature_scale(unit) or temp_unit if quantity == "temp_dew" else temp_unit
        # Codes for "missing" would not survive the change of unit. 99 and 99.9 °F are real.
        values[np.isin(values, (999, 999.9, 9999, -99, -99.9))] = np.nan
        return to_celsius(values, unit, override=scale, what=f"column {name!r}")
    if quantity == "relative_humidity":
        return values * (100 if not unit and _typical(values) <= 1 else 1)
    if quantity == "wind_direction":
        return values
    if quantity == "pressure" and not unit:
        sizes = ((35, "inhg"), (120, "kpa"), (1200, "hpa"), (np.inf, "pa"))
        unit = next(size for limit, size in sizes if _typical(values) <= limit)
    factor = _FACTORS[quantity].get(unit) if quantity in _FACTORS else _to_w_m2(unit, step_s)
    if unit and factor is None:
        raise InputError(
            f"column {name!r} is in {unit!r}, which is not a known unit of {quantity}."
        )
    if factor not in (None, 1) and quantity != "pressure":
        values[np.isin(values, (999, 999.9, 9999))] = np.nan
    return values * (factor or 1)


def _typical(values: Array) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else 0.0


def _to_w_m2(unit: str, step_s: float) -> float | None:
    """An energy is taken to be that of one row."""
    unit = "btu/h/ft2" if re.fullmatch(r"btu/hr?[-/]?ft2", unit) else unit
    if re.fullmatch("ly|langleys?", unit):
        return 41_840 / step_s
    parts = re.fullmatch(r"(.+?)/?(cm|m|ft)-?2", unit)
    if parts is None:
        return None
    watts = _PER_AREA.get(parts[1]) or _ENERGY_J.get(parts[1], 0) / step_s
    return watts / _AREA_M2[parts[2]] or None
