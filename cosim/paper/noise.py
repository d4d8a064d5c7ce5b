"""The true system under white noise and the tube's feedback, and the limits that it breaks."""

from typing import Literal

import numpy as np

from cosim.arrays import Array
from cosim.paper.robust import RobustProblem
from cosim.planning.problem import HARD_TOLERANCE
from cosim.planning.shifting.feasible_set import limits

Noise = Literal["uniform", "corners", "worst", "none"]


def draw_noise(
    kind: Noise, problem: RobustProblem, z: Array, v: Array, random: np.random.Generator
) -> Array:
    """A day of white noise, of shape (T, d), for the nominal day ``(z, v)``."""
    bound, shape = problem.task.noise, problem.system.C.shape[::2]
    if kind == "worst":
        return _worst(problem, z, v)
    drawn = random.uniform(-1, 1, shape)
    return bound * {"uniform": drawn, "corners": np.sign(drawn), "none": 0 * drawn}[kind]


def true_day(
    problem: RobustProblem, theta: Array, z: Array, v: Array, noise: Array
) -> tuple[Array, Array]:
    """The true states and inputs under ``u = v + K (x - z)``."""
    task, x, u = problem.task, z.copy(), v.copy()
    for t, w in enumerate(task.basis @ theta + noise):
        u[t] += task.gain[t] @ (x[t] - z[t])
        x[t + 1] = problem.system.advance(t, x[t], u[t], w)
    return x, u


def count_violations(problem: RobustProblem, x: Array, u: Array) -> int:
    """How many (limit, time) pairs of the untightened limits are broken."""
    (low, high), value = limits(problem.loose), _signals(problem, x, u)
    # A stored day may use up the tolerance of the tightened limits, and rounding adds to that.
    return int((~(np.maximum(low - value, value - high) <= 2 * HARD_TOLERANCE)).sum())


def _signals(problem: RobustProblem, x: Array, u: Array) -> Array:
    F, G, _ = problem.task.mixed
    mixed = np.einsum("trn,tn->tr", F, x[:-1]) + np.einsum("trm,tm->tr", G, u)
    return np.hstack([u, x[1:] @ problem.system.H.T, mixed])


def _worst(problem: RobustProblem, z: Array, v: Array) -> Array:
    """The corners that take some limit nearest to breaking. If they break none, no noise can."""
    system, task = problem.system, problem.task
    (T, n, d), (F, G, _) = system.C.shape, task.mixed
    error, slopes = np.zeros((n, T * d)), []
    for t, K in enumerate(task.gain):
        before, error = error, (system.A[t] + system.B[t] @ K) @ error
        error[:, t * d : (t + 1) * d] = system.C[t] * task.noise
        slopes.append(np.vstack([K @ before, system.H @ error, (F[t] + G[t] @ K) @ before]))
    (low, high), value = limits(problem.loose), _signals(problem, z, v)
    excess = np.stack([low - value, value - high]) + np.abs(slopes).sum(axis=2)
    upper, row, column = np.unravel_index(excess.argmax(), excess.shape)
    toward = slopes[row][column] * (1 if upper else -1)
    return np.where(toward < 0, -1.0, 1.0).reshape(T, d) * task.noise
