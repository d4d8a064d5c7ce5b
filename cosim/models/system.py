"""The periodic linear system that every predictive controller here plans on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import expm

from cosim.arrays import Array, shaped
from cosim.errors import InputError


@dataclass(frozen=True, eq=False)
class PeriodicSystem:
    """``x[t+1] = A[t] x[t] + B[t] u[t] + C[t] w[t]`` and ``y = H x``, with period ``T``.

    Shapes: ``A`` (T, n, n), ``B`` (T, n, m), ``C`` (T, n, d), ``H`` (p, n). Build one with
    :meth:`of`, which also takes time-invariant matrices.
    """

    A: Array
    B: Array
    C: Array
    H: Array

    @classmethod
    def of(
        cls, A: ArrayLike, B: ArrayLike, C: ArrayLike, H: ArrayLike, period: int
    ) -> "PeriodicSystem":
        """Check the shapes, and repeat over the period any matrix that is given once."""
        given = {"A": A, "B": B, "C": C, "H": H}
        for name, matrix in given.items():
            if np.ndim(matrix) < 2 or not np.isfinite(matrix).all():
                raise InputError(f"{name} must be a matrix of finite numbers.")
        n = np.shape(A)[-1]
        for name in "ABC":
            if (rows := np.shape(given[name])[-2]) != n:
                raise InputError(f"{name} must have {n} rows, one per state, but has {rows}.")
        if np.shape(H)[-1] != n:
            raise InputError(f"H must have {n} columns, one per state, but has {np.shape(H)[-1]}.")
        return cls(
            shaped("A", A, (period, n, n)),
            shaped("B", B, (period, n, np.shape(B)[-1])),
            shaped("C", C, (period, n, np.shape(C)[-1])),
            shaped("H", H, (np.shape(H)[-2], n)),
        )

    @property
    def period(self) -> int:
        return self.A.shape[0]

    @property
    def states(self) -> int:
        return self.A.shape[1]

    @property
    def inputs(self) -> int:
        return self.B.shape[2]

    @property
    def disturbances(self) -> int:
        return self.C.shape[2]

    @property
    def outputs(self) -> int:
        return self.H.shape[0]

    @cached_property
    def invariant(self) -> bool:
        """Whether ``A`` and ``B`` are the same at every step."""
        return all(np.array_equal(M[0], later) for M in (self.A, self.B) for later in M[1:])

    def advance(self, k: int, x: Array, u: Array, w: Array) -> Array:
        """The state after step ``k``."""
        t = k % self.period
        return self.A[t] @ x + self.B[t] @ u + self.C[t] @ w


def discretise(A: Array, B: Array, step_s: float) -> tuple[Array, Array]:
    """Exact zero-order hold of ``x' = A x + B u`` over ``step_s`` seconds."""
    n, m = B.shape
    block = np.zeros((n + m, n + m))
    block[:n] = np.hstack([A, B])
    held = expm(block * step_s)
    return held[:n, :n], held[:n, n:]
