"""The site's load and its demand charges, by a window's rows, and what a solve is told of them."""

from dataclasses import dataclass, field, replace

import numpy as np

from cosim.arrays import Array, Index
from cosim.memory import Remembers
from cosim.models.linear import LinearModel
from cosim.planning.charge_value import OVER_LIMIT
from cosim.planning.problem import Window
from cosim.planning.qp.meter import Battery, Meter, Peak, Windows, kinked

ROWS = ("up", "down", "base", "export_loss", "high", "demand")
"""The fields that have a row per step."""
KEPT_DAYS = 14
"""Of the peaks that earlier days wanted. Older ones belong to another season."""
_SLIGHT = 0.01
"""A smaller share of a peak's price is left out. Nearly free variables would stall a solver."""


@dataclass
class Load:
    """A step's load is ``base + up · max(u, 0) + down · max(-u, 0)``, in any one unit of power."""

    up: Array
    """Shape (steps, m)."""
    down: Array
    base: Array
    """Shape (steps,)."""
    high: Array
    """What takes the place of ``base`` in the peaks: more, by what its forecast may miss."""
    export_loss: Array
    """What each unit of a negative load earns less, over a step, than a unit bought costs."""
    demand: Array
    """Shape (steps, charges): the price of a unit of the month's peak; 0 where it is not taken."""
    peaks: Array
    """This month's so far."""
    month_end: int
    """The first row of the next month."""
    month_steps: int
    wanted: list[Array] = field(default_factory=list)
    """The peaks that each of the last days wanted, with NaN for a charge that it did not meet."""
    price: Array | None = None
    """Of a unit of load over a step. The limits and the battery need it."""
    import_limit: float = np.inf
    export_limit: float = np.inf
    battery: tuple[LinearModel, float] | None = None
    """Its component, and its charge as a share."""
    stored: Array | None = None
    """Its load by the last plan. The other solves take that as given."""

    @property
    def rows(self) -> tuple[str, ...]:
        return ROWS if self.price is None else (*ROWS, "price")

    @property
    def matters(self) -> bool:
        feeds = (self.export_loss > 0) & ((self.base < 0) | bool(self.battery))
        limited = self.import_limit < np.inf or self.base.min() < -self.export_limit
        return bool(len(self.peaks) or limited or feeds.any())

    def keep(self, edges: Index, stored: Array | None) -> None:
        """The battery's load as a plan has it, in the stages between the rows ``edges``."""
        if self.stored is not None:
            self.stored[edges[0] :] = 0.0
            if stored is not None:
                self.stored[edges[0] : edges[-1]] = stored.repeat(np.diff(edges))

    def of(self, rows: int | slice, u: Array) -> Array:
        """The load that the peaks reckon with, under the inputs ``u``."""
        drawn = self.up[rows] * np.maximum(u, 0) + self.down[rows] * np.maximum(-u, 0)
        stored = 0.0 if self.stored is None else self.stored[rows]
        return self.high[rows] + stored + drawn.sum(axis=-1)

    def meter(
        self,
        edges: Index,
        *,
        typical: bool = False,
        granted: Array | None = None,
        joint: bool = False,
    ) -> Meter:
        """For a solve whose stages lie between the rows ``edges``.

        ``granted`` are the peaks that a longer plan has found worth their price. They cost nothing,
        and anything above them costs the whole price.
        ``typical``: as if the stages were to repeat for a whole month, which has no peak yet.
        ``joint``: the solve plans the battery too.
        """
        rows, starts, lengths = slice(edges[0], edges[-1]), edges[:-1] - edges[0], np.diff(edges)
        up, down, base, loss = (np.add.reduceat(getattr(self, n)[rows], starts) for n in ROWS[:4])
        prices, high = (np.maximum.reduceat(x[rows], starts) for x in (self.demand, self.high))
        battery = self._battery(rows, starts, lengths) if joint else None
        if self.stored is not None and not battery:
            base = base + np.add.reduceat(self.stored[rows], starts)
            high = np.maximum.reduceat(self.high[rows] + self.stored[rows], starts)
        later, peaks = edges[:-1] >= self.month_end, []
        months = [(~later, self.peaks, self.month_end - edges[0])] * (not typical)
        months.append((later | typical, 0 * self.peaks, self.month_steps))
        for within, floors, left in months:
            for charge, floor in enumerate(floors if granted is None else np.fmax(floors, granted)):
                if (stages := np.flatnonzero(within & (prices[:, charge] > 0))).size:
                    wanted = [] if typical else [day[charge] for day in self.wanted]
                    spans = left / lengths[within].sum() if granted is None else 1.0
                    shares, levels = _rising(floor, wanted, spans)
                    windows = Windows.of(stages, high[stages])
                    peaks.append(Peak(windows, prices[stages[0], charge] * shares, levels))
        base, each = base / lengths, lengths[:, None]
        least = base + (battery.draws[1] if battery else 0.0)
        kinks = [(1.0, base, loss * (least < 0))]
        if self.price is not None:
            price = np.add.reduceat(self.price[rows], starts)
            kinks.append(
                (1.0, base + self.export_limit, (price - loss) * (least < -self.export_limit))
            )
            excess = OVER_LIMIT * np.abs(self.price[rows]).max() * (self.import_limit < np.inf)
            kinks.append((-1.0, self.import_limit - high, excess * lengths))
        return Meter(
            up / each, down / each, tuple(peaks), *kinked(kinks, np.arange(len(base))), battery
        )

    def _battery(self, rows: slice, starts: Index, lengths: Index) -> Battery | None:
        """What is left in it at the end is worth what the cheapest step would take for it."""
        if self.battery is None or self.price is None:
            return None
        model, share = self.battery
        system, ports = model.system, model.ports
        full, kept, hours = (
            ports.bands(*np.empty((2, 1, 0)))[1].item(),
            system.A[0].item(),
            system.B[0].item(),
        )
        powers = np.append(model.u_max, -model.u_min)
        draws = np.ravel(ports.draws(np.zeros(1))) * powers
        wear = np.array([0.0, hours * ports.inputs[0].wear_per_kwh / 1e3]) * powers
        prices = np.outer(np.add.reduceat(self.price[rows], starts), draws) + np.outer(
            lengths, wear
        )
        moves = lengths[:, None] * (hours * powers * [1, -1] / full)
        worth = max(self.price[rows].min(), 0.0) * -draws[1] / powers[1] * full / hours
        return Battery(share, kept**lengths, moves, draws, prices, worth)

    def highest(self, first: int, v: Array) -> Array:
        """Each charge's peak under the inputs ``v`` from row ``first``; NaN if no row counts."""
        rows = slice(first, first + len(v))
        return np.fmax.reduce(np.where(self.demand[rows] > 0, self.of(rows, v)[:, None], np.nan))

    def caps(self, first: int, v: Array) -> tuple[Array, Array]:
        """Limits on the inputs from row ``first`` that keep the peaks of the plan ``v``.

        The room that the plan leaves in a row is shared out evenly.
        """
        rows = slice(first, first + len(v))
        below = np.fmax(self.peaks, self.highest(first, v)) - self.of(rows, v)[:, None]
        room = np.where(self.demand[rows] > 0, below, np.inf).min(axis=1, initial=np.inf)
        room = np.minimum(room, (self.import_limit - self.of(rows, v)).clip(0))
        room = room[:, None] / v.shape[1] + 1e-12
        with np.errstate(divide="ignore"):
            low, high = room / self.down[rows].clip(0), room / self.up[rows].clip(0)
        return np.minimum(v, 0) - low, np.maximum(v, 0) + high


