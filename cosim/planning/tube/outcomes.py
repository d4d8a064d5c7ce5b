"""How far the outputs have ended up from their plans, by how far ahead they were planned.

The margins guard the limits under feedback. A plan is also replaced as forecasts change, so what
really happens spreads further. This is the tube that is shown around a plan.
"""

import numpy as np

from cosim.arrays import Array
from cosim.memory import Remembers

KEPT_DAYS = 14
LEAST_PLANS = 24
"""Fewer outcomes than this tell nothing of a lead, which then takes the nearest one's spread."""


class Outcomes(Remembers):
    """It keeps a plan about every hour, at a phase that moves on by a step each time."""

    ongoing = ("_seen", "_planned", "_issued")

    def __init__(self, period: int, outputs: int) -> None:
        hour = max(period // 24, 1)
        self._every = hour + (hour > 1)
        self._leads = np.unique([1, max(hour // 2, 1), *range(hour, period + 1, hour)])
        self._seen = np.full(((KEPT_DAYS + 1) * period, outputs), np.nan, np.float32)
        plans = KEPT_DAYS * period // self._every
        self._planned = np.full((plans, len(self._leads), outputs), np.nan, np.float32)
        self._issued = np.zeros(plans, np.int64)

    def add(self, k: int, y: Array, planned: Array | None) -> None:
        """``y`` is measured at instant ``k``, and ``planned`` has a row for each later instant."""
        self._seen[k % len(self._seen)] = y
        if k % self._every == 0:
            slot = k // self._every % len(self._issued)
            self._issued[slot], self._planned[slot] = k, np.nan
            if planned is not None:
                known = self._leads[: self._leads.searchsorted(len(planned), "right")]
                self._planned[slot, : len(known)] = planned[known - 1]

    def spread(self, k: int, rows: int, miss_rate: float) -> Array | None:
        """For the instants from ``k`` on: how far below and above a plan each output ends, but for
        the share ``miss_rate`` on each side. The shape is (2, rows, outputs)."""
        due = self._issued[:, None] + self._leads
        errors = self._seen[due % len(self._seen)] - self._planned
        errors[due > k] = np.nan
        known = np.isfinite(errors[..., 0]).sum(axis=0) >= LEAST_PLANS
        if not known.any():
            return None
        ends = np.nanquantile(
            errors[:, known], (miss_rate, 1 - miss_rate), axis=0, method="weibull"
        )
        sizes = np.abs([np.minimum(ends[0], 0), np.maximum(ends[1], 0)])
        return np.apply_along_axis(
            lambda s: np.interp(range(rows), self._leads[known], s), 1, sizes
        )
