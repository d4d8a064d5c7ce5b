"""The QP in sparse matrices that are built once and updated in place.

Each stage has the variables ``v⁺``, ``v⁻``, a slack per soft output and the next state less the
first one. The terminal set adds the weights and the miss in both directions. Inputs and the cost
are scaled to about 1, and the hull is centred on its first point, since it is nearly flat in the
slow states. ``reference.py`` states the same problem readably.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cosim.arrays import Array, Index
from cosim.jit import lean
from cosim.planning.decomposition import MANY_STATES
from cosim.planning.problem import Dynamics, Window
from cosim.planning.qp.base import Solution, Terminal
from cosim.planning.qp.meter import Meter, metered
from cosim.planning.qp.solvers import Matrices, Osqp, Piqp

Block = tuple[Index, Index, Array | float]

_FAR = 1e4
"""Stands for an infinite output limit, in the output's units from its present value."""


class _Layout(NamedTuple):
    input: Index
    """The input that each of a stage's input variables belongs to."""
    scale: Array
    """The input per unit of that variable: negative for ``v⁻``."""
    soft: Index
    lengths: Array
    horizon: int
    idle: float
    """An input variable below this is zero. An interior point only nears it."""


class DirectQp:
    """See :class:`cosim.planning.qp.Qp`."""

    def __init__(
        self, solver: str, dynamics: Dynamics, like: Window, lengths: Array, points: int
    ) -> None:
        self._dynamics, self._points = dynamics, points
        high, low = like.u_max.max(axis=0), like.u_min.min(axis=0)
        up, down = np.flatnonzero((high > 0) | (low >= 0)), np.flatnonzero(low < 0)
        size = np.maximum(np.abs(high), np.abs(low))
        size[~np.isfinite(size) | (size == 0)] = 1.0
        soft = np.flatnonzero(np.isfinite(like.penalty))
        scale = np.concatenate([size[up], -size[down]])
        hard = len(soft) < len(like.penalty)
        idle = 0.0 if hard else 1e-5
        self._layout = _Layout(np.concatenate([up, down]), scale, soft, lengths, len(lengths), idle)
        self._n = dynamics.A.shape[1]
        self._stage = len(scale) + len(soft) + self._n
        self._least = 1e-10 if hard else 1e-6
        self._always_curved = bool(like.u_weight.any() or like.y_weight.any())
        tolerance = 1e-9 if hard else 1e-6
        # In a large part the factorisation is most of a step's time, and dense blocks do it best.
        blocks = (dynamics.span[:, 1] - dynamics.span[:, 0]).max() > MANY_STATES
        self._adapter: Callable[[], Piqp | Osqp] = (
            partial(Piqp, tolerance, blocks) if solver == "piqp" else partial(Osqp, tolerance)
        )
        self._set_up(self._always_curved)

    def _set_up(self, curved: bool) -> None:
        self._curved, self._phase, self._weights = curved, -1, np.empty(0)
        self._m, self._solver = self._build(self._least), self._adapter()

    def _build(self, least: float) -> Matrices:
        dynamics, layout, n, stage = self._dynamics, self._layout, self._n, self._stage
        N, points, inputs, H = layout.horizon, self._points, len(layout.input), dynamics.H
        count = N * stage + (points + 2 * n if points else 0)
        k, state = np.arange(N)[:, None], stage - n

        # Couplings below the tolerance, as between far-apart zones, would only fill the factors.
        self._in_A = np.nonzero(np.abs(dynamics.A).max(axis=0) > least)
        B = dynamics.B[:, :, layout.input] * layout.scale
        self._B, self._in_B = B, np.nonzero(np.abs(B).max(axis=0) > least)
        i, last = np.arange(n), (N - 1) * stage + state
        blocks: list[Block] = [
            (k[1:] * n + self._in_A[0], k[:-1] * stage + state + self._in_A[1], 0.0),
            (k * n + self._in_B[0], k * stage + self._in_B[1], 0.0),
            (k * n + i, k * stage + state + i, 1.0),
        ]
        if points:
            weights = N * stage + np.arange(points)
            blocks += [
                (N * n + i, weights[:, None], 0.0),
                (N * n + i, last + i, 1.0),
                (N * n + i, weights[-1] + 1 + i, -1.0),
                (N * n + i, weights[-1] + 1 + n + i, 1.0),
                (np.array(N * n + n), weights, 1.0),
            ]
        rows = N * n + (n + 1 if points else 0)
        A, self._at = _assemble(blocks, (rows, count))

        p, (o, s) = len(H), np.nonzero(H)
        slack = k * stage + inputs + np.arange(len(layout.soft))
        G, _ = _assemble(
            [
                (2 * (k * p + o), k * stage + state + s, H[o, s]),
                (2 * (k * p + o) + 1, k * stage + state + s, H[o, s]),
                (2 * (k * p + layout.soft), slack, 1.0),
                (2 * (k * p + layout.soft) + 1, slack, -1.0),
            ],
            (2 * N * p, count),
        )

        P = sparse.csc_matrix((count, count))
        if self._curved:
            r, c = self._in_P = np.nonzero(np.triu(np.abs(H).T @ np.abs(H)))
            j, other = self._pairs = np.nonzero(layout.input[:, None] == layout.input)
            curvature: list[Block] = [
                (k * stage + j[j <= other], k * stage + other[j <= other], 0.0),
                (k[:-1] * stage + j, k[1:] * stage + other, 0.0),
                (k * stage + state + r, k * stage + state + c, 0.0),
            ]
            P, self._at_P = _assemble(curvature, (count, count))

        x_min, x_max = np.zeros(count), np.full(count, np.inf)
        x_min[(k * stage + state + i).ravel()] = -np.inf
        b, g = np.zeros(rows), np.full(2 * N * p, np.inf)
        return Matrices(P, np.zeros(count), A, b, G, -g, g, x_min, x_max)

    def solve(
        self,
        window: Window,
        first: int,
        x: Array,
        terminal: Terminal | None = None,
        meter: Meter | None = None,
    ) -> Solution:
        curved = self._always_curved or window.u_weight[first].any() or window.move_weight.any()
        if curved != self._curved:
            self._set_up(not self._curved)
        m, layout, n, points = self._m, self._layout, self._n, self._points
        end = layout.horizon * self._stage
        scale, constant = _fill(
            self._dynamics, window, layout, first, x, m.q, m.b, m.g_min, m.g_max, m.x_min, m.x_max
        )
        new_A = self._set_dynamics(window.start + first)
        new_P = self._curved and self._set_curvature(window, first, scale)
        if terminal is not None:
            constant += _fill_terminal(
                terminal, scale, x, m.q[end:], m.b[-n - 1 :], m.A.data, self._at[3]
            )
            # Two opposite misses that both cost nothing would form a ray, and PIQP gives up.
            free = terminal.miss_price == 0
            m.x_min[-2 * n : -n], m.q[-n:][free] = -_FAR * free, 1.0
        if meter is None or meter.idle:
            status, solution, dual = self._solver.solve(m, new_P, new_A or points > 0)
        else:  # Its rows differ from solve to solve.
            m, solver = metered(m, *self._load(meter), meter, scale), self._adapter()
            status, solution, dual = solver.solve(m, True, True)
            self.reset()
        v = np.zeros((layout.horizon, window.u_min.shape[1]))
        cost = _read(window, layout, first, solution, m.q, self._stage, v)
        if self._curved:
            cost += solution @ (m.P @ solution) - solution @ (m.P.diagonal() * solution) / 2
        if status == "solved" and not np.isfinite(cost):
            status = "not a number"
        weights, slope, miss = np.empty(0), np.zeros(n), 0.0
        if points:
            weights = np.maximum(solution[end : end + points], 0.0)
            slope = dual[-n - 1 : -1] / scale
            misses = solution[end + points : end + points + 2 * n]
            miss = np.abs(misses[:n] - misses[n:]).max()
        costates = dual[: layout.horizon * n].reshape(-1, n) / -scale
        stored = None
        if meter and meter.battery and not meter.idle:
            powers = solution[len(self._m.q) :][: 2 * layout.horizon]
            stored = powers.reshape(-1, 2) @ meter.battery.draws
        return Solution(status, v, cost / scale + constant, weights, slope, miss, costates, stored)

    def _load(self, meter: Meter) -> tuple[Index, Array]:
        """Each stage's input variables, and the load of a unit of each."""
        layout, stages = self._layout, np.arange(self._layout.horizon)[:, None]
        draw = np.where(layout.scale > 0, meter.up[:, layout.input], -meter.down[:, layout.input])
        return stages * self._stage + np.arange(len(layout.input)), draw * layout.scale

    def reset(self) -> None:
        self._solver.reset()

    def _set_dynamics(self, step: int) -> bool:
        A = self._dynamics.A
        if step % len(A) == self._phase:
            return False
        self._phase = step % len(A)
        t = (step + np.arange(self._layout.horizon)[:, None]) % len(A)
        self._m.A.data[self._at[0]] = -A[t[1:], *self._in_A]
        self._m.A.data[self._at[1]] = -self._B[t, *self._in_B]
        return True

    def _set_curvature(self, window: Window, first: int, scale: float) -> bool:
        layout, H = self._layout, self._dynamics.H
        rows = slice(first, first + layout.horizon)
        given = window.u_weight[rows], window.y_weight[rows], window.move_weight
        weights = scale * np.concatenate(given, axis=None)
        if np.array_equal(weights, self._weights):
            return False
        self._weights = weights
        (r, c), (j, other), data = self._in_P, self._pairs, self._m.P.data
        size, a = 2 * scale * layout.scale[j] * layout.scale[other], layout.input[j]
        # Each input but the last is in two moves.
        moves = np.minimum(np.arange(layout.horizon, 0, -1), 2)[:, None] * window.move_weight[a]
        data[self._at_P[0]] = (size * (moves + given[0][:, a] * (j == other)))[:, j <= other]
        data[self._at_P[1]] = -size * window.move_weight[a]
        data[self._at_P[2]] = 2 * scale * given[1] @ (H[:, r] * H[:, c])
        return True


