"""A building's logged CSV file, as whole days of even steps in cosim's units."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cosim.actuators import kind_of, signed_limits
from cosim.arrays import Array
from cosim.errors import InputError
from cosim.files.gaps import order_rows, report_gaps
from cosim.files.stamps import read_stamps
from cosim.files.table import Table, read_table
from cosim.files.text import about
from cosim.files.times import show, usual_step
from cosim.files.units import is_unit, temperature_scale, tidy_unit, to_celsius
from cosim.identification.log import MIN_DAYS
from cosim.identification.log_settings import LogSettings
from cosim.models.rc import DAY_S
from cosim.signals import CHANNELS, Actuator, PlantInfo
from cosim.weather.resample import interval_means

MAX_DAYS = 366
INDOOR_C, OUTDOOR_C = (0.5, 55.0), (-70.0, 60.0)
"""Plausible temperatures. A failed sensor often reads 0."""
RANGE_SLACK = 0.05
"""A logged command may pass its actuator's limits by this share of their distance."""

_ROOM = ("temperature", "room temperature", "indoor temperature", "zone temperature")
_ALIASES = {
    "temp_air": ("outdoor temperature", "outside temperature", "ambient temperature", "t_out"),
    "ghi": ("global horizontal irradiance",),
    "wind_speed": ("wind",),
    "fuel": ("gas",),
}
_SUN = ({"": 1.0, "w/m2": 1.0, "kw/m2": 1e3}, -20.0, 1600.0)
_SCALES: dict[str, tuple[dict[str, float], float, float]] = {
    **dict.fromkeys(("ghi", "wall", "wall_east", "wall_west", "wall_pole"), _SUN),
    "wind_speed": ({"": 1.0, "m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704}, 0.0, 80.0),
    "occupied": ({"": 1.0, "%": 0.01}, 0.0, 1.0),
}
"""For a plain quantity: its units with their factors, and its plausible range."""


@dataclass(frozen=True, eq=False)
class Logged:
    """``columns`` has the names of ``timeseries.csv``, for those signals that the file holds.

    Zone temperatures belong to instants, and so have one more row than the means over steps.
    """

    start: float
    """The first midnight, in seconds since 1970 on the site's standard clock."""
    dated: bool
    step_s: int
    steps: int
    columns: dict[str, Array]
    warnings: list[str]


def read_log(
    path: Path, settings: LogSettings, info: PlantInfo, step_s: int, utc_offset_h: float
) -> Logged:
    """The longest unbroken stretch of ``path``, at ``step_s`` or the file's own longer step."""
    table = read_table(path, settings)
    stamps = read_stamps(table, settings)
    time = stamps.standard(utc_offset_h)
    columns = _Columns(table, path.name, settings, info).read()
    warnings = list(table.warnings)
    with about(path.name):
        time, columns = order_rows(time, columns, stamps.dated)
        spacing = usual_step(time)
        if spacing > 3600 * 1.02:
            raise InputError(f"its rows are {spacing / 3600:.3g} h apart; at most 1 h is of use.")
        step_s = next(s for s in range(step_s, 3601) if 3600 % s == 0 and 1.02 * s >= spacing)
        longest_gap = max(settings.max_gap_hours * 3600, 1.5 * spacing)
        start, days = _unbroken_days(time, columns, longest_gap, step_s, stamps.dated, warnings)
    edges = start + step_s * np.arange(days * DAY_S // step_s + 1.0)
    stepped, used = {}, (time >= edges[0]) & (time < edges[-1])
    if absent := int((np.diff(time[used]) > 1.5 * spacing).sum()):
        warnings.append(f"{path.name}: bridged {absent:,} gap(s) between its rows.")
    for name, values in columns.items():
        known = np.isfinite(values)
        if known[used].any():
            notes = report_gaps(name, time[used], ~known[used], np.inf, stamps.dated)
            warnings += [f"{path.name}: {note}" for note in notes]
        at, values = time[known], values[known]
        if name.startswith("temperature_"):
            stepped[name] = np.interp(edges, at, values)
        elif settings.label == "instant" and not name.startswith("applied_"):
            stepped[name] = interval_means(at, values, edges)
        else:
            stepped[name] = _held_means(at, values, edges, backward=settings.label == "end")
    return Logged(start, stamps.dated, step_s, len(edges) - 1, stepped, warnings)


def _held_means(time: Array, values: Array, edges: Array, *, backward: bool) -> Array:
    """Means between ``edges`` of values that hold until the next row, or since the one before."""
    knots = np.concatenate([[min(time[0], edges[0]) - 1], time, [max(time[-1], edges[-1]) + 1]])
    held = np.append(values, values[-1]) if backward else np.insert(values, 0, values[0])
    area = np.concatenate([[0.0], np.cumsum(held * np.diff(knots))])
    return np.diff(np.interp(edges, knots, area)) / np.diff(edges)


def _unbroken_days(
    time: Array,
    columns: dict[str, Array],
    longest_gap: float,
    step_s: int,
    dated: bool,
    warnings: list[str],
) -> tuple[float, int]:
    """The first midnight and the length of the longest run of days in which no signal lapses."""
    first = np.ceil((time[0] - step_s) / DAY_S)
    midnights = DAY_S * np.arange(first, np.floor((time[-1] + 1.02 * step_s) / DAY_S) + 1)
    broken, worst = np.zeros(max(len(midnights) - 1, 0), dtype=bool), (0.0, "")
    for name, values in columns.items():
        known = np.concatenate([time[:1], time[np.isfinite(values)], time[-1:]])
        for i in np.flatnonzero(np.diff(known) > longest_gap):
            since, until = known[i : i + 2]
            broken |= (midnights[:-1] < until) & (midnights[1:] > since + step_s)
            gap = f"'{name}' has no value from {show(since, dated)} to {show(until, dated)}"
            worst = max(worst, (until - since, gap))
    bounds = np.flatnonzero(np.concatenate([[True], broken, [True]]))
    best = int(np.diff(bounds).argmax())
    days, end = min(int(np.diff(bounds)[best]) - 1, MAX_DAYS), int(bounds[best + 1]) - 1
    cause = f" ({worst[1]}, longer than max_gap_hours)" if broken.any() else ""
    if days < MIN_DAYS:
        raise InputError(
            f"it holds {days} whole day(s) in a row{cause}, and a fit with its check needs "
            f"{MIN_DAYS}. Log for longer: two weeks or more are best."
        )
    if days < len(broken):
        warnings.append(
            f"Only the {days} days from {show(midnights[end - days], dated)} of the log's "
            f"{len(broken)} were used{cause}."
        )
    return float(midnights[end - days]), days


class _Columns:
    """Finds each signal's column, and converts and checks its values."""

    def __init__(self, table: Table, file: str, settings: LogSettings, info: PlantInfo) -> None:
        self._table, self._file, self._settings, self._info = table, file, settings, info
        self._taken: dict[str, str] = {}
        self._own = {"scored", "step_ms", "electricity_price"} <= set(table.names)
        """The file is a ``timeseries.csv``, whose units are known."""

    def read(self) -> dict[str, Array]:
        zones, actuators = self._info.zones, self._info.actuators
        needed = {f"temperature_{z}": (z, *(_ROOM if len(zones) == 1 else ())) for z in zones}
        needed |= {f"applied_{a.name}": (a.name, f"command_{a.name}") for a in actuators}
        optional = (*(f"heat_{zone}" for zone in zones), "electricity", "fuel", *CHANNELS)
        wanted = needed | {name: _ALIASES.get(name, ()) for name in optional}
        for key in ("columns", "units"):
            if unknown := getattr(self._settings, key).keys() - wanted.keys():
                raise InputError(
                    f"[controller.identification.log] {key}: there is no signal "
                    f"'{min(unknown)}'. The signals are {', '.join(wanted)}."
                )
        by_name = {f"applied_{actuator.name}": actuator for actuator in actuators}
        columns = {}
        for name, aliases in wanted.items():
            header = self._header(name, aliases)
            values = None if header is None else self._table.numbers(header)
            if header is not None and values is not None and np.isfinite(values).any():
                columns[name] = self._convert(name, header, values, by_name.get(name))
            elif name in needed or name in self._settings.columns:
                raise InputError(
                    f"{self._file} has no values for '{name}'. Its columns are "
                    f"{self._table.listing()}. Name the right one under "
                    f'[controller.identification.log.columns]: {name} = "...".'
                )
        return columns

    def _header(self, name: str, aliases: tuple[str, ...]) -> str | None:
        if name in self._settings.columns:
            header: str | None = self._table.require(self._settings.columns[name])
        else:
            header = next(filter(None, map(self._table.find, (name, *aliases))), None)
        if header is not None and self._taken.setdefault(header, name) != name:
            raise InputError(
                f"{self._file}: column '{header}' would be both '{self._taken[header]}' and "
                f"'{name}'. Give each its own under [controller.identification.log.columns]."
            )
        return header

    def _celsius(self, name: str, values: Array, unit: str, what: str) -> Array:
        given = name in self._settings.units
        if temperature_scale(unit) is None and (given or is_unit(unit)):
            raise InputError(f"{what} is in '{unit}', but '{name}' is a temperature: C, F or K.")
        indoor, override = name != "temp_air", None if given else self._settings.temp_unit
        celsius = to_celsius(values, unit, override=override, what=what, indoor=indoor)
        low, high = INDOOR_C if indoor else OUTDOOR_C
        if (outside := (celsius < low) | (celsius > high)).any() and name.startswith("temp"):
            raise InputError(
                f"{what} holds {values[outside][0]:g}, which is {celsius[outside][0]:.0f} °C. "
                "Correct its unit, or empty the cells where the sensor failed."
            )
        return celsius

    def _convert(self, name: str, header: str, values: Array, actuator: Actuator | None) -> Array:
        what = f"{self._file}, column '{header}'"
        # The end of a zone's or an actuator's own name, as in "room_f", is not a unit.
        named = "" if header == name and "_" in name else self._table.unit(header)
        unit = tidy_unit(self._settings.units.get(name, named))
        kind = kind_of(actuator).quantity if actuator else None
        if name.startswith("temp") or kind == "temperature":
            return self._celsius(name, values, unit, what)
        area = self._info.floor_area_m2
        powers = {"w": 1 / area, "kw": 1e3 / area, "w/m2": 1.0} | ({"": 1.0} if self._own else {})
        factors, low, high = _SCALES.get(name, (powers, -2000.0, 2000.0))
        if actuator is not None:
            factors = {"": 1.0, "-": 1.0, "1": 1.0, "%": 0.01} if kind == "share" else powers
            sign, least, most = signed_limits(actuator)
            slack = RANGE_SLACK * (most - least)
            low, high = sorted((sign * (least - slack), sign * (most + slack)))
        elif name in ("electricity", "fuel"):
            low = -0.1
        advice = (
            f"Give its unit ({', '.join(filter(None, factors))}) in brackets after the header, or "
            f'under [controller.identification.log.units]: {name} = "...".'
        )
        if unit not in factors:
            fault = f"is in '{unit}', which is no unit of '{name}'" if unit else "has no unit"
            raise InputError(f"{what} {fault}. {advice}")
        low, high = low / factors[unit], high / factors[unit]
        if (outside := (values < low) | (values > high)).any():
            line, limits = self._table.lines[outside.argmax()], f"{low:.4g} and {high:.4g} {unit}"
            raise InputError(
                f"{what} holds {values[outside][0]:g} in line {line}, but '{name}' lies between "
                f"{limits.strip()}. {advice}"
            )
        return values * factors[unit]
