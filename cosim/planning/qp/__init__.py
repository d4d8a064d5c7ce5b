"""The finite-horizon QP, behind one interface for three solvers."""

from numpy.typing import ArrayLike

from cosim.arrays import shaped
from cosim.errors import InputError
from cosim.planning.problem import Dynamics, Window
from cosim.planning.qp.base import Qp, Solution, Terminal
from cosim.planning.qp.direct import DirectQp
from cosim.planning.settings import Solver

__all__ = ["Qp", "Solution", "Terminal", "make_qp"]


def make_qp(
    solver: Solver,
    dynamics: Dynamics,
    like: Window,
    horizon: int,
    points: int = 0,
    lengths: ArrayLike = 1.0,
) -> Qp:
    """Set up a QP over ``horizon`` steps, with room for ``points`` terminal points.

    Later windows must have the same hard outputs as ``like``, and inputs of no other sign.
    ``lengths`` are factors on each step's penalty.
    """
    weights = shaped("The lengths", lengths, (horizon,))
    if solver == "cvxpy":
        from cosim.planning.qp.reference import ReferenceQp

        return ReferenceQp(dynamics, weights)
    if solver not in ("piqp", "osqp"):
        raise InputError(f"There is no solver '{solver}'. Use piqp, osqp or cvxpy.")
    return DirectQp(solver, dynamics, like, weights, points)
