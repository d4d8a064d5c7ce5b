"""Move the building within its comfort band, so that its response shows in the log."""

import numpy as np

from cosim.actuators import idle_command, kind_of, set_points
from cosim.arrays import Array
from cosim.signals import Actuator, Outlook, PlantInfo
from cosim.units import DAY_S

MARGIN_K = 1.0
SWING_K = 3.0
"""How far a push may go past the set point of the narrowest band in sight."""
HOLD_H = (0.7, 7.0)
"""A push lasts between these times, evenly spread on a log scale."""
GAP_K = 1.0
"""Between a heating and a cooling set point, so that the meters tell which of them drew."""


class Excitation:
    """Pushes a thermostat's set points up or down, or leaves them alone, at random times.

    Zones that share an actuator move together. Other zones move independently. Actuators that do
    the same for one zone take turns to rest. A day's pushes depend on the seed and the day alone.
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
        self._gap = np.zeros(len(info.zones))
        direct = [a for a in info.actuators if not kind_of(a).own_loop]
        self._rivals = []
        for a, actuator in enumerate(info.actuators):
            if actuator not in direct:
                self._gap[list(actuator.zones)] = GAP_K * (actuator.mode != "both")
            elif any(_overlap(actuator, other) for other in direct if other is not actuator):
                self._rivals.append(a)
        self._idle = np.array([idle_command(actuator) for actuator in info.actuators])
        self._day, self._pushes = -1, np.zeros((0, 0))

    def pushed(
        self, k: int, heating: Array, cooling: Array, outlook: Outlook
    ) -> tuple[Array, Array]:
        """``heating`` and ``cooling`` are the set points that lie MARGIN_K inside the band."""
        day, step = divmod(k, DAY_S // self._step_s)
        if day != self._day:
            self._day, self._pushes = day, self._draw(day)
        push = self._pushes[step, self._leader]
        warm, cool = set_points(outlook.lower.max(axis=0), outlook.upper.min(axis=0), MARGIN_K)
        heating, cooling = (
            np.where(push > 0, np.clip(warm + SWING_K, heating, cooling), heating),
            np.where(push < 0, np.clip(cool - SWING_K, heating, cooling), cooling),
        )
        lacking, up = np.maximum(self._gap - (cooling - heating), 0) / 2, np.sign(push) / 2
        return heating - lacking * (1 - up), cooling + lacking * (1 + up)

    def rested(self, k: int, command: Array) -> Array:
        """``command`` for the step that was last pushed, without the actuator that rests in it."""
        if self._rivals and (turn := int(self._pushes[k % len(self._pushes), -1])):
            command[self._rivals[turn - 1]] = self._idle[self._rivals[turn - 1]]
        return command

    def _draw(self, day: int) -> Array:
        """A column for each zone, and one for whose turn it is to rest."""
        rng = np.random.default_rng([self._seed, day])
        pushes = np.zeros((DAY_S // self._step_s, len(self._leader) + 1))
        for column, choices in enumerate([*self._directions, {*range(len(self._rivals) + 1)}]):
            step, push = 0, None
            while step < len(pushes):
                push = rng.choice(sorted(choices - {push}) or [0])
                hold = max(1, round(np.exp(rng.uniform(*np.log(HOLD_H))) * 3600 / self._step_s))
                pushes[step : step + hold, column] = push
                step += hold
        return pushes


def _overlap(one: Actuator, other: Actuator) -> bool:
    same_way = {one.mode, other.mode} != {"heating", "cooling"}
    return same_way and bool(set(one.zones) & set(other.zones))
