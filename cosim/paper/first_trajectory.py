"""Assumption 2: a first day whose shifts are feasible for every θ in a box.

A shift differs from the stored day by a linear function of θ that does not depend on the day. So
it is enough to keep the day as far from each limit as any θ can move any shift towards it.
"""

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
from scipy import sparse

from cosim.arrays import Array
from cosim.errors import RunError
from cosim.planning.problem import Dynamics, Trajectory, Window
from cosim.planning.shifting.feasible_set import limits, narrowed, responses
from cosim.planning.shifting.linear import linear_shift

if TYPE_CHECKING:
    import cvxpy as cp

Aim = Literal["cautious", "cheapest"]
"""Which robust day to take: the one nearest the middle of its limits, or the one of least cost."""


class Robust(NamedTuple):
    """A model, and its window at the middle of the θ box, narrowed by the shifts' spread."""

    dynamics: Dynamics
    window: Window

    @classmethod
    def of(
        cls, dynamics: Dynamics, window: Window, spread: Array, x_spread: Array, starts: int
    ) -> "Robust":
        """Leave room for the shifts that start in the first ``starts`` rows.

        ``spread`` (steps, n, size of θ) is what each entry of θ adds to the state at the edge of
        the box. The state at row 0 varies by ``± x_spread``.
        """
        steps, n, size = spread.shape
        # One recursion serves all starts: each has its own block of columns, pushed from then on.
        active = np.arange(starts).repeat(size) <= np.arange(steps)[:, None, None]
        pushes = np.concatenate([np.tile(spread, starts) * active, np.zeros((steps, n, n))], axis=2)
        error = np.hstack([np.zeros((n, starts * size)), np.diag(x_spread)])
        moved = np.abs([np.vstack(pair) for pair in responses(dynamics, window, pushes, 0, error)])
        by_start = moved[..., :-n].reshape(*moved.shape[:2], starts, size).sum(axis=-1)
        by_start[..., 0] += moved[..., -n:].sum(axis=-1)
        return cls(dynamics, narrowed(window, by_start.max(axis=-1)))


class Conflict(NamedTuple):
    """The first limit that cannot be met, once all the earlier ones are."""

    model: int
    row: int
    column: int
    """As in :func:`cosim.planning.shifting.feasible_set.limits`."""
    upper: bool
    shortfall: float


def first_trajectory(
    models: Sequence[Robust], x: Array, aim: Aim = "cautious"
) -> Trajectory | None:
    """A day of the first model from ``x`` whose shifts are feasible in all, if one exists."""
    import cvxpy as cp

    z, v, signals, constraints = _shifted(models, x)
    for model, signal in zip(models, signals, strict=True):
        constraints += [excess <= 0 for excess, _ in _excesses(model.window, signal)]
    dynamics, window = models[0]
    cost = _cost(window, signals[0]) if aim == "cheapest" else _off_centre(window, signals[0])
    if not _solve(cp.Problem(cp.Minimize(cost), constraints)):
        return None
    # Under feedback, so that the dynamics hold exactly even where the system is unstable.
    soft = window._replace(penalty=np.zeros_like(window.penalty))
    return linear_shift(dynamics, soft, np.asarray(z.value), np.asarray(v.value), 0, x)


def first_conflict(models: Sequence[Robust], x: Array) -> Conflict:
    """Why :func:`first_trajectory` found none."""
    import cvxpy as cp

    _, _, signals, dynamics = _shifted(models, x)
    sides = [
        (index, excess, places)
        for index, (model, signal) in enumerate(zip(models, signals, strict=True))
        for excess, places in _excesses(model.window, signal)
    ]

    def met_before(row: int) -> list["cp.Constraint"]:
        parts = [(excess, np.flatnonzero(places[:, 0] < row)) for _, excess, places in sides]
        return dynamics + [excess[rows] <= 0 for excess, rows in parts if len(rows)]

    good, bad = 0, models[0].window.steps
    while bad - good > 1:
        middle = (good + bad) // 2
        feasible = _solve(cp.Problem(cp.Minimize(0), met_before(middle)))
        good, bad = (middle, bad) if feasible else (good, middle)
    last = [
        (index, excess[i], places[i])
        for index, excess, places in sides
        for i in np.flatnonzero(places[:, 0] == good)
    ]
    # Inputs stay inside their limits if they can: it is the output that the user will ask about.
    inputs = models[0].window.u_min.shape[1]
    cost = sum((1e6 if place[1] < inputs else 1.0) * cp.pos(excess) for _, excess, place in last)
    _solve(cp.Problem(cp.Minimize(cost), met_before(good)))
    shortfalls = np.array([excess.value for _, excess, _ in last])
    index, _, (row, column, upper) = last[shortfalls.argmax()]
    return Conflict(index, int(row), int(column), bool(upper), float(shortfalls.max()))


