"""The nominal controllers: learning MPC, and plain MPC as its baseline.

Both work on a :class:`Window` whose row 0 is the period's first step. It is one period long, as
in the paper, or two, for a look past midnight. Its data may change between steps.
"""

from typing import ClassVar

import numpy as np

from cosim.arrays import Array
from cosim.control.candidates import Candidates
from cosim.control.coarse import CoarsePlan
from cosim.control.history import History, need_of
from cosim.control.incumbent import Incumbent
from cosim.control.linear_shifts import linear_shifts
from cosim.control.problem import Dynamics, Window
from cosim.control.qp import Solution
from cosim.control.safe_set import QpCache, SafeSet, ShortQp, miss_price, state_reach
from cosim.control.settings import Settings
from cosim.memory import Remembers

EXACT_PENALTY = 1e3
"""``lmpc-paper`` may miss its terminal set only at this many times the price of making it up."""
MISS_TOLERANCE = 1e-5


class Mpc(Remembers):
    """Solves over the next period (``mpc``) or ``horizon`` steps (``mpc-short``).

    ``like`` is a window of the shape, the hard limits and the input signs of all later ones.
    After each :meth:`step`, ``status`` is ``"solved"``, ``"shifted"`` if no solve was due or
    needed, or the reason why the solve failed. The input is then the incumbent's.
    """

    remembered: ClassVar[tuple[str, ...]] = ("incumbent",)

    def __init__(self, dynamics: Dynamics, like: Window, settings: Settings) -> None:
        self.dynamics, self.settings = dynamics, settings
        self.period = dynamics.response.shape[2]
        self.horizon = min(settings.horizon, self.period)
        self._reach_steps = self.horizon if settings.variant == "mpc-short" else self.period
        self.solve_every = min(settings.solve_every or 1, self._reach_steps)
        self._qps = QpCache(settings.solver, dynamics, like)
        mends = settings.variant != "lmpc-paper"
        self.incumbent = Incumbent(dynamics, like, self.horizon if mends else 0)
        self.status = "shifted"
        self.solution: Solution | None = None
        """Of the last solve."""

    def begin_day(self, window: Window, x: Array) -> None:
        """Call before the first step of each period, with its first state."""
        self._qps.reset()
        self.incumbent.next_day(self.period)

    def step(self, window: Window, i: int, x: Array) -> Array:
        """The input for row ``i``, in the state ``x``."""
        incumbent, self.status = self.incumbent, "shifted"
        due = i % self.solve_every == 0
        if due:
            incumbent.end = min(i + self._reach_steps, window.steps)
        incumbent.follow(window, i, x)
        if due:
            self._plan(window, i, x)
        return incumbent.v[i].copy()

    def end_day(self, window: Window, z: Array, v: Array) -> None:
        """Call with the period's states and inputs, as they turned out."""

    def _plan(self, window: Window, i: int, x: Array) -> None:
        if self._is_free(window, i):
            return
        solution = self._qps.of(self.incumbent.end - i).solve(window, i, x)
        self.status, self.solution = solution.status, solution
        if solution.solved:
            self.incumbent.offer(window, i, solution.v, 0.0, optimal=True)

    def _is_free(self, window: Window, i: int) -> bool:
        """Nothing beats a cost of zero, unless an input is paid for."""
        rows = slice(i, self.incumbent.end)
        return bool(
            self.incumbent.cost[i] == 0
            and min(window.price_up[rows].min(), window.price_down[rows].min()) >= 0
        )


