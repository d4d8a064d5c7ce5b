"""Which column of a table holds a price or a schedule, and in what unit."""

import re
from typing import Literal

import numpy as np

from cosim.arrays import Array
from cosim.conditions.rates import emission_factor, names_energy, price_factor
from cosim.errors import InputError
from cosim.files.cells import parse_number
from cosim.files.stamps import Stamps
from cosim.files.table import Table
from cosim.files.units import split_unit, temperature_scale, tidy_unit, to_celsius

Kind = Literal["price", "emissions", "temperature", "share", "gains", "power"]

_NOT_FUEL, _NOT_EMISSIONS = r"(?!.*(?:fuel|gas))", r"(?!.*(?:emission|co2|co₂|carbon))"
_PRICE_WORDS = r"price|preis|prix|pris|prijs|precio|prezzo|tariff|cost|(?<![a-z])(?:rate|lb?mp|rrp)"
_SOLD = r"export|feed.?in|einspeis|(?<![a-z])(?:sell|prod(?:uction)?|injection)(?![a-z])"
_AMOUNT_WORDS = r"consum|consomm|verbrauch|usage|(?<![a-z])(?:load|demand|volume)"
_COLUMN_WORDS = {
    "electricity": rf"{_NOT_FUEL}{_NOT_EMISSIONS}(?!.*(?:{_SOLD})).*(?:{_PRICE_WORDS}|electricity)",
    "export": rf".*(?:{_SOLD})",
    "fuel": rf"{_NOT_EMISSIONS}.*(?:fuel|gas)",
    "electricity_emissions": rf"{_NOT_FUEL}.*(?:emission|co2|co₂|carbon)",
    "fuel_emissions": r"(?=.*(?:fuel|gas)).*(?:emission|co2|co₂|carbon)",
    "lower": r".*(?:lower|min|heating)",
    "upper": r".*(?:upper|max|cooling)",
    "occupied": r".*occup",
    "gains": r".*gain",
}
_TIME_WORD = r"time|date|hour|minute|day|month|year|index|unnamed|timestamp"
_OF_TIME = rf"(?i)(?:(?:{_TIME_WORD}|of|the|start|end|local|utc|\d+)[\W_]*)+"
_LABEL = r"(?i)(?:.*[\W_])?(?:version|(?:geo|pt)?id|flag|code|type|status|quality|sequence|area)"
_UNIT_COLUMN = r"units?|unit[eéà]|unidad|eenheid|einheit|unit[_ ]of[_ ]measure(?:ment)?|uom"
_TITLE_UNIT = re.compile(r"[^\s(\[:,;]+ ?(?:/| per ) ?[kMG]Wh", re.I)


def choose_column(table: Table, stamps: Stamps, key: str) -> str:
    """The column that the file's source has for the scenario's ``key``, or the only one that fits.

    One fits by its name, or by being the only one with numbers.
    """
    known = table.layout.columns.get("price" if key in ("electricity", "fuel") else key)
    if known and (choices := [n for n in table.matching(known[0]) if has_numbers(table, n)]):
        return _only(table, key, choices)
    names = value_columns(table, stamps.columns)
    priced = key in ("electricity", "fuel", "export")
    if priced or key.endswith("emissions"):
        names = _without_amounts(table, names)
    numeric = [name for name in names if has_numbers(table, name)]
    fitting = [name for name in names if re.match(_COLUMN_WORDS[key], name, re.I)]
    # A lone "price" may be that of fuel or of exports, but a lone "upper" is no lower limit.
    lenient = key.startswith(("fuel", "export"))
    others = [words for k, words in _COLUMN_WORDS.items() if k != key]
    foreign = [name for name in numeric if any(re.match(w, name, re.I) for w in others)]
    choices = [name for name in fitting if name in numeric]
    if choices and key == "electricity":
        choices += [n for n in numeric if names_energy(n) and n not in (*choices, *foreign)]
    choices = choices or fitting or numeric
    if not choices:
        raise InputError(f"none of its columns ({table.listing()}) has numbers beside the time.")
    return _only(table, key, choices, bool(fitting) or lenient or choices[0] not in foreign)


def value_columns(table: Table, time_columns: tuple[str, ...]) -> list[str]:
    """The headers that name neither a time nor a label, if there are any."""
    names = [name for name in table.names if name not in time_columns]
    beside = [n for n in names if not re.fullmatch(_OF_TIME, split_unit(n)[0])]
    beside = [n for n in beside if not re.search(r"(?i)\b(?:utc|unix|epoch)\b", n)]
    beside = [n for n in beside if n != "column 1" and not re.fullmatch(_LABEL, n)]
    return beside or [name for name in names if not re.fullmatch(_LABEL, name)] or names


