"""Tables with several series in one column, or one series in many."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cosim.arrays import Array
from cosim.errors import InputError
from cosim.files.cells import parse_number
from cosim.files.dates import is_date, parse_clock
from cosim.files.table import Table, check_size
from cosim.files.times import DAY_S
from cosim.files.units import is_unit, split_unit

_SIGNAL = (
    r"entity[_ ]?id|_field|(?:sensor|variable|parameter|point|metric|tag)(?:[_ ]?(?:name|id))?"
)
_PLACE = r"(?:station|node|device)s?(?:[_ ]?(?:name|id))?"
_VALUE = r"state|_?value|wert|reading"


def keep_rows(table: Table, where: Mapping[str, str]) -> Table:
    """The rows that have the given value in each given column, in any letter case."""
    for column, value in where.items():
        name = table.require(column)
        cells, wanted = table.cells(name), value.strip().casefold()
        rows = [row for row, cell in enumerate(cells) if cell.casefold() == wanted]
        if not rows:
            raise InputError(
                f"{table.source}: no row has {value!r} in column {name!r}, which holds "
                f"{table.listing(list(dict.fromkeys(cells)))}. Correct where."
            )
        table = replace(table.rows(rows), kept=table.kept | {name: cells[rows[0]]})
    return table


def widen(table: Table) -> Table:
    """Rows of a time, a sensor's name and its value become a column for each sensor."""
    labels, values = table.matching(_SIGNAL), table.matching(_VALUE)
    if len(labels) != 1 or len(values) != 1 or len(set(table.cells(labels[0]))) < 2:
        return table
    sensors, readings = table.cells(labels[0]), table.cells(values[0])
    unit = table.matching(r"units?|unit[_ ]of[_ ]measure(?:ment)?")[:1]
    units = dict(zip(sensors, table.cells(unit[0]), strict=True)) if unit else {}
    others = [name for name in table.names if name not in (*labels, *values, *unit)]
    telling = [n for n in others if not re.search(r"(?i)qual|status|flag|^column 1$|^table$", n)]
    place: dict[tuple[object, ...], int] = {}
    seen: Counter[tuple[str, ...]] = Counter()
    first: list[int] = []
    places = []
    for row, key in enumerate(zip(sensors, *map(table.cells, telling), strict=True)):
        # A sensor's second row at one time is the hour that clocks repeat, and keeps its own row.
        seen[key] += 1
        places.append(place.setdefault((*key[1:], seen[key]), len(place)))
        if len(first) < len(place):
            first.append(row)
    names = list(dict.fromkeys(sensors))
    check_size(table.source, len(first), len(names))
    wide = {name: [""] * len(first) for name in names}
    for sensor, row, reading in zip(sensors, places, readings, strict=True):
        wide[sensor][row] = reading or "-"
    base = table.rows(first)
    return replace(
        base,
        names=telling + [f"{name} ({units[name]})" if units.get(name) else name for name in names],
        columns=[*map(base.cells, telling), *wide.values()],
        any_order=True,
    )


def lengthen(table: Table) -> Table:
    """A row for each day with a column for each hour, or part of one, becomes a row for each."""
    slots: dict[str, list[tuple[str, str]]] = {}
    for name in table.names:
        if found := re.fullmatch(r"(\D*)(\d\d?(?::\d\d)?)(?::00)?(?: ?- ?[\d:]+)?(\D*)", name):
            slots.setdefault(found[1] + found[3], []).append((name, found[2]))
    stem, named = max(slots.items(), key=lambda slot: len(slot[1]), default=("", []))
    if named and re.fullmatch("0?0:00", named[-1][1]) and not named[0][1].startswith("23"):
        named[-1] = (named[-1][0], "24:00")
    named.sort(key=lambda slot: [int(number) for number in slot[1].split(":")])
    clocks = [parse_clock(clock) for _, clock in named]
    steps = np.diff([clock.seconds for clock in clocks if clock])
    if len(named) < 24 or len(steps) != len(named) - 1 or (steps != DAY_S / len(named)).any():
        return table
    hourly = {name for name, _ in named}
    totals = table.matching(r"(?:daily )?(?:total[e]?|sum(?:me)?)(?: \w+)?")
    others = [name for name in table.names if name not in (*hourly, *totals)]
    timed = (cell for name in others for cell in table.cells(name)[:30] if is_date(cell))
    if any(re.search(r"[ T](?!0?0:00)\d\d?:\d\d", cell) for cell in timed):
        return table  # The rows have times of their own, so these are 24 zones or sensors.
    base = table.rows([row for row in range(len(table.lines)) for _ in named])
    times = [clock if ":" in clock else f"{clock}:00" for _, clock in named] * len(table.lines)
    values = [cell for day in zip(*(table.cells(n) for n, _ in named), strict=True) for cell in day]
    unit = split_unit(f"value {stem}")[1]
    return replace(
        base,
        names=[*others, "time of day", f"value ({unit})" if is_unit(unit) else "value"],
        columns=[*map(base.cells, others), times, values],
    )


def refuse_mixed(table: Table, time: Array, time_columns: tuple[str, ...]) -> None:
    """Refuse rows of several series, and name the column that tells them apart."""
    rows = np.flatnonzero(np.isfinite(time))[:200_000]
    instants, at = np.unique(time[rows], return_inverse=True)
    # Clock changes repeat an hour a year.
    hours = np.unique(instants[np.bincount(at) > 1] // 3600)
    repeated = len(instants) < 0.8 * len(rows) or len(hours) > 3 + np.ptp(instants) / (90 * DAY_S)
    named = table.matching(f"{_SIGNAL}|{_PLACE}")
    choices = []
    for name, cells in zip(table.names, table.columns, strict=True):
        if name in time_columns or is_date(cells[0]) or not (repeated or name in named):
            continue
        codes: dict[str, int] = {}
        code = np.array([codes.setdefault(cells[row], len(codes)) for row in rows])
        pairs = len(np.unique(at * len(codes) + code))
        numeric = any(map(parse_number, list(codes)[:20]))
        # A measurement also differs between such rows, but a label comes again at each time.
        is_label = len(codes) <= (3 * pairs / len(instants) if numeric else len(rows) / 2)
        tells = is_label and pairs - len(instants) > 0.2 * min(
            len(instants), len(rows) - len(instants)
        )
        take_turns = name in named and (np.diff(code[np.argsort(at)]) != 0).sum() > 2 * len(codes)
        if tells or take_turns:
            choices.append(((-pairs, numeric, len(codes)), name, list(codes)))
    if choices:
        _, name, labels = min(choices, key=lambda choice: choice[0])
        of_day = len(labels) > 22 and all(parse_number(x) or parse_clock(x) for x in labels)
        if of_day and not (instants % DAY_S).any():
            raise InputError(
                f"{table.source} has several rows a day, but column {name!r} is not known as their "
                "time of day. Give each row a stamp such as 2021-01-31 13:00."
            )
        key = name if re.fullmatch(r"[\w-]+", name, re.A) else f'"{name}"'
        raise InputError(
            f"{table.source} holds several series, which column {name!r} tells apart: "
            f'{table.listing(labels)}. Keep one with where = {{ {key} = "…" }}.'
        )
