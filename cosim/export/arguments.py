"""The arguments of ``Plugin.step``: checked for names and shapes, and made into signals.

A step's arguments are first made into an entry, which is a state that can be saved. What is missing
is a NaN there. Whether a number is plausible is for the supervisor to say.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cosim.arrays import Array, State, shaped
from cosim.errors import InputError
from cosim.export.needs import DEMAND, LIMITS, PRICES, SITE, forecast_shapes, hints, needs
from cosim.export.recipe import Recipe
from cosim.memory import Remembers
from cosim.observation import STORED
from cosim.signals import CHANNELS, OUTLOOK_HOURS, Outlook, Reading, Site, Stored
from cosim.supervision.forecasts import LIMIT_C

KELVIN_RANGE = (200.0, 350.0)
_NAMES = (*CHANNELS, *LIMITS, *PRICES, *SITE, *DEMAND, "other_load_high", "forecast_h")
_MONTH_H = 730.0


class Arguments(Remembers):
    ongoing = ("_seen", "_month")

    def __init__(self, recipe: Recipe) -> None:
        self._channels, self.shapes = needs(recipe)[0], forecast_shapes(recipe)
        self._zones, self._actuators = len(recipe.plant.zones), len(recipe.plant.actuators)
        self._step_s, self._rows = recipe.step_s, OUTLOOK_HOURS * 3600 // recipe.step_s
        self._plant, self._hints = recipe.plant, hints(recipe)
        self._seen: list[str] = []
        """The names that earlier calls had, and the temperatures that they gave in °C."""
        self._month: list = [0, [0.0] * (recipe.demand_charges or 0), _MONTH_H, _MONTH_H]
        """The step of the last outlook, and its figures that have no rows."""
        self._new: list[str] = []

    def entry(
        self,
        temperature: ArrayLike | None,
        measured: Mapping[str, float] | None,
        applied: ArrayLike | None,
        meters: Mapping[str, float | None],
        heat: ArrayLike | None,
        stores: Mapping[str, ArrayLike] | None = None,
    ) -> State:
        """Nothing is remembered of it before :meth:`accept`."""
        self._new = []
        self._check_names("measured", measured, self._channels)
        disturbance = [0.0] * len(CHANNELS)
        for name in self._channels:
            value = None if measured is None else measured.get(name)
            disturbance[CHANNELS.index(name)] = self._numbers(f"measured {name}", value, ()).item()
        return {
            "temperature": self._numbers("temperature", temperature, (self._zones,)).tolist(),
            "applied": self._numbers("applied", applied, (self._actuators,)).tolist(),
            "meters": [self._numbers(name, value, ()).item() for name, value in meters.items()],
            "heat": None if heat is None else self._numbers("heat", heat, (self._zones,)).tolist(),
            "disturbance": disturbance,
            "stores": self._stores(stores),
        }

    def _stores(self, given: Mapping[str, ArrayLike] | None) -> list[Any] | None:
        """The fields of :class:`Stored`. Nothing is drawn from a battery, so that is optional."""
        devices = self._plant.stores
        if not devices:
            return None
        if given is not None and (not hasattr(given, "keys") or given.keys() - set(STORED)):
            raise InputError(f"`stores` must map {', '.join(STORED)} to values, not {given!r:.60}.")
        values = dict(given or {})
        if all(device.discharge_w for device in devices):
            values.setdefault("drawn", np.zeros(len(devices)))
        shapes = [(len(devices),)] * 3 + [()]
        read = [
            self._numbers(f"stores {n}", values.get(n), s)
            for n, s in zip(STORED, shapes, strict=True)
        ]
        if "stores charge" not in self._seen and np.isfinite(read[0]).any():
            if (odd := read[0][(read[0] > 2) & (read[0] <= 100)]).size:
                raise InputError(f"stores charge is {odd[0]:g}. Give it as a share, from 0 to 1.")
            self._new.append("stores charge")
        return [array.tolist() for array in read]

    def forecast(self, forecast: Mapping[str, ArrayLike] | None) -> dict[str, Array]:
        """Every column at its full length. Call it after :meth:`entry`."""
        self._check_names("forecast", forecast, tuple(self.shapes))
        columns, rows = {}, self._rows
        optional = {"forecast_h": (), "other_load_high": (rows,), **self._hints}
        given = {
            n: shape for n, shape in optional.items() if forecast is not None and n in forecast
        }
        for name, shape in (self.shapes | given).items():
            label = f"forecast {name}"
            values = _floats(label, None if forecast is None else forecast.get(name))
            if name in DEMAND[1:]:  # A frame holds them in every row.
                values = (
                    values[0] if values.ndim and values.shape != shape and len(values) else values
                )
            elif values.ndim:
                absent = np.full((max(rows - len(values), 0), *values.shape[1:]), np.nan)
                values = np.concatenate([values[:rows], absent])
                values = values[:, None] if len(shape) > values.ndim == 1 else values
            columns[name] = self._in_celsius(label, shaped(label, values, shape))
        lower, upper = (columns.get(name, np.empty(0)) for name in LIMITS)
        if (crossed := (lower >= upper) & (lower < LIMIT_C[1]) & (upper > LIMIT_C[0])).any():
            row = np.argwhere(crossed)[0, 0]
            raise InputError(f"forecast lower must stay below upper, but does not in row {row}.")
        if DEMAND[0] in columns:
            left, whole = (np.rint(columns[name] * 3600 / self._step_s) for name in DEMAND[2:])
            if left <= 0 or left > whole:
                raise InputError("forecast month_left_h must be above 0, and at most month_h.")
        return columns

    def accept(self) -> None:
        self._seen += [name for name in self._new if name not in self._seen]

    def dated(self, k: int, columns: dict[str, Array]) -> dict[str, Array]:
        """``columns``, with the last outlook's peak and month where they lack them."""
        if DEMAND[0] in columns:
            then, peak, left, whole = self._month
            left -= (k - then) * self._step_s / 3600
            if left <= 0:
                peak, left = [0.0] * len(peak), whole - -left % whole
            for name, last in zip(DEMAND[1:], (peak, left, whole), strict=True):
                columns[name] = np.where(np.isfinite(columns[name]), columns[name], last)
            self._month = [k, *(columns[name].tolist() for name in DEMAND[1:])]
        return columns

    def outlook(self, k: int, columns: Mapping[str, Array]) -> Outlook:
        def column(name: str) -> Array:
            return np.array(columns[name]) if name in columns else np.zeros(self._rows)

        site = None
        if SITE[1] in columns:
            load, export = map(column, SITE)
            high = np.fmax(columns.get("other_load_high", load), load)
            site = Site(load, high, export, np.zeros((len(load), 0)), np.zeros(0), 1, 1)
        if DEMAND[0] in columns:
            price, peak, *hours = map(column, DEMAND)
            left, whole = (max(round(float(span) * 3600 / self._step_s), 1) for span in hours)
            site = Site(load, high, export, price, peak, min(left, whole), whole)
        disturbance = np.column_stack([column(name) for name in CHANNELS])
        lower, upper, electricity, fuel = map(column, (*LIMITS, *PRICES))
        if not self._zones:
            lower = upper = np.empty((self._rows, 0))
        if site:
            limits = self._plant.import_limit_w, self._plant.export_limit_w
            site = replace(site, import_limit_w=limits[0], export_limit_w=limits[1])
        reach = float(columns.get("forecast_h", np.nan)) * 3600 / self._step_s
        steps = round(reach) if 0 <= reach < self._rows else None
        return Outlook(k, disturbance, lower, upper, electricity, fuel, steps, site=site)

    def _check_names(
        self, what: str, table: Mapping[str, Any] | None, needed: tuple[str, ...]
    ) -> None:
        """A name that is left out is a gap, unless a new one seems to stand in its place, or it
        is a forecast's and has never been there."""
        if table is None:
            return
        if not hasattr(table, "keys"):
            raise InputError(f"`{what}` must map names to values, but is {table!r:.60}.")
        given = {f"{what} {name}": name for name in table.keys()}  # noqa: SIM118 (a Series)
        new = [label for label in given if label not in self._seen]
        self._new += new
        strange = [given[label] for label in new if given[label] not in _NAMES]
        for name in needed if given else ():
            label = f"{what} {name}"
            if label not in given and (strange or (what == "forecast" and label not in self._seen)):
                instead = f", but '{strange[0]}'" if strange else ""
                raise InputError(
                    f"`{what}` has no '{name}'{instead}. This controller reads "
                    f"{', '.join(needed)}. Give NaN for a value that is missing."
                )

    def _numbers(self, name: str, value: ArrayLike | None, shape: tuple[int, ...]) -> Array:
        array = _floats(name, value)
        if value is not None and shape and array.size != shape[0]:
            raise InputError(f"{name} must have {shape[0]} value(s), but has {array.size}.")
        return self._in_celsius(name, array if array.shape == shape else shaped(name, array, shape))

    def _in_celsius(self, name: str, array: Array) -> Array:
        """A first temperature in kelvin is a mistake in the wiring. A later one is a wild value."""
        if name.endswith(("temperature", "temp_air", *LIMITS)) and f"{name} °C" not in self._seen:
            odd = array[(array > KELVIN_RANGE[0]) & (array < KELVIN_RANGE[1])]
            if odd.size:
                raise InputError(
                    f"{name} is {odd[0]:g}, which is no air temperature. Give it in °C."
                )
            if ((array > LIMIT_C[0]) & (array < LIMIT_C[1])).any():
                self._new.append(f"{name} °C")
        return array


def signals(entry: State) -> tuple[Reading, Array]:
    """The reading and the disturbance of an entry."""
    heat = None if entry["heat"] is None else np.array(entry["heat"])
    electricity, fuel = entry["meters"]
    reading = Reading(
        np.array(entry["temperature"]), np.array(entry["applied"]), electricity, fuel, heat
    )
    if stores := entry.get("stores"):
        reading.stores = Stored(
            np.array(stores[0]), np.array(stores[1]), np.array(stores[2]), stores[3]
        )
    return reading, np.array(entry["disturbance"])


def _floats(name: str, value: ArrayLike | None) -> Array:
    """An infinity counts as missing, as ``None`` does."""
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, but is {value!r:.60}.") from None
    return np.where(np.isinf(array), np.nan, array)
