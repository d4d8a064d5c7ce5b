"""Variations of a seed: what spreads the safe set's hull around its best trajectory."""

import numpy as np

from cosim.arrays import Array
from cosim.jit import lean
from cosim.planning.problem import Window

VARIATIONS = np.array(
    [
        (0.5, 0, 1),
        (1.4, 0, 1),
        (1.0, 1 / 12, 0),
        (1.0, 1 / 18, 1),
        (1.0, -1 / 18, 1),
        (1.0, 1 / 72, 1),
        (1.0, -1 / 72, 1),
    ]
)
"""A factor on the inputs; how much earlier their bursts start, as a share of the period; and
whether the dear inputs are dropped."""

DEAR = 0.1
"""A price is dear if it is above the look-ahead's mean by this share."""


@lean
def vary(seed: Array, factor: float, earlier: int, first: int, v: Array) -> bool:
    """Write the varied seed into ``v``; false if it is the same."""
    changed = False
    for i in range(first, len(v)):
        for a in range(v.shape[1]):
            u = seed[i, a]
            if earlier > 0:
                for j in (i + (earlier + 1) // 2, i + earlier):
                    if j < len(v) and abs(seed[j, a]) > abs(u):
                        u = seed[j, a]
            elif earlier < 0:
                before = seed[i + earlier, a] if i + earlier >= first else 0.0
                u = before if abs(before) < abs(u) else u
            v[i, a] = factor * u
            changed = changed or abs(v[i, a] - seed[i, a]) > 1e-6
    return changed


@lean
def drop_dear(window: Window, first: int, v: Array) -> None:
    """Nobody pays a high price ahead of need, so the repair will put back what is still needed.

    Without this, more input at cheap hours would seem to save nothing at dear ones.
    """
    for a in range(v.shape[1]):
        up = down = 0.0
        for i in range(first, len(v)):
            up += window.price_up[i, a] / (len(v) - first)
            down += window.price_down[i, a] / (len(v) - first)
        for i in range(first, len(v)):
            price = window.price_up[i, a] if v[i, a] > 0 else window.price_down[i, a]
            mean = up if v[i, a] > 0 else down
            if price > mean + DEAR * abs(mean):
                v[i, a] = 0.0
