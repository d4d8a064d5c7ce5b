"""The series that a meter's file holds, in columns or in rows, and those that make up the load."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from cosim.arrays import Array, Mask
from cosim.conditions.columns import has_numbers, unit_column, value_columns
from cosim.conditions.load.names import FEEDING, Role, is_no_load, is_register, role_of, stem
from cosim.errors import InputError
from cosim.files import meters
from cosim.files.cells import is_missing
from cosim.files.settings import LoadSettings
from cosim.files.table import Table
from cosim.files.timecolumns import find_stamps
from cosim.files.times import usual_step
from cosim.files.units import is_unit, tidy_unit

_MOST_REGISTERS = 12
"""Four quadrants in three tariff periods. A column with more names holds something else."""
_NAMING = (
    r"entity[_ ]?id|(?:read(?:ing)?[_ ]?)?type|regist\w+|channel|(?:flow[_ ]?)?direction|"
    r"grandeur m[eé]tier|.*category"
)
_UNIT_KEY = r"(?i)\W*(?:units?|uom|unit[eéà]|unidad|einheit|eenheid)\W*"


@dataclass(frozen=True, eq=False)
class Channel:
    """One series: a column of ``table``, or a register that has its own rows in that column."""

    name: str
    table: Table
    column: str
    role: Role | None
    register_column: str | None = None
    idle: Mask | None = None
    """The rows in which another register of the same quantity counts in its place."""

    @property
    def unit(self) -> str:
        """The tidy unit that the file gives it, or ``""``."""
        own = self.table.unit(self.column)
        if is_unit(own):
            return own
        return tidy_unit(unit_column(self.table)) or _unit_above(self.table)

    def entry(self, name: str) -> str:
        """The key that chooses a channel of its kind by ``name``, in TOML."""
        if self.register_column is None:
            return f'column = "{name}"'
        return f'where = {{ {json.dumps(self.register_column, ensure_ascii=False)} = "{name}" }}'


def _unit_above(table: Table) -> str:
    """From the lines above the header: beside or below the word "unit", or in brackets."""
    found = []
    for row, below in zip(table.preamble, [*table.preamble[1:], []], strict=False):
        for i, cell in enumerate(row):
            key, _, value = cell.partition(":")
            if re.fullmatch(_UNIT_KEY, key):
                found += [value, *row[i + 1 : i + 2], *below[i : i + 1]]
    found = found or [u for line in table.titles for u in re.findall(r"[(\[](\w+)[)\]]", line)]
    units = set(filter(meters.is_load_unit, map(tidy_unit, found)))
    return units.pop() if len(units) == 1 else ""


def register_column(table: Table) -> str | None:
    """The column that names each row's register, as ``Offtake Day`` or ``Generation``."""
    for name, cells in zip(table.names, table.columns, strict=True):
        labels = set(cells)
        if 1 < len(labels) <= _MOST_REGISTERS and sum(bool(role_of(x)) for x in labels) > 1:
            return name
    return None


def find_channels(table: Table, settings: LoadSettings) -> list[Channel]:
    """All that could be power or energy, and in any case the ``column`` that is named."""
    named = table.require(settings.column) if settings.column else None
    stamps = find_stamps(table, settings)
    names = value_columns(table, stamps.columns)
    numeric = [name for name in names if has_numbers(table, name)]
    empty = [n for n in names if role_of(n) and all(map(is_missing, set(table.cells(n))))]
    if empty and not named:
        table.warnings.append(f"{table.source}: there are no values in {table.listing(empty)}.")
    columns = [name for name in numeric if _could_be_load(table, name)] or numeric[:1]
    if any(meters.is_load_unit(table.unit(name)) for name in columns):
        columns = [
            name for name in columns if meters.is_load_unit(table.unit(name)) or role_of(name)
        ]
    # A meter's number or a row's duration never changes.
    columns = [
        n for n in columns if role_of(n) or table.unit(n) or len(set(table.cells(n))) > 1
    ] or columns
    columns += [named] if named and named not in columns else []
    if not columns or (not named and len(numeric) > 1 and not _could_be_load(table, columns[0])):
        raise InputError(
            f"none of its columns ({table.listing()}) is known as electric power or energy. If "
            'one is, name it with column = "HEADER".'
        )
    if (register := register_column(table)) and (named or len(columns) == 1):
        return _in_rows(table, register, named or columns[0], stamps.time)
    labels = (set(table.cells(name)) for name in table.matching(_NAMING))
    told = next(filter(None, (role_of(min(x)) for x in labels if len(x) == 1)), None)
    filled = {n: np.array([not is_missing(c) for c in table.cells(n)]) for n in columns}
    channels = []
    for name in columns:
        role = role_of(name)
        role = told if told and len(columns) == 1 and role in (None, "consumption") else role
        channels.append(
            Channel(name, table, name, role, idle=_in_its_place(name, filled, stamps.time))
        )
    return channels


