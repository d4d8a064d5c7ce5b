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


def worth_to_limits(solved: Solved, a: int) -> Array:
    """What a unit of input ``a`` now is worth to each output's limits; shape (stages, outputs)."""
    (A, B, H), costates = solved.dynamics[:3], solved.costates
    moved, worth = B[0][:, a], np.empty((len(costates), len(H)))
    inverse = np.linalg.pinv(H)
    for k, costate in enumerate(costates):
        following = A[(k + 1) % len(A)]
        later = costates[k + 1] @ following if k + 1 < len(costates) else 0.0
        worth[k] = -((costate - later) @ inverse) * (H @ moved)
        moved = following @ moved
    return worth
