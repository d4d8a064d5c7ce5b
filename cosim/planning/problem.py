"""The nominal optimal control problem: its dynamics, and its data over a window of steps.

Both are named tuples of arrays, so that compiled loops can take them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cosim.arrays import Array, shaped
from cosim.errors import InputError
from cosim.jit import inlined, lean
from cosim.models.system import PeriodicSystem
from cosim.planning.decomposition import Parts

HARD_TOLERANCE = 1e-6
"""A hard limit counts as met when it is missed by no more than this."""
DOUBT = 0.3
"""A last state better than the plan's earns less than its worth by this share, and a worse one
costs as much more: the worth is only the slope of a convex function."""


class Dynamics(NamedTuple):
    """``z[k+1] = A[t] z[k] + B[t] v[k] + c[k]``, ``y = H z`` and the feedback ``K[t]``.

    ``t`` is ``k`` modulo the arrays' length, which is 1 for a time-invariant system.
    """

    A: Array
    B: Array
    H: Array
    K: Array
    moved: Array
    """``[t, a, j, s]``: what a unit of input ``a`` at ``t`` adds to state ``s``, j + 1 steps on."""
    response: Array
    """``[t, a, j, o]``: the same for output ``o``."""
    serves: NDArray[np.bool_]
    """``[o, a]``: input ``a`` is one of those that act mainly on output ``o``."""
    delay: NDArray[np.int64]
    """``[o, a]``: the ``j`` at which the response first reaches half its peak."""
    span: NDArray[np.uint32]
    """See :meth:`Parts.spans`. No matrix has an entry outside them. Unsigned, so that the
    compiled loops need not allow for negative indices, which takes a third of their time."""

    @classmethod
    def of(cls, system: PeriodicSystem, gain: ArrayLike, parts: Parts | None = None) -> "Dynamics":
        """Prepare ``system`` with the feedback ``u = v + gain e``, of shape (m, n) or (T, m, n)."""
        T = system.period
        A, B, H = system.A, system.B, system.H
        K = shaped("The feedback gain", gain, (T, system.inputs, system.states))
        if system.invariant and (K[0] == K).all():
            A, B, K = A[:1].copy(), B[:1].copy(), K[:1].copy()
        moved, impulse = np.empty((len(A), system.inputs, T, system.states)), B
        for j in range(T):
            moved[:, :, j] = impulse.transpose(0, 2, 1)
            impulse = np.roll(A, -j - 1, axis=0) @ impulse
        response = moved @ H.T
        size = np.abs(response).mean(axis=0)
        peak = size.max(axis=1)
        serves = (peak >= 0.5 * peak.max(axis=1, keepdims=True)) | (peak == peak.max(axis=0))
        delay = (size >= 0.5 * peak[:, None]).argmax(axis=1)
        span = (parts or Parts.whole(system)).spans().astype(np.uint32)
        return cls(A, B, H, K, moved, response, serves.T.copy(), delay.T.copy(), span)


class Window(NamedTuple):
    """Costs and limits of consecutive steps. Row ``i`` is step ``start + i``.

    A row holds the step's input ``v`` and the output ``y`` at its *end*, and costs::

        price_up · max(v, 0) + price_down · max(-v, 0) + u_weight · v²
            + move_weight · (v - the input of the row before)²
            + y_weight · (y - y_ref)² + penalty · (distance of y from [lower, upper])

    An infinite ``penalty`` makes an output's limits hard. Input limits always are.
    """

    start: int
    c: Array
    """What the disturbance adds to the state, ``C w``; shape (steps, n)."""
    u_min: Array
    u_max: Array
    price_up: Array
    price_down: Array
    u_weight: Array
    lower: Array
    upper: Array
    y_ref: Array
    y_weight: Array
    penalty: Array
    """Shape (p,)."""
    worth: Array
    """The terminal cost is ``s + DOUBT |s|``, with ``s = worth · (z, 1)`` in the last state."""
    move_weight: Array
    """Shape (m,)."""
    last_input: Array
    """The one in force before the first row that is planned."""

    @classmethod
    def of(
        cls, system: PeriodicSystem, w: ArrayLike, *, start: int = 0, **given: ArrayLike
    ) -> "Window":
        """A window under the disturbance ``w``, of shape (steps, d).

        ``given`` names any of the other fields, each broadcast to its shape. What is left out
        costs nothing and limits nothing, and output limits are hard.
        """
        steps = len(np.asarray(w))
        w = shaped("The disturbance", w, (steps, system.disturbances))
        C = system.C[(start + np.arange(steps)) % system.period]
        per_input, per_output = (steps, system.inputs), (steps, system.outputs)
        defaults: dict[str, tuple[float, tuple[int, ...]]] = {
            "u_min": (-np.inf, per_input),
            "u_max": (np.inf, per_input),
            "price_up": (0.0, per_input),
            "price_down": (0.0, per_input),
            "u_weight": (0.0, per_input),
            "lower": (-np.inf, per_output),
            "upper": (np.inf, per_output),
            "y_ref": (0.0, per_output),
            "y_weight": (0.0, per_output),
            "penalty": (np.inf, (system.outputs,)),
            "worth": (0.0, (system.states + 1,)),
            "move_weight": (0.0, (system.inputs,)),
            "last_input": (0.0, (system.inputs,)),
        }
        if unknown := given.keys() - defaults.keys():
            raise InputError(f"A window has no '{min(unknown)}'. It has: {', '.join(defaults)}.")
        fields = {
            name: shaped(name, given.get(name, default), shape)
            for name, (default, shape) in defaults.items()
        }
        return cls(start, np.einsum("knd,kd->kn", C, w), **fields)

    @property
    def steps(self) -> int:
        return len(self.c)

    def head(self, steps: int) -> "Window":
        """The first ``steps`` rows, as views."""
        return Window._make([self.start, *(rows[:steps] for rows in self[1:-4]), *self[-4:]])


def convex_prices(up: Array, down: Array, u_min: Array, u_max: Array) -> tuple[Array, Array]:
    """Prices that a convex program can use.

    Where both directions of an input are paid for, the cost is concave and the program would earn
    from running them against each other. The cost's chord between the limits takes its place.
    """
    concave = (up + down < 0) & (u_min < 0) & (u_max > 0)
    if not concave.any():
        return up, down
    slope = (up * u_max + down * u_min) / np.where(concave, u_max - u_min, 1.0)
    return np.where(concave, slope, up), np.where(concave, -slope, down)


class Trajectory(NamedTuple):
    """States ``z`` (steps + 1, n), inputs ``v`` (steps, m) and the cost from each instant on."""

    z: Array
    v: Array
    cost_to_go: Array

    @property
    def cost(self) -> float:
        return float(self.cost_to_go[0])


@inlined
def advance(dynamics: Dynamics, window: Window, i: int, z: Array, v: Array) -> None:
    """Write ``z[i + 1]`` from ``z[i]`` and ``v[i]``."""
    A, B, c, span = dynamics.A, dynamics.B, window.c, dynamics.span
    t = (window.start + i) % len(A) if len(A) > 1 else 0
    for r in range(z.shape[1]):
        total = c[i, r]
        for s in range(span[r, 0], span[r, 1]):
            total += A[t, r, s] * z[i, s]
        for a in range(span[r, 2], span[r, 3]):
            total += B[t, r, a] * v[i, a]
        z[i + 1, r] = total


@lean
def roll_out(
    dynamics: Dynamics, window: Window, first: int, z: Array, v: Array, y: Array, cost: Array
) -> None:
    """From ``z[first]`` and the inputs, write the states, outputs and costs-to-go that follow.

    They end where ``v`` does. A broken hard limit costs infinity.
    """
    A, B, H, c, span = dynamics.A, dynamics.B, dynamics.H, window.c, dynamics.span
    steps, n = len(v), c.shape[1]
    outputs = n + v.shape[1]
    t = (window.start + first) % len(A)
    for i in range(first, steps):
        for r in range(n):
            total = c[i, r]
            for s in range(span[r, 0], span[r, 1]):
                total += A[t, r, s] * z[i, s]
            for a in range(span[r, 2], span[r, 3]):
                total += B[t, r, a] * v[i, a]
            z[i + 1, r] = total
        t = t + 1 if t + 1 < len(A) else 0
        stage = 0.0
        for a in range(v.shape[1]):
            u = v[i, a]
            stage += u * (window.price_up[i, a] if u > 0 else -window.price_down[i, a])
            move = u - (v[i - 1, a] if i > first else window.last_input[a])
            stage += window.u_weight[i, a] * u * u + window.move_weight[a] * move * move
            if u > window.u_max[i, a] + HARD_TOLERANCE or u < window.u_min[i, a] - HARD_TOLERANCE:
                stage = np.inf
        for o in range(len(H)):
            out = 0.0
            for s in range(span[outputs + o, 0], span[outputs + o, 1]):
                out += H[o, s] * z[i + 1, s]
            y[i, o] = out
            stage += window.y_weight[i, o] * (out - window.y_ref[i, o]) ** 2
            miss = max(window.lower[i, o] - out, out - window.upper[i, o])
            if miss > (HARD_TOLERANCE if window.penalty[o] == np.inf else 0.0):
                stage += window.penalty[o] * miss
        cost[i] = stage
    last = window.worth[n]
    for s in range(n):
        last += window.worth[s] * z[steps, s]
    cost[steps] = last + DOUBT * abs(last)
    for i in range(steps - 1, first - 1, -1):
        cost[i] += cost[i + 1]


def simulate(dynamics: Dynamics, window: Window, x: Array, v: Array) -> Trajectory:
    """The trajectory that the inputs ``v`` give from the state ``x`` at the window's start."""
    z, cost = np.empty((window.steps + 1, len(x))), np.empty(window.steps + 1)
    z[0], v = x, shaped("The inputs", v, window.u_min.shape)
    shaped("The last state's worth", window.worth, (len(x) + 1,))  # The loop checks no index.
    roll_out(dynamics, window, 0, z, v, np.empty_like(window.lower), cost)
    return Trajectory(z, v, cost)
