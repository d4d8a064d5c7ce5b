"""Random periodic tasks, and independent answers that share no code with the product."""

from types import SimpleNamespace

import numpy as np
import pytest

from cosim.disturbance.bases import Fourier, Haar, Triangular
from cosim.models.system import PeriodicSystem
from cosim.paper.task import Task
from cosim.planning.shifting.mismatch import Mismatch


def random_task(seed, *, varied=False, **overrides):
    """Odd seeds have mixed limits. The reference lies outside the band, so that limits bind.

    ``varied`` adds changing initial states, dA and dB.
    """
    random = np.random.default_rng(seed)
    T, n, m = 10 + seed % 4, 2 + seed % 3, 1 + seed // 2 % 2
    phase = 2 * np.pi * np.arange(T)[:, None, None] / T

    def periodic(*shape):
        return random.normal(size=shape) + 0.25 * np.sin(phase) * random.normal(size=shape)

    A = periodic(n, n)
    A *= 0.85 / np.linalg.norm(A, 2, axis=(1, 2)).max()
    system = PeriodicSystem.of(A, periodic(n, m), 0.1 * periodic(n, 2), np.eye(2, n), T)
    given = {
        "bases": [Fourier(1), [Haar(1), Triangular(1)][seed % 2]],
        "theta": (-0.15, 0.25),
        "noise": [0.15, 0.1],
        "start": random.uniform(-0.2, 0.2, n),
        "horizon": 4,
        "u_min": -random.uniform(0.6, 1.2, m),
        "u_max": random.uniform(0.6, 1.2, m),
        "lower": -random.uniform(0.8, 1.2, (T, 2)),
        "upper": random.uniform(0.8, 1.2, (T, 2)),
        "y_ref": 1.5 * np.cos(phase[:, 0] + [0, 1]),
        "y_weight": [1.0, 0.5],
        "u_weight": 0.1,
        "price_up": random.uniform(0, 0.3, (T, m)),
        "price_down": 0.1,
    }
    if seed % 2:
        given["mixed"] = (0.5 * periodic(2, n), 0.5 * periodic(2, m), [0.7, 0.8])
    if varied:
        given["start_spread"] = 0.1
        given["mismatches"] = [
            Mismatch(0.03 * periodic(n, n), 0.05 * random.normal(size=(n, m))) for _ in range(2)
        ]
    return Task.of(system, **given | overrides)


def paper_shift(task, z, v, theta_i, theta_j, start, model_i=0, model_j=0, x=None):
    """The shift by the error recursion, as Section V prints it."""
    old, new = task.models[model_i], task.models[model_j]
    z, v = z.copy(), v.copy()
    e = np.zeros(z.shape[1]) if x is None else x - z[start]
    for k in range(start, len(v)):
        K = task.gain[k]
        following = (
            (new.A[k] + new.B[k] @ K) @ e
            + new.C[k] @ task.basis[k] @ (theta_j - theta_i)
            + (new.A[k] - old.A[k]) @ z[k]
            + (new.B[k] - old.B[k]) @ v[k]
        )
        z[k], v[k], e = z[k] + e, v[k] + K @ e, following
    z[-1] += e
    return z, v


def excess(task, z, v, tightening=0.0):
    """By how much each limit is passed at each step; negative where it is met."""
    s, (F, G, f) = task.stages, task.mixed
    y = z[1:] @ task.system.H.T
    mixed = [F[t] @ z[t] + G[t] @ v[t] - f[t] for t in range(len(v))]
    inputs, outputs = np.maximum(s.u_min - v, v - s.u_max), np.maximum(s.lower - y, y - s.upper)
    return np.hstack([inputs, outputs, mixed]) + tightening


def cost(task, z, v, first=0):
    """The stage costs of the inputs from ``first`` on and of the states that follow them."""
    s, y = task.stages, z[1:] @ task.system.H.T
    of_v = s.u_weight * v**2 + np.maximum(s.price_up * v, -s.price_down * v)
    return of_v[first:].sum() + (s.y_weight * (y - s.y_ref) ** 2)[first:].sum()


def optimum(task, tightening, theta, x, model=0, first=0, horizon=None, hull=None):
    """The robust problem in cvxpy, with mixed limits as they are; ``hull`` is (points, costs)."""
    import cvxpy as cp

    system, s, (F, G, f) = task.models[model], task.stages, task.mixed
    m, p = system.inputs, system.outputs
    N = horizon or system.period - first
    z, v = cp.Variable((N + 1, system.states)), cp.Variable((N, m))
    rows, y = slice(first, first + N), z[1:] @ system.H.T
    of_u, of_y, of_f = np.split(tightening[rows], [m, m + p], axis=1)
    limits = [z[0] == x, v >= s.u_min[rows] + of_u, v <= s.u_max[rows] - of_u]
    limits += [y >= s.lower[rows] + of_y, y <= s.upper[rows] - of_y]
    for i, t in enumerate(range(first, first + N)):
        w = task.basis[t] @ theta
        limits.append(z[i + 1] == system.A[t] @ z[i] + system.B[t] @ v[i] + system.C[t] @ w)
        if f.size:
            limits.append(F[t] @ z[i] + G[t] @ v[i] <= f[t] - of_f[i])
    total = cp.sum(
        cp.multiply(s.price_up[rows], cp.pos(v))
        + cp.multiply(s.price_down[rows], cp.neg(v))
        + cp.multiply(s.u_weight[rows], v**2)
    ) + cp.sum(cp.multiply(s.y_weight[rows], (y - s.y_ref[rows]) ** 2))
    if hull:
        weights = cp.Variable(len(hull[1]), nonneg=True)
        limits += [cp.sum(weights) == 1, z[N] == weights @ hull[0]]
        total += weights @ hull[1]
    return cp.Problem(cp.Minimize(total), limits).solve(cp.CLARABEL, canon_backend="SCIPY")


@pytest.fixture(scope="session")
def kit():
    return SimpleNamespace(
        task=random_task, shift=paper_shift, excess=excess, cost=cost, optimum=optimum
    )
