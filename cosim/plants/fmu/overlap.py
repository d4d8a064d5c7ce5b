"""Meters that count the same energy: one that repeats another, or is the total of others."""

from collections.abc import Mapping

import numpy as np
from scipy.optimize import nnls

from cosim.arrays import Array

Overlaps = dict[str, tuple[str, ...]]

EXACT = 1e-3
"""For readings that are taken in the same way."""
SAMPLED = 0.05
"""For an energy count against samples of a power."""


def parts_of(total: Array, others: Mapping[str, Array], tolerance: float) -> tuple[str, ...]:
    """Those of ``others`` that add up to ``total``, within that share of it; none if none do."""
    size = np.abs(total).sum()
    within = {n: v for n, v in others.items() if 0 < np.abs(v).sum() <= (1 + tolerance) * size}
    if not within:
        return ()
    basis = np.column_stack(list(within.values()))
    chosen = _closest_sum(basis, total)
    if np.abs(total - basis @ chosen).sum() > tolerance * size:
        return ()
    return tuple(name for name, taken in zip(within, chosen, strict=True) if taken)


def _closest_sum(basis: Array, total: Array) -> Array:
    """A 0 or a 1 for each column. Least squares alone cannot tell two that run in step apart."""
    scales, count = np.linalg.norm(basis, axis=0), basis.shape[1]
    chosen = nnls(basis / scales, total, maxiter=100 * count)[0] / scales > 0.5
    gram, aim, one = basis.T @ basis, basis.T @ total, np.eye(count, dtype=bool)
    flips = np.vstack([one[0] ^ one[0], (one[:, None] | one).reshape(-1, count)])
    for _ in range(2 * count):
        near = (chosen ^ flips).astype(float)
        if not (best := int(((near @ gram - 2 * aim) * near).sum(axis=1).argmin())):
            break
        chosen ^= flips[best]
    return chosen.astype(float)


def overlaps(powers: Mapping[str, Array], counted: Mapping[str, bool]) -> Overlaps:
    """Each meter that others make up, and those others, none of which it is a part of.

    ``counted`` says which are energy counts. A meter that stays at 0 overlaps with none.
    """
    found: Overlaps = {}
    plain: dict[str, Array] = {}
    for name in sorted(powers, key=lambda name: float(np.abs(powers[name]).sum())):
        alike = {other: v for other, v in plain.items() if counted[other] == counted[name]}
        if parts := parts_of(powers[name], alike, EXACT):
            found[name] = parts
        else:
            plain[name] = powers[name]
    for counts in (True, False):
        for name in [name for name in plain if counted[name] == counts]:
            unlike = {other: v for other, v in plain.items() if counted[other] != counts}
            if parts := parts_of(powers[name], unlike, SAMPLED):
                found[name] = parts
                del plain[name]
    return found
