"""The site's other load, as the days that have passed let one expect it."""

from collections import deque

import numpy as np

from cosim.arrays import Array
from cosim.estimation.weekly_profile import DAYS, WeeklyProfile

KEPT_DAYS = 4 * DAYS
FADING_H = 2.0
"""The time constant with which the last hour's departure from the usual dies away."""
SUNLIT = 0.3
"""The load follows the sun's forecast, as under PV, if the sun explains this share of how it
changes from one week to the next."""
CAUTION = 0.8
"""The quantile of the misses at an hour of the day that plans leave room for."""
TRUST = 0.5
"""Forecasts of the sun err, so only this share of its effect follows them."""


class ExpectedLoad:
    """A :class:`cosim.conditions.meter.Expectation`: the usual for the weekday, PV by the forecast
    of the sun, and what the last hour has shown."""

    def __init__(self, per_day: int) -> None:
        self._days: deque[Array] = deque(maxlen=KEPT_DAYS)
        self._misses: deque[Array] = deque(maxlen=2 * DAYS)
        self._hour = per_day // 24
        self._usual, self._margin = np.zeros((2, 3 * per_day))
        self._per_sun, self._range = 0.0, np.empty(0)

    def end_day(self, load: Array, ghi: Array) -> None:
        if self._days:
            miss = load - self._usual[: len(load)] - self._per_sun * ghi
            self._misses.append(miss.reshape(24, -1).max(axis=1))
            margin = np.quantile(self._misses, CAUTION, axis=0).clip(0)
            self._margin = np.tile(margin.repeat(self._hour), 3)
        self._days.append(np.array([load, ghi]))
        loads, suns = np.swapaxes(self._days, 0, 1)
        self._per_sun, week = TRUST * _per_sun(loads, suns), WeeklyProfile(load.shape, rate=0.5)
        for day in loads - self._per_sun * suns:
            week.add(day)
        self._usual, self._range = week.expected(3).ravel(), np.array([loads.min(), loads.max()])

    def ahead(self, load: Array, ghi: Array, forecast_ghi: Array) -> tuple[Array, Array]:
        now, count = len(load), len(forecast_ghi)
        expected = self._usual[now : now + count] + self._per_sun * forecast_ghi
        if now:
            departure = (load - self._per_sun * ghi - self._usual[:now])[-self._hour :].mean()
            fading_steps = FADING_H * self._hour if self._days else np.inf
            expected += departure * np.exp(-np.arange(count) / fading_steps)
        high = expected + self._margin[now : now + count]
        if (seen := np.append(self._range, load)).size:
            # A plan takes a peak that it cannot avoid as paid for, so none is made up.
            expected, high = (rows.clip(seen.min(), seen.max()) for rows in (expected, high))
        return expected, high


def _per_sun(loads: Array, suns: Array) -> float:
    lag = DAYS if len(loads) > DAYS + 2 else 1
    load, sun = ((days[lag:] - days[:-lag]).ravel() for days in (loads, suns))
    together = float(load @ sun)
    explains = together < 0 and together**2 > SUNLIT * (load @ load) * (sun @ sun)
    return together / float(sun @ sun) if explains else 0.0
