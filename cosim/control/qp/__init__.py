"""The finite-horizon QP, behind one interface for three solvers."""

from numpy.typing import ArrayLike

from cosim.arrays import shaped
from cosim.control.problem import Dynamics, Window
from cosim.control.qp.base import Qp, Solution, Terminal
from cosim.control.qp.direct import DirectQp
from cosim.control.settings import Solver
from cosim.errors import InputError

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
        from cosim.control.qp.reference import ReferenceQp

        return ReferenceQp(dynamics, weights)
    if solver not in ("piqp", "osqp"):
        raise InputError(f"There is no solver '{solver}'. Use piqp, osqp or cvxpy.")
    return DirectQp(solver, dynamics, like, weights, points)
