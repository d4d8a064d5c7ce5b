"""The reason for a step's input, as one sentence."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cosim.arrays import Array, Index
from cosim.outline import Limit
from cosim.units import DAY_S

WORKING = 0.005
"""An input below this share of its limit counts as off."""
DEARER = 1.05
"""A price is named as one to avoid if it is more than this many times the present one,"""
TELLING = 0.1
"""and at least this share of the input's worth lies in the limits from then on."""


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

    @property
    def main(self) -> int | None:
        """The input that works hardest now, if any does."""
        a = int(np.abs(self.shares[0]).argmax())
        return a if abs(self.shares[0, a]) > WORKING else None

    def clock(self, steps: int) -> str:
        """The time so many steps from now."""
        per_day = DAY_S // self.step_s
        days, minutes = divmod((self.k % per_day + steps) * self.step_s // 60, 1440)
        day = "" if steps < per_day else " tomorrow" if days == 1 else f" in {days} days"
        return f"{minutes // 60:02}:{minutes % 60:02}{day}"

    def work(self, row: int, a: int) -> str:
        """Such as ``heating north``."""
        own = self.serves[a]
        where = f" {self.zones[own[0]]}" if len(self.zones) > 1 and len(own) == 1 else ""
        return ("heating" if self.shares[row, a] > 0 else "cooling") + where


def idle_reason(now: Situation) -> str:
    rows = np.flatnonzero((np.abs(now.shares) > WORKING).any(axis=1))
    if not len(rows):
        return (
            f"Off now: no limit calls for heating or cooling before {now.clock(len(now.shares))}."
        )
    row, a = int(rows[0]), int(np.abs(now.shares[rows[0]]).argmax())
    price = now.tariff[row, int(now.shares[row, a] < 0), a]
    return f"Off now: it pays to wait for {now.work(row, a)} at {price:.2f} from {now.clock(row)}."


def reason_for(now: Situation, a: int, edges: Index, worth: Array) -> tuple[str, Limit | None]:
    """``worth`` is that of input ``a`` to each zone's limits in the stages between ``edges``."""
    heats = now.shares[0, a] > 0
    tariff, work = now.tariff[:, int(not heats), a], now.work(0, a)
    pace = " at full power" if abs(now.shares[0, a]) > 1 - WORKING else ""
    pace = pace or " up to the month's peak" * now.at_peak
    opening = f"{work[0].upper()}{work[1:]} now{pace} at {tariff[0]:.2f}"
    worth = (worth if heats else -worth).clip(0)
    if not worth.sum() > 0:
        return f"{opening}, as planned earlier, though no limit calls for it any more.", None
    limit = _named_limit(now, heats, edges, worth)
    room = f" in {now.zones[limit.zone]}" if limit.zone not in now.serves[a] else ""
    aim = f"hold {limit.value:.3g} °C{room}"
    if limit.first > 1:
        aim = f"{'reach' if heats else 'be within'} {limit.value:.3g} °C{room}"
        aim += f" at {now.clock(limit.first)}"
    dear = np.flatnonzero(tariff > tariff[0] + (DEARER - 1) * abs(tariff[0]))
    if len(dear) and worth[edges[1:] > dear[0]].sum() >= TELLING * worth.sum():
        spell = dear[(dear - dear[0] == np.arange(len(dear))) & (dear < len(now.shares))]
        off = len(spell) and np.abs(now.shares[spell, a]).max() <= WORKING
        aim += f" and to {'stay off' if off else 'buy less'} at {tariff[dear[0]]:.2f}"
        aim += f" from {now.clock(int(dear[0]))}"
    return f"{opening}, to {aim}.", limit


def _named_limit(now: Situation, heats: bool, edges: Index, worth: Array) -> Limit:
    """Of the spells in which one limit holds in one zone, that which the input is worth most to."""
    zone = int(worth.sum(axis=0).argmax())
    inward = (now.lower if heats else -now.upper)[: edges[-1], zone]
    # A stage keeps the tightest of its rows' limits, and is named by the first row that has it.
    rows = np.array([a + inward[a:b].argmax() for a, b in pairwise(edges)])
    spells = np.cumsum(np.diff(inward, prepend=inward[0]) != 0)
    spell = np.bincount(spells[rows], worth[:, zone]).argmax()
    own = worth[:, zone] * (spells[rows] == spell)
    first, last = rows[own >= TELLING * own.max()][0], np.flatnonzero(spells == spell)[-1]
    value = float(inward[first] if heats else -inward[first])
    return Limit(zone, "lower" if heats else "upper", value, int(first) + 1, int(last) + 1)
