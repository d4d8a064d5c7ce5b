"""One small adapter per solver for ``min x'Px/2 + q'x``, ``Ax = b``, bounds on ``Gx`` and ``x``."""

from dataclasses import dataclass

import numpy as np
import piqp
from scipy import sparse

from cosim.arrays import Array

_STALLED = 1e-7
"""A solve that stops with every residual below this counts as solved."""


@dataclass
class Matrices:
    """The problem's data. Values change in place between solves; the sparsity never does."""

    P: sparse.csc_matrix
    q: Array
    A: sparse.csc_matrix
    b: Array
    G: sparse.csc_matrix
    g_min: Array
    g_max: Array
    x_min: Array
    x_max: Array


class Piqp:
    """Proximal interior point: the fastest of the three here, and unharmed by a flat hull."""

    def __init__(self, tolerance: float, blocks: bool, careful: bool = False) -> None:
        self._solver = piqp.SparseSolver()
        self._tolerance, self._blocks = tolerance, blocks
        self._careful = careful or tolerance < _STALLED
        settings = self._solver.settings
        settings.eps_abs = settings.eps_duality_gap_abs = tolerance
        settings.eps_rel = settings.eps_duality_gap_rel = tolerance / 10
        settings.max_iter = 120
        if blocks:
            settings.kkt_solver = piqp.KKTSolver.sparse_multistage
        # Without it, a hull of nearly equal points stalls the solver short of a tight tolerance.
        settings.iterative_refinement_always_enabled = self._careful
        if not self._careful:  # Cheaper, and nearly always enough where fewer digits count.
            settings.reg_lower_limit = 1e-8
        self._ready = False

    def reset(self) -> None:
        """Set up anew: scaling the kept matrices again and again leaves rounding errors in them."""
        self._ready = False

    def solve(self, m: Matrices, new_P: bool, new_A: bool) -> tuple[str, Array, Array]:
        """Return the status, ``x`` and the duals of ``Ax = b``."""
        solver = self._solver
        if self._ready:
            P, A = m.P if new_P else None, m.A if new_A else None
            solver.update(P, m.q, A, m.b, None, m.g_min, m.g_max, m.x_min, m.x_max)
        else:
            solver.setup(m.P, m.q, m.A, m.b, m.G, m.g_min, m.g_max, m.x_min, m.x_max)
        status = solver.solve()
        self._ready = status == piqp.PIQP_SOLVED
        result = solver.result
        info = result.info
        near = not self._ready and all(
            error < _STALLED for error in (info.primal_res, info.dual_res, info.duality_gap_rel)
        )
        if not (self._ready or near or self._careful):
            name, x, y = Piqp(self._tolerance, self._blocks, careful=True).solve(m, True, True)
            return name, x.copy(), y.copy()
        name = "solved" if self._ready or near else status.name[5:].lower()
        return name.replace("_", " "), result.x, result.y


class Osqp:
    """ADMM, warm-started from its last solution.

    On these nearly linear programs it gains digits slowly, so it stops at 1e-4 unless limits are
    hard, and its polishing step finds the rest where it can.
    """

    def __init__(self, tolerance: float) -> None:
        import osqp

        self._solver = osqp.OSQP()
        self._tolerance = 1e-6 if tolerance < 1e-6 else 1e-4
        self._ready = False

    def reset(self) -> None:
        self._ready = False

    def solve(self, m: Matrices, new_P: bool, new_A: bool) -> tuple[str, Array, Array]:
        """Return the status, ``x`` and the duals of ``Ax = b``."""
        low = np.concatenate([m.b, m.g_min, m.x_min]).clip(-1e30)
        high = np.concatenate([m.b, m.g_max, m.x_max]).clip(None, 1e30)
        if not self._ready:
            rows = sparse.vstack([m.A, m.G, sparse.identity(len(m.q))], format="csc")
            self._values, self._of_A = rows.data.copy(), rows.indices < len(m.b)
            eps = self._tolerance
            self._solver.setup(
                m.P, m.q, rows, low, high,
                eps_abs=eps, eps_rel=eps, check_dualgap=False, max_iter=50_000,
                polishing=True, verbose=False,
            )  # fmt: skip
            self._ready = True
        else:
            self._solver.update(q=m.q, l=low, u=high)
            if new_P and m.P.nnz:
                self._solver.update(Px=m.P.data)
            if new_A:
                self._values[self._of_A] = m.A.data
                self._solver.update(Ax=self._values)
        result = self._solver.solve(raise_error=False)
        if (
            result.info.status != "solved"
        ):  # Its iterate may be NaN, and would spoil the next solve.
            self._solver.warm_start(x=np.zeros(len(m.q)), y=np.zeros(len(low)))
        return result.info.status, result.x, result.y[: len(m.b)]
