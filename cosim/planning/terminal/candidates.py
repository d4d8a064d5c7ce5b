"""The safe set of repaired shifts: stored days, the plan, and variations of the best of them."""

import numpy as np

from cosim.arrays import Array
from cosim.jit import lean
from cosim.planning.incumbent import Incumbent, Rows, copy_rows
from cosim.planning.problem import Dynamics, Window
from cosim.planning.safe_set import SafeSet
from cosim.planning.shifting.history import History, Match
from cosim.planning.shifting.repair import make_seed, repair, track
from cosim.planning.terminal.variations import VARIATIONS, drop_dear, vary

NEAREST = 3
"""Stored days that are shifted one by one. More of them enter through a combination."""


class Candidates:
    """Row 0 of the safe set is the incumbent; the seeds and the variations follow."""

    def __init__(self, dynamics: Dynamics, like: Window, look: int) -> None:
        self._dynamics, self._look = dynamics, look
        self._period = dynamics.response.shape[2]
        self._scratch = Rows.like(like)
        self._seeds = np.zeros((NEAREST + 5, *like.u_min.shape))
        self._learned = np.zeros(len(self._seeds))
        self._count = 0
        slots = 1 + len(self._seeds) + len(VARIATIONS)
        z, v, _, cost = (np.zeros((slots, *rows.shape)) for rows in self._scratch[:4])
        self._safe = SafeSet(z, v, cost, np.zeros(slots))
        self._whole = self._safe

    def keep(self, shifts: SafeSet) -> None:
        """Have ``shifts`` follow the repaired ones in every safe set from now on."""
        self._whole = SafeSet(*map(np.concatenate, zip(self._safe, shifts, strict=True)))
        self._safe = SafeSet(*(rows[: len(self._safe.z)] for rows in self._whole))

    def clear(self) -> None:
        self._count = 0

    def add(self, seed: Array, learned: float) -> None:
        """A seed by the window's rows."""
        self._seeds[self._count, : len(seed)], self._learned[self._count] = seed, learned
        self._count += 1

    def add_days(
        self, window: Window, first: int, x: Array, history: History, matches: list[Match]
    ) -> int:
        """Add seeds from the stored days that match each of the window's days; return the count."""
        for rank in range(min(NEAREST, len(history))):
            self.add(np.concatenate([history.seed[match.days[rank]] for match in matches]), 1.0)
        self.add(_combined(history.seed, matches), 1.0)
        if len(matches) > 1 and len(history) > 1:
            # What a day needs may have to begin on the evening before it.
            day = matches[1].days[0]
            self.add(np.concatenate(history.seed[[(day - 1) % len(history), day]]), 1.0)
        if window.y_weight.any() or window.u_weight.any():
            # Under a curved cost the outputs follow a course even between the limits.
            nearest = [Match(match.days[:1], np.ones(1)) for match in matches]
            for chosen in (matches, nearest):
                v, z = _combined(history.v, chosen), self._scratch.z
                z[first] = x
                track(self._dynamics, window, first, _combined(history.z[:, :-1], chosen), z, v)
                self.add(v, 1.0)
        return self._count

    def shift(self, window: Window, first: int, incumbent: Incumbent) -> tuple[SafeSet, int]:
        """The safe set from the incumbent's state, and which of its trajectories is cheapest."""
        count, safe = self._count, self._safe
        safe.learned[0], safe.learned[1 : 1 + count] = incumbent.learned, self._learned[:count]
        best = _shift_all(
            self._dynamics, window, first, incumbent.end, self._look, self._period,
            self._seeds[:count], incumbent.rows, self._scratch, safe,
        )  # fmt: skip
        return self._whole, best


def _combined(stored: Array, matches: list[Match]) -> Array:
    days = [m.weights @ stored[m.days].reshape(len(m.days), -1) for m in matches]
    return np.concatenate(days).reshape(-1, stored.shape[2])


@lean
def _shift_all(
    dynamics: Dynamics,
    window: Window,
    first: int,
    end: int,
    look: int,
    period: int,
    seeds: Array,
    own: Rows,
    scratch: Rows,
    safe: SafeSet,
) -> int:
    """Each variation starts from the cheapest trajectory so far."""
    best, last = 0, min(first + look, end)
    copy_rows(own.z, safe.z[0], first, end + 1)
    copy_rows(own.v, safe.v[0], first, end)
    copy_rows(own.seed, scratch.seed, first, end)
    for i in range(first, end + 1):
        safe.cost_to_go[0, i] = own.cost[i]
    for slot in range(1, len(safe.v)):
        z, v, cost = safe.z[slot], safe.v[slot, :end], safe.cost_to_go[slot]
        variation = slot - 1 - len(seeds)
        cost[first] = cost[last] = np.inf
        if variation >= len(VARIATIONS):
            continue
        if variation < 0:
            copy_rows(seeds[slot - 1], v, first, end)
        else:
            factor, earlier = VARIATIONS[variation, 0], VARIATIONS[variation, 1]
            if not vary(scratch.seed, factor, int(np.rint(earlier * period)), first, v):
                continue
            safe.learned[slot] = safe.learned[best]
        # The first two seeds stay whole, for days on which the dear inputs were needed ahead.
        if (slot > 2) if variation < 0 else VARIATIONS[variation, 2] > 0:
            drop_dear(window, first, v)
        copy_rows(own.z, z, first, first + 1)
        repair(dynamics, window, first, look, z, v, scratch.y, cost, scratch.spent)
        if cost[first] < safe.cost_to_go[best, first] - 1e-9 * abs(cost[first]):
            best = slot
            make_seed(dynamics, window, first, v, scratch.y, scratch.seed)
    return best
