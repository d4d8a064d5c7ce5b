"""Outlooks with gaps, filled from earlier ones and from the days before."""

from dataclasses import replace

import numpy as np

from cosim.arrays import Array
from cosim.memory import Remembers
from cosim.signals import CHANNELS, OUTLOOK_HOURS, WEATHER_CHANNELS, Outlook
from cosim.supervision.alarms import Alarms
from cosim.supervision.screening import POSSIBLE
from cosim.units import DAY_S

LIMIT_C = (-90.0, 100.0)
PRICE = (-1e3, 1e9)
"""Wide enough for any currency, but without the -9999 that stands for no value."""
NEVER_TOLD = {"temp_air": 15.0, "lower": 21.0, "upper": 25.0}
NEVER_TOLD |= {"electricity_price": 0.1, "fuel_price": 0.1}
"""What is assumed before the first forecast. The rest is 0."""
LEAST_BAND_K = 0.1
_OF_OUTLOOK = ("lower", "upper", "electricity_price", "fuel_price")
_OF_SITE = ("other_load", "other_load_high", "export_price", "demand_price")


class Forecasts(Remembers):
    """A gap is a NaN, or an impossible value. It takes the latest forecast that covered it.
    Beyond that, the weather repeats the day before, and all else the week before, if it is known.
    """

    ongoing = ("_known", "_start")

    def __init__(self, step_s: int, alarms: Alarms) -> None:
        self._step_s, self._per_day, self._alarms = step_s, DAY_S // step_s, alarms
        self._week, self._rows = 7 * self._per_day, OUTLOOK_HOURS * 3600 // step_s
        self._known: Array | None = None
        """From a week before ``_start`` on: what was in force, then what has been forecast."""
        self._start = 0
        self.status: list[str] = []
        self.absent = False
        """Whether the last outlook lacked even its first row."""

    def mended(self, outlook: Outlook) -> Outlook:
        """``outlook`` itself, if it is whole."""
        parts = dict(zip(CHANNELS, outlook.disturbance.T, strict=True))
        parts |= {name: getattr(outlook, name) for name in _OF_OUTLOOK}
        parts |= {name: getattr(outlook.site, name) for name in _OF_SITE if outlook.site}
        given = np.column_stack(list(parts.values()))
        names = [name for name, part in parts.items() for _ in range(part.size // len(part))]
        ranges = dict.fromkeys(_OF_OUTLOOK[:2], LIMIT_C) | POSSIBLE
        # A forecast's error may take the sun past anything that is measured.
        ranges |= dict.fromkeys(
            WEATHER_CHANNELS[1:-1], (POSSIBLE["ghi"][0], 3 * POSSIBLE["ghi"][1])
        )
        low, high = np.array([ranges.get(name, PRICE)[:2] for name in names]).T
        good = (given >= low) & (given <= high)

        known = self._moved_to(outlook.start, names)
        np.copyto(known[self._week : self._week + len(given)], given, where=good)
        self.status, self.absent = [], not good[0].all()
        if good.all():
            return outlook
        self._report(outlook.start, np.array(names), good)
        filled = self._filled(known, names)[self._week : self._week + len(given)]
        for name, part in parts.items():
            parts[name] = filled[:, np.array(names) == name].reshape(part.shape).copy()
        parts["upper"] = np.maximum(parts["upper"], parts["lower"] + LEAST_BAND_K)
        return replace(
            outlook,
            disturbance=np.column_stack([parts[name] for name in CHANNELS]),
            site=outlook.site and replace(outlook.site, **{n: parts[n] for n in _OF_SITE}),
            **{name: parts[name] for name in _OF_OUTLOOK},
        )

    def measured(self, k: int, disturbance: Array) -> None:
        """The weather of step ``k`` is better known than it was forecast."""
        if self._known is not None and 0 <= k - self._start < self._rows:
            count = len(WEATHER_CHANNELS)
            self._known[self._week + k - self._start, :count] = disturbance[:count]

    def _moved_to(self, start: int, names: list[str]) -> Array:
        known = np.full((self._week + self._rows, len(names)), np.nan)
        if self._known is not None and 0 <= (passed := start - self._start) < len(known):
            now = slice(self._week, self._week + passed)
            if np.isnan(self._known[now]).any():
                self._known[now] = self._filled(self._known, names)[now]
            known[: len(known) - passed] = self._known[passed:]
        self._known, self._start = known, start
        return known

    def _filled(self, known: Array, names: list[str]) -> Array:
        filled, day, weather = known.copy(), self._per_day, len(WEATHER_CHANNELS)
        for first in range(self._week, len(filled), day):
            rows = filled[first : first + day]
            for back, columns in ((self._week, slice(weather, None)), (day, slice(None))):
                earlier = filled[first - back : first - back + day, columns]
                np.copyto(rows[:, columns], earlier, where=np.isnan(rows[:, columns]))
        if (gaps := np.isnan(filled))[self._week :].any():
            latest = np.maximum.accumulate(np.where(gaps, 0, np.arange(len(gaps))[:, None]))
            filled = np.take_along_axis(filled, latest, axis=0)
            filled = np.where(np.isnan(filled), [NEVER_TOLD.get(n, 0.0) for n in names], filled)
        return filled

    def _report(self, k: int, names: Array, good: Array) -> None:
        flawed = ~good.all(axis=0)
        subjects = [name for name in dict.fromkeys(names[flawed].tolist()) if name != _OF_SITE[1]]
        reach = int(good.all(axis=1).argmin())
        if not good[:, flawed].any():
            kind, present = "was missing", "is missing"
        elif good[reach:, flawed].any():
            kind, present = "had gaps or impossible values", "has gaps or impossible values"
        else:
            hours = reach * self._step_s / 3600
            kind, present = (
                "was short",
                f"reaches only {hours:g} h ({reach} rows of {self._step_s} s)",
            )
        self.status = [
            f"The forecast of {', '.join(subjects)} {present}. Earlier forecasts and days stand in."
        ]
        self._alarms.count(k, f"The forecast of {{}} {kind}", subjects, 3600 // self._step_s)
