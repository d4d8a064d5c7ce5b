"""Which column of a weather table holds which quantity, and in what unit."""

import re
from typing import cast

import numpy as np

from cosim.arrays import Array
from cosim.errors import InputError
from cosim.files.cells import parse_number
from cosim.files.meters import SECONDS
from cosim.files.table import Table, name_key
from cosim.files.units import is_unit, split_factor, split_unit, temperature_scale, to_celsius
from cosim.weather.clouds import SKY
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
        rf"{_LIGHT}global|allskysfcswdwn|hglohor|[gi]glob?(?:hor)?",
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
    "sunshine": (r"sunshine(?:duration)?|sonnenschein(?:dauer)?|tsun",),
    "cloud_cover": (r"(?:total)?(?:cloud|sky)cover(?:total)?|clouds?|cloudiness|bedeckungsgrad",),
}
"""Patterns for a header without case, punctuation and unit, the surest first."""
_QUALIFIER = r"(?:avg|average|mean|hourly|instant)?"

_PER_AREA = {
    "w": 1,
    "watt": 1,
    "watts": 1,
    "kw": 1e3,
    "mj/h": 1e6 / 3600,
    "btu/h": 0.29307,
    "btu/hr": 0.29307,
}
_ENERGY_J = {"j": 1, "kj": 1e3, "mj": 1e6, "wh": 3600, "kwh": 3.6e6, "btu": 1055.06}
_AREA_M2 = {"m": 1, "cm": 1e-4, "ft": 0.092903}
_FACTORS = {
    "wind_speed": {"m/s": 1, "ms-1": 1, "m/sec": 1, "meters/second": 1}
    | dict.fromkeys(("mph", "mp/h", "mi/h"), 0.44704)
    | dict.fromkeys(("km/h", "kmh", "kph", "km/hr"), 1 / 3.6)
    | dict.fromkeys(("kn", "kt", "kts", "knots"), 0.514444),
    "pressure": {"pa": 1, "kpa": 1e3, "inhg": 3386.39, "mmhg": 133.322}
    | dict.fromkeys(("hpa", "mb", "mbar"), 100),
}


def find_columns(table: Table, settings: WeatherSettings) -> dict[Quantity, str]:
    """The header of each quantity that the table has. Temperature and irradiance are needed."""
    found = {quantity: table.require(name) for quantity, name in settings.columns.items()}
    for key, (header, _) in table.layout.columns.items():
        if key in _NAMES and len(names := table.matching(header)) == 1:
            found.setdefault(cast(Quantity, key), names[0])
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
                    f'under [weather]: columns.{quantity} = "HEADER".'
                )
            if len(names) > 1:
                names.sort(key=lambda name: not re.search(r"(?<!\d)10 ?m", name, re.I))
                table.warnings.append(
                    f"of {table.listing(names)}, the first is taken as {quantity}. Set "
                    f"columns.{quantity} to confirm or change it."
                )
            if names:
                found[quantity] = names[0]
                break
    lit = "ghi" in found or ("dni" in found and "dhi" in found)
    if lit and any(_has_values(table, name) for key, name in found.items() if key in IRRADIANCE):
        found = {quantity: name for quantity, name in found.items() if quantity not in SKY}
    elif unknown := [n for n in table.names if _is_light(table, n) and n not in found.values()]:
        # An estimate must not stand in for a measurement that was merely not recognised.
        raise InputError(
            f"it is not clear which of {table.listing(unknown)} is the global horizontal "
            'irradiance. Name it under [weather]: columns.ghi = "HEADER".'
        )
    if "temp_air" not in found:
        raise InputError(
            f"none of its columns ({table.listing()}) is known as the air temperature. Rename it "
            'temp_air, or name it under [weather]: columns.temp_air = "HEADER".'
        )
    if not (lit or found.keys() & SKY):
        raise InputError(
            f"it has no irradiance: none of its columns ({table.listing()}) is known as the global "
            "horizontal irradiance, or as sunshine or cloud cover to estimate it from. If one is, "
            'name it under [weather]: columns.ghi = "HEADER".'
        )
    return found


def _has_values(table: Table, name: str) -> bool:
    return any(map(parse_number, table.cells(name)))


def _is_light(table: Table, name: str) -> bool:
    return bool(re.search(r"(?i)irradia|radiat|strahlung|[wj]h?/c?m", name)) and _has_values(
        table, name
    )


def _bare(header: str) -> str:
    return name_key(split_unit(header)[0])


def read_column(
    table: Table, quantity: Quantity, name: str, step_s: float, temp_unit: str | None
) -> Array:
    """A column in the unit that :class:`Weather` has for it."""
    values, unit = table.numbers(name), table.unit(name)
    if re.fullmatch(r"(?:g[bd]?|ir)\([hn]\)", name.lower()) or not (is_unit(unit) or "/" in unit):
        unit = ""
    tenths, unit = split_factor(unit)
    if tenths != 1:
        values = np.where(np.isin(values, (9999, -9999)), np.nan, values) * tenths
    if quantity in SKY:
        return values / _whole(quantity, name, unit, values, step_s)
    if quantity == "wind_speed" and not unit:
        _doubt_wind(table, name, values)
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


def _doubt_wind(table: Table, name: str, values: Array) -> None:
    """Only cosim's own name, and SAM's format, stand for m/s."""
    is_sam = any(re.match(r"(?i)source\b", title) for title in table.titles)
    if is_sam or name == "wind_speed" or re.fullmatch("ws.*ms", name_key(name)):
        return
    if (middle := _typical(values[values < 99])) > 9:
        raise InputError(
            f"column {name!r} names no unit, and its usual {middle:.0f} looks like km/h or mph. "
            "Write (km/h), (mph), (kn) or (m/s) after its name."
        )
    table.warnings.append(f"column {name!r} names no unit, and is read as m/s.")


def _whole(quantity: str, name: str, unit: str, values: Array, step_s: float) -> float:
    """What a column reads when the sun shines for a whole row, or clouds cover the whole sky."""
    if unit == "%":
        return 100.0
    if quantity == "sunshine" and unit in SECONDS:
        return step_s / SECONDS[unit]
    if quantity == "cloud_cover":
        most = np.nanmax(values, initial=0)
        if unit.startswith("okta"):
            return 8.0
        if most <= 1 or 10 < most <= 100:
            return 1.0 if most <= 1 else 100.0
    choices = "(min), (s) or (h)" if quantity == "sunshine" else "(%) or (okta)"
    raise InputError(f"column {name!r} names no known unit. Write {choices} after its name.")


def _typical(values: Array) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else 0.0


def _to_w_m2(unit: str, step_s: float) -> float | None:
    """An energy is taken to be that of one row."""
    # NASA POWER's MJ/hr is per m².
    unit = "mj/h/m2" if unit == "mj/hr" else re.sub(r"(?<=wh)r|(?<=j/m2)/hr?$", "", unit)
    unit = "btu/h/ft2" if re.fullmatch(r"btu/hr?[-/]?ft2", unit) else unit
    if re.fullmatch("ly|langleys?", unit):
        return 41_840 / step_s
    parts = re.fullmatch(r"(.+?)/?(cm|m|ft)-?2", unit)
    if parts is None:
        return None
    watts = _PER_AREA.get(parts[1]) or _ENERGY_J.get(parts[1], 0) / step_s
    return watts / _AREA_M2[parts[2]] or None
