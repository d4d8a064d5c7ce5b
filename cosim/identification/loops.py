"""The plant's own loop behind a set point, where it is slow.

A quick loop brings the room to its set point within a step, so the planned temperature is the
command. A slow one, as of a heated floor, delivers in each step::

    heat = gain · (set point - room) + memory · mean + bias        reset_s · mean' = heat - mean

which is a PI loop if ``memory`` is 1, and a proportional one if it is 0. The command is then the
set point at which this is the planned heat.
"""

from itertools import product

import numpy as np
import scipy

from cosim.arrays import Array

RESETS_H = (0.25, 0.5, 1.0, 2.0, 4.0, 8.0)
WORKING = (0.03, 0.93)
"""Between these shares of its capacity a loop is neither off nor saturated."""
KNEES = (0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3)
"""A valve can be wide open at less than the capacity, as when its floor has warmed up. These
quantiles of the error are tried as the one at which it is."""
KNEE_GAIN = 0.8
"""A knee must leave less than this share of the variance that a straight line leaves."""
LEAST_EVIDENCE_H = 12.0
EXPLAINED = 0.6
"""The share of the heat's variance that the equation must explain."""
SLOW = 0.4
"""A loop is slow if the room follows less than this share of a jump in half an hour."""
JUMP_K = 0.15
WIDEST_BAND_K = 50.0
"""No loop needs a larger error for its full output. Such a fit has merely found that heat lasts."""

Loop = tuple[float, float, float, float]
"""``gain``, ``memory``, ``bias`` and ``reset_s``, for the size of the heat in either direction."""


def slow_loop(error: Array, left: Array, heat: Array, capacity: float, step_s: int) -> Loop | None:
    """Each step began with ``error``, gave ``heat``, and ended with the error ``left``."""
    working = (heat > WORKING[0] * capacity) & (heat < WORKING[1] * capacity) & np.isfinite(error)
    if working.sum() * step_s < LEAST_EVIDENCE_H * 3600:
        return None
    # Only a set point that has just jumped tells how fast the room follows.
    jump = error[1:] - left[:-1]
    told = working[1:] & (np.abs(jump) > JUMP_K)
    followed = (error - left)[1:][told] / jump[told]
    if told.sum() < 5 or np.median(followed) > 1 - (1 - SLOW) ** (step_s / 1800):
        return None
    best, least = None, (1 - EXPLAINED) * heat[working].var()
    knees = (np.inf, *np.quantile(error[working], KNEES))
    for knee, reset_s in product(knees, 3600 * np.array(RESETS_H)):
        keep = np.exp(-step_s / reset_s)
        mean = scipy.signal.lfilter([0, 1 - keep], [1, -keep], heat)
        X = np.column_stack([error.clip(max=knee), mean, np.ones(len(heat))])[working]
        gain, memory, bias = weights = np.linalg.lstsq(X, heat[working], rcond=None)[0]
        variance = np.var(heat[working] - X @ weights) / (KNEE_GAIN if knee < np.inf else 1)
        if variance < least:
            best, least = (float(gain), float(memory), float(bias), float(reset_s)), variance
    return best if best and best[0] * WIDEST_BAND_K > capacity else None