def _shifted(
    models: Sequence[Robust], x: Array
) -> tuple["cp.Variable", "cp.Variable", list["cp.Expression"], list["cp.Constraint"]]:
    """The day, and the inputs and outputs of its shift from time 0 onto each model."""
    import cvxpy as cp

    steps, m = models[0].window.u_min.shape
    z, v = cp.Variable((steps + 1, len(x))), cp.Variable((steps, m))

    def times(matrices: Array, rows: "cp.Expression") -> "cp.Expression":
        start = models[0].window.start
        blocks = sparse.block_diag(list(matrices[(start + np.arange(steps)) % len(matrices)]))
        return cp.reshape(blocks @ cp.vec(rows, order="C"), (steps, -1), order="C")

    signals: list[cp.Expression] = []
    constraints: list[cp.Constraint] = []
    for index, (dynamics, window) in enumerate(models):
        states = cp.Variable(z.shape) if index else z
        inputs = v + times(dynamics.K, (states - z)[:-1]) if index else v
        following = times(dynamics.A, states[:-1]) + times(dynamics.B, inputs) + window.c
        constraints += [states[0] == x, states[1:] == following]
        signals.append(cp.hstack([inputs, states[1:] @ dynamics.H.T]))
    return z, v, signals, constraints


def _excesses(window: Window, signal: "cp.Expression") -> list[tuple["cp.Expression", np.ndarray]]:
    """By how much each finite limit is passed, with its (row, column, side)."""
    found = []
    for upper, limit in enumerate(limits(window)):
        rows, columns = np.nonzero(np.isfinite(limit))
        if len(rows):
            excess = (signal[rows, columns] - limit[rows, columns]) * (1 if upper else -1)
            found.append((excess, np.column_stack([rows, columns, np.full(len(rows), upper)])))
    return found


def _cost(window: Window, signal: "cp.Expression") -> "cp.Expression":
    import cvxpy as cp

    v = signal[:, : window.u_min.shape[1]]
    prices = cp.maximum(cp.multiply(window.price_up, v), cp.multiply(-window.price_down, v))
    target = np.hstack([np.zeros_like(window.u_min), window.y_ref])
    weight = np.sqrt(np.hstack([window.u_weight, window.y_weight]))
    return cp.sum(prices) + cp.sum_squares(cp.multiply(weight, signal - target))


def _off_centre(window: Window, signal: "cp.Expression") -> "cp.Expression":
    """Squared distances from the middle of each band, in half-widths."""
    import cvxpy as cp

    low, high = limits(window)
    banded = np.isfinite(low) & np.isfinite(high) & (high > low)
    low, high = np.where(banded, low, -1.0), np.where(banded, high, 1.0)
    weight = 2 * banded / (high - low)
    # The small share of the real cost settles whatever has no band.
    distance = cp.sum_squares(cp.multiply(weight, signal - (low + high) / 2))
    return distance + 1e-6 * _cost(window, signal)


def _solve(problem: "cp.Problem") -> bool:
    import cvxpy as cp

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # The status says the same.
            problem.solve(solver=cp.CLARABEL, canon_backend=cp.SCIPY_CANON_BACKEND)
    except cp.SolverError as error:
        raise RunError(f"The search for a first trajectory failed: {error}") from None
    if problem.status not in (cp.OPTIMAL, cp.INFEASIBLE, cp.INFEASIBLE_INACCURATE):
        raise RunError(
            f"The search for a first trajectory ended as '{problem.status}'. Scale the states, "
            "inputs and costs to similar sizes, and give every input limits."
        )
    return bool(problem.status == cp.OPTIMAL)