def _could_be_load(table: Table, name: str) -> bool:
    unit = table.unit(name)
    if role_of(name) == "production" and unit.startswith(("w/", "kw/", "wh/", "kwh/")):
        return not unit.endswith("m2")  # A yield per kW of panels is one; the sun's power is not.
    return not is_no_load(name) and (meters.is_load_unit(unit) or not is_unit(unit))


def _in_its_place(name: str, rows: Mapping[str, Mask], time: Array) -> Mask | None:
    """Where others have the values that ``name`` lacks, if they take turns with it.

    The registers of one quantity may, and so may import and export.
    """
    alike = [other for other in rows if is_register(other) and stem(other) == stem(name)]
    grid = [other for other in rows if role_of(other) in ("import", "export")]
    own = rows[name]
    for group in (grid, alike):
        theirs = np.any([rows[other] for other in group if other != name] or [own], axis=0)
        if name not in group or np.isin(time[own], time[theirs]).any():
            continue
        # Sensors that are read one after another never share a stamp either, but quicken the pace.
        steps = np.diff(np.unique(time[own]))
        if not len(steps) or usual_step(time[own | theirs]) >= 0.9 * steps.min():
            return theirs
    return None


def _in_rows(table: Table, register: str, column: str, time: Array) -> list[Channel]:
    cells, channels = np.array(table.cells(register)), []
    labels = [label for label in dict.fromkeys(table.cells(register)) if not is_no_load(label)]
    masks = {label: cells == label for label in labels}
    for label, own in masks.items():
        if (idle := _in_its_place(label, masks, time)) is not None:
            own, idle = own | idle, idle[own | idle]
        rows = table.rows(np.flatnonzero(own).tolist())
        # The unit may stand in the register's name, as in "Active Import (kW)".
        rows = rows.with_column(label, rows.cells(column))
        in_label = meters.is_load_unit(rows.unit(label))
        channel = Channel(
            label, rows, label if in_label else column, role_of(label), register, idle
        )
        channels.append(channel)
    return channels


def choose(channels: list[Channel]) -> list[Channel]:
    """Those whose signed sum is the site's load, each energy counted once."""
    if len(channels) == 1:
        return channels
    roles = {channel.role for channel in channels if channel.role}
    ways: list[tuple[Role, ...]] = [("net",), ("import", "export")]
    # Beside an export and no import, "consumption" could be the site's or the grid's.
    if "export" not in roles or len(roles) > 3:
        ways.insert(0, ("consumption", "production"))
    if roles == {"consumption", "export"}:
        ways.append(("consumption", "export"))
    elif not roles & set(FEEDING):
        ways += [("consumption",), ("import",)]
    elif len(roles) == 1 and all(channel.role for channel in channels):
        ways.append(tuple(roles))
    for way in ways:
        groups = [_once([c for c in channels if c.role == role]) for role in way]
        if all(groups):
            return [channel for group in groups for channel in group]
    raise _unclear(channels)


def _once(group: list[Channel]) -> list[Channel]:
    """The total of one quantity, or else all its registers. None, if there is more than that."""
    totals = [channel for channel in group if not is_register(channel.name)]
    kinds = {(stem(channel.name), channel.unit in meters.JOULES) for channel in group}
    return [] if len(kinds) > 1 or len(totals) > 1 else totals or group


def _unclear(channels: list[Channel]) -> InputError:
    names = [channel.name for channel in channels]
    if sum(bool(re.search(r"\d:\d\d", name)) for name in names) >= 23:
        return InputError(
            "it has a row for each day, but its columns do not divide a day evenly. Give each "
            "interval one column, headed as 00:00-00:15 is."
        )
    entry = channels[0].entry
    return InputError(
        f"it is not clear which of these make up the load: {channels[0].table.listing(names)}. If "
        f"one is all of it, set {entry('NAME')}. Or else subtract export from import, or "
        "production from consumption, with as many parts as you need: "
        f"sum = [{{ {entry('DRAWN')} }}, {{ {entry('FED IN')}, factor = -1 }}]."
    )