def _rising(floor: float, wanted: list[float], spans: float) -> tuple[Array, Array]:
    """The shares of a peak's price that set in at each level, from ``floor`` up.

    The rest of the month is ``spans`` times as long as the plan. A rise costs nothing if one of the
    later spans would want it anyway, and the ``wanted`` peaks of the past are their odds. With none
    known, every span is taken to be like this one, and bears an equal share.
    """
    known = np.sort([peak for peak in wanted if not np.isnan(peak)])
    if not len(known) or spans <= 1:
        return np.array([min(1 / spans, 1.0)]), np.array([floor])
    levels = np.unique(np.maximum(known, floor))
    unneeded = (np.searchsorted(known, levels, side="right") / len(known)) ** (spans - 1)
    kept = unneeded > _SLIGHT
    return np.diff(unneeded[kept], prepend=0.0), levels[kept]


class PeakMemory(Remembers):
    """What the days that have passed tell about the month's peak.

    A plan may use the peak so far for nothing. But if the site draws more than is planned, plans
    that fill up to the meter's peak push it higher every time. So they fill up only to the highest
    load that was itself planned.
    """

    remembered = ("_wanted", "_planned", "_left")

    def __init__(self) -> None:
        self._wanted: list[Array] = []
        self._planned: Array | None = None
        self._left = 0

    def told(self, load: Load, i: int) -> Load:
        """``load``, as issued at row ``i``, with what is remembered."""
        if self._wanted and len(self._wanted[0]) != len(load.peaks):
            self._wanted.clear()
        del self._wanted[: 1 - KEPT_DAYS if i == 0 else 0]
        if self._planned is None or load.month_end - i > self._left:
            self._planned = load.peaks.copy()
        self._left = load.month_end - i
        return replace(load, peaks=np.minimum(load.peaks, self._planned), wanted=self._wanted)

    def note(self, load: Load, i: int, u: Array) -> None:
        """``u`` is the input in row ``i``."""
        if self._planned is not None:
            np.maximum(self._planned, load.of(i, u) * (load.demand[i] > 0), out=self._planned)

    def hand_over(self) -> None:
        """Something else has run the plant, so the meter's peak is taken as it is."""
        self._planned = None


def capped(window: Window, low: Array, high: Array) -> Window:
    """``window`` with its inputs held between ``low`` and ``high``, as far as they can be."""
    return window._replace(
        u_min=low.clip(window.u_min, window.u_max), u_max=high.clip(window.u_min, window.u_max)
    )
