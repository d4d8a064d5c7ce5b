"""The part of a bill that the inputs share: peaks of the site's load, and what it feeds in."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from cosim.arrays import Array
from cosim.control.qp.solvers import Matrices


class Peak(NamedTuple):
    """Costs ``price`` times the largest mean load of any window, less ``floor``, if positive."""

    price: float
    floor: float
    window: NDArray[np.int64]
    """Of each stage, counted from 0; -1 for a stage that is in none."""

    def means(self) -> sparse.csr_matrix:
        """From the stages' loads to the windows' means."""
        stages = np.flatnonzero(self.window >= 0)
        rows = self.window[stages]
        shares = 1 / np.bincount(rows)[rows]
        return sparse.csr_matrix((shares, (rows, stages)), (rows.max() + 1, len(self.window)))


class Meter(NamedTuple):
    """A stage's load is ``base + up · max(v, 0) + down · max(-v, 0)``."""

    up: Array
    """Shape (stages, m)."""
    down: Array
    base: Array
    high: Array
    """What takes the place of ``base`` in the peaks: more, by what a forecast may miss."""
    export_loss: Array
    """The cost of each unit by which the load is negative, as it earns less than it saves."""
    peaks: tuple[Peak, ...]


def metered(m: Matrices, load: sparse.csr_matrix, meter: Meter, scale: float) -> Matrices:
    """``m`` with a variable for each peak's rise, then for each stage that may feed in.

    ``load`` takes ``m``'s variables to the inputs' load. ``scale`` is that of its cost.
    """
    feeding = np.flatnonzero((meter.base < 0) & (meter.export_loss > 0))
    means = [peak.means() for peak in meter.peaks]
    rows = sparse.vstack([*(mean @ load for mean in means), -load[feeding]])
    room = [peak.floor - mean @ meter.high for peak, mean in zip(meter.peaks, means, strict=True)]
    count = len(means) + len(feeding)
    owner = np.repeat(np.arange(count), [*map(len, room), *[1] * len(feeding)])
    added = sparse.csr_matrix((-np.ones(len(owner)), (np.arange(len(owner)), owner)))
    prices = np.concatenate([[peak.price for peak in meter.peaks], meter.export_loss[feeding]])
    P, A, size = m.P.copy(), m.A.copy(), len(m.q) + count
    P.resize(size, size)
    A.resize(A.shape[0], size)
    return replace(
        m,
        P=P,
        A=A,
        q=np.concatenate([m.q, scale * prices]),
        G=sparse.bmat([[m.G, None], [rows, added]], format="csc"),
        g_min=np.concatenate([m.g_min, np.full(len(owner), -np.inf)]),
        g_max=np.concatenate([m.g_max, *room, meter.base[feeding]]),
        x_min=np.concatenate([m.x_min, np.zeros(count)]),
        x_max=np.concatenate([m.x_max, np.full(count, np.inf)]),
    )


def is_idle(meter: Meter) -> bool:
    """Whether no input could change what it bills."""
    return not meter.peaks and not ((meter.base < 0) & (meter.export_loss > 0)).any()
