"""The rule: from comfort limits, prices and the last day's weather to two set points a zone.

The running controller and the search share these kernels. Heating and cooling are two *sides* of
one rule: on the cooling side, temperatures have their sign turned, so that inward is up.
"""

from typing import NamedTuple

import numpy as np

from cosim.arrays import Array
from cosim.jit import inlined, kernel, lean
from cosim.signals import PlantInfo

SIGHT_H = 24
"""How far the rule reads limits and prices."""
DEAR_SHARE = 0.3
"""An hour is dear if its price lies this share of the way from now's to the highest in sight."""
GAP_K = 0.5
"""Storing stops this far from the other set point, so that heating and cooling never fight."""
FADE_K = 5.0
"""Storing reaches its full depth this far past the outdoor temperature at which it begins."""


class Numbers(NamedTuple):
    """The keys of ``[controller.schedule]``. The defaults are a thermostat that stores nothing."""

    heat_margin_k: float = 0.5
    cool_margin_k: float = 0.5
    early_h: float = 1.0
    ramp_h_per_k: float = 0.0
    store_h: float = 0.0
    least_rise: float = 0.0
    preheat_k: float = 0.0
    precool_k: float = 0.0
    heat_below_c: float = 10.0
    cool_above_c: float = 15.0
    band_k: float = 1.0
    on_off: float = False


HEAT_MARGIN, COOL_MARGIN, EARLY, RAMP, STORE, LEAST_RISE = range(6)
PREHEAT, PRECOOL, HEAT_BELOW, COOL_ABOVE, BAND, ON_OFF = range(6, 12)

CUES = 8
LIMIT, NEXT, NEXT_H, TOP, TOP_H, DEAR, DEAR_H, RISE = range(CUES)
"""What the rule reads on one side of a zone: the limit now; the next tighter one and the tightest,
each with the hours until it holds; the tightest limit of the next dear spell, the hours until that
spell, and how much dearer it is, as a share of the mean price in sight."""


def burners(info: PlantInfo) -> Array:
    """1 for each zone that is heated with fuel alone, else 0."""
    carriers: list[set[str]] = [set() for _ in info.zones]
    for actuator in info.actuators:
        for z in actuator.zones if actuator.mode != "cooling" else ():
            carriers[z].add(actuator.heating_carrier)
    return np.array([float(used == {"fuel"}) for used in carriers])


def tables(lower: Array, upper: Array, electricity: Array, fuel: Array) -> tuple[Array, Array]:
    """The limits, shape (zones, 2 sides, steps), and the prices, shape (2 carriers, steps)."""
    limits = np.stack([lower.T, -upper.T], axis=1)
    return np.ascontiguousarray(limits, dtype=float), np.array([electricity, fuel], dtype=float)


@inlined
def _dear_spell(price: Array, now: int, end: int) -> tuple[int, int, float]:
    """The first step of the next dear spell, the step after it, and its rise. It may be empty."""
    highest, size = price[now], 0.0
    for i in range(now, end):
        highest = max(highest, price[i])
        size += abs(price[i]) / (end - now)
    if highest - price[now] <= 1e-9 * size:
        return now, now, 0.0
    dear = price[now] + DEAR_SHARE * (highest - price[now])
    first = now
    while price[first] < dear:
        first += 1
    last, total = first, 0.0
    while last < end and price[last] >= dear:
        total += price[last]
        last += 1
    return first, last, (total / (last - first) - price[now]) / size


@kernel
def read_cues(limits: Array, prices: Array, burns: Array, rows: Array, step_h: float) -> Array:
    """The cues at each of ``rows`` of the :func:`tables`, shape (rows, zones, 2 sides, CUES)."""
    cues = np.empty((len(rows), len(limits), 2, CUES))
    for r in range(len(rows)):
        now = rows[r]
        end = min(now + round(SIGHT_H / step_h), prices.shape[1])
        electric, burnt = _dear_spell(prices[0], now, end), _dear_spell(prices[1], now, end)
        for z in range(len(limits)):
            for side in range(2):
                limit, cue = limits[z, side], cues[r, z, side]
                first, last, rise = burnt if side == 0 and burns[z] else electric
                tighter = tightest = now
                for i in range(now, end):
                    if limit[i] > limit[tightest]:
                        tighter, tightest = i if tighter == now else tighter, i
                cue[LIMIT], cue[NEXT], cue[TOP] = limit[now], limit[tighter], limit[tightest]
                cue[NEXT_H], cue[TOP_H] = (tighter - now) * step_h, (tightest - now) * step_h
                cue[DEAR], cue[DEAR_H], cue[RISE] = limit[first], (first - now) * step_h, rise
                for i in range(first, last):
                    cue[DEAR] = max(cue[DEAR], limit[i])
    return cues


@inlined
def _side(cue: Array, numbers: Array, c: int, margin: float, depth: float) -> tuple[float, float]:
    """The set point that comfort needs, and the one that storing asks for."""
    early, pace = numbers[EARLY, c] + 1e-9, 1 / max(numbers[RAMP, c], 1e-9)
    soon = cue[NEXT] - max(cue[NEXT_H] - early, 0.0) * pace
    later = cue[TOP] - max(cue[TOP_H] - early, 0.0) * pace
    needed = max(cue[LIMIT], max(soon, later)) + margin
    due = (cue[DEAR_H] <= numbers[STORE, c] + 1e-9) & (cue[RISE] > numbers[LEAST_RISE, c])
    stored = cue[DEAR] + margin + depth
    return needed, stored if due & (depth > 0) else needed


@lean
def zone_aims(cues: Array, outdoors: float, numbers: Array, heating: Array, cooling: Array) -> None:
    """One zone's set points under each column of ``numbers``. ``outdoors`` is a day's mean."""
    low_cue, high_cue = cues[0], cues[1]
    for c in range(numbers.shape[1]):
        cold = min((numbers[HEAT_BELOW, c] - outdoors) * (1 / FADE_K), 1.0) * numbers[PREHEAT, c]
        hot = min((outdoors - numbers[COOL_ABOVE, c]) * (1 / FADE_K), 1.0) * numbers[PRECOOL, c]
        low, warm = _side(low_cue, numbers, c, numbers[HEAT_MARGIN, c], cold)
        high, cool = _side(high_cue, numbers, c, numbers[COOL_MARGIN, c], hot)
        middle = (low - high) / 2
        low, high = min(low, middle), max(-high, middle)
        low = max(low, min(warm, high - GAP_K))
        heating[c], cooling[c] = low, min(high, max(-cool, low + GAP_K))


@kernel
def aims(cues: Array, outdoors: float, numbers: Array) -> Array:
    """Every zone's heating and cooling set point, shape (2, zones), for one column of numbers."""
    both = np.empty((2, len(cues)))
    for z in range(len(cues)):
        zone_aims(cues[z], outdoors, numbers, both[0, z : z + 1], both[1, z : z + 1])
    return both
