"""How early a thermostat must start for its zones to arrive in time.

Arrays are as in :mod:`cosim.actuation.droop`.
"""

import numpy as np

from cosim.arrays import Array, Mask
from cosim.memory import Remembers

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
