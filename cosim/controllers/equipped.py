"""Any controller, on actuators as they are built."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from cosim.arrays import Array, State
from cosim.identification.equipment import Equipment
from cosim.identification.pulses import Pulses, switches
from cosim.signals import Controller, Outlook, PlantInfo, Reading


def equipped(info: PlantInfo, step_s: int, build: Callable[[PlantInfo], Controller]) -> Controller:
    """What ``build`` makes for heat flows, modulations and set points, fitted to ``info``."""
    equipment = Equipment(info)
    controller = build(equipment.info)
    if equipment.info == info and not any(map(switches, info.actuators)):
        return controller
    return Equipped(controller, equipment, step_s)


class Equipped:
    """Translates readings and commands. All else is the inner controller's."""

    def __init__(self, inner: Controller, equipment: Equipment, step_s: int) -> None:
        self._inner, self._equipment = inner, equipment
        self._pulses = Pulses(equipment.info.actuators, step_s)
        self._before: Array | None = None

    def step(
        self, k: int, reading: Reading, disturbance: Array | None, outlook: Outlook
    ) -> Array | None:
        wanted = self._inner.step(k, self._seen(reading), disturbance, outlook)
        if wanted is None:
            return None
        return self._equipment.command(self._pulses.realise(wanted), reading.temperature)

    def watch(self, k: int, reading: Reading, disturbance: Array | None, outlook: Outlook) -> None:
        """Follow a step that the plant's own controls take."""
        follow = getattr(self._inner, "watch", self._inner.step)
        follow(k, self._seen(reading), disturbance, outlook)

    def _seen(self, reading: Reading) -> Reading:
        now = reading.temperature
        during = now if self._before is None else (now + self._before) / 2
        self._before = now.copy()
        return replace(reading, applied=self._equipment.seen(reading.applied, during))

    def trace(self) -> dict[str, float]:
        return self._inner.trace()

    def day_summary(self) -> dict[str, float | str]:
        return self._inner.day_summary()

    def save(self) -> State:
        return self._inner.save() | {"pulses": self._pulses.save(), "before": self._before}

    def load(self, state: State, *, resume: bool) -> None:
        self._inner.load(state, resume=resume)
        if resume:
            self._pulses.load(state["pulses"])
            self._before = state["before"]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._inner, name)
