"""The baselines: a scheduled thermostat, and the building's own controls."""

from dataclasses import dataclass

import numpy as np

from cosim.actuation.droop import INWARD, Droop
from cosim.actuation.optimal_start import NARROWING_K, Ramps
from cosim.actuators import kind_of, set_points, signed_limits
from cosim.arrays import Array, Mask
from cosim.controllers.base import Controller
from cosim.signals import Outlook, PlantInfo, Reading

PACE_S = 600
"""The longest step of the loop. With its band of 1 K, a light room hunts at a longer one."""
DEFAULT_BAND_K = 1.0
"""On the reference office, whose input ends at 60 W/m², this is a gain of 60 W/(m² K)."""
MARGIN_K, EARLY_H = 1.0, 2.0
"""For a loop that the thermostat closes itself, which droops by up to its band."""
FLAT_OUT = 0.9

HUNTING_REVERSALS = 6
HUNTING_SWING = 0.25
HUNTING_MEMORY = 0.985
"""A loop hunts once its output has reversed that often, each time by that share of full output.
The count fades to this share with each step."""
JUMP_K = 0.5
"""A set point that jumps by this much explains a swing and one overshoot: neither counts."""
WIDENING = 1.5
NARROWING_DAYS = 30.0
"""A widened band shrinks by a factor of e in this time, since a loop's gain follows the season."""
RELEASED_INTEGRAL_H = 3.0
"""What the first release gave every loop that had hunted."""


@dataclass(frozen=True)
class Tuning:
    margin_k: float | None = None
    """How far inside the comfort band the set points lie. ``None``: MARGIN_K, but learned for a
    zone that the plant's own loops hold."""
    early_h: float | None = None
    """How long before the band narrows its set points take over. ``None``: EARLY_H, but 0 for
    such a zone."""
    band_k: float | None = None
    """The error that calls for full output. ``None``: 1 K, widened for a loop that hunts."""
    integral_h: float | None = None
    """Integral time; ``None`` for proportional control alone."""
    ramp_h_per_k: float | None = 0.0
    """Before the early start, set points approach at this pace. ``None``: it is learned."""
    on_off: bool = False
    """Full output from ``band_k`` short of the set point until it is reached, and else none."""


def handed_over(info: PlantInfo) -> Mask:
    """For each zone, whether all its actuators are set points, whose loops the plant closes."""
    handed = np.ones(len(info.zones), dtype=bool)
    for actuator in info.actuators:
        handed[list(actuator.zones)] &= kind_of(actuator).own_loop
    return handed


