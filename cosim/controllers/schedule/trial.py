"""A compiled closed loop that tries many sets of numbers side by side."""

from typing import NamedTuple

import numpy as np

from cosim.arrays import Array, Index, Mask
from cosim.controllers.schedule.rule import (
    BAND,
    INTEGRAL,
    LIMIT,
    ON_OFF,
    larger,
    limit_shares,
    smaller,
    zone_aims,
)
from cosim.jit import inlined, kernel, lean

GAIN, RATE, LATCHES, SUM, DEMAND = range(5)
"""The rows of a loop: its three settings, its integral and its last output."""
LOAD, HELD, ALLOWED, FULL = range(4)
"""The rows of the meter: the inputs' load, the month's limit, and shares of full output."""


class Sparse(NamedTuple):
    """Line ``i`` of a matrix has ``value[e]`` at ``at[e]``, for ``start[i] <= e < start[i+1]``."""

    start: Index
    at: Index
    value: Array

    @classmethod
    def of(cls, matrix: Array) -> "Sparse":
        lines, at = np.nonzero(matrix)
        start = np.searchsorted(lines, np.arange(len(matrix) + 1))
        return cls(start, np.ascontiguousarray(at), matrix[lines, at])


class Site(NamedTuple):
    """The bill besides the price. Where that is all, these have no steps."""

    draw: Array
    """(steps, inputs, way): the electricity that a unit of effect takes."""
    electric: Array
    """(inputs, way): whether the demand limit holds it."""
    other_load: Array
    export_loss: Array
    weight: Array
    """(steps, charges): the step's share of its window, or 0 if that does not count."""
    closes: np.ndarray
    """(steps, charges): whether a window ends with the step."""
    due: Array
    """(steps, charges): the price of the peak at a month's last step; -1 at the others."""


class Trial(NamedTuple):
    """A building and the days on which it is tried. ``way`` is 0 for heating and 1 for cooling."""

    A: Sparse
    B: Sparse
    """A line per input."""
    served: Sparse
    """A line per input: its zones, and the K by which a unit warms each in one step."""
    own_loop: Mask
    """Whether the plant itself holds an input's zones at their set points."""
    slow_loop: Array
    """(inputs, 2): the GAIN and RATE of a plant's own loop that is too slow for that, or zeros."""
    shape: Array
    """(inputs, way, points): the share of the full effect at even steps of the demand."""
    air: Array
    """The state that is each zone's temperature."""
    first_state: Array
    forcing: Array
    """(steps, states): what weather and gains add."""
    misread: Array
    """(steps, zones): the sensors' errors."""
    outdoors: Array
    cues: Array
    excused: Array
    """(zones, way): the K by which a zone may pass its limit for free."""
    reach: Array
    """(steps, inputs, way): the size of the full effect."""
    price: Array
    """(steps, inputs, way): of a unit of effect over the step."""
    running: Array
    """(steps, inputs): what a step costs on top, if the input is on at all."""
    least: Array
    """(inputs,): a demand below this share is met in pulses, which run for part of the time."""
    step_h: float
    penalty: Array
    """(steps,): of a kelvin outside the band in one zone."""
    site: Site


@kernel
def objectives(trial: Trial, numbers: Array) -> Array:
    """Cost plus priced discomfort under each column of ``numbers``."""
    count, zones = numbers.shape[1], len(trial.air)
    x, ahead = np.empty((2, len(trial.first_state), count))
    heating, cooling = np.empty((2, zones, count))
    loops = np.zeros((len(trial.own_loop), 2, 5, count))
    for j in range(len(loops)):
        for way in range(2):
            _set_up(loops[j, way], trial.slow_loop[j], numbers, trial.step_h)
    error, size, total = np.empty(count), np.empty(count), np.zeros(count)
    for i in range(len(x)):
        x[i] = trial.first_state[i]
    meter, peaks = np.zeros((4, count)), np.zeros((trial.site.due.shape[1], 2, count))
    meter[ALLOWED], meter[FULL] = 1.0, 1.0
    _run(trial, numbers, x, ahead, heating, cooling, loops, error, size, total, meter, peaks)
    return total


@inlined
def _set_up(loop: Array, slow: Array, numbers: Array, step_h: float) -> None:
    for c in range(numbers.shape[1]):
        if slow[GAIN] > 0:
            loop[GAIN, c], loop[RATE, c] = slow[GAIN], slow[RATE]
            continue
        loop[GAIN, c], loop[LATCHES, c] = 1 / numbers[BAND, c], numbers[ON_OFF, c]
        if numbers[INTEGRAL, c] > 0 and not numbers[ON_OFF, c]:
            loop[RATE, c] = step_h / numbers[INTEGRAL, c]