class Lmpc(Mpc):
    """The short QP, ending in a safe set. The variants differ in what fills that set.

    ``lmpc-paper``
        Algorithm 1, once a period: linear shifts from every row, kept only if feasible.
    ``lmpc-history``
        Before each solve: repaired shifts of stored days, from the present state.
    ``lmpc``
        The same, and a period-long plan.

    With no stored day, every variant starts from a plan. ``miss_price`` is what a unit of each
    state costs by which the QP misses the safe set; by default, about what it costs to make up.
    """

    remembered = ("incumbent", "history", "_seeds")

    def __init__(
        self, dynamics: Dynamics, like: Window, settings: Settings, miss_price: Array | None = None
    ) -> None:
        super().__init__(dynamics, like, settings)
        self._exact = settings.variant == "lmpc-paper"
        self.solve_every = settings.solve_every or max(self.period // 24, 1)
        self._plan_every = settings.plan_every or max(self.period // 6, 1)
        if self._exact:
            self._plan_every = self.period
        self.history = History(settings.stored_days, self.period, like)
        self._short = ShortQp(self._qps, self.horizon)
        self._hard = bool(np.isinf(like.penalty).any())
        self._second = ShortQp(QpCache("cvxpy", dynamics, like), self.horizon)
        self._candidates = Candidates(dynamics, like, self.horizon)
        self._coarse = None if self._exact else CoarsePlan.if_large(dynamics, like, settings.solver)
        self._reach, self._given_price = state_reach(dynamics), miss_price
        self._seeds = np.full((self.period, like.u_min.shape[1]), np.nan)
        self._solved_to_end = False
        self.safe_set: SafeSet | None = None
        self.history_cost = np.nan
        """Of the cheapest stored day, as shifted at the period's start."""

    def begin_day(self, window: Window, x: Array) -> None:
        super().begin_day(window, x)
        if self._coarse:
            self._coarse.reset()
        self._start, self._seeds[:] = x.copy(), np.nan
        self._miss_price = self._given_price
        if self._miss_price is None:
            self._miss_price = miss_price(self.dynamics, self._reach, window)
            self._miss_price *= EXACT_PENALTY if self._exact else 1.0

    def step(self, window: Window, i: int, x: Array) -> Array:
        incumbent, self.status = self.incumbent, "shifted"
        anew = i % self._plan_every == 0 or incumbent.end <= i
        if anew:
            incumbent.end = min(i + self.period, window.steps)
        incumbent.follow(window, i, x)
        optimal = anew and self._fill(window, i, x)
        if not optimal and (anew or i % self.solve_every == 0) and not self._is_free(window, i):
            self._solve(window, i, x)
        self._seeds[i] = incumbent.seed[i]
        return incumbent.v[i].copy()

    def end_day(self, window: Window, z: Array, v: Array) -> None:
        """Store the day. ``window`` holds its disturbance as it turned out."""
        need = need_of(self.dynamics, window, 0, self.period, z[0])
        seed = np.where(np.abs(self._seeds) < np.abs(v), self._seeds, v)
        self.history.add(z, v, seed, need)
        self._seeds[:] = np.nan

    def _fill(self, window: Window, i: int, x: Array) -> bool:
        """Choose what the safe set is made from. True if the incumbent is now a fresh plan."""
        history, incumbent, candidates = self.history, self.incumbent, self._candidates
        starts = [self._start, incumbent.z[self.period]][: window.steps // self.period]
        matches = [
            history.match(need_of(self.dynamics, window, day * self.period, self.period, start))
            for day, start in enumerate(starts if len(history) else [])
        ]
        self._short.forget()
        self._solved_to_end = False
        if self._exact and matches:
            self.safe_set, self.history_cost = self._shift_linearly(window, i, x)
            return False
        candidates.clear()
        if matches:
            stored = candidates.add_days(window, i, x, history, matches)
            if i == 0:
                costs = candidates.shift(window, i, incumbent)[0].cost_to_go[1 : 1 + stored, 0]
                self.history_cost = costs.min()
        if matches and i == 0 and self._hard and window.steps == self.period:
            # A repair may fail, and a hard limit has no price. With the paper's shifts beside the
            # repaired ones, its two theorems hold for these variants too.
            shifts, cost = self._shift_linearly(window, i, x)
            candidates.keep(shifts)
            self.history_cost = min(self.history_cost, cost)
        if self.settings.variant == "lmpc" or (not matches and self.settings.stored_days):
            if self._coarse:
                self._sketch(window, i, x)
            else:
                self._plan(window, i, x)
            candidates.add(incumbent.seed, 0.0)
            z, v, to_go = (a[None].copy() for a in (incumbent.z, incumbent.v, incumbent.cost))
            self.safe_set = SafeSet(z, v, to_go, np.zeros(1))
        return self.status == "solved"

    def _sketch(self, window: Window, i: int, x: Array) -> None:
        """Plan on longer steps. The short QP then restores the detail."""
        assert self._coarse
        if not self._is_free(window, i):
            v = self._coarse.solve(window, i, self.incumbent.end, x)
            if v is not None:
                self.incumbent.offer(window, i, v, 0.0)

    def _shift_linearly(self, window: Window, i: int, x: Array) -> tuple[SafeSet, float]:
        """Algorithm 1, and the cost of its cheapest shift from ``x``, which is offered."""
        z, v = self.history.z[: len(self.history)], self.history.v[: len(self.history)]
        z, v, cost, *_ = linear_shifts(self.dynamics, window, z, v, x, i)
        if (least := cost[:, i].min(initial=np.inf)) < np.inf:
            self.incumbent.offer(window, i, v[cost[:, i].argmin(), i:], 1.0, optimal=self._exact)
        return SafeSet(z, v, cost, np.ones(len(z))), least

    def _solve(self, window: Window, i: int, x: Array) -> None:
        incumbent = self.incumbent
        if not self._exact:
            self.safe_set, best = self._candidates.shift(window, i, incumbent)
            if best:
                v = self.safe_set.v[best, i : incumbent.end]
                incumbent.offer(window, i, v, self.safe_set.learned[best], optimal=True)
            if self._is_settled(window, i):
                return
        elif i + self.horizon > incumbent.end and self._solved_to_end:
            return  # The paper's end-of-day rule: the rest of that solution is applied.
        assert self.safe_set is not None and self._miss_price is not None
        problem = window, i, incumbent.end, x, self.safe_set, self._miss_price
        move = self._short.solve(*problem)
        if self._hard and not move.solution.solved:
            # Hard limits can leave the QP no interior. Clarabel copes with that more often.
            self._second.forget()
            move = self._second.solve(*problem)
        self.status, self.solution = move.solution.status, move.solution
        self._solved_to_end = move.solution.solved and i + self.horizon >= incumbent.end
        if move.solution.solved:
            incumbent.offer(window, i, move.v, move.learned, optimal=self._exact)
            if self._exact and move.point is not None:
                miss = np.abs(incumbent.z[i + self.horizon] - move.point)[self._miss_price > 0]
                if miss.max(initial=0.0) > MISS_TOLERANCE:
                    self.status = "safe set out of reach"
        elif self._exact and self.status == "empty safe set":
            solution = self._qps.of(self.horizon).solve(window, i, x)
            if solution.solved:
                v = np.vstack([solution.v, incumbent.v[i + self.horizon : incumbent.end]])
                incumbent.offer(window, i, v, 0.0, optimal=True)

    def _is_settled(self, window: Window, i: int) -> bool:
        """The QP cannot win if the incumbent pays nothing until the cheapest terminal point."""
        assert self.safe_set is not None
        last = min(i + self.horizon, self.incumbent.end)
        least = self.safe_set.cost_to_go[:, last].min()
        return bool(
            self.incumbent.cost[i] <= least + 1e-6 * abs(least)
            and min(window.price_up[i:last].min(), window.price_down[i:last].min()) >= 0
        )
