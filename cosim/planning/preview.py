"""What a predictive controller knows about the coming steps."""

from dataclasses import dataclass

import numpy as np

from cosim.arrays import Array
from cosim.planning.site_load import Load


@dataclass(frozen=True, eq=False)
class Preview:
    """Forecast, limits and prices for two periods from step ``start``; row ``i`` is ``start + i``.

    Step ``k`` costs ``price_up · max(u, 0) + price_down · max(-u, 0)``, plus ``penalty`` times
    each output's distance from ``[lower, upper]`` throughout it.
    """

    start: int
    w: Array
    """Shape (steps, d)."""
    lower: Array
    """Shape (steps, p)."""
    upper: Array
    price_up: Array
    """Shape (steps, m)."""
    price_down: Array
    penalty: Array
    """Shape (p,)."""
    u_min: Array | None = None
    """Shape (steps, m), where the inputs' limits vary. They keep the signs of the model's."""
    u_max: Array | None = None
    load: Load | None = None
    """Where the bill has peaks or an export price. Its rows are these."""
    caution: float = 1.0
    """The share of the tube's margin on the outputs that plans keep."""


def limits_at_ends(lower: Array, upper: Array) -> tuple[Array, Array]:
    """The limits at the end of each step but the last, where the next step's hold as well."""
    return np.maximum(lower[:-1], lower[1:]), np.minimum(upper[:-1], upper[1:])
