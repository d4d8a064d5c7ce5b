"""What an electricity bill holds besides a price per kWh: demand charges, other load, exports."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cosim.arrays import Array
from cosim.conditions.calendar import Calendar
from cosim.files.times import DAY_S, split_dates


class Charge(NamedTuple):
    """A price on the month's largest mean load, among the windows that count."""

    name: str
    price: Array
    """Per kW and whole month, or 0 in a window that does not count. Shape (days, windows)."""

    @property
    def window_s(self) -> int:
        return DAY_S // self.price.shape[1]


class Month(NamedTuple):
    """Days of the simulation that share a peak: a calendar month, or the part of one."""

    name: str
    first: int
    end: int
    length: int
    """The days of the whole calendar month."""

    @property
    def share(self) -> float:
        """Of a whole month's demand charge."""
        return (self.end - self.first) / self.length


@dataclass(frozen=True, eq=False)
class Bill:
    """Its arrays have a row for each day of the conditions. Their columns divide a day evenly."""

    charges: tuple[Charge, ...]
    months: tuple[Month, ...]
    export_price: Array
    other_load: Array | None
    """In W/m², as far as the scenario gives it; ``None`` if the site has none."""
    from_plant: bool = False
    """Whether the plant's own other load is added."""
    pv: Array | None = None
    """The power of ``[pv]``, which is already taken off ``other_load``."""

    def month_of(self, day: int) -> Month:
        return next(month for month in self.months if day < month.end)

    def demand_prices(self, per_day: int) -> Array:
        """What a kW of each peak is billed, in each step that a counted window touches."""
        days = len(self.export_price)
        shares = np.concatenate([[m.share] * (m.end - m.first) for m in self.months])[:days]
        prices = np.empty((days * per_day, len(self.charges)))
        for column, charge in enumerate(self.charges):
            windows = charge.price.shape[1]
            fine = charge.price.repeat(np.lcm(windows, per_day) // windows, axis=1)
            prices[:, column] = (shares[:, None] * fine).reshape(len(prices), -1).max(axis=1)
        return prices


def standard_days(calendar: Calendar) -> Array:
    """The midnight of each of its days, in seconds since 1970. A typical year starts again."""
    return calendar.wrapped[:: DAY_S // calendar.weather.step_s].astype(float)


def months_of(calendar: Calendar, scored: slice) -> tuple[Month, ...]:
    """The ``scored`` steps are billed apart from those before and after them."""
    per_day, weather = DAY_S // calendar.weather.step_s, calendar.weather
    midnights = standard_days(calendar)
    month = midnights.astype("datetime64[s]").astype("datetime64[M]")
    length = ((month + 1).astype("datetime64[D]") - month.astype("datetime64[D]")).astype(int)
    day = split_dates(midnights)[2].astype(int)
    cuts = {0, scored.start // per_day, scored.stop // per_day, *np.flatnonzero(day == 1).tolist()}
    last = max(cuts)
    cuts.add(last + int(length[last] - day[last]) + 1)
    named = "%B %Y" if weather.dated else "%B"
    return tuple(
        Month(month[first].item().strftime(named), first, end, int(length[first]))
        for first, end in pairwise(sorted(cuts))
    )
