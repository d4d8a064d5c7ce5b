"""What a user's own controller is given, and the check of what it answers."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from cosim.actuators import kind_of
from cosim.arrays import Array
from cosim.errors import InputError
from cosim.signals import CHANNELS, Outlook, PlantInfo, Reading
from cosim.units import DAY_S

_COLUMNS = {name: column for column, name in enumerate(CHANNELS)}
_SCHEDULES = ("lower", "upper", "electricity_price", "fuel_price")
_SITE = ("other_load", "other_load_high", "export_price")
STORED = ("charge", "power", "drawn", "load")
_DEMAND = ("demand_price", "peak", "month_left_h", "month_h")


@dataclass(frozen=True, kw_only=True)
class PlantView(PlantInfo):
    """The ``plant`` of an own controller: what anyone may know, and the step in seconds."""

    step_s: int


class Forecast(Mapping[str, Any]):
    """The latest outlook by name, with a row per step from now to its end."""

    __slots__ = ("_now", "_outlook", "_step_s")

    def __init__(self, outlook: Outlook, k: int, step_s: int) -> None:
        self._outlook, self._now, self._step_s = outlook, k - outlook.start, step_s

    def _names(self) -> tuple[str, ...]:
        site = self._outlook.site
        billed = () if site is None else _SITE + _DEMAND * bool(len(site.peaks))
        return (*CHANNELS, *_SCHEDULES, *billed, "forecast_h")

    def __getitem__(self, name: str) -> Any:
        outlook, now, site = self._outlook, self._now, self._outlook.site
        if name in _COLUMNS:
            return outlook.disturbance[now:, _COLUMNS[name]]
        if name in _SCHEDULES:
            return getattr(outlook, name)[now:]
        if name == "forecast_h":
            reach = len(outlook.lower) if outlook.forecast_steps is None else outlook.forecast_steps
            return max(reach - now, 0) * self._step_s / 3600
        if site is None or name not in self._names():
            raise KeyError(f"The forecast has no {name!r}. It has {', '.join(self)}.")
        if name == "peak":
            return site.peaks
        if name.startswith("month"):
            steps = site.month_steps if name == "month_h" else site.month_left - now
            return steps * self._step_s / 3600
        return getattr(site, name)[now:]

    def __iter__(self) -> Iterator[str]:
        return iter(self._names())

    def __len__(self) -> int:
        return len(self._names())

    def __repr__(self) -> str:
        return f"<Forecast of {len(self['lower'])} steps: {', '.join(self)}>"


@dataclass(slots=True, eq=False)
class Observation(Mapping[str, Any]):
    """All that a controller may know at one instant. It is also a mapping of these names."""

    time: float
    """Seconds since the first midnight of the simulation, in local standard time."""
    temperature: Array
    """Of each zone, now, as its sensor shows it."""
    measured: dict[str, float]
    """The weather, gains and occupancy over the last step. At first, the forecast for now."""
    forecast: Mapping[str, Any]
    applied: Array
    """The command that took effect over the last step, of which the meters are means too."""
    electricity: float
    fuel: float
    heat: Array | None
    stores: dict[str, Any] | None = None
    """Their ``charge``, ``power`` and ``drawn``, and the site's ``load``, where there are any."""

    @classmethod
    def of(
        cls, step_s: int, k: int, reading: Reading, disturbance: Array | None, outlook: Outlook
    ) -> "Observation":
        """From the arguments of :meth:`Controller.step`. The plant's arrays are copied."""
        row = outlook.disturbance[k - outlook.start] if disturbance is None else disturbance
        return cls(
            k * step_s,
            reading.temperature.copy(),
            dict(zip(CHANNELS, row.tolist(), strict=False)),
            Forecast(outlook, k, step_s),
            reading.applied.copy(),
            reading.electricity,
            reading.fuel,
            None if reading.heat is None else reading.heat.copy(),
            reading.stores and dict(zip(STORED, reading.stores, strict=False)),
        )

    @property
    def hour(self) -> float:
        """The time of day, from 0 to 24."""
        return self.time % DAY_S / 3600

    def __getitem__(self, name: str) -> Any:
        if name not in _OBSERVED:
            raise KeyError(f"An observation has no {name!r}. It has {', '.join(self)}.")
        return getattr(self, name)

    def __iter__(self) -> Iterator[str]:
        return iter(_OBSERVED)

    def __len__(self) -> int:
        return len(_OBSERVED)


_OBSERVED = tuple(field.name for field in fields(Observation))


def checked_command(given: Any, plant: PlantInfo) -> Array | None:
    """``given`` as a plant takes it. It is a value per actuator, in their order or by name."""
    actuators = plant.actuators
    if given is None:
        if not plant.has_builtin:
            raise InputError(
                "The command is None, but this plant has no controls of its own to take over. "
                f"{_wanted(plant)}"
            )
        return None
    if isinstance(given, dict):
        names = [actuator.name for actuator in actuators]
        if unknown := [name for name in given if name not in names]:
            raise InputError(f"The plant has no actuator {unknown[0]!r}. {_wanted(plant)}")
        given = [given.get(name) for name in names]
    try:
        command = np.array(given, dtype=float).ravel()
    except (TypeError, ValueError):
        raise InputError(f"The command {given!r:.60} is not numbers. {_wanted(plant)}") from None
    if plant.stores and len(command) == sum(not kind_of(a).store for a in actuators):
        command = np.append(command, np.full(len(actuators) - len(command), np.nan))
    if len(command) != len(actuators):
        raise InputError(f"The command has {len(command)} value(s). {_wanted(plant)}")
    if not math.isfinite(sum(command.tolist())):
        for actuator, value in zip(actuators, command.tolist(), strict=True):
            optional = kind_of(actuator).system or kind_of(actuator).store
            if math.isinf(value) or (math.isnan(value) and not optional):
                raise InputError(
                    f"The command for '{actuator.name}' is {value} or missing. Give a number "
                    f"from {actuator.low:g} to {actuator.high:g}."
                )
    return command


def _wanted(plant: PlantInfo) -> str:
    names = [actuator.name for actuator in plant.actuators]
    listed = ", ".join(names if len(names) <= 6 else [*names[:5], "..."])
    return f"Give {len(names)} value(s), one for each of plant.actuators: {listed}."
