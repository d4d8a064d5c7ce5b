"""What every QP back end takes and returns."""

from typing import NamedTuple, Protocol

import numpy as np

from cosim.arrays import Array
from cosim.planning.problem import Window
from cosim.planning.qp.meter import Meter


class Terminal(NamedTuple):
    """The last state is a convex combination of ``points``, which costs the same of ``costs``.

    It may miss the hull, at ``miss_price`` per unit of each state.
    """

    points: Array
    """Shape (points, n)."""
    costs: Array
    miss_price: Array


class Solution(NamedTuple):
    """A solve's result. Nothing but ``status`` has a meaning unless it is ``"solved"``."""

    status: str
    v: Array
    """Inputs, shape (horizon, m), inside their limits."""
    cost: float
    weights: Array
    """The convex combination of the terminal points."""
    slope: Array
    """The terminal dual: a new point ``z`` of cost ``J`` helps only if ``J - slope · z`` is lower
    than it is for the points in use."""
    miss: float
    """The largest distance of a state from the hull."""
    costates: Array = np.empty(0)
    """Shape (horizon, n): the slope of the cost in each row's ``c``."""
    stored: Array | None = None
    """The load of the meter's battery in each stage."""

    @property
    def solved(self) -> bool:
        return self.status == "solved"


class Qp(Protocol):
    def solve(
        self,
        window: Window,
        first: int,
        x: Array,
        terminal: Terminal | None = None,
        meter: Meter | None = None,
    ) -> Solution:
        """Minimise the cost of the rows from ``first`` on, starting in the state ``x``."""

    def reset(self) -> None:
        """Forget any warm start, so that what follows does not depend on earlier solves."""
