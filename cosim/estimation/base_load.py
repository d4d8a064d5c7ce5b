"""The electricity that a building's systems take beyond what the zones' heat explains.

Fans run and outdoor air is warmed while people are in, whatever the zones get. That load sets in
with the morning's recovery, so a plan that ignores it aims for a peak that it cannot keep.
"""

import numpy as np

from cosim.arrays import Array
from cosim.memory import Remembers
from cosim.signals import CHANNELS

BALANCE_C, FROST_C = 15.0, 0.0
"""The load is piecewise linear in the outdoor temperature, with bends at these."""
SCALE_K = 10.0
MEMORY_H = 14 * 24.0
PRIOR_H = 2.0
"""The prior expects no load, and weighs as much as so many hours of readings."""
_TEMP_AIR, _OCCUPIED = CHANNELS.index("temp_air"), CHANNELS.index("occupied")
_FEATURES = 8


class BaseLoad(Remembers):
    """Least squares with forgetting, apart for occupied and empty hours."""

    remembered = ("_moments",)

    def __init__(self, step_s: int) -> None:
        self._step_h = step_s / 3600
        self._moments = np.zeros((_FEATURES, _FEATURES + 1))

    def learn(self, disturbance: Array, load: float) -> None:
        """A step under the CHANNELS ``disturbance`` drew the unexplained ``load``."""
        features = _features(disturbance[None])[0]
        self._moments *= 1 - self._step_h / MEMORY_H
        self._moments += self._step_h * np.outer(features, np.append(features, load))

    def expected(self, disturbance: Array) -> Array:
        """For each row of CHANNELS."""
        gram = self._moments[:, :-1] + PRIOR_H * np.eye(_FEATURES)
        return _features(disturbance) @ np.linalg.solve(gram, self._moments[:, -1])


def _features(disturbance: Array) -> Array:
    outdoors, occupied = disturbance[:, [_TEMP_AIR]], disturbance[:, [_OCCUPIED]] > 0
    bends = np.hstack([outdoors - BALANCE_C, BALANCE_C - outdoors, FROST_C - outdoors])
    curve = np.hstack([np.ones_like(outdoors), bends.clip(0) / SCALE_K])
    return np.hstack([curve * occupied, curve * ~occupied])
