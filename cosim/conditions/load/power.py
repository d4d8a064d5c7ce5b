"""Mean power from a meter's rows: power, the energy of each row, or a counter."""

from dataclasses import replace

import numpy as np

from cosim.arrays import Array, Mask
from cosim.conditions.series import HOUR_S, Series, from_spans, row_spans
from cosim.errors import InputError
from cosim.files import meters
from cosim.files.gaps import runs
from cosim.files.times import DAY_S, show, usual_step

_STEADY_SHARE = 0.6
"""Of rows at the usual pace. An inverter that sleeps through winter nights still reaches it."""
_LEAP = 100
"""A counter that moves this many times faster than it otherwise does was exchanged or misread."""
_NIGHT_S = (3 * HOUR_S, 20 * HOUR_S)
"""The shortest and the longest night outside the polar circles."""
_DARK, _DIM = 0.02, 0.4
"""Shares of the peak: an inverter's own draw, and the first or last hour of a day's sun."""


def could_be_counter(values: Array) -> bool | None:
    """Like :func:`meters.is_counter`, but unsure of a net meter's, which also runs backwards."""
    known, counter = values[np.isfinite(values)], meters.is_counter(values)
    moves = np.abs(np.diff(known))
    if counter is False and (moves > 0).sum() > 10:
        # No load changes by as little as a thousandth from row to row.
        return None if np.median(moves[moves > 0]) < 1e-3 * np.median(np.abs(known)) else False
    return counter


def from_rows(
    time: Array, values: Array, *, energy: bool, dated: bool, ends: bool, changes_only: bool
) -> Series:
    """From power in W, or from each row's ``energy`` in J."""
    start, stop = row_spans(time, ends=ends, changes_only=changes_only, steady_share=_STEADY_SHARE)
    series = from_spans(start, stop, values / (stop - start) if energy else values, dated)
    return replace(series, daily=True)


def from_counter(
    time: Array, joules: Array, *, dated: bool, changes_only: bool
) -> tuple[Series, list[str]]:
    """What was counted during a gap is spread over it. A reset leaves a gap, and a note."""
    known = np.isfinite(joules)
    time, joules = time[known], joules[known]
    kept = np.ones(len(time), dtype=bool)
    for first, after in runs(joules == 0):
        # A logger writes 0 while it cannot reach the meter, which then counts on.
        kept[first:after] = not (first and after < len(time) and joules[after] >= joules[first - 1])
    time, joules = time[kept], joules[kept]
    usual, steps = usual_step(time), np.diff(time)
    watts = np.diff(joules) / steps
    moving = np.abs(watts[watts != 0])
    broken = np.abs(watts) > _LEAP * (np.percentile(moving, 90) if len(moving) else 0)
    # A net meter runs backwards about as often as the sun shines. Any other falls at a reset.
    resets = (watts < 0) & (joules[1:] < joules[:-1] / 2)
    if 2 * resets.sum() > (watts < 0).sum() or 50 * (watts < 0).sum() < len(moving):
        broken |= watts < 0
    notes = []
    if broken.any():
        first = show(time[1:][broken][0], dated)
        notes = [f"its counter is reset or leaps {broken.sum():,} time(s), first at {first}."]
    whole = changes_only | (watts == 0) | (steps <= max(1.5 * usual, HOUR_S))
    stop = np.where(whole, time[1:], time[:-1] + usual)
    if broken.all():
        raise InputError("its counter never counts on. Check unit.")
    return from_spans(time[:-1], stop, np.where(broken, np.nan, watts), dated), notes


def _dark_hours(series: Series) -> Mask:
    """The hours of the day in which it is never more than next to nothing."""
    start, stop = series.spans()
    lit = np.abs(series.values) > _DARK * np.abs(series.values).max()
    if (stop - start)[lit].max(initial=0) > 2 * HOUR_S:
        return np.zeros(24, dtype=bool)
    return ~np.isin(np.arange(24), (start + stop)[lit] / 2 % DAY_S // HOUR_S)


def follows_the_sun(series: Series) -> bool:
    """Whether it is nothing for hours of every night, and something by day."""
    return bool(4 <= _dark_hours(series).sum() <= 20)


def with_nights(series: Series) -> tuple[Series, int]:
    """Zeros for the nights in which an inverter wrote nothing, and the number of those nights."""
    start, stop = series.spans()
    first, end = np.floor(start[0] / DAY_S) * DAY_S, np.ceil(stop[-1] / DAY_S) * DAY_S
    dusk, dawn = np.insert(stop, 0, first), np.append(start, end)
    dim = np.abs(np.pad(series.values, 1)) <= _DIM * np.abs(series.values).max()
    middle = np.concatenate([[first], (dusk + dawn)[1:-1] / 2, [end - 1]])
    night = _dark_hours(series)[(middle % DAY_S // HOUR_S).astype(int)] & dim[:-1] & dim[1:]
    night &= (dawn - dusk >= _NIGHT_S[0]) & (dawn - dusk <= _NIGHT_S[1])
    start, stop = np.append(start, dusk[night]), np.append(stop, dawn[night])
    values, order = np.append(series.values, np.zeros(night.sum())), np.argsort(start)
    filled = from_spans(start[order], stop[order], values[order], series.dated)
    return replace(filled, daily=series.daily), int(night[1:-1].sum())


def feeds_in_at_night(series: Series) -> bool:
    """Whether it is below zero in the small hours, and higher around noon."""
    hour = series.edges[:-1] % DAY_S // HOUR_S
    night, noon = series.values[hour < 4], series.values[(hour >= 10) & (hour < 14)]
    return bool(len(night) and len(noon) and np.median(night) < min(0, noon.mean()))
