"""The hours in which equipment answers.

Many plants follow a clock of their own, and some have no heating or no cooling behind a set point.
Hours are told apart by the time of day, and by whether people are in or about to come: hours 0–23
are the quiet ones, and 24–47 the same times on the way into or during occupancy.
"""

from collections.abc import Sequence

import numpy as np

from cosim.arrays import Array, Index, Mask
from cosim.identification.log import Input
from cosim.signals import CHANNELS

HOURS = 48
COMING_H = 8
LEAST_EVIDENCE_H = 1.5
ANSWERED_SHARE = 0.2
"""An hour is closed if the equipment answered in less than this share of the steps that tell."""
NEVER_SHARE = 0.03
NEVER_EVIDENCE_H = 6.0


def ahead(values: Array, steps: int) -> Array:
    """The largest of each row and the ``steps`` after it."""
    values, done = values.copy(), 0
    while done < min(steps, len(values) - 1):
        jump = min(done + 1, steps - done)
        values[:-jump] = np.maximum(values[:-jump], values[jump:])
        done += jump
    return values


def hours_of(first: int, disturbance: Array, step_s: int) -> Index:
    """The hour of each row of ``disturbance``, which begins with step ``first``."""
    busy = ahead(disturbance[:, CHANNELS.index("occupied")], COMING_H * 3600 // step_s) > 0
    return (first + np.arange(len(busy))) * step_s // 3600 % 24 + 24 * busy


def opening(inputs: Sequence[Input]) -> Array:
    """1 where an input heats, and where it cools; shape (HOURS, 2, inputs)."""
    table = np.ones((HOURS, 2, len(inputs)))
    for j, source in enumerate(inputs):
        for way, closed in enumerate(source.closed):
            table[list(closed), way, j] = 0.0
    return table


def closed_hours(
    hours: Index, answered: Mask, ignored: Mask, step_s: int, last: Sequence[int]
) -> tuple[int, ...]:
    """From the steps in which a call was ``answered`` or ``ignored``. Else ``last`` holds."""
    yes, no = (np.bincount(hours, steps, HOURS) * step_s / 3600 for steps in (answered, ignored))
    if no.sum() >= NEVER_EVIDENCE_H and yes.sum() <= NEVER_SHARE * no.sum():
        return tuple(range(HOURS))
    closed = np.isin(range(HOURS), last) & (len(last) < HOURS or yes.sum() < LEAST_EVIDENCE_H)
    closed = (closed | (no >= LEAST_EVIDENCE_H)) & (yes <= ANSWERED_SHARE * (yes + no))
    return tuple(np.flatnonzero(closed).tolist())
