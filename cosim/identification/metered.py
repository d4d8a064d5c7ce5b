"""The heat behind set points, where only the building's meters show it.

What is bought beyond the standby load goes to the zones that are at a set point. It counts as
heating or cooling only where the log has shown that the zone has it, and fuel heats unless it was
seen to cool.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cosim.arrays import Array, Mask
from cosim.identification.energy import TYPICAL_BOILER, TYPICAL_COP
from cosim.identification.hours import ahead
from cosim.identification.log import Input

FLOATING_K = 0.2
"""A zone this far inside its set points is neither heated nor cooled."""
CLEAR_K = 0.8
"""A zone that has been this far from a set point for an hour draws nothing on its account."""
DRAWING_SHARE = 0.05
"""Of the largest draw. Less is no answer."""
LEAST_EVIDENCE_H = 3.0
CARRIER_SHARE = 0.3
"""Equipment that draws this much of its energy as fuel runs on fuel."""

Yields = tuple[float, float, float, float]


class Calls(NamedTuple):
    """How far each step ended above the heating and below the cooling set point of each input."""

    above: Array
    below: Array


def typical_yields(
    fuel: bool, heating: float | None = None, cooling: float | None = None
) -> Yields:
    """The electricity of a burner's fans and pumps ends up as heat."""
    electric, fired = (1.0, heating) if fuel else (heating, None)
    return electric or TYPICAL_COP, fired or TYPICAL_BOILER, cooling or TYPICAL_COP, 0.0


def standby_of(meters: Array, occupied: Mask, calls: Calls, step_s: int, last: Array) -> Array:
    """What is bought while all zones float, in the empty and the occupied building; (2, meters)."""
    floating = np.minimum(*calls).min(axis=1) > FLOATING_K
    standby = np.minimum(last, np.quantile(meters, 0.02, axis=0))
    for row, steps in enumerate((floating & ~occupied, floating & occupied)):
        if steps.sum() * step_s >= LEAST_EVIDENCE_H * 3600:
            standby[row] = np.quantile(meters[steps], 0.25, axis=0)
    return standby


def draws(excess: Array, calls: Calls, step_s: int) -> list[list[Array | None]]:
    """For each input, what its heating and its cooling drew when nothing else can have.

    That is the mean of each meter: zeros if the call went unanswered, ``None`` without a call.
    """
    total = excess.sum(axis=1)
    drawing = total > DRAWING_SHARE * np.quantile(total, 0.999)
    found: list[list[Array | None]] = [[] for _ in range(calls.above.shape[1])]
    for own, other in (calls, calls[::-1]):
        clear = -ahead(-other.min(axis=1)[::-1], 3600 // step_s)[::-1] > CLEAR_K
        for ways, called in zip(found, (own < FLOATING_K).T & clear, strict=True):
            if called.sum() * step_s < LEAST_EVIDENCE_H * 3600:
                ways.append(None)
            elif drawing[called].mean() < DRAWING_SHARE:
                ways.append(np.zeros(2))
            else:
                ways.append(excess[called].mean(axis=0))
    return found


def burns(drawn: Array) -> bool:
    return bool(drawn[1] > CARRIER_SHARE * drawn.sum())


def yields_of(
    drawn: Sequence[Array | None], declared: Sequence[float | None], last: Yields
) -> Yields:
    """From one input's :func:`draws`, and the efficiencies that the scenario gives it."""
    yields = list(last)
    for way, mean in enumerate(drawn):
        if mean is not None:
            pair = typical_yields(burns(mean), *declared)[2 * way : 2 * way + 2]
            pair = (0.0, declared[1] or 1.0) if way and burns(mean) else pair
            yields[2 * way : 2 * way + 2] = pair if mean.any() else (0.0, 0.0)
    a, b, c, d = yields
    return a, b, c, d


def heat_from(
    meters: Array, occupied: Mask, began: Calls, calls: Calls, inputs: Sequence[Input]
) -> Array:
    """Of the set-point ``inputs``, shape (steps, inputs).

    A step that ``began`` by calling for one of heat and cold, and ended at the other's set point,
    has bought both. They are taken to cancel.
    """
    yields = np.array([s.yields or typical_yields(s.heating_carrier == "fuel") for s in inputs])
    standby = np.sum([source.standby for source in inputs], axis=0).reshape(2, 2)
    excess = np.maximum(meters - standby[occupied.astype(int)], 0.0)
    heat = np.zeros_like(calls.above)
    for meter, (up, down) in enumerate(zip(yields.T[:2], yields.T[2:], strict=True)):
        above = np.where(up > 0, calls.above, np.inf)
        below = np.where(down > 0, calls.below, np.inf)
        nearest = np.minimum(above, below)
        claims = np.exp(-np.clip(nearest, 0, 10) / FLOATING_K) * np.isfinite(nearest)
        shares = claims / np.maximum(claims.sum(axis=1, keepdims=True), 1e-300)
        # The fan of a burner that is on does not cool, whichever set point is nearer.
        fired = (excess[:, 1:] > excess[:, :1]) & (yields[:, 3] == 0) & np.isfinite(above)
        heats = (above <= below) | fired
        turned = np.where(heats, down * (began.below < -CLEAR_K), up * (began.above < -CLEAR_K)) > 0
        heat += shares * np.where(heats, up, -down) * (fired | ~turned) * excess[:, [meter]]
    return heat
