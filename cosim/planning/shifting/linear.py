"""The paper's shifting: stored days moved onto today's dynamics by linear feedback.

A shift that starts at ``t`` leaves the stored day ``(z, v)`` there, and from then on applies::

    v'[k] = v[k] + K[k] (z'[k] - z[k])
    z'[k+1] = A[k] z'[k] + B[k] v'[k] + c[k]

with today's ``A``, ``B`` and ``c``. Subtracting the stored day's own dynamics gives the paper's
recursion for ``e = z' - z``, with the terms in ``dA`` and ``dB`` if the model has changed. So a
stored day needs neither its disturbance nor its model.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosim.arrays import Array
from cosim.errors import InputError
from cosim.jit import kernel
from cosim.planning.problem import HARD_TOLERANCE, Dynamics, Trajectory, Window, advance, roll_out


class Shifts(NamedTuple):
    """A stack of shifts. Before its ``start``, each repeats its stored day at infinite cost."""

    z: Array
    """Shape (shifts, steps + 1, n)."""
    v: Array
    cost_to_go: Array
    day: NDArray[np.int64]
    """The stored day that each came from."""
    start: NDArray[np.int64]


def linear_shifts(
    dynamics: Dynamics, window: Window, z: Array, v: Array, x: Array | None = None, first: int = 0
) -> Shifts:
    """Algorithm 1: shift each stored day from each row from ``first`` on; keep the feasible ones.

    ``z`` is (days, steps + 1, n) and ``v`` (days, steps, m). A shift is feasible if it meets all
    the window's limits, soft ones too, which is when θ lies in its feasible disturbance set.
    Those that start at ``first`` start in the state ``x``, if it is given.
    """
    z, v = _checked(window, z, v)
    most = len(z) * (window.steps + 1 - first)
    # Only the pages that kept shifts fill are ever touched.
    room = Shifts(
        np.empty((most, *z.shape[1:])),
        np.empty((most, *v.shape[1:])),
        np.empty((most, window.steps + 1)),
        np.empty(most, np.int64),
        np.empty(most, np.int64),
    )
    begin = z[:, first].copy()
    if x is not None:
        begin[:] = x
    kept = _shift_all(dynamics, window, z, v, begin, first, room)
    return Shifts(
        room.z[:kept], room.v[:kept], room.cost_to_go[:kept], room.day[:kept], room.start[:kept]
    )


def linear_shift(
    dynamics: Dynamics, window: Window, z: Array, v: Array, start: int = 0, x: Array | None = None
) -> Trajectory:
    """One day's shift from ``start``, feasible or not: a broken hard limit costs infinity.

    It starts in the state ``x``, by default the stored one.
    """
    (z,), (v,) = _checked(window, z[None], v[None])
    if not 0 <= start <= window.steps:
        raise InputError(f"A shift starts at a step from 0 to {window.steps}, not at {start}.")
    moved = Trajectory(z.copy(), v.copy(), np.full(len(z), np.inf))
    if x is not None:
        moved.z[start] = x
    _follow(dynamics, window, z, v, start, moved.z, moved.v, np.inf)
    roll_out(dynamics, window, start, moved.z, moved.v, np.empty_like(window.lower), moved[2])
    return moved


def _checked(window: Window, z: Array, v: Array) -> tuple[Array, Array]:
    z, v = np.array(z, dtype=float, order="C"), np.array(v, dtype=float, order="C")
    states, inputs = (window.steps + 1, window.c.shape[1]), window.u_min.shape
    if z.shape[1:] != states or v.shape != (len(z), *inputs):
        raise InputError(
            f"A stored day must have states of shape {states} and inputs of shape {inputs}, "
            f"but has {z.shape[1:]} and {v.shape[1:]}."
        )
    return z, v


@kernel
def _shift_all(
    dynamics: Dynamics, window: Window, z: Array, v: Array, begin: Array, first: int, out: Shifts
) -> int:
    y = np.empty_like(window.lower)
    kept = 0
    for day in range(len(z)):
        for start in range(first, len(window.c) + 1):
            new_z, new_v, cost = out.z[kept], out.v[kept], out.cost_to_go[kept]
            for s in range(z.shape[2]):
                new_z[start, s] = begin[day, s] if start == first else z[day, start, s]
            if not _follow(dynamics, window, z[day], v[day], start, new_z, new_v, HARD_TOLERANCE):
                continue
            roll_out(dynamics, window, start, new_z, new_v, y, cost)
            for i in range(start):
                cost[i] = np.inf
                for s in range(z.shape[2]):
                    new_z[i, s] = z[day, i, s]
                for a in range(v.shape[2]):
                    new_v[i, a] = v[day, i, a]
            out.day[kept], out.start[kept] = day, start
            kept += 1
    return kept


@kernel
def _follow(
    dynamics: Dynamics,
    window: Window,
    z: Array,
    v: Array,
    start: int,
    new_z: Array,
    new_v: Array,
    tolerance: float,
) -> bool:
    """Write the shift from ``new_z[start]``; give up at a limit missed by over ``tolerance``."""
    H, K = dynamics.H, dynamics.K
    steps, n = window.c.shape
    t = (window.start + start) % len(K)
    for i in range(start, steps):
        for a in range(v.shape[1]):
            u = v[i, a]
            for s in range(n):
                u += K[t, a, s] * (new_z[i, s] - z[i, s])
            if max(u - window.u_max[i, a], window.u_min[i, a] - u) > tolerance:
                return False
            new_v[i, a] = u
        advance(dynamics, window, i, new_z, new_v)
        for o in range(len(H)):
            out = 0.0
            for s in range(n):
                out += H[o, s] * new_z[i + 1, s]
            if max(out - window.upper[i, o], window.lower[i, o] - out) > tolerance:
                return False
        t = t + 1 if t + 1 < len(K) else 0
    return True
