"""A mean output, realised by equipment that has a least load and least run and rest times."""

import math
from collections.abc import Sequence

import numpy as np

from cosim.arrays import Array, Mask
from cosim.memory import Remembers
from cosim.signals import Actuator


def switches(actuator: Actuator) -> bool:
    """Whether it has a least load or time, so that it cannot follow every command."""
    return bool(actuator.min_load or actuator.min_on_s or actuator.min_off_s)


class Timers(Remembers):
    """Which actuators must go on running or resting. Times are rounded up to whole steps."""

    remembered = ("way", "_left")

    def __init__(self, actuators: Sequence[Actuator], step_s: int) -> None:
        self.run_steps, self.rest_steps = (
            np.array([max(math.ceil(seconds / step_s - 1e-9), 1) for seconds in times])
            for times in zip(*((a.min_on_s, a.min_off_s) for a in actuators), strict=True)
        )
        self.way = np.zeros(len(actuators))
        """The sign of the last command."""
        self._left = np.zeros(len(actuators))

    @property
    def held(self) -> Mask:
        """True where the coming command must keep the sign of the last."""
        return self._left > 0

    def note(self, command: Array) -> None:
        """``command`` holds for the coming step."""
        way = np.sign(command)
        anew = np.where(way != 0, self.run_steps, self.rest_steps)
        self._left[:] = np.maximum(np.where(way != self.way, anew, self._left) - 1, 0)
        self.way[:] = way


class Pulses(Remembers):
    """Passes on what the equipment can do. What it cannot is owed, and made up in later steps."""

    remembered = ("_timers", "_owed")
    IDLE_LOAD = 0.01
    """Equipment without a least load waits out its run time at this share."""

    def __init__(self, actuators: Sequence[Actuator], step_s: int) -> None:
        self._timers = Timers(actuators, step_s)
        self._least = np.array([max(a.min_load, self.IDLE_LOAD) for a in actuators])
        self._switching = np.array([switches(actuator) for actuator in actuators])
        self._owed = np.zeros(len(actuators))

    def realise(self, wanted: Array, least: Array | None = None) -> Array:
        """``least`` replaces the actuators' own least loads, in the unit of ``wanted``."""
        switching = self._switching if least is None else self._switching | (least > 0)
        least = self._least if least is None else np.maximum(least, self.IDLE_LOAD)
        timers, way = self._timers, np.sign(wanted)
        size = np.abs(wanted)
        due = (size >= least) | (way * (self._owed + wanted) >= least / 2)
        way = np.where(timers.held, timers.way, way * due)
        given = np.where(switching, way * np.maximum(way * wanted, least), wanted)
        timers.note(given)
        most = least * np.maximum(timers.run_steps, timers.rest_steps)
        self._owed[:] = np.clip(self._owed + wanted - given, -most, most)
        return given
