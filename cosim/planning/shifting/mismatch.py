"""Section V: dynamics that differ from day to day.

Day ``j`` has the matrices ``A + dA[j]`` and ``B + dB[j]``. Day ``i``'s shift onto it follows::

    e[k+1] = (A + dA[j] + (B + dB[j]) K) e[k] + C (w[j] - w[i])
             + (dA[j] - dA[i]) z[k] + (dB[j] - dB[i]) v[k]

This is what :mod:`cosim.planning.shifting.linear` computes when it is given day ``j``'s dynamics.
The feasible set over ``{A, B, θ}`` is no polytope, since ``e`` is a polynomial in ``dA`` and
``dB``, but its slice at any one model is: see :mod:`cosim.planning.shifting.feasible_set`.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cosim.arrays import Array, shaped
from cosim.errors import InputError
from cosim.models.system import PeriodicSystem
from cosim.planning.tube.invariant_set import monodromy, spectral_radius


@dataclass(frozen=True, eq=False)
class Mismatch:
    """A day's deviation from the nominal matrices: one matrix each, or one per step."""

    dA: ArrayLike = 0.0
    dB: ArrayLike = 0.0

    def applied_to(self, system: PeriodicSystem, gain: Array) -> PeriodicSystem:
        """The day's system. Section V assumes that the one ``gain`` stabilises it too."""
        changed = PeriodicSystem.of(
            system.A + _deviation("dA", self.dA, system.A),
            system.B + _deviation("dB", self.dB, system.B),
            system.C,
            system.H,
            system.period,
        )
        if (growth := spectral_radius(monodromy(changed.A + changed.B @ gain))) >= 1:
            raise InputError(
                f"The gain does not stabilise the system under this dA and dB: over a period the "
                f"error grows by a factor of {growth:.3g}. Use a smaller mismatch or another gain."
            )
        return changed


def _deviation(name: str, value: ArrayLike, like: Array) -> Array:
    # A vector would broadcast along the rows, which is never what a deviation means.
    if np.any(value) and np.shape(value)[-2:] != like.shape[1:]:
        raise InputError(
            f"{name} must have shape {like.shape[1:]} or {like.shape}, but has {np.shape(value)}."
        )
    return shaped(name, value, like.shape)
