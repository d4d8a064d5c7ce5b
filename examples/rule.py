"""A controller of one's own, for any plant: cosim compare --controllers lmpc,rule.py:Rule"""


class Rule:
    """Keeps half a kelvin inside the tightest comfort band of the next two hours."""

    def __init__(self, plant):
        self.actuators, self.ahead = plant.actuators, 7200 // plant.step_s

    def step(self, observation):
        low = observation.forecast["lower"][: self.ahead].max(axis=0) + 0.5
        high = observation.forecast["upper"][: self.ahead].min(axis=0) - 0.5
        need = observation.temperature.clip(low, high) - observation.temperature
        return [command(actuator, low, high, need) for actuator in self.actuators]


def command(actuator, low, high, need):
    zones, cools = list(actuator.zones), actuator.mode == "cooling"
    if actuator.kind == "setpoint":
        return (high if cools else low)[zones].mean()
    if actuator.kind in ("heat_flow", "modulation"):  # Full power for one kelvin.
        full = max(actuator.high, -actuator.low)
        return need[zones].mean() * (-full if cools and actuator.low >= 0 else full)
    return None  # Air and water systems stay with the building.
