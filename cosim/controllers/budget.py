"""Steering a predictive controller to a given discomfort per day.

The budget accrues step by step, and the measured discomfort is drawn from it. A balance above a
reserve widens the band that the controller is told, so it is spent where that saves the most. A
debt narrows the band, and raises the price of discomfort.
"""

from dataclasses import replace

import numpy as np

from cosim.arrays import Array, State
from cosim.controllers.wrapper import Wrapper
from cosim.signals import Controller, Outlook, Reading

SPENDING_H = 24.0
"""The band is widened by what would use up the spare balance in this time on a limit."""
KEPT = 0.1
"""This share of the budget is never spent on purpose: a sensor does not see all discomfort."""
WIDEST_K, NARROWEST_K = 1.0, 0.5
DEAREST = 10.0


class Budgeted(Wrapper):
    """The account opens at step ``first``. The days before it only tell what a bad day takes."""

    def __init__(self, inner: Controller, kh_per_day: float, step_s: int, first: int) -> None:
        super().__init__(inner)
        self._hours, self._per_day = step_s / 3600, 86_400 // step_s
        self._daily, self._first = kh_per_day * (1 - KEPT), first
        self._balance = self._today = self._reserve = self._widening = 0.0
        self._before: Array | None = None
        """The last step's temperatures at its start, and its two limits."""
        self._given: Outlook | None = None

    def step(
        self, k: int, reading: Reading, disturbance: Array | None, outlook: Outlook
    ) -> Array | None:
        self._book(k, reading.temperature)
        row = k - outlook.start
        self._before = np.array([reading.temperature, outlook.lower[row], outlook.upper[row]])
        if outlook is not self._given:
            self._given, self._told = outlook, self._steered(outlook)
        return self.inner.step(k, reading, disturbance, self._told)

    def _book(self, k: int, temperature: Array) -> None:
        if self._before is not None:
            start, lower, upper = self._before
            ends = np.array([start, temperature])
            miss = float(np.maximum(np.maximum(lower - ends, ends - upper), 0).mean())
            self._today += max(miss - max(self._widening, 0.0), 0.0) * self._hours
            if k > self._first:
                self._balance += self._daily / self._per_day - miss * self._hours
        if k % self._per_day == 0:
            # Enough for the worst recent day's unplanned discomfort. A week halves it.
            self._reserve = max(self._today - self._daily, 0.9 * self._reserve)
            self._today = 0.0

    def _steered(self, outlook: Outlook) -> Outlook:
        debt = max(-self._balance, 0.0) / max(self._daily, 0.1)
        spare = max(self._balance - self._reserve, 0.0) / SPENDING_H
        self._widening = min(spare, WIDEST_K) - NARROWEST_K * debt / (2 + debt)
        room = np.maximum(outlook.upper - outlook.lower, 0.0) / 4
        shift = np.maximum(self._widening, -room)
        return replace(
            outlook,
            lower=outlook.lower - shift,
            upper=outlook.upper + shift,
            discomfort_factor=min(1 + debt, DEAREST),
        )

    def day_summary(self) -> dict[str, float | str]:
        return self.inner.day_summary() | {"band_widened_k": self._widening}

    def save(self) -> State:
        account = [self._balance, self._today, self._reserve, self._widening]
        return self.inner.save() | {"budget": {"account": account, "before": self._before}}

    def load(self, state: State, *, resume: bool) -> None:
        self.inner.load(state, resume=resume)
        if resume and (own := state.get("budget")):
            self._balance, self._today, self._reserve, self._widening = own["account"]
            self._before = own["before"]
