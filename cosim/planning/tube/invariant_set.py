"""Robust positive invariant sets of the tube's error, ``e[t+1] = Φ[t] e[t] + C[t] w[t]``.

The outer approximation is that of Raković, Kerrigan, Kouramas and Mayne, "Invariant
approximations of the minimal robust positively invariant set", IEEE TAC 50(3), 2005. The noise
lies in a box, so every set is a zonotope, and a Minkowski sum only joins lists of generators.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linprog

from cosim.arrays import Array, shaped
from cosim.errors import InputError
from cosim.models.system import PeriodicSystem

_MOST_TERMS = 100_000


@dataclass(frozen=True, eq=False)
class Zonotope:
    """The points ``generators @ ξ`` with every ``|ξ[i]| ≤ 1``."""

    generators: Array

    def support(self, directions: ArrayLike) -> Array:
        """The largest ``d · e`` over the set, for each row ``d``."""
        return np.abs(np.asarray(directions) @ self.generators).sum(axis=-1)

    def contains(self, point: ArrayLike, tolerance: float = 1e-7) -> bool:
        """Whether some point of the set is within ``tolerance`` of ``point`` in every state."""

        n, count = self.generators.shape
        found = linprog(
            np.zeros(count + n),
            A_eq=np.hstack([self.generators, np.eye(n)]),
            b_eq=shaped("The point", point, (n,)),
            bounds=[(-1, 1)] * count + [(-tolerance, tolerance)] * n,
        )
        return bool(found.status == 0)


def invariant_set(closed: Array, noise: Zonotope, tolerance: float = 1e-6) -> Zonotope:
    """A set ``E`` with ``closed E ⊕ noise ⊆ E``, close around the smallest such set.

    It is ``(W ⊕ Φ W ⊕ … ⊕ Φ^(s-1) W) / (1 - α)``, where ``Φ^s W ⊆ α W`` and ``α ≤ tolerance``.
    That needs a ``W`` with an interior, so ``W`` is the noise widened by a cube of ``tolerance``
    times its size, and the inclusion is shown against that cube.
    """
    n = len(closed)
    if (radius := spectral_radius(closed)) >= 1:
        raise InputError(
            f"The gain does not stabilise the system: over a period the error grows by a factor "
            f"of {radius:.3g}, so no tube holds it. Choose another gain, such as the LQR gain."
        )
    cube = tolerance * noise.support(np.eye(n)).max()
    if cube == 0:
        return Zonotope(np.zeros((n, 0)))
    terms = [np.hstack([noise.generators, cube * np.eye(n)])]
    while len(terms) < _MOST_TERMS:
        following = closed @ terms[-1]
        alpha = np.abs(following).sum(axis=1).max() / cube
        if alpha <= tolerance:
            return Zonotope(np.hstack(terms) / (1 - alpha))
        terms.append(following)
    raise InputError(
        f"The tube's error dies out too slowly (spectral radius {radius:.6f}) for an invariant "
        "set. Choose a stronger gain."
    )


@dataclass(frozen=True, eq=False)
class InvariantSets:
    """Sets with ``Φ[t] sets[t] ⊕ C[t] W ⊆ sets[t+1]``, where ``sets[T]`` is ``sets[0]``."""

    sets: tuple[Zonotope, ...]

    @classmethod
    def of(cls, system: PeriodicSystem, gain: Array, noise: Array) -> "InvariantSets":
        """The tube for ``u = v + gain[t] e`` and white noise with ``|w[i]| ≤ noise[i]``.

        A time-invariant system has one set. Otherwise the set at time 0 is that of the system
        taken a whole period at a time, and each later one is what the one before can reach.
        """
        closed, pushes = system.A + system.B @ gain, (system.C * noise)[:, :, noise > 0]
        if (closed == closed[0]).all() and (pushes == pushes[0]).all():
            return cls((invariant_set(closed[0], Zonotope(pushes[0])),) * system.period)
        from_rest = _reach(closed, pushes, Zonotope(np.zeros((system.states, 0))))
        first = invariant_set(monodromy(closed), from_rest[-1])
        return cls(tuple(_reach(closed, pushes, first)[:-1]))

    def tightening(self, rows: Array, first: int = 0) -> Array:
        """The most that the error adds to ``rows[i] @ x`` at time ``first + i``.

        A limit ``F x + G u ≤ f`` is tightened by this for ``rows = F + G K``.
        """
        period = len(self.sets)
        return np.array([self.sets[(first + i) % period].support(r) for i, r in enumerate(rows)])


def monodromy(closed: Array) -> Array:
    """``Φ[T-1] ⋯ Φ[0]``, which takes the error over a whole period."""
    product = np.eye(closed.shape[1])
    for matrix in closed:
        product = matrix @ product
    return product


def spectral_radius(matrix: Array) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max())


def _reach(closed: Array, pushes: Array, start: Zonotope) -> list[Zonotope]:
    sets = [start]
    for matrix, push in zip(closed, pushes, strict=True):
        sets.append(Zonotope(np.hstack([matrix @ sets[-1].generators, push])))
    return sets
