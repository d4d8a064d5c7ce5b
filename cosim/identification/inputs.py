"""Between a plant's actuators and the inputs of an identified model.

A heat flow or a modulation is an input as it stands. Set points are not: the heating and cooling
set points of the same zones become one input, the heat that they draw. The controller plans that
heat, and :mod:`cosim.actuation.set_points` finds the set points that deliver it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from cosim.actuators import kind_of, signed_limits
from cosim.arrays import Array, Index, Mask
from cosim.identification import metered
from cosim.identification.hours import HOURS, closed_hours, hours_of, opening
from cosim.identification.log import Input, Log
from cosim.identification.loops import slow_loop
from cosim.identification.metered import FLOATING_K, Calls
from cosim.identification.network import MODEL_CHANNELS, model_channels
from cosim.signals import CHANNELS, Actuator, PlantInfo

IDLE_CHANNELS = [MODEL_CHANNELS.index(name) for name in ("occupied", "occupied_loss", "constant")]
TEMP_AIR, OCCUPIED = CHANNELS.index("temp_air"), CHANNELS.index("occupied")
UNSEEN_CAPACITY = 40.0
"""W/m² that a set point is assumed to draw at most, until it has been seen to."""
TOP_SHARE, HEADROOM = 0.8, 1.5
"""Equipment that was never seen to run out is taken to have this many times its largest draw."""
CALLING_K = 0.7
"""A zone that stays this far short of its set point calls for heat, whatever its dead band."""
CALLING_SHARE = 0.3
REACH_EVIDENCE_H = 3.0
ANSWER_SHARE = 0.08
"""Of the largest output."""


@dataclass(frozen=True, eq=False)
class Record:
    """A plant's own signals. Row ``k`` is step ``k``; ``temperature`` has one more, the last."""

    temperature: Array
    applied: Array
    heat: Array
    """NaN where the plant does not meter it."""
    disturbance: Array
    meters: Array

    @property
    def occupied(self) -> Mask:
        return self.disturbance[:, OCCUPIED] > 0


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
        groups = self._groups
        self.by_set_point = [j for j, group in enumerate(groups) if group.direct is None]
        self._direct = [j for j, group in enumerate(groups) if group.direct is not None]
        self._driven = np.array([groups[j].direct for j in self._direct], dtype=int)
        self._signs = np.array([signed_limits(groups[j].first)[0] for j in self._direct])
        ends = [self._ends(group) for group in groups]
        self.declared = [(up.heating_efficiency, down.cooling_efficiency) for up, down in ends]
        self.leading = [group.first for group in groups]
        """An actuator of each input."""
        looped = [groups[j] for j in self.by_set_point]
        self.set_points = (
            np.array(
                [[-1 if a is None else a for a in (g.heater, g.cooler)] for g in looped], dtype=int
            )
            .reshape(-1, 2)
            .T
        )
        """The heating and the cooling set point of each of ``by_set_point``; -1 for none."""
        self._zones = np.array([z for group in looped for z in group.zones], dtype=int)
        self._firsts = np.cumsum([0, *(len(group.zones) for group in looped)])[:-1]
        self._measured: Sequence[Input] | None = None

    def over_zones(self, how: np.ufunc, values: np.ndarray) -> np.ndarray:
        """``values`` of the zones, in the last axis, reduced to those of ``by_set_point``."""
        return how.reduceat(values[..., self._zones], self._firsts, axis=-1)

    def zone_mean(self, values: Array) -> Array:
        return self.over_zones(np.add, values) / np.diff(self._firsts, append=len(self._zones))

    def names(self) -> list[str]:
        """An input is named after its actuator, or after the zones of its set points."""
        return [
            "+".join(self._info.zones[z] for z in group.zones)
            if group.direct is None
            else group.first.name
            for group in self._groups
        ]

    def inputs_of(
        self, record: Record, step_s: int, last: Sequence[Input] | None = None
    ) -> list[Input]:
        """The model's inputs, with what ``record`` shows of the equipment behind them."""
        inputs = []
        for group, name in zip(self._groups, self.names(), strict=True):
            _, low, high = signed_limits(group.first)
            modulated = kind_of(group.first).quantity == "share"
            unit: Literal["share", "W/m2"] = "share" if modulated else "W/m2"
            carrier = self._ends(group)[0].heating_carrier
            inputs.append(Input(name, tuple(group.zones), low, high, unit, heating_carrier=carrier))
        hours = hours_of(0, record.disturbance, step_s)
        if self.by_set_point:
            self._learn_set_points(inputs, record, hours, step_s, last)
        self._learn_blocks(inputs, record, hours, step_s, last)
        return inputs

    def _learn_set_points(
        self,
        inputs: list[Input],
        record: Record,
        hours: Index,
        step_s: int,
        last: Sequence[Input] | None,
    ) -> None:
        calls, began = self._calls(record), self._calls(record, slice(None, -1))
        if np.isnan(self.over_zones(np.add, record.heat)).any():
            self._learn_yields(inputs, record, calls, step_s, last)
        drawn = self._drawn(record, inputs)
        features = model_channels(record.disturbance)[:, IDLE_CHANNELS]
        for i, j in enumerate(self.by_set_point):
            source, before = inputs[j], last[j] if last else None
            floating = np.minimum(*(room[:, i] for room in calls)) > FLOATING_K
            idle = _idle_heat(features, drawn[:, j], floating & (not source.yields), before)
            heat = drawn[:, j] - features @ idle
            unseen = UNSEEN_CAPACITY * len(source.zones) / len(self._info.zones)
            guess = float(np.quantile(np.abs(heat), 0.999)) or unseen
            most, closed = [0.0, 0.0], list(before.closed if before else source.closed)
            ends = list(before.reach if before else source.reach)
            for way in np.flatnonzero(self.set_points[:, i] >= 0):
                given = heat * (1 - 2 * way)
                known = (before.high, -before.low)[way] if before else 0.0
                seen = _capacity(given, calls[way][:, i] > -FLOATING_K)
                most[way] = max(seen, known or guess / 2)
                answers = given > ANSWER_SHARE * max(guess, known)
                near = calls[way][:, i] < FLOATING_K
                calling = np.maximum(calls[way][:, i], began[way][:, i]) < -CALLING_K
                ignored = calling & (given < ANSWER_SHARE * guess / 4)
                closed[way] = closed_hours(hours, answers & near, ignored, step_s, closed[way])
                aim = record.applied[:, self.set_points[way, i]] * (1 - 2 * way)
                held = answers & (np.abs(calls[way][:, i]) < CALLING_K / 2)
                end = _end_of_reach(aim, held, calling & ~np.isin(hours, closed[way]), step_s)
                ends[way] = ends[way] if end is None else float(end * (1 - 2 * way))
                if source.yields and not any(source.yields[2 * way : 2 * way + 2]):
                    closed[way] = tuple(range(HOURS))
            main = int(heat.sum() < 0)
            errors = -began[main][:, i], -calls[main][:, i]
            given = (heat * (1 - 2 * main)).clip(0)
            loop = slow_loop(*errors, given, most[main], step_s) or (
                before.loop if before else None
            )
            a, b, c = idle.tolist()
            inputs[j] = replace(
                source,
                low=-most[1],
                high=most[0],
                idle=(a, b, c),
                closed=(closed[0], closed[1]),
                reach=(ends[0], ends[1]),
                loop=loop,
            )

    def _learn_yields(
        self,
        inputs: list[Input],
        record: Record,
        calls: Calls,
        step_s: int,
        last: Sequence[Input] | None,
    ) -> None:
        known = last and all(last[j].yields for j in self.by_set_point)
        before = np.sum([s.standby for s in last], axis=0) if last and known else np.full(4, np.inf)
        standby = metered.standby_of(
            record.meters, record.occupied, calls, step_s, before.reshape(2, 2)
        )
        excess = np.maximum(record.meters - standby[record.occupied.astype(int)], 0.0)
        a, b, c, d = (standby.ravel() / len(self.by_set_point)).tolist()
        temp_air = record.disturbance[:, TEMP_AIR]
        for j, drawn in zip(self.by_set_point, metered.draws(excess, calls, step_s), strict=True):
            given = [float(e.at(temp_air).mean()) if e else None for e in self.declared[j]]
            typical = metered.typical_yields(inputs[j].heating_carrier == "fuel", *given)
            yields = metered.yields_of(drawn, given, (last and last[j].yields) or typical)
            carrier = last[j].heating_carrier if last else inputs[j].heating_carrier
            if drawn[0] is not None and drawn[0].any():
                carrier = "fuel" if metered.burns(drawn[0]) else "electricity"
            inputs[j] = replace(
                inputs[j], yields=yields, standby=(a, b, c, d), heating_carrier=carrier
            )

    def _learn_blocks(
        self,
        inputs: list[Input],
        record: Record,
        hours: Index,
        step_s: int,
        last: Sequence[Input] | None,
    ) -> None:
        """A modulation is blocked in the hours in which the meters stand still under it."""
        bought = record.meters.sum(axis=1)
        least, most = np.quantile(bought, [0.02, 0.999])
        draws = bought - least > ANSWER_SHARE / 2 * (most - least) / len(inputs)
        for j, a, sign in zip(self._direct, self._driven, self._signs, strict=True):
            closed = list(last[j].closed if last else inputs[j].closed)
            for way in range(2 if inputs[j].unit == "share" else 0):
                called = sign * (1 - 2 * way) * record.applied[:, a] > CALLING_SHARE
                # If the meters seldom follow it, they do not count it.
                if called.any() and draws[called].mean() > 0.5:
                    answers = called & draws, called & ~draws
                    closed[way] = closed_hours(hours, *answers, step_s, closed[way])
            inputs[j] = replace(inputs[j], closed=(closed[0], closed[1]))

    def measure(self, record: Record, inputs: Sequence[Input], hours: Index) -> Array:
        """The inputs that took effect in each step of ``record``, which fell in ``hours``."""
        if inputs is not self._measured:
            self._measured, self._open = inputs, opening(inputs)
            self._open[..., self.by_set_point] = 1.0
            self._idle = np.array([source.idle for source in inputs]).T
        values = self._drawn(record, inputs)
        if self.by_set_point:
            values -= model_channels(record.disturbance)[:, IDLE_CHANNELS] @ self._idle
        return values * np.where(values > 0, self._open[hours, 0], self._open[hours, 1])

    def log(self, record: Record, inputs: Sequence[Input], step_s: int, first_day: int) -> Log:
        measured = self.measure(record, inputs, hours_of(0, record.disturbance, step_s))
        temperature = record.temperature[:-1]
        return Log(step_s, first_day, temperature, measured, record.disturbance, record.meters)

    def direct(self, u: Array) -> Array:
        """The command for the inputs ``u``, with its set points still to be filled in."""
        command = np.full(len(self._actuators), np.nan)
        command[self._driven] = self._signs * u[self._direct]
        return command

    def of_command(self, command: Array) -> Array:
        """The inverse of :meth:`direct`. Set points give 0."""
        u = np.zeros((*command.shape[:-1], len(self._groups)))
        u[..., self._direct] = self._signs * command[..., self._driven]
        return u

    def _ends(self, group: _Group) -> tuple[Actuator, Actuator]:
        """The actuators that say how the group heats and how it cools."""
        up, down = (
            group.first if a is None else self._actuators[a] for a in (group.heater, group.cooler)
        )
        return up, down

    def _calls(self, record: Record, instants: slice = slice(1, None)) -> Calls:
        temperature, (heater, cooler) = record.temperature[instants], self.set_points
        above = self.over_zones(np.minimum, temperature) - record.applied[:, heater]
        below = record.applied[:, cooler] - self.over_zones(np.maximum, temperature)
        return Calls(np.where(heater < 0, np.inf, above), np.where(cooler < 0, np.inf, below))

    def _drawn(self, record: Record, inputs: Sequence[Input]) -> Array:
        values = self.of_command(record.applied)
        if self.by_set_point:
            heat = self.over_zones(np.add, record.heat)
            if np.isnan(heat).any():
                looped = [inputs[j] for j in self.by_set_point]
                calls = self._calls(record, slice(None, -1)), self._calls(record)
                heat = metered.heat_from(record.meters, record.occupied, *calls, looped)
            values[:, self.by_set_point] = heat
        return values


def _capacity(given: Array, reached: Mask) -> float:
    """The most heat ``given``, and more if the set point was ``reached`` even in those steps."""
    most = float(np.quantile(given, 0.999))
    top = given >= TOP_SHARE * most
    return most * HEADROOM if most > 0 and reached[top].mean() > TOP_SHARE else most


def _end_of_reach(aim: Array, held: Mask, missed: Mask, step_s: int) -> float | None:
    """The highest ``aim`` that was ``held``, if higher ones were tried and ``missed`` for hours."""
    enough = REACH_EVIDENCE_H * 3600 / step_s
    if held.sum() < enough:
        return None
    end = float(np.quantile(aim[held], 0.95))
    beyond = aim > end + CALLING_K
    return end if (missed & beyond).sum() >= max(enough, 5 * (held & beyond).sum()) else None


def _idle_heat(features: Array, heat: Array, floating: Mask, last: Input | None) -> Array:
    """Least squares on the steps in which the zones floated, drawn toward the last answer."""
    prior = np.array(last.idle if last else (0.0, 0.0, 0.0))
    X, y = features[floating], heat[floating]
    return prior + np.linalg.solve(X.T @ X + np.diag([3.0, 30.0, 3.0]), X.T @ (y - X @ prior))
