"""Change-of-value logs, in which a value holds until the next, as rows at a steady pace."""

import numpy as np
from numpy.typing import NDArray

from cosim.arrays import Array
from cosim.files.times import DAY_S, usual_step

SILENCE_S = 12 * 3600
"""A log in which nothing at all changes for longer was not recording."""


def is_irregular(time: Array) -> bool:
    """Whether ordered stamps keep no pace. Jitter and lost rows leave most steps near the usual."""
    steps = np.diff(np.unique(time))
    return bool(len(steps) > 10 and np.mean(np.abs(steps / usual_step(time) - 1) < 0.25) < 0.6)


def shows_changes(time: Array, values: Array) -> bool:
    """Whether a column among steady rows is filled only where it changes."""
    known = np.isfinite(values)
    return bool(known.mean() < 0.5 and is_irregular(time[known]) and np.diff(values[known]).all())


def carried(values: Array, empty: NDArray[np.bool_]) -> Array:
    """Each ``empty`` cell takes the one above. A mark such as "unavailable" is carried too."""
    return values[np.maximum.accumulate(np.where(empty, 0, np.arange(len(values))))]


def held_means(time: Array, values: Array, edges: Array, *, backward: bool = False) -> Array:
    """Means between ``edges`` of values that hold until the next row, or since the one before."""
    knots = np.concatenate([[min(time[0], edges[0]) - 1], time, [max(time[-1], edges[-1]) + 1]])
    held = np.append(values, values[-1]) if backward else np.insert(values, 0, values[0])
    area = np.concatenate([[0.0], np.cumsum(held * np.diff(knots))])
    return np.diff(np.interp(edges, knots, area)) / np.diff(edges)


def steady_rows(
    time: Array, columns: dict[str, Array], step_s: int, max_gap_s: float
) -> tuple[Array, dict[str, Array]]:
    """Means over the step from each stamp; zone temperatures at it. NaN where there is no value.

    The last values hold to midnight, if that is within ``max_gap_s``.
    """
    midnight = np.ceil(time[-1] / DAY_S) * DAY_S
    end = midnight if midnight - time[-1] <= max_gap_s else time[-1]
    edges = step_s * np.arange(time[0] // step_s, end // step_s + 2)
    grid = edges[:-1]
    row = np.maximum(np.searchsorted(time, grid, side="right") - 1, 0)
    silent = np.diff(time, append=time[-1])[row] > max(SILENCE_S, max_gap_s)
    stepped = {}
    for name, values in columns.items():
        known = np.isfinite(values)
        if name.startswith("temperature_"):
            level = values[row]
        else:
            level = held_means(time[known], values[known], edges)
        stepped[name] = np.where(known[row] & ~silent, level, np.nan)
    return grid, stepped
