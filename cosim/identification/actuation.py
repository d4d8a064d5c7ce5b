"""Between a plant's actuators and the inputs of an identified model.

A heat flow or a modulation is an input as it stands. Set points are not: the heating and cooling
set points of the same zones become one input, the heat that they draw. The controller plans that
heat, and commands the temperature that the plan leads to.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosim.actuators import kind_of, signed_limits
from cosim.arrays import Array
from cosim.identification.energy import TYPICAL_BOILER, TYPICAL_COP
from cosim.identification.log import Input, Log
from cosim.identification.network import MODEL_CHANNELS, model_channels
from cosim.signals import CHANNELS, Actuator, PlantInfo

IDLE_CHANNELS = [MODEL_CHANNELS.index(name) for name in ("occupied", "occupied_loss", "constant")]
FLOATING_K = 0.2
"""A zone this far inside its set points is neither heated nor cooled."""
UNSEEN_CAPACITY = 40.0
"""W/m² that a set point is assumed to draw at most, until it has been seen to."""
PLANNED_SHARE = 0.02
"""Planned heat below this share of the capacity counts as none."""
FULL_SHARE = 0.9
"""Heat above this share of the capacity counts as all of it."""
RIDING = 1.5
"""A plan within this many margins of a limit rides it. Later steps of a plan have wider ones."""


class Aim(NamedTuple):
    """Each zone's temperatures for the end of a step."""

    planned: Array
    margin: Array
    lower: Array
    upper: Array
    floor: Array
    """The heating set point that keeps ``lower``."""
    ceiling: Array


@dataclass(frozen=True, eq=False)
class Record:
    """A plant's own signals. Row ``k`` is step ``k``; ``temperature`` has one more, the last."""

    temperature: Array
    applied: Array
    heat: Array
    """NaN where the plant does not meter it."""
    disturbance: Array
    meters: Array


@dataclass
class _Group:
    """The actuators behind one input. Set points fill ``heater`` and ``cooler``."""

    first: Actuator
    direct: int | None = None
    heater: int | None = None
    cooler: int | None = None
    zones: list[int] = field(default_factory=list)


