"""The sources of a safe set. They are all that the LMPC variants differ in."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from cosim.arrays import Array
from cosim.planning.long_plan import LongPlan
from cosim.planning.mpc import Mpc
from cosim.planning.problem import Window
from cosim.planning.qp.meter import Meter
from cosim.planning.safe_set import Move, SafeSet
from cosim.planning.shifting.history import History, Match
from cosim.planning.shifting.linear import linear_shifts
from cosim.planning.terminal.candidates import Candidates

EXACT_PENALTY = 1e3
"""The paper's terminal set may be missed only at this many times the price of making it up."""
MISS_TOLERANCE = 1e-5


class Source(ABC):
    """Fills the safe set of ``controller``, and offers trajectories to its incumbent."""

    mends: ClassVar[bool] = True
    """Whether trajectories are repaired where they break a limit."""
    miss_factor: ClassVar[float] = 1.0
    """On the price of missing the set."""
    solve_hours: ClassVar[int] = 1
    """Between solves, unless the settings say otherwise."""
    looks_beyond: ClassVar[bool] = False
    """Whether it plans past the look-ahead, on days that are filled from the last week."""

    def __init__(self, controller: Mpc, like: Window) -> None:
        self._controller, self._incumbent = controller, controller.incumbent
        self.fill_every = controller.settings.plan_every or max(controller.period // 6, 1)
        self.safe_set: SafeSet | None = None
        self.history_cost = np.nan
        """Of the cheapest stored day, as shifted at the period's start."""
        self.plan_cost = np.inf
        """Of the plan, repaired and costed as those days are."""

    @abstractmethod
    def fill(self, window: Window, i: int, x: Array, past: History, matches: list[Match]) -> None:
        """Choose what the set is made from. ``matches`` are the stored days like the window's."""

    @abstractmethod
    def shift(self, window: Window, i: int, meter: Meter | None) -> SafeSet | None:
        """The set for a short QP from row ``i``; ``None`` if no QP could beat the incumbent."""

    @abstractmethod
    def take(
        self, window: Window, i: int, x: Array, move: Move, miss_price: Array, meter: Meter | None
    ) -> None:
        """Make use of that QP's result, solved or not."""

    def _keep_incumbent(self) -> None:
        own = self._incumbent
        z, v, to_go = (a[None].copy() for a in (own.z, own.v, own.cost))
        self.safe_set = SafeSet(z, v, to_go, np.zeros(1))

    def _shift_linearly(
        self, window: Window, i: int, x: Array, past: History
    ) -> tuple[SafeSet, float]:
        """Algorithm 1, and the cost of its cheapest shift from ``x``, which is offered."""
        z, v = past.z[: len(past)], past.v[: len(past)]
        z, v, cost, *_ = linear_shifts(self._controller.dynamics, window, z, v, x, i)
        if (least := cost[:, i].min(initial=np.inf)) < np.inf:
            best = v[cost[:, i].argmin(), i:]
            self._incumbent.offer(window, i, best, 1.0, optimal=not self.mends)
        return SafeSet(z, v, cost, np.ones(len(z))), least


class LinearShifts(Source):
    """The paper's Algorithm 1, once a period: linear shifts from every row, kept if feasible."""

    mends, miss_factor = False, EXACT_PENALTY

    def __init__(self, controller: Mpc, like: Window) -> None:
        super().__init__(controller, like)
        self.fill_every, self._solved_to_end = controller.period, False

    def fill(self, window: Window, i: int, x: Array, past: History, matches: list[Match]) -> None:
        self._solved_to_end = False
        if matches:
            self.safe_set, self.history_cost = self._shift_linearly(window, i, x, past)
        elif self._controller.settings.stored_days:
            self._controller.plan(window, i, x)
            self._keep_incumbent()

    def shift(self, window: Window, i: int, meter: Meter | None) -> SafeSet | None:
        # The paper's end-of-day rule: the rest of a solution that reaches the end is applied.
        ended = i + self._controller.horizon > self._incumbent.end and self._solved_to_end
        return None if ended else self.safe_set

    def take(
        self, window: Window, i: int, x: Array, move: Move, miss_price: Array, meter: Meter | None
    ) -> None:
        controller, incumbent, horizon = self._controller, self._incumbent, self._controller.horizon
        self._solved_to_end = move.solution.solved and i + horizon >= incumbent.end
        if move.solution.solved:
            incumbent.offer(window, i, move.v, move.learned, optimal=True)
            if move.point is not None:
                miss = np.abs(incumbent.z[i + horizon] - move.point)[miss_price > 0]
                if miss.max(initial=0.0) > MISS_TOLERANCE:
                    controller.status = "safe set out of reach"
        elif move.solution.status == "empty safe set":
            near = meter and meter.between(0, horizon)
            solution = controller.qps.of(horizon).solve(window, i, x, meter=near)
            if solution.solved:
                v = np.vstack([solution.v, incumbent.v[i + horizon : incumbent.end]])
                incumbent.offer(window, i, v, 0.0, optimal=True)


class RepairedShifts(Source):
    """Before each solve, repaired shifts of stored days from the present state.

    With no stored day yet, it starts from a plan.
    """

    def __init__(self, controller: Mpc, like: Window) -> None:
        super().__init__(controller, like)
        dynamics, settings = controller.dynamics, controller.settings
        self._hard = bool(np.isinf(like.penalty).any())
        self._candidates = Candidates(dynamics, like, controller.horizon)
        far = controller.far
        self._far = (
            LongPlan(dynamics, far, settings.solver)
            if far and LongPlan.suits(dynamics, far)
            else None
        )

    def fill(self, window: Window, i: int, x: Array, past: History, matches: list[Match]) -> None:
        candidates = self._candidates
        if self._far and i == 0:
            self._far.reset()
        candidates.clear()
        stored = candidates.add_days(window, i, x, past, matches) if matches else 0
        linear_cost = np.inf
        if matches and i == 0 and self._hard and window.steps == self._controller.period:
            # A repair may fail, and a hard limit has no price. With the paper's shifts beside the
            # repaired ones, its two theorems hold for this source too.
            shifts, linear_cost = self._shift_linearly(window, i, x, past)
            candidates.keep(shifts)
        if self._wants_plan(matches):
            self._plan(window, i, x)
            candidates.add(self._incumbent.seed, 0.0)
            self._keep_incumbent()
        if matches and i == 0:  # After the plan, so that its terminal cost counts.
            costs = candidates.shift(window, i, self._incumbent)[0].cost_to_go
            self.history_cost = min(costs[1 : 1 + stored, 0].min(), linear_cost)
            self.plan_cost = costs[1 + stored, 0] if self._wants_plan(matches) else np.inf

    def _wants_plan(self, matches: list[Match]) -> bool:
        return not matches and self._controller.settings.stored_days > 0

    def _plan(self, window: Window, i: int, x: Array) -> None:
        controller, incumbent = self._controller, self._incumbent
        if not self._far:
            controller.plan(window, i, x)
            return
        load = controller.load_rows
        if i == 0 and load and len(load.peaks) and controller.settings.stored_days:
            load.wanted.append(self._far.wanted(x, load))
        controller.status, v, worth = self._far.solve(i, x, load)
        if controller.status in ("solved", "shifted"):
            window.worth[:] = worth
            incumbent.offer(window, i, v, 0.0, optimal=True)
            controller.keep_peaks(window, i, v)
            controller.granted = load.highest(i, v) if load else None

    def shift(self, window: Window, i: int, meter: Meter | None) -> SafeSet | None:
        incumbent = self._incumbent
        safe, best = self._candidates.shift(window, i, incumbent)
        self.safe_set = safe
        if meter:
            best = int((safe.cost_to_go[:, i] + meter.cost(safe.v[:, i : incumbent.end])).argmin())
        if best:
            v = safe.v[best, i : incumbent.end]
            incumbent.offer(window, i, v, safe.learned[best], optimal=True)
        # The QP cannot win if the incumbent pays nothing until the cheapest terminal point.
        last = min(i + self._controller.horizon, incumbent.end)
        least = safe.cost_to_go[:, last].min()
        unpaid = min(window.price_up[i:last].min(), window.price_down[i:last].min()) >= 0
        beaten = meter or not unpaid or incumbent.cost[i] > least + 1e-6 * abs(least)
        return safe if beaten else None

    def take(
        self, window: Window, i: int, x: Array, move: Move, miss_price: Array, meter: Meter | None
    ) -> None:
        if move.solution.solved:
            self._incumbent.offer(window, i, move.v, move.learned, meter=meter)


class ShiftsAndPlan(RepairedShifts):
    """Repaired shifts, and a plan that tells what the state at their end is worth."""

    looks_beyond, solve_hours = True, 2

    def _wants_plan(self, matches: list[Match]) -> bool:
        return True


SOURCES: dict[str, type[Source]] = {
    "lmpc": ShiftsAndPlan,
    "lmpc-history": RepairedShifts,
    "lmpc-paper": LinearShifts,
}
