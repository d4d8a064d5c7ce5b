"""The plan: a day and the days beyond it, solved on steps that grow with the distance.

A plan only has to be a good trajectory for the safe set, and to tell what the state at the end of
the look-ahead is worth. So it holds each input for longer the further off it is. A stage's
tightest limits apply at its end.
"""

from itertools import groupby
from typing import NamedTuple

import numpy as np

from cosim.arrays import Array
from cosim.planning.problem import Dynamics, Window, roll_out
from cosim.planning.qp import Solution, make_qp
from cosim.planning.settings import Solver
from cosim.planning.site_load import Load

FINE_HOURS = 4
TAIL_HOURS = (2,) * 12 + (4,) * 12
"""The stages after the first day."""


class Planned(NamedTuple):
    status: str
    v: Array
    """The first day's inputs."""
    worth: Array
    """As :attr:`Window.worth`, at that day's end."""


class LongPlan:
    """``far`` is the window that every solve reads. It reaches four days past any first row."""

    def __init__(self, dynamics: Dynamics, far: Window, solver: Solver) -> None:
        period, n = dynamics.moved.shape[2:]
        hour = max(period // 24, 1)
        coarse = period // hour - min(FINE_HOURS, period // hour)
        day = [1] * (period - coarse * hour) + [hour] * coarse
        lengths = self._lengths = np.array(day + [hours * hour for hours in TAIL_HOURS])
        self._day, self.edges = len(day), np.concatenate([[0], np.cumsum(lengths)])
        powers = [np.eye(n)]
        for _ in range(lengths.max()):
            powers.append(dynamics.A[0] @ powers[-1])
        carry = {size: np.hstack(powers[size - 1 :: -1]).T for size in set(lengths)}
        self._runs = [(size, len(list(run)), carry[size]) for size, run in groupby(lengths)]
        held = np.cumsum(powers[:-1], axis=0) @ dynamics.B[0]
        self.dynamics = dynamics._replace(A=np.array(powers)[lengths], B=held[lengths - 1])
        self._far, self._none = far, np.zeros(n + 1)
        like = self._merged(0)
        self._qp = make_qp(solver, self.dynamics, like, len(lengths), lengths=lengths)
        self._z, self._cost = np.zeros((len(lengths) + 1, n)), np.zeros(len(lengths) + 1)
        self._idle, self._y = np.zeros_like(like.u_min), np.zeros_like(like.lower)

    @staticmethod
    def suits(dynamics: Dynamics, far: Window) -> bool:
        """Hard limits and matrices that vary within a stage need every step."""
        return len(dynamics.A) == 1 and bool(np.isfinite(far.penalty).all())

    def reset(self) -> None:
        self._qp.reset()

    def solve(self, first: int, x: Array, load: Load | None) -> Planned:
        """From the state ``x`` at row ``first``. If idling is best, no solve is made."""
        merged, day = self._merged(first), self._day
        self._z[0], status, v, worth = x, "shifted", self._idle, self._none
        stored = None
        roll_out(self.dynamics, merged, 0, self._z, v, self._y, self._cost)
        if self._cost[0] != 0 or min(merged.price_up.min(), merged.price_down.min()) < 0:
            solution = self.optimum(first, x, load, merged)
            status, v = solution.status, solution.v
            if solution.solved:
                stored = solution.stored
                roll_out(self.dynamics, merged, 0, self._z, v, self._y, self._cost)
                if v[day:].any() or self._cost[day]:
                    slope = solution.costates[day] @ self.dynamics.A[day]
                    worth = np.append(slope, -slope @ self._z[day])
        if load:
            load.keep(first + self.edges, stored)
        return Planned(status, v[:day].repeat(self._lengths[:day], axis=0), worth)

    def optimum(
        self, first: int, x: Array, load: Load | None, merged: Window | None = None
    ) -> Solution:
        """By the stages. ``merged`` is their window, if it is at hand."""
        meter = load.meter(first + self.edges, joint=True) if load else None
        return self._qp.solve(merged or self._merged(first), 0, x, meter=meter)

    def wanted(self, x: Array, load: Load) -> Array:
        """The peaks that would be best for a month of days like those from row 0 on."""
        meter = load.meter(self.edges, typical=True, joint=True)
        solution = self._qp.solve(self._merged(0), 0, x, meter=meter)
        load.keep(self.edges, solution.stored if solution.solved else None)
        peaks = load.highest(0, solution.v.repeat(self._lengths, axis=0))
        return peaks if solution.solved else np.nan * peaks

    def _merged(self, first: int) -> Window:
        far, starts = self._far, self.edges[:-1]
        rows, forced, at = slice(first, first + self.edges[-1]), [], first
        for size, count, carry in self._runs:
            forced.append(far.c[at : at + size * count].reshape(count, -1) @ carry)
            at += size * count
        most, least, total = np.maximum.reduceat, np.minimum.reduceat, np.add.reduceat
        return Window(
            0, np.concatenate(forced),
            most(far.u_min[rows], starts), least(far.u_max[rows], starts),
            total(far.price_up[rows], starts), total(far.price_down[rows], starts),
            total(far.u_weight[rows], starts), most(far.lower[rows], starts),
            least(far.upper[rows], starts), far.y_ref[first + starts],
            total(far.y_weight[rows], starts), far.penalty, self._none, far.move_weight,
            far.last_input,
        )  # fmt: skip
