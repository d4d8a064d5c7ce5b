"""Any controller, shielded from faulty data and watched for commands that do nothing."""

from dataclasses import replace
from typing import Literal

import numpy as np

from cosim.arrays import Array, Mask
from cosim.controllers.base import Controller, Wrapper
from cosim.outline import Outline
from cosim.signals import Outlook, PlantInfo, Reading
from cosim.supervision.monitor import Monitor

Duty = Literal["trust", "report", "bridge"]
"""The data is true, so only commands are checked; or its faults are reported; or also mended."""
PATIENCE = 1 / 16
"""The share of an outlook's length, 3 h, for which a start waits for its first forecast. A day
that is planned on guessed weather can cost twice as much."""


class Supervisor(Wrapper):
    """A NaN stands for a missing value.

    ``safe`` takes over the actuators of a zone that has had no sensor for ``timeout_steps``. It
    also takes any steps before step 0, so a loop can begin at any time of day, though ``inner``
    begins at a midnight.
    """

    remembered = ("_monitor",)
    ongoing = ("_safe_rule",)

    def __init__(
        self,
        inner: Controller,
        safe: Controller,
        monitor: Monitor,
        info: PlantInfo,
        duty: Duty,
        timeout_steps: float,
    ) -> None:
        super().__init__(inner)
        self._safe_rule, self._monitor, self._info = safe, monitor, info
        self._duty, self._timeout = duty, timeout_steps
        self._handed_over = self._waiting = False
        self._postponed: list[tuple[int, Reading, Array | None]] = []
        """The first steps, which ``inner`` takes late if they had no forecast."""

    def step(
        self, k: int, reading: Reading, disturbance: Array | None, outlook: Outlook
    ) -> Array | None:
        if self._duty == "trust":
            self._monitor.trust(k, reading, disturbance, outlook)
            command = self.inner.step(k, reading, disturbance, outlook)
        else:
            command = self._guarded(k, *self.seen(k, reading, disturbance, outlook))
        self._monitor.sent(command)
        return command

    def watch(self, k: int, reading: Reading, disturbance: Array | None, outlook: Outlook) -> None:
        self.inner.watch(k, *self.seen(k, reading, disturbance, outlook))
        self._monitor.sent(None)

    def seen(
        self, k: int, reading: Reading, disturbance: Array | None, outlook: Outlook
    ) -> tuple[Reading, Array | None, Outlook]:
        """What a controller gets. A loop that decides by itself then calls :meth:`sent`."""
        given = reading, disturbance, outlook
        if self._duty == "trust":
            self._monitor.trust(k, *given)
            return given
        mended = self._monitor.screen(k, *given)
        return mended if self._duty == "bridge" else given

    def sent(self, command: Array | None) -> None:
        self._monitor.sent(command)

    def _guarded(
        self, k: int, reading: Reading, disturbance: Array | None, outlook: Outlook
    ) -> Array | None:
        alarms, lost = self._monitor.alarms, self._monitor.sensors.gate.blind > self._timeout
        self._waiting, self._handed_over = k < 0, self._duty == "bridge" and bool(lost.any())
        if self._waiting:
            alarms.now.append("The controller begins at midnight. The safe rule acts until then.")
            return self._safe_rule.step(k, reading, disturbance, outlook)
        if self._duty == "bridge" and k == len(self._postponed):
            if self._monitor.forecasts.absent and k < PATIENCE * len(outlook.lower):
                self._postponed.append((k, reading, disturbance if k else None))
                return self._safe_rule.step(k, reading, disturbance, outlook)
            self._catch_up(outlook)
        command = self.inner.step(k, reading, disturbance if k else None, outlook)
        if not self._handed_over:
            return command
        zones = [self._info.zones[zone] for zone in np.flatnonzero(lost)]
        present = "The safe rule runs {}, whose temperature has been unknown for too long."
        alarms.sound(k, "The safe rule ran {}, for want of a sensor", zones, present)
        safe = self._safe_rule.step(k, reading, disturbance, outlook)
        if command is None or safe is None:
            return safe
        return np.where(self._serving(lost), safe, command)

    def _catch_up(self, outlook: Outlook) -> None:
        """The postponed steps get the first row of ``outlook``, and the rest of it after them."""
        rows = np.maximum(np.arange(len(outlook.lower)) - outlook.start, 0)
        names = ("disturbance", "lower", "upper", "electricity_price", "fuel_price")
        earlier = replace(outlook, start=0, **{n: getattr(outlook, n)[rows] for n in names})
        while self._postponed:
            self.inner.step(*self._postponed.pop(0), earlier)

    def _serving(self, zones: Mask) -> list[bool]:
        return [bool(zones[list(actuator.zones)].any()) for actuator in self._info.actuators]

    def trace(self) -> dict[str, float]:
        if self._waiting:
            return {"fallback": 1.0}
        trace = self.inner.trace()
        if self._duty == "trust":
            return trace
        fallback = max(trace["fallback"], float(self._handed_over or bool(self._postponed)))
        return trace | {"fallback": fallback, "faults": float(len(self._monitor.status()))}

    def outline(self) -> Outline | None:
        outline = None if self._waiting or self._postponed else self.inner.outline()
        if outline and self._handed_over:
            return outline.noted("The safe rule overrules it, for want of a sensor.")
        return outline

    def notes(self) -> list[str]:
        return [*self._monitor.alarms.notes(), *self.inner.notes()]

    def status(self) -> list[str]:
        return [*self._monitor.status(), *self.inner.status()]
