"""A controller of one's own, for any plant: cosim compare --controllers lmpc,rule.py:Rule"""

import numpy as np


class Rule:
    """Keeps half a kelvin inside the tightest comfort band of the next two hours."""

    def __init__(self, plant):
        self.actuators, self.ahead = plant.actuators, 7200 // plant.step_s

    def step(self, observation):
        heat_to = observation.forecast["lower"][: self.ahead].max(axis=0) + 0.5
        cool_to = observation.forecast["upper"][: self.ahead].min(axis=0) - 0.5
        need = np.clip(observation.temperature, heat_to, cool_to) - observation.temperature
        return [command(actuator, heat_to, cool_to, need) for actuator in self.actuators]


def command(actuator, heat_to, cool_to, need):
    zones, cools = list(actuator.zones), actuator.mode == "cooling"
    if actuator.kind == "setpoint":
        return (cool_to if cools else heat_to)[zones].mean()
    if actuator.kind in ("heat_flow", "modulation"):  # Full power for one kelvin.
        return need[zones].mean() * (-actuator.high or -actuator.low if cools else actuator.high)
    return None  # Air and water systems stay with the building.
