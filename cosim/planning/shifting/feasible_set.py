"""Definition 1: the θ for which a stored day's shift meets every limit, as a polytope.

The disturbance adds ``window.c[k] + effect[k] θ`` to the state. A shift is therefore affine in θ
and in the state that it starts from, and each limit at each later time is one half-space.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cosim.arrays import Array, shaped
from cosim.planning.problem import HARD_TOLERANCE, Dynamics, Window
from cosim.planning.shifting.linear import linear_shift


@dataclass(frozen=True, eq=False)
class Polytope:
    """The points ``p`` with ``A p ≤ b``. Each row is in the unit of the limit that it states."""

    A: Array
    b: Array

    def contains(self, point: ArrayLike) -> bool:
        return self.contains_box(point, point)

    def contains_box(self, low: ArrayLike, high: ArrayLike) -> bool:
        """Whether every point between ``low`` and ``high`` is inside."""
        low, high = (shaped("The point", corner, self.A.shape[1:]) for corner in (low, high))
        worst = np.maximum(self.A * low, self.A * high).sum(axis=1)
        return bool((worst <= self.b + HARD_TOLERANCE).all())


def feasible_set(
    dynamics: Dynamics,
    window: Window,
    effect: Array,
    z: Array,
    v: Array,
    start: int = 0,
    free_states: int = 0,
) -> Polytope:
    """The feasible disturbance set of the stored day ``(z, v)`` from ``start``.

    ``effect`` has shape (steps, n, size of θ). With ``free_states``, the polytope's points are θ
    followed by that many leading entries of the state at ``start``, which is Section V's set for
    varying initial states. ``dynamics`` need not be the stored day's: the polytope is then the
    slice, at those matrices, of Section V's set over ``{A, B, θ}``.
    """
    n, size = effect.shape[1:]
    x = z[min(start, window.steps)].copy()
    x[:free_states] = 0.0
    base = linear_shift(dynamics, window, z, v, start, x)
    pushes = np.concatenate([effect, np.zeros((window.steps, n, free_states))], axis=2)
    initial = np.hstack([np.zeros((n, size)), np.eye(n, free_states)])
    slopes = [np.vstack(pair) for pair in responses(dynamics, window, pushes, start, initial)]
    A = np.reshape(slopes, (-1, size + free_states))
    value = np.hstack([base.v, base.z[1:] @ dynamics.H.T])[start:].ravel()
    low, high = (limit[start:].ravel() for limit in limits(window))
    b = np.concatenate([high - value, value - low])
    finite = np.isfinite(b)
    return Polytope(np.vstack([A, -A])[finite], b[finite])


def responses(
    dynamics: Dynamics, window: Window, pushes: Array, start: int, error: Array
) -> Iterator[tuple[Array, Array]]:
    """For each row from ``start``: what ``e[k+1] = Φ e[k] + pushes[k]`` adds to input and output.

    ``error`` is ``e[start]``. It has a column per parameter, as each of ``pushes`` has.
    """
    for i in range(start, window.steps):
        t = (window.start + i) % len(dynamics.A)
        moved = dynamics.K[t] @ error
        error = dynamics.A[t] @ error + dynamics.B[t] @ moved + pushes[i]
        yield moved, dynamics.H @ error


def limits(window: Window) -> tuple[Array, Array]:
    """The lower and the upper limits, with a column per input and then one per output."""
    return np.hstack([window.u_min, window.lower]), np.hstack([window.u_max, window.upper])


def narrowed(window: Window, margin: Array) -> Window:
    """The window with every limit moved inwards by ``margin``, laid out as :func:`limits`."""
    of_u, of_y = np.split(margin, [window.u_min.shape[1]], axis=1)
    return window._replace(
        u_min=window.u_min + of_u,
        u_max=window.u_max - of_u,
        lower=window.lower + of_y,
        upper=window.upper - of_y,
    )
