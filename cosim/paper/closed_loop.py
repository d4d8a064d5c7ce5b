"""A task's nominal days under the controllers that also run a weather year."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cosim.arrays import Array
from cosim.paper.robust import RobustProblem
from cosim.paper.study import Iteration
from cosim.planning.lmpc import Lmpc, nominal_controller
from cosim.planning.mpc import Mpc
from cosim.planning.problem import Trajectory, Window, advance
from cosim.planning.qp import make_qp
from cosim.planning.safe_set import miss_price, state_reach
from cosim.planning.settings import Settings
from cosim.planning.terminal.ingredients import EXACT_PENALTY

_BROKEN_LIMIT_PRICE = 1e4
"""Per unit and step, in days' optimal costs per step. It applies only where no input avoids it."""


class ClosedLoop:
    """A controller for each model that a day may have. They share one history."""

    def __init__(self, problems: Sequence[RobustProblem], settings: Settings) -> None:
        # Nothing disturbs a nominal day, so solving ``mpc`` again would only repeat its first plan.
        every = problems[0].system.period if settings.variant == "mpc" else 1
        self._problems, self._settings = problems, replace(settings, solve_every=every)
        self._controllers = [self._controller(problem) for problem in problems]
        for other in self._controllers[1:]:
            if isinstance(other, Lmpc) and isinstance(first := self._controllers[0], Lmpc):
                other.history = first.history

    def _controller(self, problem: RobustProblem) -> Mpc:
        dynamics, like, settings = problem.dynamics, problem.window(0.0), self._settings
        if settings.variant != "lmpc-paper":
            return nominal_controller(dynamics, like, settings)
        n = problem.system.states
        price = np.zeros(dynamics.A.shape[1])
        price[:n] = EXACT_PENALTY * (miss_price(dynamics, state_reach(dynamics), like).max() or 1.0)
        return Lmpc(dynamics, like, settings, price)

    def store(self, day: Trajectory, theta: Array) -> None:
        """Add a day of the nominal model that was not run here."""
        problem = self._problems[0]
        self._controllers[0].end_day(problem.window(theta), problem.lift(day.z), day.v)

    def run(self, day: Iteration, x: Array) -> Iteration:
        """Run and store ``day`` from the state ``x``, and fill in how it went."""
        problem, controller = self._problems[day.model], self._controllers[day.model]
        window, T = problem.window(day.theta), problem.system.period
        z, v = np.tile(problem.lift(x), (T + 1, 1)), np.empty_like(window.u_min)
        values, fallback_steps, size = np.full(T, np.nan), 0, 0
        controller.begin_day(window, z[0])
        for t in range(T):
            v[t] = controller.step(window, t, z[t])
            if controller.status == "solved" and controller.solution:
                values[t] = controller.solution.cost + problem.task.state_cost(z[t], t)
            stuck = controller.incumbent.cost[t] == np.inf
            fallback_steps += bool(stuck or controller.status not in ("solved", "shifted"))
            if stuck:
                v[t] = self._least_broken(day, window, t, z[t], v[t])
            if isinstance(controller, Lmpc) and controller.source.safe_set:
                costs = controller.source.safe_set.cost_to_go[:, min(t + controller.horizon, T)]
                size = max(size, int((costs < np.inf).sum()))
            advance(problem.dynamics, window, t, z, v)
        controller.end_day(window, z, v)

        best = min(day.shifted_costs)
        if isinstance(controller, Lmpc):
            best = controller.source.history_cost + float(problem.task.state_cost(x, 0))
        return replace(
            day,
            nominal=problem.followed(window, z[0], v),
            best_shifted=float(best) if np.isfinite(best) else None,
            values=tuple(values.tolist()),
            safe_set_size=size,
            fallback_steps=fallback_steps,
        )

    def _least_broken(self, day: Iteration, window: Window, t: int, x: Array, held: Array) -> Array:
        """The short problem's input with soft limits, which is what a weather year would apply."""
        price = _BROKEN_LIMIT_PRICE * (abs(day.optimal or 0.0) or 1.0) / window.steps
        soft = window._replace(penalty=np.full_like(window.penalty, price))
        horizon = min(self._settings.horizon, window.steps - t)
        qp = make_qp(self._settings.solver, self._problems[day.model].dynamics, soft, horizon)
        solution = qp.solve(soft, t, x)
        return solution.v[0] if solution.solved else held
