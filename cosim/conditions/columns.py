"""Which column of a CSV file holds a price or a schedule, and in what unit."""

import re
from typing import Literal

import numpy as np

from cosim.arrays import Array
from cosim.conditions.rates import emission_factor, names_energy, price_factor
from cosim.errors import InputError
from cosim.files.cells import parse_number
from cosim.files.stamps import Stamps
from cosim.files.table import Table
from cosim.files.units import split_unit, to_celsius

Kind = Literal["price", "emissions", "temperature", "share", "gains"]

_NOT_FUEL, _NOT_EMISSIONS = r"(?!.*(?:fuel|gas))", r"(?!.*(?:emission|co2|co₂|carbon))"
_PRICE_WORDS = r"price|preis|prix|tariff|cost|(?<![a-z])rate"
_COLUMN_WORDS = {
    "electricity": rf"{_NOT_FUEL}{_NOT_EMISSIONS}.*(?:{_PRICE_WORDS}|electricity)",
    "fuel": rf"{_NOT_EMISSIONS}.*(?:fuel|gas)",
    "electricity_emissions": rf"{_NOT_FUEL}.*(?:emission|co2|co₂|carbon)",
    "fuel_emissions": r"(?=.*(?:fuel|gas)).*(?:emission|co2|co₂|carbon)",
    "lower": r".*(?:lower|min|heating)",
    "upper": r".*(?:upper|max|cooling)",
    "occupied": r".*occup",
    "gains": r".*gain",
}
_TIME_WORDS = r"(?i)\b(?:time|date|hour|minute|day|month|year|index|unnamed)\b|^column 1$"
_AMOUNT_WORDS = r"(?i)consum|consomm|verbrauch|usage|(?<![a-z])(?:load|demand|volume)"


def choose_column(table: Table, stamps: Stamps, key: str) -> str:
    """The only column whose name fits the scenario's ``key``, or else the only one of numbers."""
    names = [name for name in table.names if name not in stamps.columns]
    names = [name for name in names if not re.search(_TIME_WORDS, split_unit(name)[0])] or names
    if key.startswith(("electricity", "fuel")):
        names = _without_amounts(table, names)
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


def _without_amounts(table: Table, names: list[str]) -> list[str]:
    """Leave out the energy that a bill or a meter lists, and what that energy cost."""

    def is_energy(name: str) -> bool:
        if re.search(rf"(?i){_PRICE_WORDS}|co[2₂]|emission|carbon", name):
            return False
        return bool(re.search(_AMOUNT_WORDS, name) or re.fullmatch("[km]?wh?", table.unit(name)))

    bare = [name for name in names if not names_energy(name) and names.count(name) == 1]
    amounts = [name for name in bare if is_energy(name)]
    if amounts:
        amounts += [name for name in bare if re.search(r"(?i)(?<!unit[ _])cost|kosten|coût", name)]
    left = [name for name in names if name not in amounts]
    if amounts and not any(_has_numbers(table.columns[table.names.index(n)]) for n in left):
        raise InputError(
            f"it holds amounts ({table.listing(amounts)}), but no rate per kWh. Add a column "
            "such as 'Price (EUR/kWh)', or name the one that is a rate with column."
        )
    return left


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
    convert = price_factor if kind == "price" else emission_factor
    factor = convert(name, (unit, table.cell_unit(name)))
    known = np.abs(values[np.isfinite(values)])
    if factor is None and kind == "price" and len(known) and np.median(known) > 3:
        raise InputError(
            f"column {name!r} names no full unit, and {np.median(known):g} may be per MWh or in "
            "cents. Write the unit after its name, as in (EUR/MWh) or (ct/kWh), or set scale: "
            "1 if it is per kWh."
        )
    if factor not in (None, 1):
        table.warnings.append(
            f"{table.source}: column {name!r} is multiplied by {factor:g} to be "
            f"{'in kg ' * (kind == 'emissions')}per kWh. Set scale to confirm or change it."
        )
    return values * (factor or 1.0)
