"""The baselines: a scheduled thermostat, and the building's own controls."""

from dataclasses import dataclass

import numpy as np

from cosim.actuators import kind_of, set_points, signed_limits
from cosim.arrays import Array, State
from cosim.signals import Outlook, PlantInfo, Reading

DEFAULT_BAND_K = 1.0
"""On the reference office, whose input ends at 60 W/m², this is a gain of 60 W/(m² K)."""

HUNTING_REVERSALS = 6
HUNTING_SWING = 0.25
HUNTING_MEMORY = 0.985
"""A loop hunts once its output has reversed that often, each time by that share of full output.
The count fades to this share with each step."""
JUMP_K = 0.5
"""A set point that jumps by this much explains a swing and one overshoot: neither counts."""
CALMED_INTEGRAL_H = 3.0
"""A widened band alone would leave a steady error, so such a loop gets this integral time."""

RAMP_GAIN = 0.7
"""A learned ramp grows by this many h/K for each kelvin by which a zone arrives late."""
RAMP_DECAY = 0.99
"""It shrinks to this share each time that the zone arrives in time."""
LONGEST_RAMP = 8.0
NARROWING_K = 0.5


@dataclass(frozen=True)
class Tuning:
    margin_k: float = 1.0
    """How far inside the comfort band the set points lie."""
    early_h: float = 2.0
    """How long before the band narrows its set points take over."""
    band_k: float | None = None
    """The error that calls for full output. ``None``: 1 K, widened for a loop that hunts."""
    integral_h: float | None = None
    """Integral time; ``None`` for proportional control alone."""
    ramp_h_per_k: float | None = 0.0
    """Before the early start, set points approach at this pace. ``None``: it is learned."""


