"""Any controller, on actuators as they are built."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace

import numpy as np

from cosim.actuation.equipment import Equipment
from cosim.actuation.pulses import Pulses, switches
from cosim.arrays import Array
from cosim.controllers.base import Controller, Wrapper
from cosim.outline import Intent, Outline
from cosim.signals import Outlook, PlantInfo, Reading


def equipped(info: PlantInfo, step_s: int, build: Callable[[PlantInfo], Controller]) -> Controller:
    """What ``build`` makes for heat flows, modulations and set points, fitted to ``info``."""
    equipment = Equipment(info)
    controller = build(equipment.info)
    if equipment.info == info and not any(map(switches, info.actuators)):
        return controller
    return Equipped(controller, equipment, step_s)


class Equipped(Wrapper):
    """Translates readings and commands."""

    ongoing = ("_pulses", "_before")

    def __init__(self, inner: Controller, equipment: Equipment, step_s: int) -> None:
        super().__init__(inner)
        self._equipment, self._pulses = equipment, Pulses(equipment.info.actuators, step_s)
        self._before: Array | None = None

    def step(
        self, k: int, reading: Reading, disturbance: Array | None, outlook: Outlook
    ) -> Array | None:
        wanted = self.inner.step(k, self._seen(reading), disturbance, outlook)
        if wanted is None:
            return None
        self._given = self._pulses.realise(wanted)
        return self._equipment.command(self._given, reading.temperature)

    def outline(self) -> Outline | None:
        if (outline := self.inner.outline()) is None or self._before is None:
            return None
        command, pulses, given = self._equipment.command, deepcopy(self._pulses), self._given.copy()
        first = command(given, self._before)

        def fitted(intent: Intent) -> Intent:
            if not np.allclose(given, intent.commands[0]):
                intent = intent.noted("The equipment's least load or run time overrules it.")
            wanted = map(pulses.realise, intent.commands[1:])
            return intent.commanding(first, map(command, wanted, intent.temperature[1:]))

        return outline.then(fitted)

    def watch(self, k: int, reading: Reading, disturbance: Array | None, outlook: Outlook) -> None:
        self.inner.watch(k, self._seen(reading), disturbance, outlook)

    def _seen(self, reading: Reading) -> Reading:
        now = reading.temperature
        during = now if self._before is None else (now + self._before) / 2
        self._before = now.copy()
        return replace(reading, applied=self._equipment.seen(reading.applied, during))
