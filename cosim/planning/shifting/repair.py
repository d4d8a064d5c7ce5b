"""Repaired shifts: inputs from another day, or from an earlier forecast, made to fit today.

Good trajectories ride their limits, so nearly every linear shift breaks one. A repaired shift
starts from a *seed*: the inputs that looked ahead, such as pre-cooling, without those that only
held an output on a limit. It is rolled out from today's state, and each broken limit is mended by
the cheapest input of the ``look`` steps before it. The result is a true trajectory of today's
dynamics within the input limits, priced at today's prices, which is all that a safe set needs.

Arrays are indexed by the window's rows, and end where the inputs ``v`` do.
"""

import numpy as np

from cosim.arrays import Array
from cosim.jit import inlined, lean
from cosim.planning.problem import Dynamics, Window, advance, roll_out

_TINY = 1e-9
_ON_LIMIT = 1e-3
"""An output this near a limit is held there."""


@lean
def repair(
    dynamics: Dynamics,
    window: Window,
    first: int,
    look: int,
    z: Array,
    v: Array,
    y: Array,
    cost: Array,
    spent: Array,
) -> None:
    """Turn the seed in ``v`` into a repaired shift from ``z[first]``, in place.

    ``spent`` is room to work in, of the inputs' shape.
    """
    H, span, outputs = dynamics.H, dynamics.span, z.shape[1] + v.shape[1]
    for i in range(first, len(v)):
        for a in range(v.shape[1]):
            v[i, a] = min(max(v[i, a], window.u_min[i, a]), window.u_max[i, a])
        advance(dynamics, window, i, z, v)
        for o in range(len(H)):
            out = 0.0
            for s in range(span[outputs + o, 0], span[outputs + o, 1]):
                out += H[o, s] * z[i + 1, s]
            y[i, o] = out
        # Mending one output moves its neighbours a little, so they are looked at twice.
        for _ in range(min(len(H), 2)):
            for o in range(len(H)):
                if max(window.lower[i, o] - y[i, o], y[i, o] - window.upper[i, o]) > _TINY:
                    _mend(dynamics, window, i, o, min(look, i - first + 1), z, v, y, spent)
    roll_out(dynamics, window, first, z, v, y, cost)


@inlined
def _mend(
    dynamics: Dynamics,
    window: Window,
    i: int,
    o: int,
    lags: int,
    z: Array,
    v: Array,
    y: Array,
    spent: Array,
) -> None:
    """Bring ``y[i, o]`` to its limit. Of the states, only ``z[i + 1]`` is kept up to date."""
    response, phases = dynamics.response, len(dynamics.A)
    sign = 1.0 if y[i, o] < window.lower[i, o] else -1.0
    limit = window.lower[i, o] if sign > 0 else window.upper[i, o]
    span, own = dynamics.span, z.shape[1] + v.shape[1] + o
    for lag in range(lags):
        for b in range(span[own, 2], span[own, 3]):
            spent[lag, b] = False
    while sign * (limit - y[i, o]) > _TINY:
        best, lag, a, room = np.inf, 0, 0, 0.0
        for b in range(np.int64(span[own, 2]), np.int64(span[own, 3])):  # Signed, as ``a`` is.
            if not dynamics.serves[o, b]:
                continue
            for back in range(dynamics.delay[o, b], lags):
                j = i - back
                effect = (
                    sign * response[(window.start + j) % phases if phases > 1 else 0, b, back, o]
                )
                if spent[back, b] or effect == 0:
                    continue
                u = v[j, b]
                if effect > 0:
                    space, price = window.u_max[j, b] - u, window.price_up[j, b]
                else:
                    space, price = u - window.u_min[j, b], window.price_down[j, b]
                if u * effect < 0:  # It works against the limit: take it back, the latest first.
                    space, score = min(space, abs(u)), -1e9 * abs(effect)
                else:
                    score = (max(price, 0.0) + 2 * window.u_weight[j, b] * abs(u) + 1e-15) / abs(
                        effect
                    )
                if space > _TINY and score < best:
                    best, lag, a, room = score, back, b, space
        if best > lags * window.penalty[o] or room == 0:
            return
        j = i - lag
        t = (window.start + j) % phases if phases > 1 else 0
        way = 1.0 if sign * response[t, a, lag, o] > 0 else -1.0
        needed = abs((limit - y[i, o]) / response[t, a, lag, o])
        amount = min(room, needed)
        for r in range(j, i):
            effect = way * response[t, a, r - j, o]
            slack = window.upper[r, o] - y[r, o] if effect > 0 else y[r, o] - window.lower[r, o]
            if amount * abs(effect) > slack and effect != 0:
                amount, spent[lag, a] = max(slack, 0.0) / abs(effect), True
        if amount > 0:
            v[j, a] += way * amount
            for r in range(j, i + 1):
                for p in range(span[own, 4], span[own, 5]):
                    y[r, p] += way * amount * response[t, a, r - j, p]
            for s in range(span[own, 0], span[own, 1]):
                z[i + 1, s] += way * amount * dynamics.moved[t, a, lag, s]
        if not amount < needed:  # What rounding leaves must not keep the loop going.
            return


@lean
def make_seed(
    dynamics: Dynamics, window: Window, first: int, v: Array, y: Array, seed: Array
) -> None:
    """Copy ``v`` to ``seed``, without the inputs that hold an output on a limit at once."""
    for i in range(first, len(v)):
        for a in range(v.shape[1]):
            seed[i, a] = v[i, a]
        for o in range(y.shape[1]):
            low = y[i, o] < window.lower[i, o] + _ON_LIMIT
            if low or y[i, o] > window.upper[i, o] - _ON_LIMIT:
                t = (window.start + i) % len(dynamics.A)
                for a in range(v.shape[1]):
                    raises = v[i, a] * dynamics.response[t, a, 0, o] > 0
                    if dynamics.serves[o, a] and dynamics.delay[o, a] == 0 and raises == low:
                        seed[i, a] = 0.0


@lean
def track(
    dynamics: Dynamics, window: Window, first: int, stored_z: Array, z: Array, v: Array
) -> None:
    """The paper's shift with the input clipped: add ``K (z - stored_z)`` to ``v``, in place.

    The stored day may be of other dynamics. This is then Section V's shift.
    """
    for i in range(first, len(v)):
        t = (window.start + i) % len(dynamics.A)
        for a in range(v.shape[1]):
            u = v[i, a]
            for s in range(z.shape[1]):
                u += dynamics.K[t, a, s] * (z[i, s] - stored_z[i, s])
            v[i, a] = min(max(u, window.u_min[i, a]), window.u_max[i, a])
        advance(dynamics, window, i, z, v)