@lean
def _run(
    trial: Trial,
    numbers: Array,
    x: Array,
    ahead: Array,
    heating: Array,
    cooling: Array,
    loops: Array,
    error: Array,
    size: Array,
    total: Array,
    meter: Array,
    peaks: Array,
) -> None:
    """Every inner loop runs over the sets of numbers, which the processor takes in batches."""
    A, B, count = trial.A, trial.B, len(total)
    site, metered = trial.site, len(trial.site.other_load) > 0
    for k in range(len(trial.forcing)):
        limited = False
        for charge in range(len(peaks)):
            limited |= site.weight[k, charge] > 0
        if limited:
            limit_shares(
                trial.outdoors[k], site.other_load[k], numbers, meter[HELD], meter[ALLOWED]
            )
        for i in range(len(x)):
            forced = trial.forcing[k, i]
            for c in range(count):
                ahead[i, c] = forced
            for e in range(A.start[i], A.start[i + 1]):
                _add(ahead[i], A.value[e], x[A.at[e]])
        for z in range(len(trial.air)):
            zone_aims(trial.cues[k, z], trial.outdoors[k], numbers, heating[z], cooling[z])
        for j in range(len(trial.own_loop)):
            for way in range(2):
                reach, sign = trial.reach[k, j, way], 1.0 - 2 * way
                if reach <= 0:
                    continue
                aim = cooling if way else heating
                if trial.own_loop[j]:
                    _worst(trial, k, j, sign, aim, ahead, error)
                    for c in range(count):
                        size[c] = smaller(larger(error[c], 0.0), reach)
                else:
                    _worst(trial, k, j, sign, aim, x, error)
                    most = meter[ALLOWED if limited and site.electric[j, way] else FULL]
                    _loop(error, loops[j, way], trial.shape[j, way], reach, most, size)
                if metered:
                    _add(meter[LOAD], site.draw[k, j, way], size)
                price, running = trial.price[k, j, way], trial.running[k, j]
                duty = 1 / (reach * trial.least[j] + 1e-12)
                for c in range(count):
                    total[c] += price * size[c] + running * smaller(size[c] * duty, 1.0)
                for e in range(B.start[j], B.start[j + 1]):
                    _add(ahead[B.at[e]], sign * B.value[e], size)
        for z in range(len(trial.air)):
            cues, excused = trial.cues[k, z], trial.excused[z]
            band = cues[0, LIMIT] - excused[0], excused[1] - cues[1, LIMIT]
            _charge(total, trial.penalty[k], band, x[trial.air[z]], ahead[trial.air[z]])
        if metered:
            _bill(site, k, meter, peaks, total)
        x, ahead = ahead, x


@inlined
def _bill(site: Site, k: int, meter: Array, peaks: Array, total: Array) -> None:
    """Each charge has two rows of ``peaks``: its window's mean so far, and the month's highest."""
    load, other, loss = meter[LOAD], site.other_load[k], site.export_loss[k]
    for charge in range(len(peaks)):
        mean, peak, due = peaks[charge, 0], peaks[charge, 1], site.due[k, charge]
        for c in range(len(total)):
            mean[c] += site.weight[k, charge] * (load[c] + other)
        for c in range(len(total) * site.closes[k, charge]):
            peak[c], mean[c] = larger(peak[c], mean[c]), 0.0
        for c in range(len(total) * (due >= 0)):
            total[c] += due * peak[c]
            peak[c] = meter[HELD, c] = 0.0
    for c in range(len(total)):
        total[c] += loss * larger(-load[c] - other, 0.0)
        load[c] = 0.0


@inlined
def _add(total: Array, factor: float, values: Array) -> None:
    for c in range(len(total)):
        total[c] += factor * values[c]


@inlined
def _worst(trial: Trial, k: int, j: int, sign: float, aim: Array, x: Array, error: Array) -> None:
    """The largest error among input ``j``'s zones: in K, or for an own loop as the input needed."""
    served = trial.served
    for c in range(len(error)):
        error[c] = -1e9
    for e in range(served.start[j], served.start[j + 1]):
        z = served.at[e]
        scale = sign / served.value[e] if trial.own_loop[j] else sign
        wanted, room, misread = aim[z], x[trial.air[z]], trial.misread[k, z]
        misread = 0.0 if trial.own_loop[j] else misread
        for c in range(len(error)):
            error[c] = larger(error[c], scale * (wanted[c] - room[c] - misread))


@inlined
def _loop(error: Array, loop: Array, shape: Array, reach: float, most: Array, size: Array) -> None:
    """The thermostat's loop, steady or on and off, and the effect of its demand up to ``most``."""
    demand, integral = loop[DEMAND], loop[SUM]
    for c in range(len(size)):
        proportional, before = error[c] * loop[GAIN, c], integral[c]
        grown = larger(before + loop[RATE, c] * proportional, 0.0)
        kept = grown if proportional + before < 1 else before
        integral[c], size[c] = kept, smaller(larger(proportional + kept, 0.0), 1.0)
    for c in range(len(size)):
        share, last = size[c], demand[c]
        held = (loop[LATCHES, c] > 0) & (share > 0) & (share < 1)
        demand[c] = last if held else share
        size[c] = 0.0
    parts = len(shape) - 1
    for i in range(parts):
        rise = reach * (shape[i + 1] - shape[i])
        for c in range(len(size)):
            size[c] += rise * smaller(larger(smaller(demand[c], most[c]) * parts - i, 0.0), 1.0)


@inlined
def _charge(total: Array, price: float, band: tuple[float, float], x: Array, ahead: Array) -> None:
    """The mean miss of a temperature that moves in a straight line over the step."""
    lower, upper = band
    for c in range(len(total)):
        least, most = smaller(x[c], ahead[c]), larger(x[c], ahead[c])
        deep = larger(lower - least, 0.0) + larger(most - upper, 0.0)
        shallow = larger(lower - most, 0.0) + larger(least - upper, 0.0)
        outside = smaller(deep / (most - least + 1e-12), 1.0)
        total[c] += price * outside * (deep + shallow) / 2
