"""Which column of a log holds each signal, and its values in cosim's units."""

import re

import numpy as np

from cosim.actuators import kind_of, signed_limits
from cosim.arrays import Array
from cosim.errors import InputError
from cosim.files import meters
from cosim.files.gaps import order_rows
from cosim.files.stamps import Stamps
from cosim.files.table import Table, name_key
from cosim.files.text import about
from cosim.files.units import is_unit, temperature_scale, tidy_unit, to_celsius
from cosim.logs import changes
from cosim.logs.settings import LogSettings
from cosim.signals import CHANNELS, Actuator, PlantInfo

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
_SHARES = {"": 1.0, "-": 1.0, "1": 1.0, "share": 1.0, "%": 0.01}
_SUN = ({"": 1.0, "w/m2": 1.0, "kw/m2": 1e3}, -20.0, 1600.0)
_SCALES: dict[str, tuple[dict[str, float], float, float]] = {
    **dict.fromkeys(("ghi", "wall", "wall_east", "wall_west", "wall_pole"), _SUN),
    "wind_speed": ({"": 1.0, "m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704}, 0.0, 80.0),
    "occupied": (_SHARES, 0.0, 1.0),
}
"""For a plain quantity: its units with their factors, and its plausible range."""


class LogColumns:
    """Finds each signal's column, puts its rows in order, and converts and checks its values."""

    def __init__(
        self,
        table: Table,
        stamps: Stamps,
        settings: LogSettings,
        info: PlantInfo,
        utc_offset_h: float,
    ) -> None:
        self._table, self._file, self._settings, self._info = table, table.source, settings, info
        self._headers: dict[str, str] = {}
        self._own = {"scored", "step_ms", "electricity_price"} <= set(table.names)
        """The file is a ``timeseries.csv``, whose units are known."""
        self.label = settings.label or ("end" if stamps.ends else "start")
        self.amounts: set[str] = set()
        """The signals that were logged as energy or run time."""
        self.taken: list[str] = []
        """Each signal's column and unit, in words."""

        raw = self._find()
        time = stamps.standard(utc_offset_h)
        order = np.argsort(time, kind="stable")[: np.isfinite(time).sum()]
        self.changes_only = settings.changes_only
        if self.changes_only is None:
            irregular = self.label == "start" and changes.is_irregular(time[order])
            self.changes_only = table.layout.changes_only or irregular
        if self.changes_only:
            # Of several changes at one stamp, the last stays.
            ranked = time[order]
            time = time.copy()
            time[order] += 1e-4 * (np.arange(len(order)) - np.searchsorted(ranked, ranked))
            self.label = "start"
        with about(self._file):
            self.time, raw = order_rows(time, raw, stamps.dated)
        self._rows = order[np.searchsorted(time[order], self.time)]
        actuators = {f"applied_{actuator.name}": actuator for actuator in info.actuators}
        self.values = {}
        for header, name in self._headers.items():
            if name in raw:
                self.values[name] = self._convert(name, header, raw[name], actuators.get(name))

    def _find(self) -> dict[str, Array]:
        zones, actuators = self._info.zones, self._info.actuators
        needed = {f"temperature_{z}": (z, *(_ROOM if len(zones) == 1 else ())) for z in zones}
        needed |= {f"applied_{a.name}": (a.name, f"command_{a.name}") for a in actuators}
        optional = (*(f"heat_{zone}" for zone in zones), "electricity", "fuel", *CHANNELS)
        wanted = needed | {name: _ALIASES.get(name, ()) for name in optional}
        for key in ("columns", "units", "factors", "rated_kw"):
            if unknown := (getattr(self._settings, key) or {}).keys() - wanted.keys():
                raise InputError(
                    f"[controller.identification.log] {key}: there is no signal "
                    f"'{min(unknown)}'. The signals are {', '.join(wanted)}."
                )
        columns = {}
        for name, aliases in wanted.items():
            header = self._header(name, aliases)
            values = None if header is None else self._table.numbers(header)
            if header is not None and values is not None and np.isfinite(values).any():
                columns[name] = values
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
            header = header or self._of_source(name)
        if header is not None and self._headers.setdefault(header, name) != name:
            raise InputError(
                f"{self._file}: column '{header}' would be both '{self._headers[header]}' and "
                f"'{name}'. Give each its own under [controller.identification.log.columns]."
            )
        return header

    def _of_source(self, name: str) -> str | None:
        """The column in which a known source keeps a signal."""
        zone = name.removeprefix("temperature_")
        known = self._table.layout.columns.get(name if zone == name else "temperature")
        found = self._table.matching(known[0]) if known else []
        if zone != name and len(found) * len(self._info.zones) > 1:
            found = [h for h in found if name_key(h.partition(":")[0]) == name_key(zone)]
        return found[0] if len(found) == 1 else None

    def _held(self, header: str, values: Array) -> Array:
        """Where only changes are logged, an empty cell is the value above."""
        alone = self._settings.changes_only is None and changes.shows_changes(self.time, values)
        if not (self.changes_only or alone):
            return values
        cells = self._table.cells(header)
        empty = np.array([not cells[row] for row in self._rows]) & np.isnan(values)
        return changes.carried(values, empty)

    def _rate(self, name: str, header: str, values: Array, unit: str) -> tuple[Array, str]:
        """Energy as W, and run time as a share of the time, or as kW by ``rated_kw``."""
        base, counter = meters.split_kind(unit)
        size = meters.JOULES.get(base) or meters.SECONDS.get(base)
        if size is None:
            values = self._held(header, values)
        else:
            if counter is None:
                counter = meters.is_counter(values)
            if counter is None or (self.changes_only and not counter):
                raise InputError(
                    f"{self._file}, column '{header}' could be a counter, or the amount of each "
                    f'row. Under [controller.identification.log], set units.{name} = "{base} '
                    f'counter"; or "{base} per row", with changes_only = false.'
                )
            ends = self.label == "end"
            lost = np.isnan(values) & (not self.changes_only)
            values = meters.per_second(self.time, values * size, counter=counter, ends=ends)
            values[lost] = np.nan
            self.amounts.add(name)
            self.taken[-1] = (
                f"{name} from {header!r} ({base} {'counter' if counter else 'per row'})"
            )
            unit = "w" if base in meters.JOULES else "share"
        if (rated := (self._settings.rated_kw or {}).get(name)) is None:
            return values, unit
        share = values * _SHARES.get(unit, np.nan)
        if unit not in _SHARES or (share < 0).any() or (share > 1 + RANGE_SLACK).any():
            raise InputError(
                f"{self._file}, column '{header}' is not a run time within each row, 0 to 1, or %, "
                f"so rated_kw.{name} does not apply. Remove it, or correct the column's unit."
            )
        self.taken[-1] += f" at {rated:g} kW"
        return share * rated, "kw"

    def _factor(self, name: str, header: str, values: Array, low: float, high: float) -> float:
        """The stated one, or -1 for a meter that counts the heat that is taken out."""
        if name in (stated := self._settings.factors or {}):
            return stated[name]
        # The limits have their slack, so a side that is closed is a small part of the other.
        only_cools, only_heats = high < -2 * RANGE_SLACK * low, -low < 2 * RANGE_SLACK * high
        if only_heats or (values < 0).any() or not name.startswith(("applied_", "heat_")):
            return 1.0
        named = re.match(r"(?i)(?!.*heat).*(?:cool|chill|kälte|kühl)", header) and header != name
        return -1.0 if (only_cools or named) and not self._own and (values > 0).any() else 1.0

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
        self.taken.append(f"{name} from {header!r}")
        if name.startswith("temp") or kind == "temperature":
            if name in (self._settings.factors or {}):
                raise InputError(f"{what} is a temperature, so factors.{name} does not apply.")
            return self._celsius(name, self._held(header, values), unit, what)
        values, unit = self._rate(name, header, values, unit)
        area = self._info.floor_area_m2
        powers = {key: watts / area for key, watts in meters.WATTS.items()} | {"w/m2": 1.0}
        powers |= {"": 1.0} if self._own else {}
        factors, low, high = _SCALES.get(name, (powers, -2000.0, 2000.0))
        if actuator is not None:
            factors = _SHARES if kind == "share" else powers
            sign, least, most = signed_limits(actuator)
            slack = RANGE_SLACK * (most - least)
            low, high = sorted((sign * (least - slack), sign * (most + slack)))
        elif name in ("electricity", "fuel"):
            low = -0.1
        advice = (
            f"Give its unit ({', '.join(filter(None, factors))}) in brackets after the header, or "
            f'under [controller.identification.log.units]: {name} = "...".'
        )
        if unit in ("share", "%") and unit not in factors and "kw" in factors:
            raise InputError(
                f"{what} tells how much the equipment ran, but not its power. Under "
                f"[controller.identification.log], set rated_kw.{name} to the kW that it gives."
            )
        if unit not in factors:
            fault = f"is in '{unit}', which is no unit of '{name}'" if unit else "has no unit"
            raise InputError(f"{what} {fault}. {advice}")
        low, high = low / factors[unit], high / factors[unit]
        if (factor := self._factor(name, header, values, low, high)) != 1:
            values = factor * values + 0.0
            self.taken[-1] += f" times {factor:g}"
        if (outside := (values < low) | (values > high)).any():
            if not ((-values < low) | (-values > high)).any():
                advice = (
                    "If it counts the other way round, set factors."
                    f"{name} = {-factor:g} under [controller.identification.log]."
                )
            line = self._table.lines[self._rows[outside.argmax()]]
            limits = f"{low:.4g} and {high:.4g} {unit}"
            verb = "comes to" if name in self.amounts else "holds"
            raise InputError(
                f"{what} {verb} {values[outside][0]:g} in line {line}, but '{name}' lies between "
                f"{limits.strip()}. {advice}"
            )
        return values * factors[unit]