class Thermostat:
    """One loop per actuator, on the zone that is furthest from its set point.

    A set-point actuator is handed the set point itself: the plant closes that loop.
    """

    def __init__(self, info: PlantInfo, step_s: int, tuning: Tuning | None = None) -> None:
        self._tuning = tuning or Tuning()
        self._actuators = info.actuators
        self._limits = [signed_limits(actuator) for actuator in info.actuators]
        self._early = round(self._tuning.early_h * 3600 / step_s)
        integral_h = self._tuning.integral_h
        self._integral_rate = step_s / (3600 * integral_h) if integral_h else 0.0
        count = len(info.actuators)
        self._step_h = step_s / 3600
        self._ramps = [[self._tuning.ramp_h_per_k or 0.0] * len(info.zones) for _ in range(2)]
        self._band = [self._tuning.band_k or DEFAULT_BAND_K] * count
        self._heat_integral = [0.0] * count
        self._cool_integral = [0.0] * count
        self._demand = [0.0] * count
        self._swing = [0.0] * count
        self._reversals = [0.0] * count
        self._aims = [0.0] * (2 * len(info.zones))

    def aims(
        self, k: int, temperature: Array, outlook: Outlook, margin_k: float
    ) -> tuple[Array, Array]:
        """Each zone's heating and cooling set point. Call it once per step."""
        now = k - outlook.start
        lower = self._floor(outlook.lower[now:], temperature, self._ramps[0])
        upper = -self._floor(-outlook.upper[now:], -temperature, self._ramps[1])
        return set_points(lower, upper, margin_k)

    def _floor(self, limit: Array, temperature: Array, ramps: list[float]) -> Array:
        """The highest of the coming lower limits, each lowered by its ramp while it is far off."""
        if self._tuning.ramp_h_per_k is None:
            for z in np.flatnonzero(limit[1] > limit[0] + NARROWING_K):
                late = float(limit[1, z] - temperature[z])
                ramp = ramps[z] + RAMP_GAIN * late if late > 0 else RAMP_DECAY * ramps[z]
                ramps[z] = min(ramp, LONGEST_RAMP)
        floor = limit[: self._early + 1].max(axis=0)
        if not any(ramps):
            return floor
        later = limit[self._early :]
        hours = np.arange(len(later))[:, None] * self._step_h
        return np.maximum(floor, (later - hours / np.maximum(ramps, 1e-9)).max(axis=0))

    def step(self, k: int, reading: Reading, disturbance: Array | None, outlook: Outlook) -> Array:
        heating, cooling = self.aims(k, reading.temperature, outlook, self._tuning.margin_k)
        return self.track(reading.temperature, heating, cooling)

    def track(self, temperature: Array, heating: Array, cooling: Array) -> Array:
        """The command that holds each zone between its two set points."""
        now, low, high = temperature.tolist(), heating.tolist(), cooling.tolist()
        moved = any(
            abs(new - old) > JUMP_K for new, old in zip(low + high, self._aims, strict=True)
        )
        self._aims[:] = low + high
        command = np.empty(len(self._actuators))
        for j, actuator in enumerate(self._actuators):
            zones = actuator.zones
            if kind_of(actuator).own_loop:
                floor, ceiling = max(low[z] for z in zones), min(high[z] for z in zones)
                mean = sum(now[z] for z in zones) / len(zones)
                between = min(max(mean, floor), ceiling)
                value = {"heating": floor, "cooling": ceiling, "both": between}[actuator.mode]
                command[j] = min(max(value, actuator.low), actuator.high)
                continue
            sign, least, most = self._limits[j]
            demand = 0.0
            if most > 0:
                demand += self._loop(j, max(low[z] - now[z] for z in zones), self._heat_integral)
            if least < 0:
                demand -= self._loop(j, max(now[z] - high[z] for z in zones), self._cool_integral)
            if self._tuning.band_k is None:
                self._calm(j, demand, moved)
            command[j] = sign * min(max(demand * (most if demand > 0 else -least), least), most)
        return command

    def _loop(self, j: int, error_k: float, integral: list[float]) -> float:
        """Output from 0 to 1. The integral stands still at full output, so it cannot wind up."""
        proportional = error_k / self._band[j]
        if proportional + integral[j] < 1:
            calmed = self._band[j] > (self._tuning.band_k or DEFAULT_BAND_K)
            rate = self._integral_rate or calmed * self._step_h / CALMED_INTEGRAL_H
            integral[j] = max(integral[j] + rate * proportional, 0.0)
        return min(max(proportional + integral[j], 0.0), 1.0)

    def _calm(self, j: int, demand: float, moved: bool) -> None:
        """Widen the proportional band of a loop that hunts, as its installer would."""
        swing, self._demand[j] = demand - self._demand[j], demand
        self._reversals[j] *= HUNTING_MEMORY
        if moved:
            swing = self._swing[j] = 0.0
            self._reversals[j] = max(self._reversals[j] - 1, 0.0)
        if swing * self._swing[j] < 0:
            self._reversals[j] += abs(self._swing[j]) > HUNTING_SWING
            self._swing[j] = 0.0
        self._swing[j] += swing
        if self._reversals[j] >= HUNTING_REVERSALS:
            self._band[j] *= 1.5
            self._reversals[j] = 0.0

    def trace(self) -> dict[str, float]:
        return {"fallback": 0.0}

    def day_summary(self) -> dict[str, float | str]:
        return {}

    def save(self) -> State:
        return {name: list(values) for name, values in self._memory().items()}

    def load(self, state: State, *, resume: bool) -> None:
        if resume:
            for name, values in self._memory().items():
                values[:] = state[name]

    def _memory(self) -> dict[str, list]:
        return {
            "heating_ramp": self._ramps[0],
            "cooling_ramp": self._ramps[1],
            "band": self._band,
            "heat_integral": self._heat_integral,
            "cool_integral": self._cool_integral,
            "demand": self._demand,
            "swing": self._swing,
            "reversals": self._reversals,
            "aims": self._aims,
        }


class Builtin:
    """Leaves every step to the building's own controls."""

    def step(self, k: int, reading: Reading, disturbance: Array | None, outlook: Outlook) -> None:
        return None

    def trace(self) -> dict[str, float]:
        return {"fallback": 0.0}

    def day_summary(self) -> dict[str, float | str]:
        return {}

    def save(self) -> State:
        return {}

    def load(self, state: State, *, resume: bool) -> None:
        """There is nothing to restore."""
