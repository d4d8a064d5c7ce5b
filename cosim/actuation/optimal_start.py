"""What a thermostat learns of its zones: how early to start, and how far inside the band to aim.

Arrays have a row for heating and one for cooling, and a column per zone. On the cooling row
temperatures have their sign turned, so that inward is up and a miss is positive on both.
"""

import numpy as np

from cosim.arrays import Array, Mask
from cosim.memory import Remembers

INWARD = np.array([[1.0], [-1.0]])
NARROWING_K = 0.5
"""A limit that tightens by more than this in one step ends a setback."""

RAMP_GAIN = 0.7
"""A ramp grows by this many h/K for each kelvin by which a zone arrives late."""
RAMP_DECAY = 0.99
"""It shrinks to this share each time that the zone arrives in time."""
LONGEST_RAMP = 8.0
WATCH_H = 2.0
"""How long a late zone is watched, to see at what pace it catches up."""
ARRIVED_K = 0.1

TRIM_H = 6.0
"""A trim gives up what it does not need in this time, and takes up a miss MISS_WEIGHT as fast."""
MISS_WEIGHT = 3.0
MOST_TRIM_K = 1.0
FLOATING_K = 0.3
"""A zone this far inside its set point tells nothing about the loop."""
SETTLING_H = 2.0


class Ramps(Remembers):
    """The pace, in h/K, at which set points approach the end of a setback.

    Being late does not prove that an earlier start would help: the equipment may be off at night,
    or too small, or its loop may droop. Where the thermostat closes the loop, a ramp grows only if
    that was at full output. A ``handed`` zone's output is hidden: its ramp is never slower than the
    pace at which the zone was then seen to catch up, and does not grow if it did not.
    """

    remembered = ("pace", "_late", "_watched")

    def __init__(self, handed: Mask, step_s: int, pace: float) -> None:
        self.pace = np.full((2, len(handed)), pace)
        self._handed, self._step_h = handed, step_s / 3600
        self._late, self._watched = np.zeros((2, 2, len(handed)))

    def learn(self, limit: Array, coming: Array, temperature: Array, flat_out: Array) -> None:
        """``limit`` holds now and ``coming`` from the next step."""
        miss = np.maximum(limit, coming) - temperature
        if (watching := self._late > 0).any():
            self._watched += watching * self._step_h
            done = watching & ((miss < ARRIVED_K) | (self._watched >= WATCH_H - 1e-9))
            gained = self._late - miss
            seen = self._watched / np.maximum(gained, 1e-9)
            grown = np.minimum(self.pace + RAMP_GAIN * self._late, seen).clip(max=LONGEST_RAMP)
            pace = np.where(gained > ARRIVED_K, grown, RAMP_DECAY * self.pace)
            self.pace[done] = np.maximum(pace, self.pace / 2)[done]
            self._late[done] = 0.0
        if (due := (coming > limit + NARROWING_K) & (self._late == 0)).any():
            watch, short = due & self._handed & (miss > ARRIVED_K), due & flat_out & (miss > 0)
            self._late[watch], self._watched[watch] = miss[watch], -self._step_h
            self.pace[short] = (self.pace + RAMP_GAIN * miss).clip(max=LONGEST_RAMP)[short]
            self.pace[due & ~watch & ~short] *= RAMP_DECAY


class Trim(Remembers):
    """How far inside the band a set point must lie for the plant's own loop to keep the limit.

    It integrates the miss while the band is at its narrowest and the loop is at work. So it stays
    near 0 for a loop that holds its set point, and becomes the droop of one that does not.
    """

    remembered = ("margin", "_settled")

    def __init__(self, zones: int, step_s: int) -> None:
        self._step_h = step_s / 3600
        self.margin, self._settled = np.zeros((2, 2, zones))

    def learn(self, limit: Array, tightest: Array, temperature: Array) -> None:
        self._settled[:] = (self._settled + self._step_h) * (limit > tightest - NARROWING_K)
        miss = limit - temperature
        held = (self._settled > SETTLING_H) & (miss > -self.margin - FLOATING_K)
        change = np.maximum(miss, MISS_WEIGHT * miss) * min(self._step_h / TRIM_H, 0.2)
        self.margin[:] = (self.margin + held * change).clip(0.0, MOST_TRIM_K)
