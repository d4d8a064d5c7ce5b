"""The safe set, and the short QP that ends in it.

At row ``k`` the paper's safe set is the convex hull of the trajectories' states there, and its Q
function is the least convex combination of their costs-to-go that gives a state.
"""

from copy import deepcopy
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosim.arrays import Array
from cosim.planning.problem import Dynamics, Window
from cosim.planning.qp import Qp, Solution, Terminal, make_qp
from cosim.planning.qp.meter import Meter
from cosim.planning.settings import Solver

POINTS = 16
"""The QP starts with this many terminal points, and gets more only if its duals ask for them."""


class SafeSet(NamedTuple):
    """A stack of true trajectories of today's dynamics, by the rows of a window."""

    z: Array
    """Shape (trajectories, rows + 1, n)."""
    v: Array
    cost_to_go: Array
    """Infinite at the rows from which a trajectory is not valid."""
    learned: Array
    """How much of each descends from stored days, 0 to 1. The rest is from a plan, or idle."""


class Move(NamedTuple):
    """A solved short QP, continued to the end along the trajectories that carry its last state."""

    solution: Solution
    v: Array
    """The inputs from the QP's first row to the end."""
    learned: float
    point: Array | None = None
    """The point of the hull that the QP aimed at, if it had one."""


class QpCache:
    """One QP per shape, set up on first use."""

    def __init__(self, solver: Solver, dynamics: Dynamics, like: Window) -> None:
        # A copy: a QP's scaling must not depend on when it is first used, or a resumed run would.
        self._solver, self._dynamics, self._like = solver, dynamics, deepcopy(like)
        self._qps: dict[tuple[int, int], Qp] = {}

    def of(self, horizon: int, points: int = 0) -> Qp:
        if (horizon, points) not in self._qps:
            qp = make_qp(self._solver, self._dynamics, self._like, horizon, points)
            self._qps[horizon, points] = qp
        return self._qps[horizon, points]

    def reset(self) -> None:
        for qp in self._qps.values():
            qp.reset()


class ShortQp:
    """The paper's problem over ``horizon`` steps, with the Q function as its terminal cost."""

    def __init__(self, qps: QpCache, horizon: int) -> None:
        self._qps, self._horizon = qps, horizon
        self._working = np.empty(0, np.int64)

    def forget(self) -> None:
        """The safe set has been filled anew."""
        self._working = np.empty(0, np.int64)

    def solve(
        self,
        window: Window,
        first: int,
        end: int,
        x: Array,
        safe: SafeSet,
        miss_price: Array,
        meter: Meter | None = None,
    ) -> Move:
        """A window that reaches ``end`` has no terminal set: that would stall learning.

        ``meter`` bills the rows from ``first`` to ``end``.
        """
        last = first + self._horizon
        if last >= end:
            solution = self._qps.of(end - first).solve(window, first, x, meter=meter)
            return Move(solution, solution.v, np.nan)
        costs, self._meter = safe.cost_to_go[:, last], meter and meter.between(0, self._horizon)
        valid = np.flatnonzero(costs < np.inf)
        if not len(valid):
            none = np.empty(0)
            return Move(Solution("empty safe set", none, np.nan, none, none, np.nan), none, np.nan)
        costs = costs[valid]
        if meter:
            costs = costs + meter.between(self._horizon, end - first).cost(safe.v[valid, last:end])
        everything = Terminal(safe.z[valid, last], costs, miss_price)
        if len(valid) <= POINTS:
            used = np.arange(POINTS) % len(valid)
            solution = self._solve_on(window, first, x, everything, used)
        else:
            solution, used = self._generate(window, first, x, everything, valid)
        if not solution.solved:
            return Move(solution, solution.v, np.nan)
        used, weights = valid[used], solution.weights / solution.weights.sum()
        tail = weights @ safe.v[used, last:end].reshape(len(used), -1)
        v = np.concatenate([solution.v, tail.reshape(end - last, -1)])
        return Move(solution, v, float(weights @ safe.learned[used]), weights @ safe.z[used, last])

    def _solve_on(
        self, window: Window, first: int, x: Array, everything: Terminal, used: NDArray[np.int64]
    ) -> Solution:
        points, costs, miss_price = everything
        terminal = Terminal(points[used], costs[used], miss_price)
        return self._qps.of(self._horizon, len(used)).solve(window, first, x, terminal, self._meter)

    def _generate(
        self, window: Window, first: int, x: Array, everything: Terminal, valid: NDArray[np.int64]
    ) -> tuple[Solution, NDArray[np.int64]]:
        """Column generation: it ends when no point left out could lower the optimum."""
        points, costs, _ = everything
        kept = np.flatnonzero(np.isin(valid, self._working))
        order = np.argsort(costs)
        room, rounds = POINTS, 0
        while True:
            while room < 2 * len(kept) or rounds > room // 2:
                room *= 2
            others = order[~np.isin(order, kept)][: room - len(kept)]
            used = np.resize(np.concatenate([kept, others]), room)
            solution = self._solve_on(window, first, x, everything, used)
            if not solution.solved:
                return solution, used
            kept = np.unique(used[solution.weights > 1e-6])
            reduced = costs - (points - points[kept[0]]) @ solution.slope
            gain = reduced[used].min() - reduced.min()
            if gain <= 1e-8 * abs(solution.cost) + 1e-12 or room >= len(costs):
                # Ties spread their weight over many points; a few of them can carry it.
                heaviest = np.argsort(-solution.weights)[: max(POINTS // 2, len(x) + 1)]
                self._working = valid[used[heaviest]]
                return solution, used
            order, rounds = np.argsort(reduced), rounds + 1


def state_reach(dynamics: Dynamics) -> Array:
    """``[s, o]``: the heat, in units of the best input, that a unit of state ``s`` is worth to
    output ``o``. Both are measured by their summed effect over a period."""
    A, H = dynamics.A, dynamics.H
    total, free = np.zeros(H.shape), np.eye(A.shape[1])
    for j in range(dynamics.response.shape[2]):
        free = A[j % len(A)] @ free
        total += np.abs(H @ free)
    return total.T


def miss_price(dynamics: Dynamics, reach: Array, window: Window) -> Array:
    """What it would cost to make up for a unit of each state later, at the highest price."""
    per_input = np.abs(dynamics.response[0]).sum(axis=1).max(axis=0)
    price = max(window.price_up.max(), window.price_down.max(), 0.0) + 2 * window.u_weight.max()
    per_output = price / np.maximum(per_input, 1e-12) + window.y_weight.max(axis=0) / 2
    return reach @ np.minimum(per_output, window.penalty)
