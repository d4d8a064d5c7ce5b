"""The stored days, and which of them are like a coming one."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosim.arrays import Array
from cosim.jit import kernel, lean
from cosim.memory import Remembers
from cosim.planning.problem import Dynamics, Window, advance
from cosim.planning.shifting.repair import track

NEED_BINS = 24
COMBINED = 12
"""How many of the nearest days an affine combination may use."""
RIDGE = 0.02
"""Far days pay more for their weight in it, since the best inputs are only piecewise affine."""


class Match(NamedTuple):
    days: NDArray[np.int64]
    """The nearest first."""
    weights: Array
    """The affine combination of them whose need is nearest the one asked for."""


class History(Remembers):
    """At most ``capacity`` closed-loop days. A new day then replaces the oldest."""

    remembered = ("added", "z", "v", "seed", "need")

    def __init__(self, capacity: int, period: int, like: Window) -> None:
        n, m, p = like.c.shape[1], like.u_min.shape[1], like.lower.shape[1]
        self.added = 0
        self.z = np.zeros((capacity, period + 1, n))
        self.v = np.zeros((capacity, period, m))
        self.seed = np.zeros_like(self.v)
        self.need = np.zeros((capacity, min(NEED_BINS, period) * p))

    def __len__(self) -> int:
        return min(self.added, len(self.z))

    def add(self, z: Array, v: Array, seed: Array, need: Array) -> None:
        if len(self.z):
            slot = self.added % len(self.z)
            self.z[slot], self.v[slot], self.seed[slot], self.need[slot] = z, v, seed, need
            self.added += 1

    def age(self, slots: NDArray[np.int64]) -> NDArray[np.int64]:
        """How many days ago each was: 1 for the last one that was added."""
        return (self.added - 1 - slots) % len(self.z) + 1

    def match(self, need: Array) -> Match:
        """Days are compared by their effect on the outputs, not by their θ."""
        days = np.zeros(min(COMBINED, len(self)), np.int64)
        gram = np.zeros((len(days), len(days)))
        _nearest(self.need[: len(self)], need, days, np.full(len(days), np.inf), gram)
        weights = np.linalg.solve(gram, np.ones(len(days)))
        return Match(days, weights / weights.sum())

    def shift_onto(self, old: Dynamics, new: Dynamics, window: Window, change: Array) -> None:
        """Section V: make each day a trajectory of the new dynamics that follows its old states.

        ``change`` is what the new model's ``C`` adds to each day's ``c``. ``window`` is one day
        long and gives the new input limits.
        """
        for day in range(len(self)):
            z, v = self.z[day], self.v[day]
            stored, held = z.copy(), self.seed[day] != v
            forced = (old.A @ z[:-1, :, None] + old.B @ v[:, :, None])[..., 0]
            then = window._replace(c=z[1:] - forced + change[day])
            before = v.copy()
            track(new, then, 0, stored, z, v)
            # Inputs that were idle stay so: holding a floating state on its old course is waste.
            self.seed[day] = np.where(held | (v * before <= 0), 0.0, v)


@lean
def _nearest(
    stored: Array, need: Array, days: NDArray[np.int64], distances: Array, gram: Array
) -> None:
    """Write the nearest days in order, and the Gram matrix of their differences, with its ridge."""
    total = 0.0
    for day in range(len(stored)):
        distance = 0.0
        for j in range(len(need)):
            distance += (stored[day, j] - need[j]) ** 2
        total += distance
        rank = len(days)
        while rank and distance < distances[rank - 1]:
            rank -= 1
            if rank + 1 < len(days):
                days[rank + 1], distances[rank + 1] = days[rank], distances[rank]
            days[rank], distances[rank] = day, distance
    for a in range(len(days)):
        for b in range(len(days)):
            for j in range(len(need)):
                gram[a, b] += (stored[days[a], j] - need[j]) * (stored[days[b], j] - need[j])
        gram[a, a] += RIDGE * distances[a] + 1e-9 * total / len(stored) + 1e-300


@kernel
def need_of(dynamics: Dynamics, window: Window, first: int, period: int, x: Array) -> Array:
    """What a day from row ``first`` would ask of the inputs if they stayed idle.

    By hour and output: the distance from the limits times the price, plus the tracking error.
    """
    H, bins = dynamics.H, min(NEED_BINS, period)
    need = np.zeros(bins * len(H))
    z, v = np.empty((first + period + 1, len(x))), np.zeros((first + period, window.u_min.shape[1]))
    for s in range(len(x)):
        z[first, s] = x[s]
    for i in range(first, first + period):
        advance(dynamics, window, i, z, v)
        up = down = 0.0
        for a in range(v.shape[1]):
            up += abs(window.price_up[i, a]) + window.u_weight[i, a]
            down += abs(window.price_down[i, a]) + window.u_weight[i, a]
        for o in range(len(H)):
            y = 0.0
            for s in range(len(x)):
                y += H[o, s] * z[i + 1, s]
            need[(i - first) * bins // period * len(H) + o] += (
                up * max(window.lower[i, o] - y, 0.0)
                - down * max(y - window.upper[i, o], 0.0)
                + window.y_weight[i, o] * (window.y_ref[i, o] - y)
            )
    return need
