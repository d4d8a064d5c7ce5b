"""Exact integrals over a day of what a plant has sampled, against bands and rates that jump."""

import numpy as np

from cosim.arrays import Array
from cosim.units import DAY_S


def outside(time_s: Array, temperature: Array, lower: Array, upper: Array) -> tuple[Array, Array]:
    """The K·h below and above the band, in each of its rows and for each zone.

    The rows of ``lower`` and ``upper`` divide the day evenly, and each holds until the next.
    The temperature runs straight from one of ``time_s``, which span the day, to the next.
    """
    edges = np.linspace(0, DAY_S, len(lower) + 1)
    first = np.searchsorted(time_s, edges)
    if not lower.size:
        return lower, upper
    if not np.array_equal(time_s[first], edges):
        knots = np.union1d(time_s, edges)
        temperature = np.column_stack([np.interp(knots, time_s, zone) for zone in temperature.T])
        time_s, first = knots, np.searchsorted(knots, edges)
    hours, pieces = np.diff(time_s)[:, None] / 3600, np.diff(first)
    start, end = temperature[:-1], temperature[1:]
    low, high = lower.repeat(pieces, axis=0), upper.repeat(pieces, axis=0)
    below = np.add.reduceat(hours * _mean_excess(low - start, low - end), first[:-1])
    above = np.add.reduceat(hours * _mean_excess(start - high, end - high), first[:-1])
    return below, above


def _mean_excess(start: Array, end: Array) -> Array:
    """The mean of ``max(y, 0)`` along a straight line from ``start`` to ``end``."""
    top, bottom = np.maximum(np.maximum(start, end), 0), np.minimum(start, end)
    mean = np.where(bottom >= 0, (top + bottom) / 2, 0.0)
    crosses = (top > 0) & (bottom < 0)
    top, bottom = top[crosses], bottom[crosses]
    mean[crosses] = top**2 / (2 * (top - bottom))
    return mean


def window_means(time_s: Array, power: Array, window_s: float) -> Array:
    """The mean in each window of the day by the clock. ``power`` holds between ``time_s``."""
    energy = np.concatenate([[0.0], np.cumsum(power * np.diff(time_s))])
    edges = np.arange(0, DAY_S + window_s / 2, window_s)
    return np.diff(np.interp(edges, time_s, energy)) / window_s
