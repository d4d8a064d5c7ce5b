"""The part of a bill that the inputs share: peaks of the site's load, and what it feeds in."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cosim.arrays import Array, Index, Mask
from cosim.planning.qp.solvers import Matrices


class Windows(NamedTuple):
    """Spans of time in which the site's load is metered.

    The load of window ``w`` is ``rest[w]``, plus the inputs' load in the stages ``stages[w]``
    weighted by ``shares[w]``.
    """

    stages: Index
    """Shape (windows, the most stages that one touches)."""
    shares: Array
    rest: Array

    @classmethod
    def of(cls, stages: Index, rest: Array) -> "Windows":
        """Each lies within one stage."""
        return cls(stages[:, None], np.ones((len(stages), 1)), rest)

    def loads(self, drawn: Array) -> Array:
        """Each window's, if the inputs' load is ``drawn``, with the stages in its last axis."""
        return self.rest + (drawn[..., self.stages] * self.shares).sum(axis=-1)

    def begin_in(self, first: int, end: int) -> Mask:
        return (self.stages[:, 0] >= first) & (self.stages[:, 0] < end)

    def between(self, first: int, end: int) -> "Windows":
        kept = self.begin_in(first, end)
        return Windows(self.stages[kept] - first, self.shares[kept], self.rest[kept])


class Peak(NamedTuple):
    """Each of ``prices`` is paid on what the largest window has above its entry of ``floors``."""

    windows: Windows
    prices: Array
    floors: Array
    """In rising order."""


class Battery(NamedTuple):
    """A store whose powers are chosen along with the inputs. Its charge ``x`` is a share.

    Rows are stages, and columns are the shares of its full power to charge and to discharge.
    """

    x: float
    kept: Array
    """What a stage leaves of ``x``."""
    moves: Array
    """What it adds to ``x``."""
    draws: Array
    """The load at full power each way, shape (2,)."""
    prices: Array
    worth: float
    """Of a full charge at the end."""


class Meter(NamedTuple):
    """The inputs' load in a stage is ``up · max(v, 0) + down · max(-v, 0)``."""

    up: Array
    """Shape (stages, m)."""
    down: Array
    peaks: tuple[Peak, ...]
    feeding: Windows
    """Those in which the site may feed in. A limit is one too, with its level in ``rest``, and for
    an import the signs turned."""
    export_loss: Array
    """For each of them, the cost of a unit of negative load, as it earns less than it saves."""
    battery: Battery | None = None
    """Only a solve takes it into account."""

    @property
    def idle(self) -> bool:
        """Whether no input could change what it bills."""
        return not self.peaks and not len(self.export_loss)

    def cost(self, v: Array) -> Array:
        """What it bills for the inputs ``v``, of shape (..., stages, m)."""
        drawn = (self.up * np.maximum(v, 0) + self.down * np.maximum(-v, 0)).sum(axis=-1)
        total = np.maximum(-self.feeding.loads(drawn), 0) @ self.export_loss
        for windows, prices, floors in self.peaks:
            highest = windows.loads(drawn).max(axis=-1, keepdims=True)
            total = total + np.maximum(highest - floors, 0) @ prices
        return total

    def between(self, first: int, end: int) -> "Meter":
        """The meter of those stages alone. No window may reach over either end.

        Each of two such parts bills its own peak, so together they bill no less than the whole.
        """
        peaks = (peak._replace(windows=peak.windows.between(first, end)) for peak in self.peaks)
        return Meter(
            self.up[first:end],
            self.down[first:end],
            tuple(peak for peak in peaks if len(peak.windows.rest)),
            self.feeding.between(first, end),
            self.export_loss[self.feeding.begin_in(first, end)],
        )


def kinked(kinks: list[tuple[float, Array, Array]], stages: Index) -> tuple[Windows, Array]:
    """A meter's ``feeding`` and ``export_loss``, from kinks of a ``sign``, a ``rest`` and a price.

    In each of ``stages``, the price is paid on what ``sign · inputs' load + rest`` is below 0.
    """
    sign, rest, price = np.hstack([[np.full(len(stages), s), r, p] for s, r, p in kinks])
    kept = price > 0
    return Windows(np.tile(stages, len(kinks))[kept, None], sign[kept, None], rest[kept]), price[
        kept
    ]