class Thermostat(Controller):
    """One loop per actuator, on the zone that is furthest from its set point.

    A set-point actuator is handed the set point itself: the plant closes that loop.
    """

    ongoing = (
        "_band", "_heat_integral", "_cool_integral", "_demand", "_swing", "_reversals", "_since",
        "_period", "_calmed_rate", "_aims", "_ramps", "_trim",
    )  # fmt: skip

    def __init__(self, info: PlantInfo, step_s: int, tuning: Tuning | None = None) -> None:
        self._tuning = tuning or Tuning()
        self._actuators = info.actuators
        self._limits = [signed_limits(actuator) for actuator in info.actuators]
        self._handed = handed_over(info)
        self._serves = np.array([np.isin(range(len(info.zones)), a.zones) for a in info.actuators])
        early_h = self._tuning.early_h
        hours = np.where(self._handed, 0.0, EARLY_H) if early_h is None else np.array([early_h])
        self._early_h = np.round(hours * 3600 / step_s) * step_s / 3600
        integral_h = self._tuning.integral_h
        self._integral_rate = step_s / (3600 * integral_h) if integral_h else 0.0
        count = len(info.actuators)
        self._step_h = step_s / 3600
        self._ramps = Ramps(self._handed, step_s, self._tuning.ramp_h_per_k or 0.0)
        self._trim = Droop(len(info.zones), step_s, MARGIN_K)
        self._outlook: Outlook | None = None
        self._band = [self._tuning.band_k or DEFAULT_BAND_K] * count
        self._heat_integral = [0.0] * count
        self._cool_integral = [0.0] * count
        self._demand = [0.0] * count
        self._swing = [0.0] * count
        self._reversals = [0.0] * count
        self._since = [0.0] * count
        self._period = [0.0] * count
        self._calmed_rate = [0.0] * count
        self._aims = [0.0] * (2 * len(info.zones))

    def aims(
        self, k: int, temperature: Array, outlook: Outlook, margin_k: Array | float
    ) -> tuple[Array, Array]:
        """Each zone's heating and cooling set point. Call it once per step."""
        limits = self._limits_from(k, outlook)
        if self._tuning.ramp_h_per_k is None:
            flat_out = (INWARD * self._demand >= FLAT_OUT) @ self._serves
            self._ramps.learn(limits[0], limits[1], INWARD * temperature, flat_out)
        # The tightest of the coming limits, each loosened by its ramp while it is far off.
        if not self._ramps.pace.any():
            limits = limits[: round(self._early_h.max() / self._step_h) + 1]
        hours = np.arange(len(limits))[:, None, None] * self._step_h - self._early_h - 1e-9
        loosened = limits - hours.clip(min=0.0) / np.maximum(self._ramps.pace, 1e-9)
        lower, upper = INWARD * loosened.max(axis=0)
        return set_points(lower, upper, margin_k)

    def _limits_from(self, k: int, outlook: Outlook) -> Array:
        """Shape (steps, 2, zones), with inward up."""
        if outlook is not self._outlook:
            self._outlook, self._ahead = outlook, np.stack([outlook.lower, -outlook.upper], axis=1)
            self._tightest = self._ahead.max(axis=0)
        return self._ahead[k - outlook.start :]

    def trimmed(
        self, k: int, temperature: Array, outlook: Outlook, heating: Array, cooling: Array
    ) -> tuple[Array, Array]:
        """The set points, moved inward by what the plant's own loops miss. Once per step."""
        if not self._handed.any():
            return heating, cooling
        limit = self._limits_from(k, outlook)[0]
        self._trim.learn(limit - INWARD * temperature, limit > self._tightest - NARROWING_K)
        below, above = np.minimum(self._trim.margin * self._handed, (cooling - heating) / 2)
        return heating + below, cooling - above

    def step(self, k: int, reading: Reading, disturbance: Array | None, outlook: Outlook) -> Array:
        temperature, margin_k = reading.temperature, self._tuning.margin_k
        if margin_k is not None:
            return self.track(temperature, *self.aims(k, temperature, outlook, margin_k))
        aims = self.aims(k, temperature, outlook, np.where(self._handed, 0.0, MARGIN_K))
        return self.track(temperature, *self.trimmed(k, temperature, outlook, *aims))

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
                demand += self._loop(j, max(low[z] - now[z] for z in zones), 1)
            if least < 0:
                demand -= self._loop(j, max(now[z] - high[z] for z in zones), -1)
            if self._tuning.band_k is None:
                self._calm(j, demand, moved)
            self._demand[j] = demand
            command[j] = sign * min(max(demand * (most if demand > 0 else -least), least), most)
        return command

    def _loop(self, j: int, error_k: float, way: int) -> float:
        """Output from 0 to 1. The integral stands still at full output, so it cannot wind up."""
        proportional = error_k / self._band[j]
        if self._tuning.on_off:
            return float(proportional >= 1 or (proportional > 0 and way * self._demand[j] > 0))
        integral = self._heat_integral if way > 0 else self._cool_integral
        if proportional + integral[j] < 1:
            rate = self._integral_rate or self._calmed_rate[j]
            integral[j] = max(integral[j] + rate * proportional, 0.0)
        return min(max(proportional + integral[j], 0.0), 1.0)

    def _calm(self, j: int, demand: float, moved: bool) -> None:
        """Retune a loop that hunts, as its installer would: a wider band, and the period of the
        swing as its integral time, without which that band would leave the room far off."""
        swing = demand - self._demand[j]
        self._reversals[j] *= HUNTING_MEMORY
        self._since[j] += 1
        shrunk = self._band[j] * (1 - self._step_h / (24 * NARROWING_DAYS))
        self._band[j] = max(shrunk, DEFAULT_BAND_K)
        if moved:
            swing = self._swing[j] = 0.0
            self._reversals[j] = max(self._reversals[j] - 1, 0.0)
        if swing * self._swing[j] < 0:
            if abs(self._swing[j]) > HUNTING_SWING:
                self._reversals[j] += 1
                self._period[j] = min(2 * self._since[j], self._period[j] + 2)
            self._swing[j] = self._since[j] = 0.0
        self._swing[j] += swing
        if self._reversals[j] >= HUNTING_REVERSALS:
            self._band[j] *= WIDENING
            self._calmed_rate[j] = 1 / self._period[j]
            self._reversals[j] = 0.0

    def restored(self, resume: bool) -> None:
        """The first release gave one integral time to every loop that had hunted, and kept none."""
        for j, band in enumerate(self._band):
            if band > (self._tuning.band_k or DEFAULT_BAND_K) and not self._calmed_rate[j]:
                self._calmed_rate[j] = self._step_h / RELEASED_INTEGRAL_H


class Builtin(Controller):
    """Leaves every step to the building's own controls."""

    def step(self, k: int, reading: Reading, disturbance: Array | None, outlook: Outlook) -> None:
        return None
