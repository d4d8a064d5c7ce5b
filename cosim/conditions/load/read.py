"""A load file as signed series in W, with an account of each."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from cosim.arrays import Array
from cosim.conditions.load import power
from cosim.conditions.load.channels import Channel, choose, find_channels, register_column
from cosim.conditions.load.names import FEEDING, is_own_use, is_register, role_of, stem
from cosim.conditions.reading import Reading, Timing, open_series, read_timing
from cosim.conditions.series import Series
from cosim.errors import InputError
from cosim.files import meters
from cosim.files.gaps import order_rows
from cosim.files.settings import LoadSettings
from cosim.files.table import Table
from cosim.files.text import about
from cosim.files.units import tidy_unit

_ROWS_TO_TELL = 24
"""Fewer rows of power could all rise by chance."""


def read_load(
    path: Path, settings: LoadSettings, utc_offset_h: float | None, *, alone: bool = True
) -> list[Reading]:
    """The series of ``path`` whose sum is the load, in a site's standard time.

    With no site, they are in the standard time of the file's own clock. If the file is not
    ``alone``, but one part of a sum, the series that ``settings`` leave out are no surprise.
    """
    table, register, settings = _open(path, settings)
    with about(path.name):
        channels = find_channels(table, settings)
        if register:
            chosen = [channel for channel in channels if channel.name == register] or channels
        elif settings.column and not channels[0].register_column:
            chosen = [c for c in channels if c.name == table.require(settings.column)]
        else:
            chosen = choose(channels)
        if alone and (left := _left_out(channels, chosen)):
            table.warnings.append(
                f"{path.name}: the load leaves out {table.listing(left)}. If that is wrong, list "
                "all its parts under sum."
            )
        readings: list[Reading] = []
        for channel in chosen:
            timing = read_timing(channel.table, settings, utc_offset_h, metered=True)
            utc_offset_h = timing.utc_offset_h
            readings.append(_Part(channel, channels, settings, timing).read(len(chosen) > 1))
    if settings.add:
        first = readings[0]
        series = replace(first.series, values=first.series.values + settings.add)
        readings[0] = replace(first, series=series, line=f"{first.line} Plus {settings.add:g}.")
    return readings


def _open(path: Path, settings: LoadSettings) -> tuple[Table, str | None, LoadSettings]:
    """The table with all its registers, and the one of them that ``where`` names."""
    table, own = open_series(path, settings)
    for column, label in table.kept.items():
        if role_of(label):
            where = {k: v for k, v in (settings.where or {}).items() if table.find(k) != column}
            whole, wider = open_series(path, settings.model_copy(update={"where": where}))
            if register_column(whole) == column:
                return whole, label, wider
    return table, None, own


def _left_out(channels: list[Channel], chosen: list[Channel]) -> list[str]:
    """The series that the chosen ones may not account for."""
    roles = {channel.role for channel in chosen}
    if "net" in roles or roles == {"import", "export"}:
        return []  # The site's meter counts everything.
    totals = {stem(channel.name) for channel in chosen if not is_register(channel.name)}
    rest = [c for c in channels if c not in chosen and stem(c.name) not in totals]
    if len({role in FEEDING for role in roles}) == 2:
        rest = [channel for channel in rest if not (channel.role or is_own_use(channel.name))]
    return [channel.name for channel in rest]


class _Part:
    """One channel on its way to a signed series."""

    def __init__(
        self, channel: Channel, channels: list[Channel], settings: LoadSettings, timing: Timing
    ) -> None:
        self._channel, self._channels, self._timing = channel, channels, timing
        self._settings, self._table = settings, channel.table
        self._scale, self._factor = settings.scale, settings.factor
        if self._scale == -1 and self._factor is None:
            self._scale, self._factor = None, -1.0  # Whoever writes this means the sign alone.

    def read(self, among_others: bool) -> Reading:
        channel = self._channel
        series, unit = self._watts(*self._rows())
        if channel.role in (*FEEDING, None) and power.follows_the_sun(series):
            series, nights = power.with_nights(series)
            unit += f", nothing in {nights:,} night(s) without values" * bool(nights)
        if among_others:
            factor = self._sign_by_name(series) * (1.0 if self._factor is None else self._factor)
        else:
            factor = self._sign(series)
        unit += "" if factor == 1 else f", times {factor:g}"
        series = replace(series, values=factor * series.values + 0.0)
        what = "register" if channel.register_column else "column"
        reading = self._timing.reading(series, "other_load", channel.name, unit, what)
        return replace(reading, per_area=unit.startswith(meters.spelled(meters.PER_AREA)))

    def _warn(self, text: str) -> None:
        self._table.warnings.append(f"{self._table.source}: {self._channel.name!r} {text}")

    def _rows(self) -> tuple[Array, Array, Array]:
        """In order: the times, the values, and 1 where another register counts in its place."""
        channel, time = self._channel, self._timing.time
        values = self._table.numbers(channel.column) * (1 if self._scale is None else self._scale)
        idle = np.zeros(len(time), dtype=bool) if channel.idle is None else channel.idle
        empty = np.array([not cell for cell in self._table.cells(channel.column)]) & ~idle
        if self._table.layout.changes_only or 2 * empty.sum() >= len(empty):
            time = np.where(empty & np.isfinite(values).any(), np.nan, time)  # Other sensors' rows.
        columns = {"values": np.where(idle, np.nan, values), "idle": idle.astype(float)}
        time, columns = order_rows(time, columns, self._timing.stamps.dated)
        return time, columns["values"], columns["idle"]

    def _watts(self, time: Array, values: Array, idle: Array) -> tuple[Series, str]:
        unit, counter = self._unit(values)
        dated, changes = self._timing.stamps.dated, self._table.layout.changes_only
        size = meters.JOULES.get(unit) or meters.WATTS.get(unit, 1.0)
        words = meters.spelled(unit) + {True: " counter", False: " per row", None: ""}[counter]
        words += "" if self._scale is None else f" after a scale of {self._scale:g}"
        if counter:
            turn = -1.0 if (self._scale or 1) < 0 else 1.0
            joules = turn * size * values
            series, notes = power.from_counter(time, joules, dated=dated, changes_only=changes)
            self._table.warnings += [f"{self._table.source}: {note}" for note in notes]
            return replace(series, values=turn * series.values), words
        values, energy = np.where(idle > 0, 0.0, size * values), counter is False
        series = power.from_rows(
            time, values, energy=energy, dated=dated, ends=self._timing.ends, changes_only=changes
        )
        return series, words

    def _unit(self, values: Array) -> tuple[str, bool | None]:
        """The tidy unit, and for energy whether it is a counter."""
        own, name = self._channel.unit, self._channel.name
        counts = power.could_be_counter(values * np.sign(self._scale or 1))
        surely_counts = counts and np.isfinite(values).sum() >= _ROWS_TO_TELL
        unit, counter = meters.split_kind(tidy_unit(self._settings.unit or own))
        if self._settings.unit:
            if meters.is_load_unit(own) and own != unit:
                self._warn(f"is read in {self._settings.unit}, though the file says {own}.")
        elif self._scale is not None and not surely_counts:
            if meters.is_load_unit(own) and abs(self._scale) != meters.WATTS.get(own):
                self._warn(
                    f"times scale is taken as W, whatever its own unit, {meters.spelled(own)}. To "
                    "weigh it and keep that unit, set factor in place of scale."
                )
            return "w", None
        elif self._scale is not None:
            raise InputError(
                f"{name!r} is a counter, which no scale turns into W. In place of scale, set "
                'unit = "kWh counter" or "Wh counter".'
            )
        elif not meters.is_load_unit(own):
            if self._settings.scale == -1 and not surely_counts:
                self._warn("names no unit, and is taken as W. Set unit, and factor = -1.")
                return "w", None
            choices = '"kW" or "W" for power, or "kWh" or "Wh" for energy'
            choices = '"kWh counter" or "Wh counter"' if surely_counts else choices
            raise InputError(f"{name!r} names no unit of power or energy. Set unit = {choices}.")
        if unit not in meters.JOULES:
            if surely_counts:
                self._warn("only ever rises, as a counter does, but is read as power. Check unit.")
            return unit, None
        if counter is None:
            counter = counts or (None if counts is None else self._is_resting_counter(values))
        if counter is None:
            raise InputError(
                f"{name!r} could be a counter, or each row's energy. Set unit = "
                f'"{meters.spelled(unit)} counter" or "{meters.spelled(unit)} per row".'
            )
        return unit, counter

    def _is_resting_counter(self, values: Array) -> bool:
        """A register that counted nothing shows one number throughout, beside those that count."""
        if len(np.unique(values[np.isfinite(values)])) > 1:
            return False
        others = [c.table.numbers(c.column) for c in self._channels if c is not self._channel]
        return any(meters.is_counter(x) or meters.is_counter(x[::-1]) for x in others)

    def _sign_by_name(self, series: Series) -> float:
        """Some meters write what is fed in below zero already."""
        fed, values = self._channel.role in FEEDING, series.values
        return -1.0 if fed and values.max() >= -0.05 * values.min() else 1.0

    def _sign(self, series: Series) -> float:
        role, by_name = self._channel.role, self._sign_by_name(series)
        if self._factor is not None:
            if self._factor > 0 and self._factor != 1 and by_name < 0:
                self._warn(f"is named as {role}, but a factor above 0 counts it as drawn.")
            return self._factor
        sunny = power.follows_the_sun(series)
        if role is None and sunny and series.values.sum() > 0:
            self._warn(
                "is nothing at night, as PV is, but counts as drawn from the grid. Set factor = -1 "
                "if it is produced, or factor = 1 if it is consumed."
            )
        elif role == "production" and by_name < 0 and not sunny:
            self._warn(
                "counts as fed in by its name, though it runs at night too. Set factor = -1 if "
                "that is right, or factor = 1 if it is consumed."
            )
        elif role not in FEEDING and power.feeds_in_at_night(series):
            self._warn(
                "feeds in at night and draws at noon. Set factor = -1 if it counts export as "
                "positive, or else factor = 1."
            )
        return by_name
