"""Steering a predictive controller to a given discomfort per day.

The budget accrues step by step, and the measured discomfort is drawn from it. A balance above a
reserve lowers the price of discomfort, so that it is spent where that saves the most. It also
widens the band, since a set point at the band's edge heeds no price. A debt does the opposite.
The occupied hours may have an account of their own, and then the stricter one rules in them.
"""

from dataclasses import replace

import numpy as np

from cosim.arrays import Array
from cosim.controllers.base import Controller, Wrapper
from cosim.estimation.noise import roughness
from cosim.memory import Remembers
from cosim.outline import Outline
from cosim.signals import CHANNELS, Outlook, Reading
from cosim.units import DAY_S

SPENDING_H = 8.0
"""The band is widened by what would use up the spare balance in this time on a limit."""
HALF_PRICE_KH = 0.7
"""This spare balance halves the price. Beyond it, the price falls with the balance's square."""
KEPT = 0.1
"""This share of the budget is never spent on purpose: a sensor does not see all discomfort."""
SMALL_DEBT_KH = 0.5
"""A debt is counted in days of the budget, each with this on top."""
WIDEST_K, NARROWEST_K = 2.0, 0.5
RECENT_H, SLIGHT_K = 8.0, 0.03
"""Narrowing cures only misses that go on, so it exceeds their recent mean only slightly."""
CHEAPEST, DEAREST = 0.04, 100.0
"""Factors on the price. At a lower one, a week's budget can go in one afternoon."""

SMOOTHING_H = 1.5
JUMP_SDS = 3.5
NOISIEST_K = 0.2

_OCCUPIED = CHANNELS.index("occupied")


class Steadied(Remembers):
    """Temperatures without most of their sensors' noise, half of which would count as discomfort
    in a room that is held on its limit. A move that the noise cannot explain is taken at once."""

    remembered = ("now", "_day", "_noise_k")

    def __init__(self, step_s: int) -> None:
        self.now: Array | None = None
        self._day: Array | None = None
        self._per_day = DAY_S // step_s
        self._weight, self._noise_k = min(step_s / 3600 / SMOOTHING_H, 1.0), 0.0

    def take(self, k: int, temperature: Array) -> Array:
        if self._day is None or self.now is None:
            self._day, self.now = np.full((self._per_day, len(temperature)), np.nan), temperature
        row = k % self._per_day
        self._day[row] = temperature
        if row == len(self._day) - 1 and self._weight < 1 and np.isfinite(self._day).all():
            self._noise_k = min(roughness(self._day), NOISIEST_K)
        change = temperature - self.now
        calm = np.abs(change) < JUMP_SDS * self._noise_k
        self.now = np.where(calm, self.now + self._weight * change, temperature)
        return self.now


class Account(Remembers):
    """It opens at step ``first``. The days before it only tell what a bad day takes."""

    ongoing = ("balance", "today", "reserve", "widening", "spare", "recent")

    def __init__(self, kh_per_day: float, step_s: int, first: int) -> None:
        self._hours, self._per_day = step_s / 3600, DAY_S // step_s
        self._daily, self._first = kh_per_day, first
        self.balance = self.today = self.reserve = self.widening = self.spare = self.recent = 0.0
        self.factor = 1.0

    def book(self, k: int, misses: Array) -> None:
        """``misses`` are the last step's mean K below and above the band."""
        miss = float(misses.sum())
        self.today += float((misses - max(self.widening, 0.0)).clip(0).sum()) * self._hours
        self.recent += (miss - self.recent) * self._hours / RECENT_H
        if k > self._first:
            self.balance += self._daily / self._per_day - miss * self._hours
        if k % self._per_day == 0:
            # Enough for the worst recent day's unplanned discomfort, which a week halves, and
            # at least a day's budget for one that is yet to come.
            self.reserve = max(self.today - self._daily, 0.9 * self.reserve, self._daily)
            self.today = 0.0
        free = max(self.balance - self.reserve, 0.0)
        self.spare = max(free - KEPT * self._daily * max(k - self._first, 0) / self._per_day, 0.0)

    def steer(self) -> None:
        """Set the band's ``widening`` in K, and the ``factor`` on the price, by the balance."""
        spare, debt = self.spare, max(-self.balance, 0.0) / (self._daily + SMALL_DEBT_KH)
        narrowing = min(NARROWEST_K * debt**2 / (2 + debt**2), self.recent + SLIGHT_K)
        self.widening = min(spare / SPENDING_H, WIDEST_K) - narrowing
        factor = (1 + debt) ** 3 / (1 + (spare / HALF_PRICE_KH) ** 2)
        self.factor = min(max(factor, CHEAPEST), DEAREST)


class Budgeted(Wrapper):
    """``occupied_kh_per_day`` is the part of ``kh_per_day`` that may fall in occupied hours."""

    ongoing = ("_whole", "_occupied", "_steadied", "_last_step")

    def __init__(
        self,
        inner: Controller,
        kh_per_day: float,
        step_s: int,
        first: int,
        occupied_kh_per_day: float | None = None,
    ) -> None:
        super().__init__(inner)
        self._factor = 1.0
        self._whole = Account(kh_per_day, step_s, first)
        self._occupied = self._whole
        if occupied_kh_per_day is not None:
            self._occupied = Account(occupied_kh_per_day, step_s, first)
        self._steadied = Steadied(step_s)
        self._last_step: Array | None = None
        """The last step's temperatures at its start, and its two limits."""
        self._given: Outlook | None = None

    def step(
        self, k: int, reading: Reading, disturbance: Array | None, outlook: Outlook
    ) -> Array | None:
        temperature, row = self._steadied.take(k, reading.temperature), k - outlook.start
        misses = np.zeros(2)
        if self._last_step is not None:
            start, lower, upper = self._last_step
            ends = np.array([start, temperature])
            misses = np.maximum([lower - ends, ends - upper], 0).mean(axis=(1, 2))
        self._whole.book(k, misses)
        if self._occupied is not self._whole:
            self._occupied.book(k, misses * (disturbance is None or disturbance[_OCCUPIED] > 0))
        self._last_step = np.array([temperature, outlook.lower[row], outlook.upper[row]])
        if outlook is not self._given:
            self._given, self._told = outlook, self._steered(outlook)
        return self.inner.step(k, reading, disturbance, self._told)

    def _steered(self, outlook: Outlook) -> Outlook:
        whole, occupied = self._whole, self._occupied
        whole.steer()
        occupied.steer()
        widening: Array | float = whole.widening
        if occupied.widening < whole.widening:
            widening = np.where(
                outlook.disturbance[:, [_OCCUPIED]] > 0, occupied.widening, widening
            )
        widening = np.maximum(widening, -np.maximum(outlook.upper - outlook.lower, 0.0) / 4)
        self._factor = max(whole.factor, occupied.factor)
        return replace(
            outlook,
            lower=outlook.lower - widening,
            upper=outlook.upper + widening,
            discomfort_factor=self._factor,
        )

    def outline(self) -> Outline | None:
        outline, moved = self.inner.outline(), self._whole.widening
        if outline and abs(moved) >= SLIGHT_K:
            way = "widened" if moved > 0 else "narrowed"
            return outline.noted(
                f"The comfort budget has {way} the band by up to {abs(moved):.2f} K."
            )
        return outline

    def day_summary(self) -> dict[str, float | str]:
        own = {"band_widened_k": self._whole.widening, "discomfort_factor": self._factor}
        summary = self.inner.day_summary()
        if summary.get("phase") == "identification":
            # An excited day tells nothing of what a controlled one may take.
            self._whole.today = self._occupied.today = 0.0
        return summary | own
