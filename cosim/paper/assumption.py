"""Assumption 2 for a task: a robust first day, or the limits that rule one out."""

from collections.abc import Iterator, Sequence
from typing import get_args

import numpy as np

from cosim.arrays import Array
from cosim.errors import InfeasibleError, InputError
from cosim.paper.first_trajectory import Aim, Robust, first_conflict, first_trajectory
from cosim.paper.robust import RobustProblem
from cosim.paper.task import Task
from cosim.planning.problem import HARD_TOLERANCE, Trajectory
from cosim.planning.shifting.feasible_set import limits


def first_day(task: Task, aim: Aim = "cautious") -> Trajectory:
    """A day at the middle of the θ box whose shifts are feasible for every θ in the box.

    That holds from every start time, and from time 0 also for every initial state and every
    mismatch of the task. ``aim`` picks the day nearest the middle of its limits, or the cheapest.
    If there is no such day, :class:`InfeasibleError` names the limits and times that prevent it.
    """
    if aim not in get_args(Aim):
        raise InputError(f"The first day is 'cautious' or 'cheapest', not '{aim}'.")
    problems = [RobustProblem.of(task, model) for model in range(len(task.models))]
    middle, half = (task.theta_max + task.theta_min) / 2, (task.theta_max - task.theta_min) / 2
    x, spread = problems[0].lift(task.start), problems[0].lift(task.start_spread)
    models = [
        Robust.of(p.dynamics, p.window(middle), p.effect * half, spread, 1 if i else len(p.effect))
        for i, p in enumerate(problems)
    ]
    day = first_trajectory(models, x, aim)
    if day is None:
        raise InfeasibleError(
            f"The {task.labels.name} is infeasible: no first day meets its limits for every θ "
            "(Assumption 2).\n"
            + "".join(f"  - {cause}\n" for cause in _causes(problems, models))
            + "Widen these limits, strengthen the input, or shrink the noise or the θ box."
        )
    return problems[0].in_paper_terms(day)


def _causes(problems: Sequence[RobustProblem], models: Sequence[Robust]) -> list[str]:
    """The plainest reasons that there are; failing those, the first limit that is missed."""
    for index, (problem, model) in enumerate(zip(problems, models, strict=True)):
        if causes := [*_out_of_reach(problem), *_closed_bands(problem, model)]:
            return [cause + _under(index) for cause in causes]
    conflict = first_conflict(models, problems[0].lift(problems[0].task.start))
    problem, (_, row, column, upper, shortfall) = problems[conflict.model], conflict
    tube = problem.tightening[row, column]
    room = limits(models[conflict.model].window)[upper] - _finite(limits(problem.loose)[upper])
    return [
        f"{problem.describe(row, column, upper)} is missed by {shortfall:.3g}, once the earlier "
        f"limits are met and {tube:.3g} is kept for the tube and "
        f"{abs(room[row, column]) - tube:.3g} for the shifts.{_under(conflict.model)}"
    ]


def _out_of_reach(problem: RobustProblem) -> Iterator[str]:
    """Limits that not even the kindest θ and start, full input and no noise can meet."""
    task, dynamics, window = problem.task, problem.dynamics, problem.loose
    steps, m = window.u_min.shape
    x, spread = problem.lift(task.start), problem.lift(task.start_spread)
    low = np.concatenate([x - spread, task.theta_min, window.u_min.ravel()])
    high = np.concatenate([x + spread, task.theta_max, window.u_max.ravel()])
    n, inputs = len(x), len(low) - steps * m
    state, reach = np.eye(n, len(low)), np.empty((2, steps, len(dynamics.H)))
    for i in range(steps):
        t = i % len(dynamics.A)
        state = dynamics.A[t] @ state
        state[:, n:inputs] += problem.effect[i]
        state[:, inputs + i * m : inputs + (i + 1) * m] = dynamics.B[t]
        slope = dynamics.H @ state
        ends = [slope * np.where(slope == 0, 0.0, corner) for corner in (low, high)]
        reach[:, i] = np.maximum(*ends).sum(axis=1), np.minimum(*ends).sum(axis=1)
    for upper, limit in enumerate((window.lower, window.upper)):
        missed = (reach[upper] - limit) * (1 if upper else -1) > HARD_TOLERANCE
        for row, output in _first_of_each(missed, limit):
            yield (
                f"{problem.describe(row, m + output, bool(upper))} cannot be met: with full input "
                f"and the kindest θ it gets no {'lower' if upper else 'higher'} than "
                f"{reach[upper, row, output]:.4g}."
            )


def _closed_bands(problem: RobustProblem, model: Robust) -> Iterator[str]:
    """Bands that are narrower than the tube and the shifts' spread."""
    (low, high), (inner_low, inner_high) = limits(problem.loose), limits(model.window)
    for row, column in _first_of_each(inner_low > inner_high + HARD_TOLERANCE, high - low):
        tube = problem.tightening[row, column]
        shifts = inner_low[row, column] - low[row, column] - tube
        needs = [f"the tube needs {tube:.3g}"] if tube else []
        needs += [f"the shifts need {shifts:.3g}"] if shifts > HARD_TOLERANCE else []
        both = problem.describe(row, column, False).replace(
            " ≥ ", f" ≤ {high[row, column]:g} and ≥ ", 1
        )
        yield (
            f"{both} leaves a half-width of {(high - low)[row, column] / 2:g}, but "
            f"{' and '.join(needs)}."
        )


def _first_of_each(failed: np.ndarray, values: Array) -> list[tuple[int, int]]:
    """For each column and each of its limit's values, the first row that failed; three at most."""
    first: dict[tuple[int, float], tuple[int, int]] = {}
    for row, column in np.argwhere(failed):
        first.setdefault((column, values[row, column]), (int(row), int(column)))
    return list(first.values())[:3]


def _finite(limit: Array) -> Array:
    return np.where(np.isfinite(limit), limit, 0.0)


def _under(model: int) -> str:
    return f" (Under mismatch {model}.)" if model else ""