def _assemble(blocks: list[Block], shape: tuple[int, int]) -> tuple[sparse.csc_matrix, list[Index]]:
    """A matrix from (rows, columns, values) blocks, and where each block lies in its data."""
    full = [np.broadcast_arrays(*block) for block in blocks]
    rows, columns, values = (np.concatenate([b[j].ravel() for b in full]) for j in range(3))
    order = np.lexsort((rows, columns))
    starts = np.concatenate([[0], np.cumsum(np.bincount(columns, minlength=shape[1]))])
    matrix = sparse.csc_matrix((values[order], rows[order], starts), shape=shape)
    places = np.split(np.argsort(order), np.cumsum([b[0].size for b in full])[:-1])
    return matrix, [place.reshape(b[0].shape) for place, b in zip(places, full, strict=True)]


@lean
def _cost_scale(window: Window, layout: _Layout, first: int) -> float:
    typical = 0.0
    for i in range(first, first + layout.horizon):
        for j in range(len(layout.input)):
            a, size = layout.input[j], abs(layout.scale[j])
            price = max(abs(window.price_up[i, a]), abs(window.price_down[i, a]))
            typical = max(typical, price * size, window.u_weight[i, a] * size**2)
        for o in range(len(window.penalty)):
            typical = max(typical, window.y_weight[i, o])
    for o in layout.soft:
        typical = max(typical, 1e-3 * window.penalty[o])
    return 1 / typical if typical else 1.0


