"""A task's robust form: the nominal system under limits that the tube has tightened.

Each mixed limit becomes one more state, ``s[t+1] = F[t] x[t] + G[t] u[t]``, and one more output
with the upper limit ``f[t]``. Nothing depends on such a state, so the terminal set leaves it free.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag
from scipy.optimize import linprog

from cosim.arrays import Array, shaped
from cosim.errors import InputError, RunError
from cosim.models.system import PeriodicSystem
from cosim.paper.task import Task
from cosim.planning.problem import Dynamics, Trajectory, Window, simulate
from cosim.planning.qp import make_qp
from cosim.planning.settings import Solver
from cosim.planning.shifting.feasible_set import Polytope, feasible_set, limits, narrowed
from cosim.planning.shifting.linear import Shifts, linear_shift, linear_shifts
from cosim.planning.tube.invariant_set import InvariantSets


@dataclass(frozen=True, eq=False)
class RobustProblem:
    """The nominal problem of one of a task's models, for any θ. Build one with :meth:`of`."""

    task: Task
    system: PeriodicSystem
    """The model, without the states that stand for mixed limits."""
    tube: InvariantSets
    dynamics: Dynamics
    effect: Array
    """What θ adds to the state, ``C[t] basis[t]``."""
    loose: Window
    """The true limits, at θ = 0."""
    tightening: Array
    """A column per input, output and mixed limit."""

    @classmethod
    def of(cls, task: Task, model: int = 0) -> "RobustProblem":
        """For the nominal matrices, or with ``model`` = i for the task's i-th mismatch."""
        system, K, (F, G, f) = task.models[model], task.gain, task.mixed
        T, rows = f.shape
        tube = InvariantSets.of(system, K, task.noise)
        H = np.broadcast_to(system.H, (T, *system.H.shape))
        tightening = [tube.tightening(K), tube.tightening(H, first=1), tube.tightening(F + G @ K)]
        lifted = PeriodicSystem(
            _padded(np.concatenate([system.A, F], axis=1), rows),
            np.concatenate([system.B, G], axis=1),
            _padded(system.C, rows, axis=1),
            block_diag(system.H, np.eye(rows)),
        )
        stages = task.stages
        loose = stages._replace(
            c=_padded(stages.c, rows),
            lower=np.hstack([stages.lower, np.full_like(f, -np.inf)]),
            upper=np.hstack([stages.upper, f]),
            y_ref=_padded(stages.y_ref, rows),
            y_weight=_padded(stages.y_weight, rows),
            penalty=np.full(lifted.outputs, np.inf),
            worth=np.zeros(lifted.states + 1),
        )
        dynamics = Dynamics.of(lifted, _padded(K, rows))
        return cls(
            task, system, tube, dynamics, lifted.C @ task.basis, loose, np.hstack(tightening)
        )

    def window(self, theta: ArrayLike) -> Window:
        """The day under ``theta``, with tightened limits."""
        c = self.effect @ shaped("θ", theta, self.effect.shape[2:])
        return narrowed(self.loose, self.tightening)._replace(c=c)

    def lift(self, x: ArrayLike) -> Array:
        """States, with zeros for any that stand for mixed limits and are not there yet."""
        x = np.asarray(x, dtype=float)
        given = x.shape[-1:] == self.effect.shape[1:2]
        x = x if given else shaped("The state", x, (*x.shape[:-1], self.system.states))
        return _padded(x, self.effect.shape[1] - x.shape[-1])

    def shift(
        self, day: Trajectory, theta: ArrayLike, start: int = 0, x: ArrayLike | None = None
    ) -> Trajectory:
        """``day`` shifted from ``start`` onto ``theta`` and this model, from the state ``x``.

        Its cost-to-go is infinite if it breaks a tightened limit.
        """
        begin = None if x is None else self.lift(x)
        return self.in_paper_terms(
            linear_shift(self.dynamics, self.window(theta), self.lift(day.z), day.v, start, begin)
        )

    def safe_set(
        self, days: Sequence[Trajectory], theta: ArrayLike, x: ArrayLike | None = None
    ) -> Shifts:
        """Algorithm 1: every feasible shift of ``days``. Those from time 0 start in ``x``."""
        if not days:
            raise InputError("A safe set needs at least one stored day, such as first_day(task).")
        z, v = self.lift([day.z for day in days]), np.array([day.v for day in days])
        begin = None if x is None else self.lift(x)
        found = linear_shifts(self.dynamics, self.window(theta), z, v, begin)
        z, _, cost = self.in_paper_terms(Trajectory(*found[:3]))
        return found._replace(z=z, cost_to_go=cost)

    def q_function(self, safe_set: Shifts, t: int, z: ArrayLike) -> float:
        """The terminal cost of the state ``z`` at time ``t``; infinite outside the safe set.

        It is the cost of ``z`` itself, plus the least convex combination of what the shifts cost
        from there on, among the combinations of their states that give ``z``.
        """

        if not 0 <= t <= self.system.period:
            raise InputError(f"The time must be from 0 to {self.system.period}, not {t}.")
        z, valid = shaped("The state", z, (self.system.states,)), safe_set.start <= t
        if not valid.any():
            return np.inf
        points = safe_set.z[valid, t]
        found = linprog(
            safe_set.cost_to_go[valid, t] - self.task.state_cost(points, t),
            A_eq=np.vstack([(points - z).T, np.ones(len(points))]),
            b_eq=np.append(np.zeros_like(z), 1.0),
        )
        return float(found.fun + self.task.state_cost(z, t)) if found.success else np.inf

    def optimum(self, theta: ArrayLike, x: ArrayLike | None = None) -> Trajectory | None:
        """The whole day solved at once, whose cost is J*; None if it is infeasible."""
        window, x = self.window(theta), self.lift(self.task.start if x is None else x)
        # PIQP seldom proves a problem infeasible, so any failure of it is put to Clarabel.
        solvers: tuple[Solver, ...] = ("piqp", "cvxpy")
        for solver in solvers:
            solution = make_qp(solver, self.dynamics, window, window.steps).solve(window, 0, x)
            if solution.solved:
                return self.followed(window, x, solution.v)
        if not solution.status.startswith("infeasible"):
            raise RunError(
                f"The day's optimum was not found: the solver ended as '{solution.status}'. Scale "
                "the states, inputs and costs to similar sizes, and give every input limits."
            )
        return None

    def followed(self, window: Window, x: Array, v: Array) -> Trajectory:
        """What the inputs ``v`` give and cost, whether or not they meet the limits."""
        free = window._replace(
            u_min=np.minimum(window.u_min, v),
            u_max=np.maximum(window.u_max, v),
            penalty=np.zeros_like(window.penalty),
        )
        return self.in_paper_terms(simulate(self.dynamics, free, x, v))

    def in_paper_terms(self, day: Trajectory) -> Trajectory:
        """Without the extra states, and with each state's own cost in its cost-to-go."""
        z = day.z[..., : self.system.states]
        return Trajectory(z, day.v, day.cost_to_go + self.task.state_cost(z))

    def feasible_set(
        self, day: Trajectory, start: int = 0, *, with_state: bool = False
    ) -> Polytope:
        """The θ for which that shift is feasible; ``with_state``, the pairs of θ and ``x``."""
        free = self.system.states if with_state else 0
        z = self.lift(day.z)
        return feasible_set(self.dynamics, self.window(0.0), self.effect, z, day.v, start, free)

    def describe(self, row: int, column: int, upper: bool) -> str:
        """A limit and its time, in words."""
        labels, m, p = self.task.labels, self.system.inputs, self.system.outputs
        value = limits(self.loose)[upper][row, column]
        is_output = m <= column < m + p
        if column < m:
            name = labels.input(column)
        else:
            name = labels.output(column - m) if is_output else f"mixed limit {column - m - p}"
        limit = f"{name} {'≤' if upper else '≥'} {value:g} {labels.unit if is_output else ''}"
        return f"{limit.strip()} at {labels.time(row + is_output)}"


def _padded(array: Array, zeros: int, axis: int = -1) -> Array:
    widths = [(0, 0)] * array.ndim
    widths[axis] = (0, zeros)
    return np.ascontiguousarray(np.pad(array, widths))