def _only(table: Table, key: str, choices: list[str], sure: bool = True) -> str:
    if len(choices) > 1 or not sure:
        raise InputError(
            f"it is not clear which column holds {key}: {table.listing(choices)}. Name the right "
            'one with column = "HEADER".'
        )
    return choices[0]


def _without_amounts(table: Table, names: list[str]) -> list[str]:
    """Leave out the energy that a bill or a meter lists, and what that energy cost."""

    def is_energy(name: str) -> bool:
        if re.search(rf"(?i){_PRICE_WORDS}|co[2₂]|emission|carbon", name):
            return False
        return bool(
            re.search(_AMOUNT_WORDS, name, re.I) or re.fullmatch("[km]?wh?", table.unit(name))
        )

    bare = [name for name in names if not names_energy(name) and names.count(name) == 1]
    amounts = [name for name in bare if is_energy(name)]
    if amounts:
        amounts += [name for name in bare if re.search(r"(?i)(?<!unit[ _])cost|kosten|coût", name)]
    left = [name for name in names if name not in amounts]
    if amounts and not any(has_numbers(table, n) for n in left):
        raise InputError(
            f"it holds amounts ({table.listing(amounts)}), but no rate per kWh. Add a column "
            "such as 'Price (EUR/kWh)', or name the one that is a rate with column."
        )
    return left


def has_numbers(table: Table, name: str) -> bool:
    cells = table.columns[table.names.index(name)]
    return any(map(parse_number, cells[:: len(cells) // 200 + 1]))


def read_values(table: Table, name: str, kind: Kind, scale: float | None) -> tuple[Array, str]:
    """The column in the unit that ``kind`` has, by ``scale`` or by the file; and that in words."""
    values, unit = table.numbers(name), table.unit(name)
    if scale is not None:
        return values * scale, f"times {scale:g}"
    if kind == "temperature":
        celsius = to_celsius(values, unit, what=f"column {name!r}", indoor=True)
        return celsius, temperature_scale(unit) or "no unit"
    if kind == "share":
        return (values / 100, "%") if unit == "%" else (values, "0 to 1")
    if kind == "gains":
        if unit in ("w", "kw", "kw/m2", "wh", "kwh"):
            raise InputError(f"column {name!r} is in {unit}, not W/m² of floor. Set scale.")
        return values, "W/m²"
    convert = price_factor if kind == "price" else emission_factor
    own = (split_unit(name)[1], table.cell_unit(name))
    places = {"header": name, "column of units": unit_column(table), "title": _title_unit(table)}
    for place, text in (places | {"source": table.layout_unit(name)}).items():
        factor = convert(text, own if text == name else (*own, text)) if text else None
        if factor is None and place == "source" and text == "per kWh":
            factor = 1.0
        if factor is not None:
            if factor != 1 and not table.layout.name:
                table.warnings.append(
                    f"{table.source}: column {name!r} is multiplied by {factor:g} to be "
                    f"{'in kg ' * (kind == 'emissions')}per kWh. Set scale to confirm or change it."
                )
            written = "" if text == name else f"{text} "
            return values * factor, f"{written}by its {place}, times {factor:g}"
    if kind == "price":
        _doubt_unit(table, name, values)
    return values, "no unit: taken as per kWh"


def unit_column(table: Table) -> str:
    """The one unit in a column of units, or ``""``."""
    for name in table.matching(_UNIT_COLUMN):
        units = sorted(set(table.cells(name)) - {""})
        if len(set(map(tidy_unit, units))) > 1:
            raise InputError(
                f"its column {name!r} has several units: {table.listing(units)}. Keep the rows of "
                "one with where."
            )
        return "".join(units[:1])
    return ""


def _title_unit(table: Table) -> str:
    """The unit that the lines above the header name, if they name one alone."""
    units = {tidy_unit(unit): unit for line in table.titles for unit in _TITLE_UNIT.findall(line)}
    return next(iter(units.values())) if len(units) == 1 else ""


def _doubt_unit(table: Table, name: str, values: Array) -> None:
    known = np.abs(values[np.isfinite(values)])
    middle = np.median(known) if len(known) else 0.0
    doubt = (
        f"column {name!r} names no full unit, and {middle:g} may be per MWh or in cents. Write "
        "the unit after its name, as in (EUR/MWh) or (ct/kWh), or set scale: 0.001 if it is per "
        "MWh, 0.01 for cents, 1 if it is per kWh."
    )
    if middle > 3:
        raise InputError(doubt)
    if middle > 0.8:
        table.warnings.append(f"{table.source}: {doubt} It is taken as per kWh.")
