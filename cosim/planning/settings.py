"""Settings of the predictive controllers. The defaults are the same for every site."""

from dataclasses import dataclass
from typing import Literal

Variant = Literal["lmpc", "lmpc-history", "lmpc-paper", "mpc", "mpc-short"]
Planner = Literal[Variant, "rules"]
"""``rules`` is ``lmpc`` with its planner taken out."""
Solver = Literal["piqp", "osqp", "cvxpy"]
HistoryRule = Literal["shift", "unshifted", "discard"]
"""What becomes of stored days when the model changes."""


@dataclass(frozen=True)
class Settings:
    variant: Planner = "lmpc"
    solver: Solver = "piqp"
    horizon: int = 16
    """N, the steps in the short QP."""
    miss_rate: float = 0.02
    """The share of steps on a comfort limit at which the margin may prove too small."""
    stored_days: int = 60
    """The most days that the history keeps."""
    solve_every: int | None = None
    """Steps between solves; in between, the last solution is shifted. ``None``: two hours for
    ``lmpc``, one for its other variants, and one step for ``mpc`` and ``mpc-short``."""
    plan_every: int | None = None
    """Steps between plans, or else between choices of stored days. ``None``: four hours."""
    smoothing: float = 0.0
    """Plans count an input at its limit as dearer by this share, so they prefer long, gentle runs
    to bursts. The surcharge is quadratic."""
