"""A controller of zones, with the systems behind them run to suit its set points."""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np

from cosim.actuation.systems.air import SupplyAir
from cosim.actuation.systems.moment import Coming, Past, Rule
from cosim.actuation.systems.reset import reset
from cosim.actuation.systems.water import SupplyWater
from cosim.actuators import without_systems
from cosim.arrays import Array
from cosim.controllers.base import Controller, Wrapper
from cosim.outline import Intent, Outline
from cosim.signals import CHANNELS, Actuator, Outlook, PlantInfo, Reading

Manner = Literal["own", "fixed", "learned"]
"""The systems are left to the building, follow a fixed rule, or follow what the zones need."""

_TEMP_AIR, _OCCUPIED = CHANNELS.index("temp_air"), CHANNELS.index("occupied")
_NO_SET_POINTS_C = (-50.0, 100.0)


def operated(
    info: PlantInfo, step_s: int, manner: Manner, build: Callable[[PlantInfo], Controller]
) -> Controller:
    """What ``build`` makes for the zones' actuators, as a controller of all of ``info``'s."""
    zones = without_systems(info)
    controller = build(zones)
    return controller if zones == info else Operator(controller, info, step_s, manner)


class Operator(Wrapper):
    """Ventilation is the building's own while it is occupied. At other times a system stands by,
    so it starts when the set points call for heat or cold, and stops when they no longer do."""

    remembered = ("_systems",)

    def __init__(self, inner: Controller, info: PlantInfo, step_s: int, manner: Manner) -> None:
        super().__init__(inner)
        self._manner, self._zones = manner, len(info.zones)
        self._count = len(without_systems(info).actuators)
        self._actuators = systems = info.actuators[self._count :]
        self._set_points = [
            np.array(
                [
                    (a, zone)
                    for a, actuator in enumerate(info.actuators)
                    if actuator.kind == "setpoint" and actuator.mode in (mode, "both")
                    for zone in actuator.zones
                ],
                dtype=int,
            ).reshape(-1, 2)
            for mode in ("heating", "cooling")
        ]
        self._systems: dict[str, Rule] = {}
        if manner == "learned":
            switches = {a.zones: j for j, a in _of_kind(systems, "availability").items()}
            if air := _of_kind(systems, "supply_air"):
                paired = [switches.get(actuator.zones) for actuator in air.values()]
                self._systems["air"] = SupplyAir(air, paired, self._zones, step_s)
            if water := _of_kind(systems, "supply_water"):
                self._systems["water"] = SupplyWater(water, step_s)

    def step(
        self, k: int, reading: Reading, disturbance: Array | None, outlook: Outlook
    ) -> Array | None:
        wanted = self.inner.step(k, self._seen(reading), disturbance, outlook)
        past = self._learn(reading, disturbance)
        if wanted is None:
            return None
        if self._manner == "own":
            return np.concatenate([wanted, np.full(len(self._actuators), np.nan)])
        now = k - outlook.start
        temp_air = (outlook.disturbance[now] if disturbance is None else disturbance)[_TEMP_AIR]
        occupied = bool(outlook.disturbance[now, _OCCUPIED] > 0)
        standby = np.nan if occupied else 0.0
        command = np.array(
            [
                standby if actuator.kind == "availability" else reset(actuator, temp_air, occupied)
                for actuator in self._actuators
            ]
        )
        if past is not None:
            prices = np.array([outlook.electricity_price[now], outlook.fuel_price[now]])
            coming = Coming(*self._aims(wanted), prices, temp_air, occupied)
            for rule in self._systems.values():
                command[rule.places] = rule.choose(past, coming)
        self._command = command
        return np.concatenate([wanted, command])

    def outline(self) -> Outline | None:
        if (outline := self.inner.outline()) is None:
            return None
        ruled = self._manner != "own"
        first = self._command if ruled else np.full(len(self._actuators), np.nan)

        def with_systems(intent: Intent) -> Intent:
            systems = np.full((len(intent.commands), len(first)), np.nan)
            systems[0] = first
            return replace(intent, commands=np.hstack([intent.commands, systems]))

        outline = outline.then(with_systems)
        return outline.noted("Rules run the air and water systems.") if ruled else outline

    def watch(self, k: int, reading: Reading, disturbance: Array | None, outlook: Outlook) -> None:
        """Follow a step that the plant's own controls take."""
        self.inner.watch(k, self._seen(reading), disturbance, outlook)
        self._learn(reading, disturbance)

    def _seen(self, reading: Reading) -> Reading:
        return replace(reading, applied=reading.applied[: self._count])

    def _learn(self, reading: Reading, disturbance: Array | None) -> Past | None:
        """``None`` if the last step is not known in full; the fixed rule then stands in."""
        if not self._systems or disturbance is None or reading.heat is None:
            return None
        if np.isnan(reading.heat).any() or np.isnan(reading.applied).any():
            return None
        past = Past(
            reading.temperature,
            reading.heat,
            *self._aims(reading.applied),
            reading.applied[self._count :],
            np.array([reading.electricity, reading.fuel]),
            disturbance[_TEMP_AIR],
            bool(disturbance[_OCCUPIED] > 0),
        )
        for rule in self._systems.values():
            rule.learn(past)
        return past

    def _aims(self, command: Array) -> tuple[Array, Array]:
        """Each zone's heating and cooling set point."""
        aims = [np.full(self._zones, far) for far in _NO_SET_POINTS_C]
        for aim, pairs in zip(aims, self._set_points, strict=True):
            aim[pairs[:, 1]] = command[pairs[:, 0]]
        return aims[0], aims[1]


def _of_kind(actuators: tuple[Actuator, ...], kind: str) -> dict[int, Actuator]:
    return {j: actuator for j, actuator in enumerate(actuators) if actuator.kind == kind}
