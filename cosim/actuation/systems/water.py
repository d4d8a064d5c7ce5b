"""Water as mild as the zones allow: trim and respond."""

import numpy as np

from cosim.actuation.systems.moment import Coming, Past, Rule
from cosim.arrays import Array
from cosim.signals import Actuator

SHORT_K = 0.4
"""A zone this far from its coming set point asks for more."""
RESPOND_H, TRIM_H = 0.5, 4.0
"""How long it takes to cross the whole range, each way."""


class SupplyWater(Rule):
    """Boilers, chillers and heat pumps do best with water that is near the rooms' temperature."""

    remembered = ("_effort",)

    def __init__(self, actuators: dict[int, Actuator], step_s: int) -> None:
        self.places, self._actuators = list(actuators), list(actuators.values())
        self._step_h = step_s / 3600
        self._effort = np.ones(len(actuators))

    def choose(self, past: Past, coming: Coming) -> Array:
        values = np.empty(len(self._actuators))
        for j, actuator in enumerate(self._actuators):
            heats, zones = actuator.mode == "heating", list(actuator.zones)
            sign, aim = (1, coming.heating) if heats else (-1, coming.cooling)
            short = (sign * (aim - past.temperature)[zones] > SHORT_K).any()
            change = self._step_h / (RESPOND_H if short else -TRIM_H)
            self._effort[j] = effort = min(max(self._effort[j] + change, 0.0), 1.0)
            mild, full = (actuator.low, actuator.high)[::sign]
            values[j] = mild + effort * (full - mild)
        return values
