"""What a planner learns of the loops behind its set points: droop, lead and lack of capacity.

The tube sees none of these, since it is told the heat that really flowed. Arrays are as in
:mod:`cosim.actuation.droop`.
"""

import numpy as np

from cosim.actuation.droop import INWARD, SETTLING_H, Droop
from cosim.arrays import Array, Mask
from cosim.memory import Remembers

EMPTY, WARMING, OCCUPIED = REGIMES = range(3)
"""A proportional loop droops and a cycling one swings. Many plants do one while their fans run and
the other at night, so each regime has a margin of its own."""
WARMING_H = 3.0
"""So long before people come, fans are taken to run."""
MOST_K = 2.0
"""A loop that stays this far from its set point has no more to give."""
MOST_SHARE = 0.4
"""Of the band, so that the heating and the cooling set point never meet."""
FULL_SHARE = 0.9
"""Heat above this share of the capacity counts as all of it."""
MISSED_K = 0.2
"""A limit that is missed, or that tightens, by less than this may be the sensor's or a budget's."""
FIRST_LEAD_H, LONGEST_LEAD_H = 0.25, 3.0
LEAD_H_PER_K = 0.5
"""The lead grows by this for each K by which a zone arrives late,"""
LEAD_DECAY = 0.9
"""and shrinks to this share when it arrives in time."""
SHORTFALL_H = 72.0
"""A shortfall is taken up in SETTLING_H, and forgotten in this time."""


class ZoneLoops(Remembers):
    remembered = ("_droops", "lead_h", "shortfall", "_regime")
    ongoing = ("saturated_h", "_limits", "_steady")

    def __init__(self, zones: int, step_s: int) -> None:
        self._step_h = step_s / 3600
        self._droops = [Droop(zones, step_s, MOST_K) for _ in REGIMES]
        self.lead_h = np.full((2, zones), FIRST_LEAD_H)
        """How long before a limit tightens the zone is to have arrived."""
        self.shortfall = np.zeros((2, zones))
        """By how much a zone has lately missed its limit with its equipment flat out."""
        self.saturated_h = np.zeros((2, zones))
        self._limits = np.full((2, zones), np.nan)
        """Those for the end of the last step."""
        self._steady = np.ones((2, zones))
        """Steps since each limit last tightened."""
        self._regime = EMPTY

    def learn(self, temperature: Array, load: Array, absent: Mask) -> None:
        """The last step ended at ``temperature``, with equipment that gave the share ``load`` of
        its capacity, or was ``absent``."""
        miss, arriving = self._limits - INWARD * temperature, self._steady == 0
        spent = (load >= FULL_SHARE) | (miss + self._droops[self._regime].margin > MOST_K)
        for regime, droop in enumerate(self._droops):
            droop.learn(np.where(spent, 0.0, miss), ~(arriving | absent) & (regime == self._regime))
        short = spent & ~absent & (self._steady * self._step_h > SETTLING_H) & (miss > MISSED_K)
        self.saturated_h += short * self._step_h
        self.shortfall *= 1 - self._step_h / SHORTFALL_H
        self.shortfall[short] += (miss - self.shortfall).clip(0)[short] * self._step_h / SETTLING_H
        if arriving.any():
            late = np.minimum(self.lead_h + LEAD_H_PER_K * miss, LONGEST_LEAD_H)
            lead = np.where((miss > MISSED_K) & ~absent, late, LEAD_DECAY * self.lead_h)
            self.lead_h[arriving] = lead[arriving]

    def distance(self, limits: Array, regime: int) -> Array:
        """How far inside ``limits`` the set points must lie to keep them in the coming step."""
        self._steady = np.where(limits > self._limits + MISSED_K, 0.0, self._steady + 1)
        self._limits, self._regime = limits, regime
        return np.minimum(self._droops[regime].margin, -MOST_SHARE * limits.sum(axis=0))

    def pause(self) -> None:
        """Something else sets the set points for a while."""
        self._steady[:], self._limits = 1, np.full_like(self._limits, np.nan)