class Actuation:
    def __init__(self, info: PlantInfo) -> None:
        self._info, self._actuators = info, info.actuators
        self._groups: list[_Group] = []
        for a, actuator in enumerate(info.actuators):
            zones = sorted(actuator.zones)
            if not kind_of(actuator).own_loop:
                self._groups.append(_Group(actuator, direct=a, zones=zones))
                continue
            slots = {"heating": ["heater"], "cooling": ["cooler"]}.get(
                actuator.mode, ["heater", "cooler"]
            )
            for group in self._groups:
                vacant = all(getattr(group, slot) is None for slot in slots)
                if group.direct is None and group.zones == zones and vacant:
                    break
            else:
                self._groups.append(group := _Group(actuator, zones=zones))
            for slot in slots:
                setattr(group, slot, a)
        self._signs = [signed_limits(group.first)[0] for group in self._groups]
        self.by_set_point = [j for j, group in enumerate(self._groups) if group.direct is None]
        ends = [self._ends(group) for group in self._groups]
        self.declared = [(up.heating_efficiency, down.cooling_efficiency) for up, down in ends]

    def names(self) -> list[str]:
        """An input is named after its actuator, or after the zones of its set points."""
        return [
            "+".join(self._info.zones[z] for z in group.zones)
            if group.direct is None
            else group.first.name
            for group in self._groups
        ]

    def inputs_of(self, record: Record, last: Sequence[Input] | None = None) -> list[Input]:
        """The model's inputs, with the capacity and idle heat of set points as ``record`` shows."""
        drawn, inputs = self._drawn(record), []
        features = model_channels(record.disturbance)[:, IDLE_CHANNELS]
        for j, (group, name) in enumerate(zip(self._groups, self.names(), strict=True)):
            zones, carrier = tuple(group.zones), self._ends(group)[0].heating_carrier
            if group.direct is not None:
                _, low, high = signed_limits(group.first)
                modulated = kind_of(group.first).quantity == "share"
                unit: Literal["share", "W/m2"] = "share" if modulated else "W/m2"
                inputs.append(Input(name, zones, low, high, unit, heating_carrier=carrier))
                continue
            inside = np.minimum(*self._room(group, record))
            before = last[j] if last else None
            idle = _idle_heat(features, drawn[:, j], inside > FLOATING_K, before)
            heat = drawn[:, j] - features @ idle
            unseen = UNSEEN_CAPACITY * len(zones) / len(self._info.zones)
            guess = float(np.quantile(np.abs(heat), 0.999)) or unseen
            high = _capacity(heat, before.high if before else 0, guess) * (group.heater is not None)
            low = -_capacity(-heat, -before.low if before else 0, guess) * (
                group.cooler is not None
            )
            a, b, c = idle.tolist()
            inputs.append(Input(name, zones, low, high, "W/m2", (a, b, c), carrier))
        return inputs

    def measure(self, record: Record, inputs: Sequence[Input]) -> Array:
        """The inputs that took effect in each step of ``record``."""
        values = self._drawn(record)
        if self.by_set_point:
            idle = np.array([source.idle for source in inputs])
            values -= model_channels(record.disturbance)[:, IDLE_CHANNELS] @ idle.T
        return values

    def log(self, record: Record, inputs: Sequence[Input], step_s: int, first_day: int) -> Log:
        measured, temperature = self.measure(record, inputs), record.temperature[:-1]
        return Log(step_s, first_day, temperature, measured, record.disturbance, record.meters)

    def saturated(self, u: Array, inputs: Sequence[Input]) -> NDArray[np.bool_]:
        """Which zones ``u`` heats, and which it cools, with all that there is; shape (2, zones)."""
        full = np.zeros((2, len(self._info.zones)), dtype=bool)
        for j in self.by_set_point:
            full[0, self._groups[j].zones] |= u[j] >= FULL_SHARE * inputs[j].high > 0
            full[1, self._groups[j].zones] |= u[j] <= FULL_SHARE * inputs[j].low < 0
        return full

    def direct(self, u: Array) -> Array:
        """The command for the inputs ``u``, with its set points still to be filled in."""
        command = np.full(len(self._actuators), np.nan)
        for j, group in enumerate(self._groups):
            if group.direct is not None:
                command[group.direct] = self._signs[j] * u[j]
        return command

    def command(self, u: Array, inputs: Sequence[Input], aim: Aim) -> Array:
        """The command for the inputs ``u``.

        A plan that only keeps its margin from a limit gets the set point at that edge: the plant's
        own loop rejects the disturbances that the margin is for.
        """
        command = self.direct(u)
        for j in self.by_set_point:
            group = self._groups[j]
            zones = group.zones
            floor = max(aim.floor[z] for z in zones)
            ceiling = max(min(aim.ceiling[z] for z in zones), floor)
            target = min(max(sum(aim.planned[z] for z in zones) / len(zones), floor), ceiling)
            spare = RIDING * max(aim.margin[z] for z in zones)
            heats = u[j] > PLANNED_SHARE * inputs[j].high
            cools = u[j] < PLANNED_SHARE * inputs[j].low
            if group.heater == group.cooler:
                floor = ceiling = target
            elif heats and target > max(aim.lower[z] for z in zones) + spare:
                floor = target
            elif cools and target < min(aim.upper[z] for z in zones) - spare:
                ceiling = target
            for a, value in ((group.heater, floor), (group.cooler, ceiling)):
                if a is not None:
                    command[a] = min(max(value, self._actuators[a].low), self._actuators[a].high)
        return command

    def _ends(self, group: _Group) -> tuple[Actuator, Actuator]:
        """The actuators that say how the group heats and how it cools."""
        up, down = (
            group.first if a is None else self._actuators[a] for a in (group.heater, group.cooler)
        )
        return up, down

    def _room(self, group: _Group, record: Record) -> tuple[Array, Array]:
        """How far each step ended above its heating and below its cooling set point."""
        ended = record.temperature[1:, group.zones]
        above = below = np.full(len(ended), np.inf)
        if group.heater is not None:
            above = ended.min(axis=1) - record.applied[:, group.heater]
        if group.cooler is not None:
            below = record.applied[:, group.cooler] - ended.max(axis=1)
        return above, below

    def _drawn(self, record: Record) -> Array:
        values = np.empty((len(record.applied), len(self._groups)))
        for j, group in enumerate(self._groups):
            if group.direct is None:
                values[:, j] = record.heat[:, group.zones].sum(axis=1)
            else:
                values[:, j] = self._signs[j] * record.applied[:, group.direct]
        if self.by_set_point and np.isnan(values[:, self.by_set_point]).any():
            values[:, self.by_set_point] = self._from_meters(record)
        return values

    def _from_meters(self, record: Record) -> Array:
        """Without heat meters: the energy bought, shared among the zones at their set points."""
        temp_air = record.disturbance[:, CHANNELS.index("temp_air")]
        claims, yields = [], []
        for j in self.by_set_point:
            above, below = self._room(self._groups[j], record)
            burns = self._ends(self._groups[j])[0].heating_carrier == "fuel"
            up, down = self.declared[j]
            heating = up.at(temp_air) if up else TYPICAL_BOILER if burns else TYPICAL_COP
            cooling = down.at(temp_air) if down else TYPICAL_COP
            claims.append(np.exp(-np.clip(np.minimum(above, below), 0, 10) / FLOATING_K))
            yields.append(np.where(above <= below, heating, -cooling))
        shares = np.array(claims) / np.sum(claims, axis=0)
        return (shares * np.array(yields) * record.meters.sum(axis=1)).T


def _idle_heat(
    features: Array, heat: Array, floating: NDArray[np.bool_], last: Input | None
) -> Array:
    """Least squares on the steps in which the zones floated, drawn toward the last answer."""
    prior = np.array(last.idle if last else (0.0, 0.0, 0.0))
    X, y = features[floating], heat[floating]
    return prior + np.linalg.solve(X.T @ X + np.diag([3.0, 30.0, 3.0]), X.T @ (y - X @ prior))


def _capacity(heat: Array, last: float, guess: float) -> float:
    """The most heat that the plant has shown it can give."""
    seen = float(np.quantile(heat, 0.999))
    return max(seen, last or guess / 2)
