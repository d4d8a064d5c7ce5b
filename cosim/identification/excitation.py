"""Move the building within its comfort band, so that its response shows in the log."""

import numpy as np

from cosim.actuators import set_points
from cosim.arrays import Array
from cosim.models.rc import DAY_S
from cosim.signals import Outlook, PlantInfo

MARGIN_K = 1.0
SWING_K = 3.0
"""How far a push may go past the set point of the narrowest band in sight."""
HOLD_H = (0.7, 7.0)
"""A push lasts between these times, evenly spread on a log scale."""


class Excitation:
    """Pushes a thermostat's set points up or down, or leaves them alone, at random times.

    Zones that share an actuator move together. Other zones move independently. The pushes of a day
    depend on the seed and the day alone.
    """

    def __init__(self, info: PlantInfo, step_s: int, seed: int) -> None:
        self._step_s, self._seed = step_s, seed
        self._leader = np.arange(len(info.zones))
        self._directions: list[set[int]] = [{0} for _ in info.zones]
        for actuator in info.actuators:
            joined = np.isin(self._leader, self._leader[list(actuator.zones)])
            self._leader[joined] = self._leader[joined].min()
        for actuator in info.actuators:
            ways = {"heating": {1}, "cooling": {-1}, "both": {1, -1}}[actuator.mode]
            self._directions[self._leader[actuator.zones[0]]] |= ways
        self._day, self._pushes = -1, np.zeros((0, 0))

    def pushed(
        self, k: int, heating: Array, cooling: Array, outlook: Outlook
    ) -> tuple[Array, Array]:
        """``heating`` and ``cooling`` are the set points that lie MARGIN_K inside the band."""
        day, step = divmod(k, DAY_S // self._step_s)
        if day != self._day:
            self._day, self._pushes = day, self._draw(day)
        push = self._pushes[step]
        warm, cool = set_points(outlook.lower.max(axis=0), outlook.upper.min(axis=0), MARGIN_K)
        return (
            np.where(push > 0, np.clip(warm + SWING_K, heating, cooling), heating),
            np.where(push < 0, np.clip(cool - SWING_K, heating, cooling), cooling),
        )

    def _draw(self, day: int) -> Array:
        rng = np.random.default_rng([self._seed, day])
        pushes = np.zeros((DAY_S // self._step_s, len(self._leader)))
        for zone, directions in enumerate(self._directions):
            step, push = 0, None
            while step < len(pushes):
                push = rng.choice(sorted(directions - {push}) or [0])
                hold = max(1, round(np.exp(rng.uniform(*np.log(HOLD_H))) * 3600 / self._step_s))
                pushes[step : step + hold, zone] = push
                step += hold
        return pushes[:, self._leader]
