"""Which limits make an input worth its price, from the multipliers of the planner's problem.

The costates ``λ[k]`` are the slopes of the optimal cost in the state after stage ``k``. They follow
``λ[k] = H' ν[k] + A' λ[k+1]``, which gives the multipliers ``ν`` of the outputs' limits. A unit of
the first input is worth ``-ν[k] · H A…A B`` to the limits of stage ``k``, and where it is between
its own limits, these parts add up to its price.
"""

from typing import NamedTuple

import numpy as np

from cosim.arrays import Array, Index
from cosim.planning.problem import Dynamics


class Solved(NamedTuple):
    """A problem that was solved to explain a step."""

    dynamics: Dynamics
    """Of its stages, in their order. The matrices repeat where there are fewer."""
    edges: Index
    """The steps from now at which the stages begin, and the last one ends."""
    costates: Array


def worth_to_limits(solved: Solved, a: int, row: int = 0) -> Array:
    """What a unit of input ``a`` is worth to each output's limits; shape (stages, outputs).

    The unit is given in the stage that holds the step ``row``.
    """
    (A, B, H), costates = solved.dynamics[:3], solved.costates
    first = int(solved.edges.searchsorted(row, "right")) - 1
    moved, worth = B[first % len(B)][:, a], np.zeros((len(costates), len(H)))
    inverse = np.linalg.pinv(H)
    for k, costate in enumerate(costates[first:], first):
        following = A[(k + 1) % len(A)]
        later = costates[k + 1] @ following if k + 1 < len(costates) else 0.0
        worth[k] = -((costate - later) @ inverse) * (H @ moved)
        moved = following @ moved
    return worth
