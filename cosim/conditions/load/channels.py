"""The series that a meter's file holds, in columns or in rows, and those that make up the load."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cosim.arrays import Mask
from cosim.conditions.columns import has_numbers, unit_column, value_columns
from cosim.conditions.load.names import FEEDING, Role, is_no_load, is_register, role_of, stem
from cosim.errors import InputError
from cosim.files import meters
from cosim.files.cells import is_missing
from cosim.files.settings import LoadSettings
from cosim.files.table import Table
from cosim.files.timecolumns import find_stamps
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

    def entry(self) -> str:
        """The keys that choose it, in TOML."""
        name = json.dumps(self.name, ensure_ascii=False)
        if self.register_column is None:
            return f"column = {name}"
        return f"where = {{ {json.dumps(self.register_column, ensure_ascii=False)} = {name} }}"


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
    numeric = value_columns(table, find_stamps(table, settings).columns)
    numeric = [name for name in numeric if has_numbers(table, name)]
    columns = [name for name in numeric if _could_be_load(table, name)] or numeric[:1]
    if any(meters.is_load_unit(table.unit(name)) for name in columns):
        columns = [
            name for name in columns if meters.is_load_unit(table.unit(name)) or role_of(name)
        ]
    columns += [named] if named and named not in columns else []
    if not columns or (not named and len(numeric) > 1 and not _could_be_load(table, columns[0])):
        raise InputError(
            f"none of its columns ({table.listing()}) is known as electric power or energy. If "
            'one is, name it with column = "HEADER".'
        )
    if (register := register_column(table)) and (named or len(columns) == 1):
        return _in_rows(table, register, named or columns[0], settings)
    labels = (set(table.cells(name)) for name in table.matching(_NAMING))
    told = next(filter(None, (role_of(min(x)) for x in labels if len(x) == 1)), None)
    channels = []
    for name in columns:
        role = role_of(name)
        role = told if told and len(columns) == 1 and role in (None, "consumption") else role
        channels.append(Channel(name, table, name, role, idle=_idle(table, name, columns)))
    return channels


def _could_be_load(table: Table, name: str) -> bool:
    unit = table.unit(name)
    if role_of(name) == "production" and unit.startswith(("w/", "kw/", "wh/", "kwh/")):
        return not unit.endswith("m2")  # A yield per kW of panels is one; the sun's power is not.
    return not is_no_load(name) and (meters.is_load_unit(unit) or not is_unit(unit))


def _idle(table: Table, name: str, columns: list[str]) -> Mask | None:
    others = [other for other in columns if other != name and stem(other) == stem(name)]
    others = list(filter(is_register, others))
    if not (others and is_register(name)):
        return None
    own, *rest = (np.array([not is_missing(c) for c in table.cells(n)]) for n in (name, *others))
    theirs = np.any(rest, axis=0)
    return None if (own & theirs).any() else theirs


def _in_rows(table: Table, register: str, column: str, settings: LoadSettings) -> list[Channel]:
    cells = np.array(table.cells(register))
    labels = [label for label in dict.fromkeys(table.cells(register)) if not is_no_load(label)]
    time, channels = find_stamps(table, settings).time, []
    for label in labels:
        own, idle = cells == label, None
        alike = np.isin(cells, [other for other in labels if stem(other) == stem(label)])
        if (alike & ~own).any() and not np.isin(time[own], time[alike & ~own]).any():
            own, idle = alike, ~own[alike]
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
    roles = {channel.role for channel in channels if channel.role}
    if len(channels) == 1:
        return channels
    wanted: set[Role]
    # Beside an export and no import, "consumption" could be the site's or the grid's.
    if {"consumption", "production"} <= roles and ("export" not in roles or len(roles) > 3):
        wanted = {"consumption", "production"}
    elif "net" in roles:
        wanted = {"net"}
    elif {"import", "export"} <= roles:
        wanted = {"import", "export"}
    elif (
        not roles
        or ("production" in roles and len(roles) > 1)
        or (roles <= set(FEEDING) and any(channel.role is None for channel in channels))
    ):
        raise _unclear(channels)
    else:
        wanted = roles - {"import"} if "consumption" in roles else roles
    chosen = []
    for role in sorted(wanted, key=lambda role: role in FEEDING):
        group = [channel for channel in channels if channel.role == role]
        totals = [channel for channel in group if not is_register(channel.name)]
        kinds = {(stem(channel.name), channel.unit in meters.JOULES) for channel in group}
        if len(kinds) > 1 or len(totals) > 1:
            raise _unclear(channels)
        chosen += totals or group
    return chosen


def _unclear(channels: Sequence[Channel]) -> InputError:
    drawn = next((c for c in channels if c.role not in FEEDING), channels[0])
    rest = [channel for channel in channels if channel is not drawn]
    fed = next((c for c in rest if c.role in FEEDING), None)
    second = f"{fed.entry()}, factor = -1" if fed else rest[0].entry()
    return InputError(
        "it is not clear which of these make up the load: "
        f"{drawn.table.listing([channel.name for channel in channels])}. The load is import less "
        "export, or else consumption less production. List its parts, with factor = -1 for what "
        f"is fed in, in the form sum = [{{ {drawn.entry()} }}, {{ {second} }}]."
    )
