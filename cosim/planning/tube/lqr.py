"""The tube's feedback gain."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve_discrete_are

from cosim.arrays import Array, shaped
from cosim.errors import InputError
from cosim.models.linear import LinearModel
from cosim.models.system import PeriodicSystem
from cosim.planning.decomposition import Parts

FULL_INPUT_ERROR = 0.3
"""The tube's gain weighs an output error of this size like an input at its limit."""


def tube_gain(model: LinearModel, parts: Parts | None = None) -> Array:
    """The LQR gain that keeps a model's outputs near their plan. No term joins its ``parts``."""
    system = model.system
    H, size = system.H, np.maximum(np.abs(model.u_min), np.abs(model.u_max))
    size = np.where(np.isfinite(size) & (size > 0), size, 1.0)
    Q, R = H.T @ H, np.diag((FULL_INPUT_ERROR / size) ** 2)
    if parts is None or parts.number == 1:
        return lqr_gain(system, Q, R)
    K = np.zeros((system.inputs, system.states))
    for part in np.unique(parts.inputs):
        x, u = np.flatnonzero(parts.states == part), np.flatnonzero(parts.inputs == part)
        A, B = system.A[0][np.ix_(x, x)], system.B[0][np.ix_(x, u)]
        own = PeriodicSystem.of(A, B, B, H[:, x], 1)
        K[np.ix_(u, x)] = lqr_gain(own, Q[np.ix_(x, x)], R[np.ix_(u, u)])[0]
    return K


def lqr_gain(system: PeriodicSystem, Q: ArrayLike, R: ArrayLike) -> Array:
    """The periodic LQR gain ``K`` of shape (T, m, n), for ``u = K x``: ``A + B K`` is stable.

    It minimises the sum of ``x' Q x + u' R u``. A time-varying system's Riccati recursion is
    run backwards until it repeats.
    """
    T, n, m = system.period, system.states, system.inputs
    Q, R = shaped("Q", Q, (n, n)), shaped("R", R, (m, m))
    A, B = system.A, system.B
    K = np.empty((T, m, n))
    if system.invariant:
        try:
            P = solve_discrete_are(A[0], B[0], Q, R)
            K[:] = -np.linalg.solve(R + B[0].T @ P @ B[0], B[0].T @ P @ A[0])
            return K
        except np.linalg.LinAlgError:
            pass  # The recursion below either copes or says why it cannot.
    P = Q
    for _ in range(max(20_000 // T, 2)):
        before = P
        for t in reversed(range(T)):
            K[t] = -np.linalg.solve(R + B[t].T @ P @ B[t], B[t].T @ P @ A[t])
            closed = A[t] + B[t] @ K[t]
            P = Q + K[t].T @ R @ K[t] + closed.T @ P @ closed
        if np.abs(P).max() > 1e30:
            break
        if np.abs(P - before).max() <= 1e-11 * np.abs(P).max():
            return K
    raise InputError(
        "No feedback stabilises this system: it has an unstable mode that no input reaches. "
        "Check A and B."
    )
