"""What a run of the paper's experiment returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cosim.arrays import Array
from cosim.paper.task import Task
from cosim.planning.problem import Trajectory

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Iteration:
    """One day. Every cost is nominal and covers the instants 0 to T."""

    number: int
    theta: Array
    model: int
    """0 for the nominal matrices, i for the task's i-th mismatch."""
    optimum: Trajectory | None = None
    """None if no trajectory meets the day's tightened limits. Such a day is not run."""
    nominal: Trajectory | None = None
    """The closed loop's nominal states and inputs, which later days shift."""
    x: Array | None = None
    """The true states, under white noise."""
    u: Array | None = None
    first_shifted: Trajectory | None = None
    """The first stored day, shifted linearly onto this one from time 0."""
    shifted_costs: tuple[float, ...] = ()
    """The cost of each earlier iteration's linear shift from time 0; infinite if infeasible."""
    best_shifted: float | None = None
    """Theorem 2's bound: the least of those, or for ``lmpc`` and ``lmpc-history`` the cost of
    their best repaired shift. None if no shift is feasible."""
    values: tuple[float, ...] = ()
    """The short problem's optimal value at each step; NaN where none was solved."""
    safe_set_size: int = 0
    fallback_steps: int = 0
    """Steps at which the short problem had no solution inside its limits and terminal set."""
    violations: int = 0

    @property
    def optimal(self) -> float | None:
        return self.optimum.cost if self.optimum else None

    @property
    def closed_loop(self) -> float | None:
        return self.nominal.cost if self.nominal else None

    @property
    def gap(self) -> float | None:
        """The closed-loop cost above the optimum, as a share of the optimum."""
        if self.closed_loop is None or not self.optimal:
            return None
        return (self.closed_loop - self.optimal) / abs(self.optimal)


@dataclass(frozen=True, eq=False)
class Study:
    """A controller's iterations on a task."""

    task: Task
    controller: str
    seed: int
    options: Mapping[str, Any]
    """The run's other settings, and the numbers that the task was built from."""
    first: Trajectory | None
    """Iteration 0, the day of Assumption 2; None if the task has none."""
    iterations: tuple[Iteration, ...]
    """From iteration 1."""
    notes: tuple[str, ...] = ()

    @property
    def violations(self) -> int:
        """The (limit, time) pairs that the true state or input broke, over all days."""
        return sum(day.violations for day in self.iterations)

    @property
    def fallback_steps(self) -> int:
        """Theorem 1 says that there are none under ``lmpc-paper``."""
        return sum(day.fallback_steps for day in self.iterations)

    @property
    def above_bound(self) -> list[int]:
        """The iterations that cost more than their best shift. Theorem 2 says there are none."""
        return [
            day.number
            for day in self.iterations
            if day.closed_loop is not None
            and day.best_shifted is not None
            and day.closed_loop > day.best_shifted + 1e-6 * (1 + abs(day.best_shifted))
        ]

    def mean_gap(self, first: int = 1, last: int | None = None) -> float | None:
        """The mean of :attr:`Iteration.gap` over the feasible days from ``first`` to ``last``."""
        gaps = [day.gap for day in self.iterations[first - 1 : last] if day.gap is not None]
        return float(np.mean(gaps)) if gaps else None

    def record(self) -> dict[str, Any]:
        """What ``cosim paper --json`` prints."""
        return {
            "format_version": FORMAT_VERSION,
            "task": self.task.labels.name,
            "controller": self.controller,
            "seed": self.seed,
            "options": dict(self.options),
            "iterations": [
                {
                    "iteration": day.number,
                    "optimal": day.optimal,
                    "closed_loop": day.closed_loop,
                    "best_shifted": day.best_shifted,
                    "gap": day.gap,
                    "safe_set_size": day.safe_set_size,
                    "fallback_steps": day.fallback_steps,
                    "violations": day.violations,
                    "model": day.model,
                    "theta": day.theta.tolist(),
                }
                for day in self.iterations
            ],
            "violations": self.violations,
            "fallback_steps": self.fallback_steps,
            "above_bound": self.above_bound,
            "infeasible_days": [day.number for day in self.iterations if day.optimum is None],
            "notes": list(self.notes),
        }

    def table(self) -> pd.DataFrame:
        """The record's iterations, a row each."""

        return (
            pd.DataFrame(self.record()["iterations"]).set_index("iteration").drop(columns="theta")
        )
