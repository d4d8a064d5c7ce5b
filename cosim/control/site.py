"""The site's load and its demand charges, by a window's rows, and what a solve is told of them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cosim.arrays import Array
from cosim.control.problem import Window
from cosim.control.qp.meter import Meter, Peak

ROWS = ("up", "down", "base", "export_loss", "demand")
"""The fields that have a row per step."""


@dataclass
class Load:
    """A step's load is ``base + up · max(u, 0) + down · max(-u, 0)``, in any one unit of power."""

    up: Array
    """Shape (steps, m)."""
    down: Array
    base: Array
    """Shape (steps,)."""
    export_loss: Array
    """What each unit of a negative load earns less, over a step, than a unit bought costs."""
    demand: Array
    """Shape (steps, charges): the price of a unit of the month's peak; 0 where it is not taken."""
    peaks: Array
    """This month's so far."""
    month_end: int
    """The first row of the next month."""
    month_steps: int
    spare: float = 0.0
    """By how much ``base`` may prove too low. Plans keep that far below a peak."""

    def meter(self, edges: NDArray[np.int64]) -> Meter:
        """For a solve whose stages lie between the rows ``edges``.

        A higher peak serves all the month's remaining days, and the stages stand for them. So they
        bear only their share of its price.
        """
        rows, starts, lengths = slice(edges[0], edges[-1]), edges[:-1] - edges[0], np.diff(edges)
        up, down, base, loss = (np.add.reduceat(getattr(self, n)[rows], starts) for n in ROWS[:4])
        prices, later = np.maximum.reduceat(self.demand[rows], starts), edges[:-1] >= self.month_end
        peaks = []
        for within, floors, left in (
            (~later, self.peaks, self.month_end - edges[0]),
            (later, 0 * self.peaks, self.month_steps),
        ):
            share = min(lengths[within].sum() / max(left, 1), 1.0)
            for price, floor in zip(prices.T, floors, strict=True):
                if (counted := within & (price > 0)).any():
                    window = np.where(counted, np.cumsum(counted) - 1, -1)
                    peaks.append(Peak(share * price[counted].max(), floor, window))
        high = np.maximum.reduceat(self.base[rows], starts) + self.spare
        each = lengths[:, None]
        return Meter(up / each, down / each, base / lengths, high, loss, tuple(peaks))

    def caps(self, first: int, v: Array) -> tuple[Array, Array]:
        """Limits on the inputs from row ``first`` that keep the peaks of the plan ``v``.

        The room that the plan leaves in a row is shared out evenly.
        """
        rows = slice(first, first + len(v))
        up, down, counted = self.up[rows], self.down[rows], self.demand[rows] > 0
        more, less = np.maximum(v, 0), np.maximum(-v, 0)
        load = (self.base[rows] + self.spare + (up * more + down * less).sum(axis=1))[:, None]
        level = np.maximum(self.peaks, np.where(counted, load, -np.inf).max(axis=0))
        room = np.where(counted, level - load, np.inf).min(axis=1, initial=np.inf)[:, None]
        room = room / v.shape[1] + 1e-12
        with np.errstate(divide="ignore"):
            return -less - room / down, more + room / up


def capped(window: Window, low: Array, high: Array) -> Window:
    """``window`` with its inputs held between ``low`` and ``high``, as far as they can be."""
    return window._replace(
        u_min=low.clip(window.u_min, window.u_max), u_max=high.clip(window.u_min, window.u_max)
    )
