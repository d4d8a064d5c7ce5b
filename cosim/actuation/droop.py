"""How far inside the band, and how early, a set point must lie for the plant's loop to keep it."""

import numpy as np

from cosim.arrays import Array, Mask
from cosim.memory import Remembers

EMPTY, WARMING, OCCUPIED = REGIMES = range(3)
WARMING_H = 3.0
"""So long before people come, fans are taken to run."""
MOST_K, MOST_SHARE = 3.0, 0.4
"""Bounds on a distance; the last is a share of the band."""
RISE_H = 1.0
"""A lasting miss is added to the distance in this time."""
LEAK = (0.15, 0.15, 0.03)
"""A distance shrinks again unless the mean miss is this share of it. A cycling loop would need
its whole swing to miss nothing, and in an empty building that is not worth the heat."""
FULL_SHARE = 0.9
"""Heat above this share of the capacity counts as all of it."""
LARGEST_MISS_K = 1.0
NEAR_K = 0.2
SETTLING_H = 1.0
"""A miss this soon after a limit has tightened is a late start, not the loop's error."""
TIGHTER_K = 0.3
WIDEST_LOOP_K = 2.0
"""A loop that stays this far from its set point has no more to give."""
EXACT_K, EXACT_H = 0.05, 120.0
"""A loop that has given most of its heat this near to its set point, over so many hours, has no
droop. It misses only when it has no more to give, which in a heat wave is less than before."""
FIRST_LEAD_H, LONGEST_LEAD_H = 0.25, 3.0
LEAD_H_PER_K = 0.5
LEAD_DECAY = 0.9
LATE_K = 0.1
LEAP_K, LEAP_DECAY = 2.0, 0.25
"""A loop that makes up this much in one step loses most of its lead."""
SHORTFALL_H = 72.0
"""A shortfall is forgotten in this time."""

INWARD = np.array([[1.0], [-1.0]])


class Droop(Remembers):
    """Leaky integrators of the misses. Limits have the shape (2, zones), signed by ``INWARD``.

    A proportional loop droops and a cycling one swings, and many plants do one while their fans run
    and the other at night. The tube sees neither, since it is told the heat that really flowed.
    """

    remembered = ("_distance", "_exact", "lead_h", "shortfall", "_regime")
    ongoing = ("saturated_h", "_limits", "_steady", "_arriving", "_leap")

    def __init__(self, zones: int, step_s: int) -> None:
        self._step_h = step_s / 3600
        self._distance = np.zeros((len(REGIMES), 2, zones))
        self._exact = np.zeros_like(self._distance)
        """The heat given at the set point, less that given away from it."""
        self.noise_k = 0.0
        """A miss of this size may be the sensor's."""
        self.lead_h = np.full((2, zones), FIRST_LEAD_H)
        """How long before a limit tightens the zone is to have arrived."""
        self.shortfall = np.zeros((2, zones))
        """By how much a zone has lately missed its limit with its equipment flat out."""
        self.saturated_h = np.zeros((2, zones))
        self._limits = np.full((2, zones), np.nan)
        """Those for the end of the last step."""
        self._steady = np.zeros((2, zones))
        """Steps since each limit last tightened."""
        self._arriving = np.zeros((2, zones), dtype=bool)
        self._regime = EMPTY
        self._leap = np.full((2, zones), np.nan)
        """The coming limits for which the last step set out early, from far off."""

    def learn(self, temperature: Array, load: Array, absent: Mask) -> None:
        """The last step ended at ``temperature``, with equipment that gave the share ``load`` of
        its capacity, or was ``absent``."""
        distance, miss = self._distance[self._regime], self._limits - INWARD * temperature
        settled, exact = self._steady * self._step_h > SETTLING_H, self._exact[self._regime]
        error, near = miss + distance, EXACT_K + self.noise_k
        telling = settled & (error > -near) & (load < FULL_SHARE)
        vote = load * np.where(error < near, 1, -1)
        exact[telling] += ((vote - exact) * self._step_h / EXACT_H)[telling]
        miss = np.where(miss > 0, np.maximum(miss - self.noise_k, 0), miss)
        widest = np.where(exact > 0, near, WIDEST_LOOP_K + self.noise_k)
        saturated = ((load >= FULL_SHARE) | (error > widest)) & ~absent
        held = (miss > -distance - NEAR_K) & settled & ~saturated & ~absent
        change = np.clip(miss, 0, LARGEST_MISS_K) - LEAK[self._regime] * distance
        change *= min(self._step_h / RISE_H, 0.5)
        distance[held] = np.minimum(distance + change, MOST_K)[held]
        short = saturated & settled & (miss > NEAR_K)
        self.saturated_h += short * self._step_h
        self.shortfall *= 1 - self._step_h / SHORTFALL_H
        self.shortfall[short] += (self._step_h * (miss - self.shortfall).clip(0) / 2)[short]
        if self._arriving.any():
            late = np.minimum(self.lead_h + LEAD_H_PER_K * miss, LONGEST_LEAD_H)
            lead = np.where((miss > LATE_K) & ~absent, late, LEAD_DECAY * self.lead_h)
            self.lead_h[self._arriving] = lead[self._arriving]
        self.lead_h[self._leap - INWARD * temperature < LATE_K + self.noise_k] *= LEAP_DECAY

    def set_out(self, early: Array, temperature: Array) -> None:
        """The coming step aims for the limits ``early``, from ``temperature``."""
        far = (early > self._limits + TIGHTER_K) & (early > INWARD * temperature + LEAP_K)
        self._leap = np.where(far, early, np.nan)

    def distance(self, limits: Array, regime: int) -> Array:
        """How far inside ``limits`` the set points must lie to keep them in the coming step."""
        self._arriving = limits > self._limits + TIGHTER_K
        self._steady = np.where(self._arriving, 0, self._steady + 1)
        self._limits, self._regime = limits, regime
        return np.minimum(self._distance[regime], -MOST_SHARE * limits.sum(axis=0))

    def pause(self) -> None:
        """Something else sets the set points for a while."""
        self._steady[:], self._limits = 0, np.full_like(self._limits, np.nan)
        self._arriving[:], self._leap[:] = False, np.nan
