"""Actuators as they are built, seen as the three kinds that controllers know.

A switch is a modulation whose least load is 1. A supply temperature, with the fan or valve that
carries it, is one modulation: its share is ``flow · (supply - room)``, over the most that this can
be in a room at its usual temperature. Any other fan or valve runs whenever its zones are served.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cosim.actuators import idle_command
from cosim.arrays import Array
from cosim.errors import InputError
from cosim.signals import Actuator, PlantInfo

HEATED_ROOM_C, COOLED_ROOM_C = 21.0, 24.0
CARRIERS = ("fan", "valve")


class _Branch(NamedTuple):
    """What one supply gives the zones behind one fan or valve."""

    seen: int
    """Its place among the actuators that controllers see."""
    flow: int | None
    zones: list[int]


class Equipment:
    """``info`` is the plant as controllers see it."""

    def __init__(self, plant: PlantInfo) -> None:
        self._built = built = plant.actuators
        seen: list[Actuator] = []
        self._plain: dict[int, int] = {}
        self._supplies: dict[int, list[_Branch]] = {}
        for a, actuator in enumerate(built):
            if actuator.kind == "supply_temperature":
                for flow in _flows(actuator, plant):
                    seen.append(_as_modulation(actuator, None if flow is None else built[flow]))
                    branch = _Branch(len(seen) - 1, flow, list(seen[-1].zones))
                    self._supplies.setdefault(a, []).append(branch)
            elif actuator.kind not in CARRIERS:
                self._plain[a] = len(seen)
                switch = actuator.kind == "on_off"
                seen.append(
                    replace(actuator, kind="modulation", min_load=1.0) if switch else actuator
                )
        self.info = replace(plant, actuators=tuple(seen))
        paired = {branch.flow for branches in self._supplies.values() for branch in branches}
        self._followers = {
            a: _led_by(actuator, seen)
            for a, actuator in enumerate(built)
            if actuator.kind in CARRIERS and a not in paired
        }
        self._idle = np.array([idle_command(actuator) for actuator in built])

    def seen(self, applied: Array, temperature: Array) -> Array:
        """What the plant ``applied``, in rooms at ``temperature``. Both may have many rows."""
        values = np.empty((*applied.shape[:-1], len(self.info.actuators)))
        values[..., list(self._plain.values())] = applied[..., list(self._plain)]
        for a, branches in self._supplies.items():
            up, down = _reach(self._built[a])
            for j, flow, zones in branches:
                lift = applied[..., a] - temperature[..., zones].mean(axis=-1)
                share = lift / np.where(lift > 0, up, down)
                share *= 1.0 if flow is None else applied[..., flow] / self._built[flow].high
                values[..., j] = np.clip(
                    share, self.info.actuators[j].low, self.info.actuators[j].high
                )
        return values

    def command(self, wanted: Array, temperature: Array) -> Array:
        """The plant's command for what a controller ``wanted``."""
        command = self._idle.copy()
        command[list(self._plain)] = wanted[list(self._plain.values())]
        for a in self._supplies:
            self._supply(a, wanted, temperature, command)
        for a, leaders in self._followers.items():
            command[a] = self._built[a].high if wanted[leaders].any() else self._built[a].low
        return command

    def _supply(self, a: int, wanted: Array, temperature: Array, command: Array) -> None:
        """Air is supplied as far from the room as allowed, since a fan's power goes with the cube
        of its flow. Water is supplied as near as will do, which suits heat pumps and boilers."""
        supply, branches = self._built[a], self._supplies[a]
        up, down = _reach(supply)
        shares = wanted[[branch.seen for branch in branches]]
        lifts = shares * np.where(shares > 0, up, down)
        rooms = np.array([temperature[branch.zones].mean() for branch in branches])
        neediest = int(np.abs(shares).argmax())
        carriers = [None if flow is None else self._built[flow] for _, flow, _ in branches]
        flows = np.array([_preferred_flow(carrier) for carrier in carriers])
        needed = (rooms + lifts / flows)[lifts * lifts[neediest] > 0]
        value = rooms.mean() if not len(needed) else max(needed, key=lambda t: t * lifts[neediest])
        command[a] = value = min(max(value, supply.low), supply.high)
        for branch, carrier, lift, room in zip(branches, carriers, lifts, rooms, strict=True):
            if carrier is not None and branch.flow is not None and lift * (value - room) > 0:
                flow = carrier.high * min(lift / (value - room), 1.0)
                command[branch.flow] = np.maximum(command[branch.flow], flow)


def _preferred_flow(carrier: Actuator | None) -> float:
    is_fan = carrier is not None and carrier.kind == "fan"
    return max(carrier.low / carrier.high, 1e-3) if carrier and is_fan else 1.0


def _reach(supply: Actuator) -> tuple[float, float]:
    """How far the supply can lie above a heated room, and below a cooled one, in K."""
    return max(supply.high - HEATED_ROOM_C, 1.0), max(COOLED_ROOM_C - supply.low, 1.0)


def _flows(supply: Actuator, plant: PlantInfo) -> list[int | None]:
    """The fans and valves that share ``supply`` out: those nearest to its zones."""
    inside = [
        (a, actuator)
        for a, actuator in enumerate(plant.actuators)
        if actuator.kind in CARRIERS
        and set(actuator.zones) <= set(supply.zones)
        and {actuator.mode, supply.mode} != {"heating", "cooling"}
    ]
    flows: list[int | None] = []
    left = set(supply.zones)
    for a, actuator in sorted(inside, key=lambda pair: len(pair[1].zones)):
        if left >= set(actuator.zones):
            flows.append(a)
            left -= set(actuator.zones)
    if flows and left:
        raise InputError(
            f"[plant.actuators] {supply.name} has no fan or valve for the zone "
            f"{plant.zones[min(left)]!r}, but one for others. Give one for each of its zones, or "
            "for none."
        )
    return flows or [None]


def _as_modulation(supply: Actuator, flow: Actuator | None) -> Actuator:
    return replace(
        supply,
        name=supply.name if flow is None else f"{supply.name}+{flow.name}",
        kind="modulation",
        zones=(flow or supply).zones,
        low=0.0 if supply.mode == "heating" else -1.0,
        high=0.0 if supply.mode == "cooling" else 1.0,
    )


def _led_by(follower: Actuator, seen: list[Actuator]) -> list[int]:
    leaders = [
        j
        for j, actuator in enumerate(seen)
        if actuator.kind in ("modulation", "heat_flow")
        and set(actuator.zones) & set(follower.zones)
        and {actuator.mode, follower.mode} != {"heating", "cooling"}
    ]
    if not leaders:
        raise InputError(
            f"[plant.actuators] {follower.name} is a {follower.kind}, which carries the heat of a "
            "supply_temperature, modulation, on_off or heat_flow, but its zones have none. If it "
            'sets the heat by itself, make it a "modulation".'
        )
    return leaders
