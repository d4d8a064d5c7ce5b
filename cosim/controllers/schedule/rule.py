"""The rule: from comfort limits, prices and the last day's weather to two set points a zone.

The running controller and the search share these kernels. Heating and cooling are two *sides* of
one rule: on the cooling side, temperatures have their sign turned, so that inward is up.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cosim.arrays import Array, Index
from cosim.jit import inlined, kernel
from cosim.signals import PlantInfo

SIGHT_H = 24
"""How far the rule reads limits and prices."""
DEAR_SHARE = 0.3
"""An hour is dear if its price lies this share of the way from now's to the highest in sight."""
GAP_K = 0.5
"""Storing stops this far from the other set point, so that heating and cooling never fight."""
FADE_K = 5.0
"""Storing reaches its full depth this far past the outdoor temperature at which it begins."""
MILD_C = 12.0
"""The demand limit rises with the distance of a day's mean outdoor temperature from this."""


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
    shed_k: float = 0.0
    band_k: float = 1.0
    integral_h: float = 0.0
    on_off: float = False
    limit_percent: float = 100.0
    limit_per_cold_k: float = 0.0
    limit_per_warm_k: float = 0.0
    limit_per_load: float = 0.0


LIMITING = Numbers._fields[-4:]
"""The numbers that act only under a demand charge."""

HEAT_MARGIN, COOL_MARGIN, EARLY, RAMP, STORE, LEAST_RISE = range(6)
PREHEAT, PRECOOL, HEAT_BELOW, COOL_ABOVE, SHED, BAND, INTEGRAL, ON_OFF = range(6, 14)
SHARE, PER_COLD, PER_WARM, PER_LOAD = range(14, 18)

CUES = 9
LIMIT, NEXT, NEXT_H, TOP, TOP_H, DEAR, DEAR_H, RISE, LEVEL = range(CUES)
"""What the rule reads on one side of a zone: the limit now; the next tighter one and the tightest,
each with the hours until it holds; the tightest limit of the next dear spell, the hours until that
spell, and how much dearer it is, as a share of the mean price in sight; and where the price is now,
from 0 at the lowest in sight to 1 at the highest."""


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
def larger(a: float, b: float) -> float:
    """As ``max``, whose care for NaN keeps a loop from being vectorised."""
    return a if a > b else b


@inlined
def smaller(a: float, b: float) -> float:
    return a if a < b else b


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


@inlined
def _level(price: Array, now: int, end: int) -> float:
    lowest = highest = price[now]
    for i in range(now, end):
        lowest, highest = min(lowest, price[i]), max(highest, price[i])
    return (price[now] - lowest) / (highest - lowest + 1e-12)


@kernel
def read_cues(limits: Array, prices: Array, burns: Array, rows: Index, step_h: float) -> Array:
    """The cues at each of ``rows`` of the :func:`tables`, shape (rows, zones, 2 sides, CUES)."""
    cues = np.empty((len(rows), len(limits), 2, CUES))
    for r in range(len(rows)):
        now = rows[r]
        end = min(now + round(SIGHT_H / step_h), prices.shape[1])
        electric, burnt = _dear_spell(prices[0], now, end), _dear_spell(prices[1], now, end)
        levels = _level(prices[0], now, end), _level(prices[1], now, end)
        for z in range(len(limits)):
            for side in range(2):
                limit, cue = limits[z, side], cues[r, z, side]
                fuelled = side == 0 and burns[z] > 0
                first, last, rise = burnt if fuelled else electric
                cue[LEVEL] = levels[1] if fuelled else levels[0]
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
def _needed(cue: Array, side: int, numbers: Array, aim: Array) -> None:
    """The set point that comfort needs."""
    limit, soon, top, level = cue[LIMIT], cue[NEXT], cue[TOP], cue[LEVEL]
    soon_h, top_h = cue[NEXT_H] - 1e-9, cue[TOP_H] - 1e-9
    for c in range(len(aim)):
        early, pace = numbers[EARLY, c], 1 / (numbers[RAMP, c] + 1e-12)
        coming = larger(
            soon - larger(soon_h - early, 0.0) * pace, top - larger(top_h - early, 0.0) * pace
        )
        aim[c] = larger(limit, coming) + numbers[HEAT_MARGIN + side, c] - numbers[SHED, c] * level


@inlined
def _store(
    cue: Array, side: int, outdoors: float, numbers: Array, aim: Array, other: Array
) -> None:
    """Move ``aim`` inward before a dear spell, as far as the ``other`` side's leaves room."""
    dear, dear_h, rise = cue[DEAR], cue[DEAR_H] - 1e-9, cue[RISE]
    fade = (1 - 2 * side) / FADE_K
    for c in range(len(aim) if rise > 0 else 0):
        depth = smaller((numbers[HEAT_BELOW + side, c] - outdoors) * fade, 1.0)
        depth *= numbers[PREHEAT + side, c]
        due = (dear_h <= numbers[STORE, c]) & (rise > numbers[LEAST_RISE, c]) & (depth > 0)
        stored = smaller(dear + numbers[HEAT_MARGIN + side, c] + depth, -other[c] - GAP_K)
        aim[c] = larger(aim[c], stored if due else -1e9)


@inlined
def zone_aims(cues: Array, outdoors: float, numbers: Array, heating: Array, cooling: Array) -> None:
    """One zone's set points under each column of ``numbers``. ``outdoors`` is a day's mean.

    The loops are short and plain, so that the compiler can turn each into vector instructions.
    """
    _needed(cues[0], 0, numbers, heating)
    _needed(cues[1], 1, numbers, cooling)
    for c in range(len(heating)):
        overlap = larger(heating[c] + cooling[c], 0.0) / 2
        heating[c] -= overlap
        cooling[c] -= overlap
    _store(cues[0], 0, outdoors, numbers, heating, cooling)
    _store(cues[1], 1, outdoors, numbers, cooling, heating)
    for c in range(len(cooling)):
        cooling[c] = -cooling[c]


@inlined
def limit_shares(
    outdoors: float, other_load: float, numbers: Array, held: Array, share: Array
) -> None:
    """The ``share`` of full output that the demand limit leaves. ``held`` is the month's highest
    limit so far: that peak is paid for."""
    cold, warm = larger(MILD_C - outdoors, 0.0), larger(outdoors - MILD_C, 0.0)
    for c in range(len(share)):
        wanted = numbers[SHARE, c] + numbers[PER_COLD, c] * cold + numbers[PER_WARM, c] * warm
        held[c] = larger(held[c], wanted)
        share[c] = larger(held[c] - numbers[PER_LOAD, c] * other_load, 0.0) / 100


@kernel
def limit_share(outdoors: float, other_load: float, numbers: Array, held: Array) -> float:
    """For one column of numbers."""
    share = np.empty(1)
    limit_shares(outdoors, other_load, numbers, held, share)
    return share[0]


def electric(burns: Array, served: Sequence[Sequence[int]]) -> Array:
    """(inputs, way): what a demand limit holds back. That is all but heating with fuel."""
    return np.array([[not burns[list(zones)].all(), True] for zones in served])


@kernel
def aims(cues: Array, outdoors: float, numbers: Array) -> Array:
    """Every zone's heating and cooling set point, shape (2, zones), for one column of numbers."""
    both = np.empty((2, len(cues)))
    for z in range(len(cues)):
        zone_aims(cues[z], outdoors, numbers, both[0, z : z + 1], both[1, z : z + 1])
    return both
