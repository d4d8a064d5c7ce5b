"""The record that a model is fitted to."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from cosim.arrays import Array
from cosim.signals import CHANNELS
from cosim.units import DAY_S

HELD_OUT_EVERY = 4
MIN_DAYS = HELD_OUT_EVERY + 1
"""The shortest log that is fitted and checked."""


@dataclass(frozen=True)
class Input:
    """One input of the model: a signed quantity that heats when positive."""

    name: str
    zones: tuple[int, ...]
    low: float
    high: float
    unit: Literal["W/m2", "share"] = "W/m2"
    """Of the whole floor, or of an actuator's full output."""
    idle: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """Heat that the plant meters while it neither heats nor cools, such as that of ventilation
    air, as weights on ``occupied``, ``occupied_loss`` and ``constant``. The input counts from
    it."""
    heating_carrier: Literal["electricity", "fuel"] = "electricity"
    yields: tuple[float, float, float, float] | None = None
    """Where no meter shows the heat: heating per unit of electricity and of fuel, then cooling."""
    standby: tuple[float, float, float, float] = (0.0, 0.0, 0.0, 0.0)
    """With ``yields``, its part of what is bought anyway: electricity and fuel in the empty
    building, then in the occupied one."""
    closed: tuple[tuple[int, ...], tuple[int, ...]] = ((), ())
    """The :mod:`~cosim.identification.hours` in which it does not heat, and does not cool."""
    reach: tuple[float | None, float | None] = (None, None)
    """The temperatures beyond which set points were seen not to heat, and not to cool."""
    loop: tuple[float, float, float, float] | None = None
    """The slow loop behind a set point: see :mod:`~cosim.identification.loops`."""


@dataclass(frozen=True, eq=False)
class Log:
    """Consecutive steps from a midnight. Row ``k`` holds the temperatures at instant ``k``, and
    the inputs, disturbances and meters of the step that follows it."""

    step_s: int
    first_day: int
    temperature: Array
    """Shape (steps, zones)."""
    inputs: Array
    """Shape (steps, inputs)."""
    disturbance: Array
    """Shape (steps, len(CHANNELS))."""
    meters: Array
    """Electricity and fuel, shape (steps, 2)."""

    @property
    def steps(self) -> int:
        return len(self.temperature)

    @property
    def steps_per_day(self) -> int:
        return DAY_S // self.step_s

    @property
    def temp_air(self) -> Array:
        return self.disturbance[:, CHANNELS.index("temp_air")]

    @property
    def day(self) -> NDArray[np.int64]:
        """The day of each step."""
        return self.first_day + np.arange(self.steps) // self.steps_per_day

    @property
    def held_out(self) -> NDArray[np.bool_]:
        """The steps of every fourth day. No fit is scored on them, so they can judge any model."""
        return self.day % HELD_OUT_EVERY == HELD_OUT_EVERY - 1