@lean
def _fill(
    dynamics: Dynamics,
    window: Window,
    layout: _Layout,
    first: int,
    x: Array,
    q: Array,
    b: Array,
    g_min: Array,
    g_max: Array,
    x_min: Array,
    x_max: Array,
) -> tuple[float, float]:
    """Write the stages' vectors. Return the cost's scale, and its part that no variable changes."""
    cost_scale = _cost_scale(window, layout, first)
    A, H, n = dynamics.A, dynamics.H, len(x)
    inputs, p = len(layout.input), len(H)
    stage = inputs + len(layout.soft) + n
    constant = 0.0
    for a in range(len(window.last_input)):
        constant += window.move_weight[a] * window.last_input[a] ** 2
    for k in range(layout.horizon):
        i, at = first + k, k * stage
        t = (window.start + i) % len(A)
        for j in range(inputs):
            a, scale = layout.input[j], layout.scale[j]
            price = window.price_up[i, a] if scale > 0 else window.price_down[i, a]
            q[at + j] = cost_scale * price * abs(scale)
            if k == 0:
                q[j] -= 2 * cost_scale * window.move_weight[a] * window.last_input[a] * scale
            low, high = window.u_min[i, a] / scale, window.u_max[i, a] / scale
            x_min[at + j], x_max[at + j] = max(min(low, high), 0.0), max(low, high, 0.0)
        for j in range(len(layout.soft)):
            q[at + inputs + j] = cost_scale * window.penalty[layout.soft[j]] * layout.lengths[k]
        for r in range(n):
            total = window.c[i, r] - x[r]
            for s in range(dynamics.span[r, 0], dynamics.span[r, 1]):
                total += A[t, r, s] * x[s]
            b[k * n + r] = total
            q[at + stage - n + r] = 0.0
        for o in range(p):
            now = 0.0
            for s in range(n):
                now += H[o, s] * x[s]
            g_min[2 * (k * p + o)] = max(window.lower[i, o] - now, -_FAR)
            g_max[2 * (k * p + o) + 1] = min(window.upper[i, o] - now, _FAR)
            pull = window.y_weight[i, o] * (now - window.y_ref[i, o])
            constant += pull * (now - window.y_ref[i, o])
            for s in range(n):
                q[at + stage - n + s] += 2 * cost_scale * pull * H[o, s]
    return cost_scale, constant


@lean
def _fill_terminal(
    terminal: Terminal, cost_scale: float, x: Array, q: Array, b: Array, data: Array, at: Index
) -> float:
    points, n = terminal.points.shape
    for j in range(points):
        q[j] = cost_scale * (terminal.costs[j] - terminal.costs[0])
        for s in range(n):
            data[at[j, s]] = terminal.points[0, s] - terminal.points[j, s]
    for s in range(n):
        q[points + s] = q[points + n + s] = cost_scale * terminal.miss_price[s]
        b[s] = terminal.points[0, s] - x[s]
    b[n] = 1.0
    return terminal.costs[0]


@lean
def _read(
    window: Window, layout: _Layout, first: int, solution: Array, q: Array, stage: int, v: Array
) -> float:
    """Write the inputs, clipped because a solver only nears its bounds; return ``q · solution``."""
    for k in range(layout.horizon):
        for j in range(len(layout.input)):
            if abs(solution[k * stage + j]) > layout.idle:
                v[k, layout.input[j]] += layout.scale[j] * solution[k * stage + j]
        for a in range(v.shape[1]):
            v[k, a] = min(max(v[k, a], window.u_min[first + k, a]), window.u_max[first + k, a])
    total = 0.0
    for j in range(len(q)):
        total += q[j] * solution[j]
    return total
