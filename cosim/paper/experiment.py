"""The experiment of Section VI: day after day, draw θ, run the controller and store the day."""

from collections.abc import Callable
from dataclasses import replace
from typing import get_args

import numpy as np

from cosim.arrays import Array
from cosim.errors import InfeasibleError, InputError
from cosim.notebook_progress import shows_progress
from cosim.paper.assumption import first_day
from cosim.paper.closed_loop import ClosedLoop
from cosim.paper.first_trajectory import Aim
from cosim.paper.noise import Noise, count_violations, draw_noise, true_day
from cosim.paper.robust import RobustProblem
from cosim.paper.study import Iteration, Study
from cosim.paper.task import Task
from cosim.planning.problem import Trajectory
from cosim.planning.settings import Settings, Solver, Variant

MOST_ITERATIONS = 500
"""Algorithm 1 keeps every shift of every day, so a day's memory and time grow with its number."""


@shows_progress
def run(
    task: Task,
    controller: Variant = "lmpc-paper",
    *,
    iterations: int = 20,
    seed: int = 0,
    noise: Noise = "uniform",
    first: Aim = "cautious",
    repeat_theta: bool = False,
    solver: Solver = "piqp",
    progress: Callable[[str, int, int], None] | None = None,
) -> Study:
    """Run ``controller`` on ``task``. Iteration 0 is :func:`first_day` with the aim ``first``.

    Each day's θ, initial state and model are drawn uniformly, and the controller is told them at
    time 0. They depend on the seed alone, so controllers compare day by day. ``repeat_theta``
    gives every day the first one's. The white noise is ``uniform``, at random ``corners`` of its
    box, the ``worst`` for the limit that is nearest to breaking, or ``none``.

    ``lmpc-paper`` raises :class:`InfeasibleError` if Assumption 2 fails. The others then start
    with no stored day, pass over infeasible days, and raise it only if every day is one.
    """
    for name, value, known in (
        ("controller for the paper's tasks", controller, Variant),
        ("noise", noise, Noise),
        ("solver", solver, Solver),
    ):
        if value not in get_args(known):
            raise InputError(f"There is no {name} '{value}'. Use {', '.join(get_args(known))}.")
    if not 1 <= iterations <= MOST_ITERATIONS:
        raise InputError(f"Run from 1 to {MOST_ITERATIONS} iterations, not {iterations}.")
    if seed < 0:
        raise InputError(f"The seed must be 0 or more, not {seed}.")

    start, failure = None, None
    try:
        start = first_day(task, first)
    except InfeasibleError as error:
        if controller == "lmpc-paper":
            raise
        failure = error
    problems = [RobustProblem.of(task, model) for model in range(len(task.models))]
    loop = ClosedLoop(
        problems, Settings(controller, solver, task.horizon, stored_days=iterations + 1)
    )
    if start:
        loop.store(start, (task.theta_min + task.theta_max) / 2)

    of_days, of_noise = np.random.default_rng(seed).spawn(2)
    days: list[Iteration] = []
    for number in range(1, iterations + 1):
        if number == 1 or not repeat_theta:
            theta = of_days.uniform(task.theta_min, task.theta_max)
            x = task.start + task.start_spread * of_days.uniform(-1, 1, len(task.start))
            model = int(of_days.random() * len(problems))
        problem = problems[model]
        day = Iteration(number, theta, model, problem.optimum(theta, x))
        if day.optimum:
            day = loop.run(_with_shifts(day, problem, x, [start, *(d.nominal for d in days)]), x)
            assert day.nominal
            z, v, _ = day.nominal
            true = true_day(problem, theta, z, v, draw_noise(noise, problem, z, v, of_noise))
            day = replace(day, x=true[0], u=true[1], violations=count_violations(problem, *true))
        days.append(day)
        if progress:
            progress(controller, number, iterations)

    skipped = sum(day.optimum is None for day in days)
    if failure and skipped == iterations:
        raise failure
    notes = ["Assumption 2 fails, so the run starts with no stored day."] if failure else []
    if skipped:
        notes.append(
            f"On {skipped} of {iterations} days no trajectory meets the tightened limits. They "
            "were not run, and count in no figure."
        )
    options: dict[str, object] = {**task.labels.variant, "horizon": task.horizon, "noise": noise}
    options |= {"first": first, "repeat_theta": repeat_theta, "solver": solver}
    return Study(task, controller, seed, options, start, tuple(days), tuple(notes))


def _with_shifts(
    day: Iteration, problem: RobustProblem, x: Array, earlier: list[Trajectory | None]
) -> Iteration:
    shifts = [stored and problem.shift(stored, day.theta, 0, x) for stored in earlier]
    costs = tuple(shift.cost if shift else np.inf for shift in shifts)
    return replace(day, first_shifted=next(filter(None, shifts), None), shifted_costs=costs)
