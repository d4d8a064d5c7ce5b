"""The fixed rule for supply temperatures: a straight line in the outdoor temperature."""

import numpy as np

from cosim.signals import Actuator

AIR_OUTDOORS_C = (10.0, 21.0)
WARMEST_AIR_C = 18.0
"""With people in, inner zones need cooling in any weather."""
WARM_UP_AIR_C, WARM_UP_OUTDOORS_C = 24.0, 10.0
"""In an empty building in cold weather, the system runs only to heat."""
HOT_WATER_OUTDOORS_C = (-7.0, 10.0)
CHILLED_WATER_OUTDOORS_C = (16.0, 27.0)


def reset(actuator: Actuator, temp_air: float, occupied: bool) -> float:
    """Every supply is warmest in cold weather."""
    low, high = actuator.low, actuator.high
    if actuator.kind == "supply_water":
        outdoors = HOT_WATER_OUTDOORS_C if actuator.mode == "heating" else CHILLED_WATER_OUTDOORS_C
        return float(np.interp(temp_air, outdoors, (high, low)))
    if not occupied and temp_air < WARM_UP_OUTDOORS_C:
        return min(max(WARM_UP_AIR_C, low), high)
    return float(np.interp(temp_air, AIR_OUTDOORS_C, (min(max(WARMEST_AIR_C, low), high), low)))
