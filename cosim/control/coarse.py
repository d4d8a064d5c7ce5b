"""The day-long plan of a large system, on longer steps.

A solve's time grows with the steps times the cube of the states. A plan only has to be a good
trajectory for the safe set, not the best one, so large systems hold each input for several steps.
"""

import numpy as np

from cosim.arrays import Array
from cosim.control.problem import Dynamics, Window
from cosim.control.qp.direct import MANY_STATES
from cosim.control.safe_set import QpCache
from cosim.control.settings import Solver

PLAN_STEPS = 24


class CoarsePlan:
    """Each input is held for ``block`` steps; a block's tightest limits apply at its end."""

    @classmethod
    def if_large(cls, dynamics: Dynamics, like: Window, solver: Solver) -> "CoarsePlan | None":
        """``None`` where the exact plan is cheap, or is needed for hard limits."""
        period, n = dynamics.moved.shape[2:]
        block = period // PLAN_STEPS if n > MANY_STATES else 1
        exact = block < 2 or len(dynamics.A) > 1 or np.isinf(like.penalty).any()
        return None if exact else cls(dynamics, like, solver, block)

    def __init__(self, dynamics: Dynamics, like: Window, solver: Solver, block: int) -> None:
        powers = [np.linalg.matrix_power(dynamics.A[0], j) for j in range(block + 1)]
        self._block, self._carry = block, np.hstack(powers[-2::-1]).T
        B = sum(powers[:-1]) @ dynamics.B
        held = dynamics._replace(A=powers[-1][None], B=B)  # The QP reads only A, B and H.
        self._qps = QpCache(solver, held, self._merged(like, 0, block))

    def reset(self) -> None:
        self._qps.reset()

    def solve(self, window: Window, first: int, end: int, x: Array) -> Array | None:
        """The inputs of the rows from ``first`` to ``end``, or ``None`` if the solve failed."""
        if end - first < self._block:
            return None
        merged = self._merged(window, first, end)
        solution = self._qps.of(merged.steps).solve(merged, 0, x)
        if not solution.solved:
            return None
        return np.pad(solution.v.repeat(self._block, 0), [(0, (end - first) % self._block), (0, 0)])

    def _merged(self, window: Window, first: int, end: int) -> Window:
        count = (end - first) // self._block
        rows = slice(first, first + count * self._block)
        c, u_min, u_max, up, down, u_weight, lower, upper, y_ref, y_weight = (
            values[rows].reshape(count, self._block, -1) for values in window[1:-1]
        )
        return Window(
            0, c.reshape(count, -1) @ self._carry, u_min.max(1), u_max.min(1), up.sum(1),
            down.sum(1), u_weight.sum(1), lower.max(1), upper.min(1), y_ref.mean(1),
            y_weight.sum(1), window.penalty * self._block,
        )  # fmt: skip
