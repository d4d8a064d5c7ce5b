"""The trajectory in force: the best one known from the present state to the end of the look-ahead.

It is always in the safe set, and nothing replaces it that costs more. So the cost bound of the
paper's Theorem 2 holds whatever else is offered, and a failed solve has an input to fall back on.
"""

from typing import NamedTuple

import numpy as np

from cosim.arrays import Array
from cosim.jit import lean
from cosim.memory import Remembers
from cosim.planning.problem import Dynamics, Window, roll_out
from cosim.planning.qp.meter import Meter
from cosim.planning.shifting.repair import make_seed, repair

SLIGHT = 0.01
"""Inputs that differ by less than this share of their limit count as the same."""


class Rows(NamedTuple):
    """One trajectory's arrays, by the window's rows."""

    z: Array
    v: Array
    y: Array
    cost: Array
    seed: Array
    spent: Array

    @classmethod
    def like(cls, window: Window) -> "Rows":
        (rows, n), v, y = window.c.shape, window.u_min, window.lower
        shapes = (rows + 1, n), v.shape, y.shape, (rows + 1,), v.shape, v.shape
        return cls(*map(np.zeros, shapes))


class Incumbent(Remembers):
    """``look`` is how far back a broken limit may be mended; 0 leaves every trajectory as it is."""

    remembered = ("end", "learned", "z", "v", "seed", "_unaided")

    def __init__(self, dynamics: Dynamics, like: Window, look: int) -> None:
        self._dynamics, self._look = dynamics, look
        self.rows, self._trial = Rows.like(like), Rows.like(like)
        self.z, self.v, self.y, self.cost, self.seed, _ = self.rows
        self.end = 0
        """The row before which it stops. The inputs from there on are zero."""
        self.learned = 0.0
        """How much of it descends from stored days, 0 to 1."""
        self._unaided = np.zeros_like(self.seed)
        """The seed of the last trajectory that owed nothing to them."""
        self._slight = SLIGHT * np.fmin(np.maximum(-like.u_min, like.u_max).max(axis=0), 1e3)

    def next_day(self, period: int) -> None:
        """The window's rows have moved on by ``period``."""
        self.end = max(self.end - period, 0)
        for inputs in (self.v, self.seed, self._unaided):
            inputs[: self.end] = inputs[period : period + self.end]
            inputs[self.end :] = 0.0

    def running_cost(self, first: int) -> float:
        """From that row on, without the terminal cost."""
        return float(self.cost[first] - self.cost[self.end])

    def follow(self, window: Window, first: int, x: Array) -> None:
        """Shift onto the state ``x`` and the window's latest data."""
        _follow(self._dynamics, window, first, self.end, self._look, x, self.rows, self._trial)

    def hold(self, window: Window, first: int, x: Array) -> None:
        """Become the repair of idle inputs."""
        self.v[first:] = self.seed[first:] = 0.0
        self.follow(window, first, x)

    def history_share(self, i: int) -> float:
        """The weight of stored days in row ``i``'s input; 0 if it would be the same without."""
        differs = self.learned and (np.abs(self.seed[i] - self._unaided[i]) > self._slight).any()
        return self.learned if differs else 0.0

    def offer(
        self,
        window: Window,
        first: int,
        v: Array,
        learned: float,
        *,
        optimal: bool = False,
        meter: Meter | None = None,
    ) -> None:
        """Take the inputs ``v``, from row ``first`` on, if they are optimal or cost no more.

        ``meter`` bills those rows.
        """
        trial, rows = self._trial, slice(first, first + len(v))
        _try(self._dynamics, window, first, 0 if optimal else self._look, v, self.rows, trial)
        if not optimal:
            billed = meter.cost(trial.v[rows]) - meter.cost(self.v[rows]) if meter else 0.0
            if trial.cost[first] + billed > self.cost[first]:
                return
        _take(self._dynamics, window, first, rows.stop, trial, self.rows)
        self.learned = self.learned if np.isnan(learned) else learned
        if not self.learned:
            self._unaided[rows] = self.seed[rows]


@lean
def copy_rows(source: Array, target: Array, first: int, end: int) -> None:
    for i in range(first, end):
        for a in range(source.shape[1]):
            target[i, a] = source[i, a]


@lean
def _adopt(first: int, end: int, trial: Rows, own: Rows) -> None:
    copy_rows(trial.z, own.z, first, end + 1)
    copy_rows(trial.v, own.v, first, end)
    copy_rows(trial.y, own.y, first, end)
    for i in range(first, end + 1):
        own.cost[i] = trial.cost[i]


@lean
def _follow(
    dynamics: Dynamics,
    window: Window,
    first: int,
    end: int,
    look: int,
    x: Array,
    own: Rows,
    trial: Rows,
) -> None:
    for s in range(len(x)):
        own.z[first, s] = trial.z[first, s] = x[s]
    for i in range(first, end):
        for a in range(own.v.shape[1]):
            own.v[i, a] = min(max(own.v[i, a], window.u_min[i, a]), window.u_max[i, a])
    roll_out(dynamics, window, first, own.z, own.v[:end], own.y, own.cost)
    if look and own.cost[first] != own.cost[end]:
        copy_rows(own.seed, trial.v, first, end)
        repair(
            dynamics, window, first, look, trial.z, trial.v[:end], trial.y, trial.cost, trial.spent
        )
        if trial.cost[first] < own.cost[first]:
            _adopt(first, end, trial, own)


@lean
def _try(
    dynamics: Dynamics, window: Window, first: int, look: int, v: Array, own: Rows, trial: Rows
) -> None:
    end = first + len(v)
    copy_rows(own.z, trial.z, first, first + 1)
    copy_rows(v, trial.v[first:], 0, len(v))
    if look:
        repair(
            dynamics, window, first, look, trial.z, trial.v[:end], trial.y, trial.cost, trial.spent
        )
    else:
        roll_out(dynamics, window, first, trial.z, trial.v[:end], trial.y, trial.cost)


@lean
def _take(dynamics: Dynamics, window: Window, first: int, end: int, trial: Rows, own: Rows) -> None:
    _adopt(first, end, trial, own)
    make_seed(dynamics, window, first, own.v[:end], own.y, own.seed)
