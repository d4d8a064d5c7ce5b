"""Which column of a CSV file holds a price or a schedule, and in what unit."""

import re
from typing import Literal

import numpy as np

from cosim.arrays import Array
from cosim.errors import InputError
from cosim.files.cells import parse_number
from cosim.files.stamps import Stamps
from cosim.files.table import Table
from cosim.files.units import split_unit, to_celsius

Kind = Literal["price", "emissions", "temperature", "share", "gains"]

_NOT_FUEL, _NOT_EMISSIONS = r"(?!.*(?:fuel|gas))", r"(?!.*(?:emission|co2|co₂|carbon))"
_COLUMN_WORDS = {
    "electricity": rf"{_NOT_FUEL}{_NOT_EMISSIONS}.*(?:price|preis|prix|tariff|cost|electricity)",
    "fuel": rf"{_NOT_EMISSIONS}.*(?:fuel|gas)",
    "electricity_emissions": rf"{_NOT_FUEL}.*(?:emission|co2|co₂|carbon)",
    "fuel_emissions": r"(?=.*(?:fuel|gas)).*(?:emission|co2|co₂|carbon)",
    "lower": r".*(?:lower|min|heating)",
    "upper": r".*(?:upper|max|cooling)",
    "occupied": r".*occup",
    "gains": r".*gain",
}
_TIME_WORDS = r"(?i)\b(?:time|date|hour|minute|day|month|year|index|unnamed)\b|^column 1$"
_PER_KWH = {"wh": 1e3, "kwh": 1.0, "mwh": 1e-3, "gj": 0.0036, "mj": 3.6, "therm": 1 / 29.3071}
_SMALL_CHANGE = r"ct|cents?|c|p|¢|rp|øre|öre|ore|pence"
_KG = {"g": 1e-3, "kg": 1.0, "t": 1e3, "lb": 0.453592, "lbs": 0.453592}


def choose_column(table: Table, stamps: Stamps, key: str) -> str:
    """The only column whose name fits the scenario's ``key``, or else the only one of numbers."""
    names = [name for name in table.names if name not in stamps.columns]
    names = [name for name in names if not re.search(_TIME_WORDS, split_unit(name)[0])] or names
    fitting = [name for name in names if re.match(_COLUMN_WORDS[key], name, re.I)]
    numeric = [name for name in names if _has_numbers(table.columns[table.names.index(name)])]
    choices = [name for name in fitting if name in numeric] or fitting or numeric
    if not choices:
        raise InputError(f"none of its columns ({table.listing()}) has numbers beside the time.")
    # A lone "price" may be that of fuel, but a lone "upper" is no lower limit.
    others = [
        words for k, words in _COLUMN_WORDS.items() if not key.startswith("fuel") and k != key
    ]
    if len(choices) > 1 or (not fitting and any(re.match(w, choices[0], re.I) for w in others)):
        raise InputError(
            f"it is not clear which column holds {key}: {table.listing(choices)}. Choose one, as "
            f'in column = "{choices[0]}".'
        )
    return choices[0]


def _has_numbers(cells: list[str]) -> bool:
    return any(map(parse_number, cells[:: len(cells) // 200 + 1]))


def read_values(table: Table, name: str, kind: Kind, scale: float | None) -> Array:
    """The column in the unit that ``kind`` has, by ``scale`` or else by its header."""
    values, unit = table.numbers(name), table.unit(name)
    if scale is not None:
        return values * scale
    if kind == "temperature":
        return to_celsius(values, unit, what=f"column {name!r}", indoor=True)
    if kind == "share":
        return values / 100 if unit == "%" else values
    if kind == "gains":
        if unit in ("w", "kw", "kw/m2", "wh", "kwh"):
            raise InputError(f"column {name!r} is in {unit}, not W/m² of floor. Set scale.")
        return values
    factor = _rate_factor(name, unit, kind)
    known = np.abs(values[np.isfinite(values)])
    if factor is None and kind == "price" and len(known) and np.median(known) > 3:
        raise InputError(
            f"column {name!r} names no unit, and {np.median(known):g} may be per MWh or in "
            "cents. Write the unit after its name, as in (EUR/MWh) or (ct/kWh), or set scale: "
            "1 if it is per kWh."
        )
    if factor not in (None, 1):
        table.warnings.append(
            f"{table.source}: column {name!r} is multiplied by {factor:g} to be "
            f"{'in kg ' * (kind == 'emissions')}per kWh. Set scale to confirm or change it."
        )
    return values * (factor or 1.0)


def _rate_factor(header: str, unit: str, kind: Kind) -> float | None:
    """To whole money or kg per kWh, from a unit such as ``EUR/MWh`` or ``gCO2eq/kWh``."""
    text = re.sub(r"[\s_]*(?:/|\bper\b|_per_)[\s_]*|[\s_]+", "/", f"{unit} {header}".lower())
    text = re.sub(r"/?co[2₂](?:[-/]?eq?(?![a-z]))?", "", text)
    energy = "|".join(_PER_KWH)
    found = re.search(rf"([^/(\[,]*)/({energy})(?![a-z])", text)
    if found is None:
        return 0.01 if kind == "price" and re.fullmatch(_SMALL_CHANGE, unit) else None
    if kind == "emissions":
        return _KG.get(found[1], 1.0) * _PER_KWH[found[2]]
    return (0.01 if re.fullmatch(_SMALL_CHANGE, found[1]) else 1.0) * _PER_KWH[found[2]]
