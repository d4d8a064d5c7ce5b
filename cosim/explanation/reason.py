"""The reason for a step's input, as one sentence."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cosim.arrays import Array, Index
from cosim.explanation.multipliers import Solved, worth_to_limits
from cosim.outline import Limit
from cosim.units import DAY_S

WORKING = 0.005
"""An input below this share of its limit counts as off."""
DEARER = 1.05
"""A price is named as one to avoid if it is more than this many times the present one,"""
TELLING = 0.1
"""and at least this share of the input's worth lies in the limits from then on."""


def clock(k: int, step_s: int, steps: int) -> str:
    """The time so many steps after step ``k``."""
    per_day = DAY_S // step_s
    days, minutes = divmod((k % per_day + steps) * step_s // 60, 1440)
    day = "" if steps < per_day else " tomorrow" if days == 1 else f" in {days} days"
    return f"{minutes // 60:02}:{minutes % 60:02}{day}"


@dataclass(frozen=True, eq=False)
class Situation:
    """Row ``i`` of each array is the ``i``-th step from step ``k``. Limits hold at a row's end."""

    k: int
    step_s: int
    zones: tuple[str, ...]
    serves: list[Index]
    """The zones of each input."""
    shares: Array
    """The planned inputs, over their limits."""
    lower: Array
    upper: Array
    tariff: Array
    """Per kWh, for the heating and the cooling by each input: shape (rows, 2, inputs)."""
    at_peak: bool = False

    def clock(self, steps: int) -> str:
        """The time so many steps from now."""
        return clock(self.k, self.step_s, steps)

    def work(self, row: int, a: int) -> str:
        """Such as ``heating north``."""
        own = self.serves[a]
        where = f" {self.zones[own[0]]}" if len(self.zones) > 1 and len(own) == 1 else ""
        way = np.sign(self.shares[row, a])
        alike = {
            z for b in np.flatnonzero(way * self.shares[row] > WORKING) for z in self.serves[b]
        }
        if where and (others := len(alike) - 1):
            where += f" (and {others} other zone{'s' * (others > 1)})"
        return ("heating" if way > 0 else "cooling") + where


def reason_for(now: Situation, solve: Callable[[], Solved | None]) -> tuple[str, Limit | None]:
    """Of the input that works hardest now. If all are off, of the first that is to work."""
    rows = np.flatnonzero((np.abs(now.shares) > WORKING).any(axis=1))
    if not len(rows):
        end = now.clock(len(now.shares))
        return f"Off now: no limit calls for heating or cooling before {end}.", None
    row, a = int(rows[0]), int(np.abs(now.shares[rows[0]]).argmax())
    heats, work = now.shares[row, a] > 0, now.work(row, a)
    tariff = now.tariff[:, int(not heats), a]
    if row:
        opening = f"Off until {now.clock(row)}, then {work} at {price_text(tariff[row])}"
    else:
        pace = " at full power" if abs(now.shares[0, a]) > 1 - WORKING else ""
        pace = pace or " up to the month's peak" * now.at_peak
        opening = f"{work[0].upper()}{work[1:]} now{pace} at {price_text(tariff[0])}"
    if (solved := solve()) is None:
        return f"{opening}. The solve that would tell why has failed.", None
    edges, worth = solved.edges, worth_to_limits(solved, a, row)[:, : len(now.zones)]
    worth = (worth if heats else -worth).clip(0)
    if not worth.sum() > 0:
        return f"{opening}, as planned earlier, though no limit calls for it any more.", None
    limit = _named_limit(now, heats, edges, worth)
    aim = _aim(now, limit, row, a)
    dear = np.flatnonzero(tariff > tariff[row] + (DEARER - 1) * abs(tariff[row]))
    dear = dear[dear > row]
    if len(dear) and worth[edges[1:] > dear[0]].sum() >= TELLING * worth.sum():
        spell = dear[(dear - dear[0] == np.arange(len(dear))) & (dear < len(now.shares))]
        off = len(spell) and np.abs(now.shares[spell, a]).max() <= WORKING
        aim += f" and to {'stay off' if off else 'buy less'} at {price_text(tariff[dear[0]])}"
        aim += f" from {now.clock(int(dear[0]))}"
    return f"{opening}, to {aim}.", limit


def price_text(per_kwh: float) -> str:
    """With a third decimal where that tells."""
    return f"{per_kwh:.3f}".removesuffix("0")


def _aim(now: Situation, limit: Limit, row: int, a: int) -> str:
    """A limit that binds as it narrows is reached. One that the room later drifts to is kept."""
    room = f" in {now.zones[limit.zone]}" if limit.zone not in now.serves[a] else ""
    lower, value = limit.side == "lower", f"{limit.value:.3g} °C{room}"
    if limit.first > row + 1 and limit.binds[0] == limit.first:
        return f"{'reach' if lower else 'be below'} {value} at {now.clock(limit.first)}"
    if limit.binds[0] <= row + 1:
        return f"hold {value}"
    return f"stay {'above' if lower else 'below'} {value} until {now.clock(limit.binds[1])}"


def _named_limit(now: Situation, heats: bool, edges: Index, worth: Array) -> Limit:
    """In the zone that gains most, the first spell of one limit that has a telling part."""
    zone = int(worth.sum(axis=0).argmax())
    inward = (now.lower if heats else -now.upper)[: edges[-1], zone]
    # A stage keeps the tightest of its rows' limits, and is named by the first row that has it.
    rows = np.array([a + inward[a:b].argmax() for a, b in pairwise(edges)])
    spells = np.cumsum(np.diff(inward, prepend=inward[0]) != 0)
    parts = np.bincount(spells[rows], worth[:, zone])
    spell = (parts >= TELLING * parts.max()).argmax()
    own = worth[:, zone] * (spells[rows] == spell)
    stages = np.flatnonzero(own >= TELLING * own.max())
    first, last = (np.flatnonzero(spells == spell)[[0, -1]] + 1).tolist()
    binds = int(rows[stages[0]]) + 1, min(int(edges[stages[-1] + 1]), last)
    value = float(inward[first - 1] if heats else -inward[first - 1])
    return Limit(zone, "lower" if heats else "upper", value, first, last, binds)
