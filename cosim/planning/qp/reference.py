"""The QP in cvxpy: the readable statement that the direct form is tested against."""

import warnings

import cvxpy as cp
import numpy as np

from cosim.arrays import Array
from cosim.planning.problem import Dynamics, Window
from cosim.planning.qp.base import Solution, Terminal
from cosim.planning.qp.meter import Meter, Windows


class ReferenceQp:
    """See :class:`cosim.planning.qp.Qp`. The problem is stated anew for each solve."""

    def __init__(self, dynamics: Dynamics, lengths: Array) -> None:
        self._dynamics, self._lengths = dynamics, lengths

    def reset(self) -> None:
        """Nothing is kept between solves."""

    def solve(
        self,
        window: Window,
        first: int,
        x: Array,
        terminal: Terminal | None = None,
        meter: Meter | None = None,
    ) -> Solution:
        A, B, H, N = self._dynamics.A, self._dynamics.B, self._dynamics.H, len(self._lengths)
        rows = slice(first, first + N)
        u_min, u_max = window.u_min[rows], window.u_max[rows]
        z = cp.Variable((N + 1, len(x)))
        up = cp.Variable(u_min.shape, bounds=[np.maximum(u_min, 0), np.maximum(u_max, 0)])
        down = cp.Variable(u_min.shape, bounds=[np.maximum(-u_max, 0), np.maximum(-u_min, 0)])
        v, y = up - down, z[1:] @ H.T

        constraints = [z[0] == x]
        for t in range(min(len(A), N)):
            k = np.arange(t, N, len(A))
            phase = (window.start + first + t) % len(A)
            moved = z[k] @ A[phase].T + v[k] @ B[phase].T
            constraints.append(z[k + 1] == moved + window.c[rows][k])

        cost = cp.sum(
            cp.multiply(window.price_up[rows], up) + cp.multiply(window.price_down[rows], down)
        )
        for weight, error in ((window.u_weight, v), (window.y_weight, y - window.y_ref[rows])):
            if weight[rows].any():
                cost += cp.sum_squares(cp.multiply(np.sqrt(weight[rows]), error))
        if window.move_weight.any():
            moves = cp.diff(cp.vstack([window.last_input[None], v]))
            cost += cp.sum_squares(moves @ np.diag(np.sqrt(window.move_weight)))
        for o, penalty in enumerate(window.penalty):
            for sign, limit in ((-1, window.lower[rows, o]), (1, window.upper[rows, o])):
                if (k := np.flatnonzero(np.isfinite(limit))).size:
                    excess = sign * (y[k, o] - limit[k])
                    if np.isfinite(penalty):
                        cost += penalty * self._lengths[k] @ cp.pos(excess)
                    else:
                        constraints.append(excess <= 0)

        stored = None
        if meter is not None:
            load = cp.sum(cp.multiply(meter.up, up) + cp.multiply(meter.down, down), axis=1)
            if (battery := meter.battery) and not meter.idle:
                powers, share = (
                    cp.Variable((N, 2), bounds=[0, 1]),
                    cp.Variable(N + 1, bounds=[0, 1]),
                )
                moved = cp.multiply(battery.kept, share[:-1])
                moved += cp.sum(cp.multiply(battery.moves, powers), axis=1)
                constraints += [share[0] == battery.x, share[1:] <= moved]
                cost += cp.sum(cp.multiply(battery.prices, powers)) - battery.worth * share[N]
                stored = powers @ battery.draws
                load += stored
            if len(meter.export_loss):
                cost += meter.export_loss @ cp.pos(-_site(meter.feeding, load))
            for peak in meter.peaks:
                cost += peak.prices @ cp.pos(cp.max(_site(peak.windows, load)) - peak.floors)

        if terminal is not None:
            weights, miss = cp.Variable(len(terminal.costs), nonneg=True), cp.Variable(len(x))
            centre = terminal.points[0]
            in_hull = z[N] - centre - weights @ (terminal.points - centre) - miss == 0
            constraints += [in_hull, cp.sum(weights) == 1]
            cost += weights @ terminal.costs + terminal.miss_price @ cp.abs(miss)

        # Prices per step are tiny, and Clarabel's absolute tolerance is not.
        scale = 1 / min(np.abs(window.price_up).max() or 1.0, 1.0)
        problem = cp.Problem(cp.Minimize(scale * cost), constraints)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)  # The status says the same.
                problem.solve(solver=cp.CLARABEL, canon_backend=cp.SCIPY_CANON_BACKEND)
            status = problem.status
        except cp.SolverError:
            status = "solver error"
        none = np.empty(0)
        if status != cp.OPTIMAL:
            return Solution(status, np.zeros_like(u_min), np.nan, none, none, np.nan)
        inputs, value = np.clip(v.value, u_min, u_max), problem.value / scale
        costates = np.empty((N, len(x)))
        for t in range(min(len(A), N)):
            costates[t :: len(A)] = -constraints[1 + t].dual_value / scale
        if terminal is None:
            flow = None if stored is None else np.asarray(stored.value)
            return Solution("solved", inputs, value, none, np.zeros(len(x)), 0.0, costates, flow)
        used = np.maximum(np.asarray(weights.value), 0)
        missed = np.abs(np.asarray(miss.value)).max()
        return Solution("solved", inputs, value, used, in_hull.dual_value / scale, missed, costates)


def _site(windows: Windows, load: cp.Expression) -> cp.Expression:
    parts = zip(windows.stages.T, windows.shares.T, strict=True)
    return sum((cp.multiply(share, load[k]) for k, share in parts), cp.Constant(windows.rest))
