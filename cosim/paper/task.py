"""The paper's problem: a periodic task that is repeated under a changing disturbance."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cosim.arrays import Array, shaped
from cosim.disturbance.bases import Basis
from cosim.errors import InputError
from cosim.models.system import PeriodicSystem
from cosim.planning.problem import Window
from cosim.planning.shifting.mismatch import Mismatch
from cosim.planning.tube.lqr import lqr_gain

_AT_INSTANTS = {"lower": -np.inf, "upper": np.inf, "y_ref": 0.0, "y_weight": 0.0}
_AT_STEPS = ("u_min", "u_max", "price_up", "price_down", "u_weight")


class Mixed(NamedTuple):
    """The limits ``F[t] x + G[t] u ≤ f[t]``, of shapes (T, r, n), (T, r, m) and (T, r)."""

    F: Array
    G: Array
    f: Array


@dataclass(frozen=True)
class Labels:
    """How messages and figures speak of a task."""

    name: str = "task"
    outputs: tuple[str, ...] = ()
    inputs: tuple[str, ...] = ()
    unit: str = ""
    """Of the outputs."""
    step_s: int | None = None
    """If a period is a day, times are given as clock times."""
    variant: Mapping[str, Any] = field(default_factory=dict)
    """The numbers that the task was built from, for the record."""

    def output(self, index: int) -> str:
        return self.outputs[index] if index < len(self.outputs) else f"output {index}"

    def input(self, index: int) -> str:
        return self.inputs[index] if index < len(self.inputs) else f"input {index}"

    def time(self, t: int) -> str:
        if self.step_s is None:
            return f"t = {t}"
        hours, minutes = divmod(t * self.step_s // 60, 60)
        return f"{hours:02d}:{minutes:02d} (t = {t})"


@dataclass(frozen=True, eq=False)
class Task:
    """A system, its disturbance ``w[t] = basis[t] θ + white noise``, its limits and its costs.

    Build one with :meth:`of`.
    """

    system: PeriodicSystem
    gain: Array
    basis: Array
    """Shape (T, d, size of θ)."""
    theta_min: Array
    theta_max: Array
    noise: Array
    start: Array
    start_spread: Array
    horizon: int
    stages: Window
    """Costs and untightened limits. Row ``t`` holds the input at ``t`` and the output at t + 1."""
    y_ref: Array
    """For the instants 0 to T."""
    y_weight: Array
    mixed: Mixed
    models: tuple[PeriodicSystem, ...]
    """The systems that a day may have: the nominal one, then one per mismatch."""
    labels: Labels

    @classmethod
    def of(
        cls,
        system: PeriodicSystem,
        *,
        bases: Sequence[Basis],
        theta: tuple[ArrayLike, ArrayLike],
        start: ArrayLike,
        horizon: int,
        gain: ArrayLike | None = None,
        noise: ArrayLike = 0.0,
        start_spread: ArrayLike = 0.0,
        mixed: tuple[ArrayLike, ArrayLike, ArrayLike] | None = None,
        mismatches: Sequence[Mismatch] = (),
        labels: Labels | None = None,
        **stages: ArrayLike,
    ) -> "Task":
        """State a task, and check it.

        ``bases`` has one basis per disturbance, and θ lists their coefficients in that order,
        between the two corners ``theta``. The white noise is within ``± noise``, and a day starts
        within ``start ± start_spread``. ``gain`` is ``K`` in ``u = v + K e``, by default the LQR
        gain for unit weights. ``mixed`` is ``(F, G, f)``, for ``F x + G u ≤ f`` at t < T. Each
        day has the nominal matrices or one of the ``mismatches``.

        The other keywords give limits and the stage cost, which is::

            y_weight (y - y_ref)² + u_weight u² + price_up max(u, 0) + price_down max(-u, 0)

        ``u_min``, ``u_max``, ``u_weight``, ``price_up`` and ``price_down`` broadcast to (T, m).
        ``lower``, ``upper``, ``y_ref`` and ``y_weight`` broadcast to (T + 1, p), for the instants
        0 to T; with T rows, instant T is like instant 0.
        """
        T, n, m, d = system.period, system.states, system.inputs, system.disturbances
        if not 1 <= horizon <= T:
            raise InputError(f"The horizon must be from 1 to {T} steps, the period, not {horizon}.")
        if unknown := stages.keys() - {*_AT_INSTANTS, *_AT_STEPS}:
            known = ", ".join([*_AT_INSTANTS, *_AT_STEPS])
            raise InputError(f"A task has no '{min(unknown)}'. Limits and costs are: {known}.")
        basis = _joined(bases, T, d)
        low, high = (_finite("theta", corner, basis.shape[2:]) for corner in theta)
        x, spread = _finite("start", start, (n,)), _finite("start_spread", start_spread, (n,))
        bounds = _finite("noise", noise, (d,))
        at = {
            name: _at_instants(name, stages.get(name, default), T, system.outputs)
            for name, default in _AT_INSTANTS.items()
        }
        given = {**stages, **{name: values[1:] for name, values in at.items()}}
        window = Window.of(system, np.zeros((T, d)), start=0, **given)
        y, reach = system.H @ x, np.abs(system.H) @ spread
        convex = (window.price_up + window.price_down, window.u_weight, at["y_weight"])
        costs = (*convex, at["y_ref"])
        for holds, problem in (
            (low <= high, "theta is (lowest, highest), but a lowest value is above its highest"),
            (bounds >= 0, "noise gives half-widths, which cannot be negative"),
            (spread >= 0, "start_spread gives half-widths, which cannot be negative"),
            (window.u_min <= window.u_max, "u_min must be a number no greater than u_max"),
            (at["lower"] <= at["upper"], "lower must be a number no greater than upper"),
            (all(np.isfinite(c).all() for c in costs), "Weights, prices and y_ref must be finite"),
            (
                all((c >= 0).all() for c in convex),
                "The cost must be convex: no weight, nor price_up + price_down, may be negative",
            ),
            (
                (at["lower"][0] <= y - reach) & (y + reach <= at["upper"][0]),
                "A day may start outside the limits at t = 0: move start, or lower its spread",
            ),
        ):
            if not np.all(holds):
                raise InputError(f"{problem}.")
        K = lqr_gain(system, np.eye(n), np.eye(m)) if gain is None else gain
        K = _finite("gain", K, (T, m, n))
        models = tuple(change.applied_to(system, K) for change in (Mismatch(), *mismatches))
        return cls(
            system, K, basis, low, high, bounds, x, spread, horizon, window,
            at["y_ref"], at["y_weight"], _mixed(mixed, T, n, m), models, labels or Labels(),
        )  # fmt: skip

    def state_cost(self, z: Array, t: int | slice = slice(None)) -> Array:
        """The part of the stage cost that the states ``z`` at the instants ``t`` settle."""
        y = z[..., : self.system.states] @ self.system.H.T
        return (self.y_weight[t] * (y - self.y_ref[t]) ** 2).sum(axis=-1)


def _joined(bases: Sequence[Basis], period: int, channels: int) -> Array:
    if len(bases) != channels:
        raise InputError(
            f"bases must have one basis per column of C, which is {channels}, not {len(bases)}."
        )
    blocks = [basis.matrix(period) for basis in bases]
    owner = np.concatenate([np.full(block.shape[1], i) for i, block in enumerate(blocks)])
    return np.hstack(blocks)[:, None, :] * (owner == np.arange(channels)[:, None])


def _finite(name: str, value: ArrayLike, shape: tuple[int, ...]) -> Array:
    array = shaped(name, value, shape)
    if not np.isfinite(array).all():
        raise InputError(f"{name} must hold finite numbers only.")
    return array


def _at_instants(name: str, value: ArrayLike, period: int, outputs: int) -> Array:
    array = np.asarray(value, dtype=float)
    if array.ndim == 2 and len(array) == period:
        array = np.vstack([array, array[:1]])
    return shaped(name, array, (period + 1, outputs))


def _mixed(given: tuple[ArrayLike, ArrayLike, ArrayLike] | None, T: int, n: int, m: int) -> Mixed:
    F, G, f = given or (np.zeros((0, n)), np.zeros((0, m)), np.zeros(0))
    rows = np.shape(np.atleast_2d(F))[-2]
    bound = shaped("f", f, (T, rows))
    if not (bound > -np.inf).all():
        raise InputError("f must hold numbers, or infinity where a limit does not apply.")
    return Mixed(_finite("F", F, (T, rows, n)), _finite("G", G, (T, rows, m)), bound)