def metered(m: Matrices, columns: Index, draw: Array, meter: Meter, scale: float) -> Matrices:
    """``m`` with variables for what is fed in, and for each peak's excess over each of its floors.

    The inputs' load in stage ``k`` is ``draw[k] · x[columns[k]]``. ``scale`` is that of the cost.
    A battery's two powers in each stage come first among the new variables, then its charges.
    """
    entries = [(m.G.indices, np.arange(len(m.q)).repeat(np.diff(m.G.indptr)), m.G.data)]
    room, prices = [m.g_max], [m.q / scale]

    def add_rows(inner: Index, factors: Array, variable: Index | int, most: Array) -> None:
        """For each row: ``factors · x[inner] - x[variable] <= most``."""
        rows = sum(map(len, room)) + np.arange(len(most))
        entries.append((rows.repeat(inner[:1].size), inner.ravel(), factors.ravel()))
        entries.append((rows, np.broadcast_to(variable, rows.shape), -np.ones(len(rows))))
        room.append(most)

    def load(windows: Windows) -> tuple[Index, Array]:
        return columns[windows.stages], draw[windows.stages] * windows.shares[..., None]

    tops = np.empty(0)
    if battery := meter.battery:
        stages = len(columns)
        powers = len(m.q) + np.arange(2 * stages).reshape(stages, 2)
        x = len(m.q) + 2 * stages + np.arange(stages + 1)
        # A charge is at most what the last one and the powers give. Nothing is gained by less.
        factors = np.column_stack([np.ones(stages), -battery.moves]) / battery.kept[:, None]
        add_rows(np.column_stack([x[1:], powers]), factors, x[:-1], np.zeros(stages))
        columns, draw = np.hstack([columns, powers]), np.hstack([draw, 0 * powers + battery.draws])
        prices += [battery.prices.ravel(), np.append(np.zeros(stages), -battery.worth)]
        tops = np.ones(3 * stages + 1)
        tops[2 * stages] = max(battery.x, 1e-4)  # A solver needs some room.
    inner, factors = load(meter.feeding)
    add_rows(inner, -factors, sum(map(len, prices)) + np.arange(len(inner)), meter.feeding.rest)
    prices.append(meter.export_loss)
    for windows, price, floors in meter.peaks:
        first, higher = sum(map(len, prices)), np.arange(1, len(floors))
        add_rows(*load(windows), first, floors[0] - windows.rest)
        add_rows(first + 0 * higher, np.ones(len(higher)), first + higher, floors[1:] - floors[0])
        prices.append(price)

    q, g_max = scale * np.concatenate(prices), np.concatenate(room)
    rows, cols, values = map(np.concatenate, zip(*entries, strict=True))
    order, added = np.lexsort((rows, cols)), len(q) - len(m.q)
    order = order[values[order] != 0]
    starts = np.searchsorted(cols[order], np.arange(len(q) + 1))

    def widened(M: sparse.csc_matrix, height: int) -> sparse.csc_matrix:
        ends = np.concatenate([M.indptr, M.indptr[-1:].repeat(added)])
        return sparse.csc_matrix((M.data, M.indices, ends), (height, len(q)))

    return replace(
        m,
        P=widened(m.P, len(q)),
        A=widened(m.A, len(m.b)),
        q=q,
        G=sparse.csc_matrix((values[order], rows[order], starts), (len(g_max), len(q))),
        g_min=np.concatenate([m.g_min, np.full(len(g_max) - len(m.g_min), -np.inf)]),
        g_max=g_max,
        x_min=np.concatenate([m.x_min, np.zeros(added)]),
        x_max=np.concatenate([m.x_max, tops, np.full(added - len(tops), np.inf)]),
    )
