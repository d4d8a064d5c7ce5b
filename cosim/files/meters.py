"""Mean power from what meters write: a counter, or the energy or run time of each row."""

import re

import numpy as np

from cosim.arrays import Array
from cosim.files.times import usual_step

WATTS = {"w": 1.0, "kw": 1e3, "mw": 1e6, "btu/h": 0.29307, "btu/hr": 0.29307, "kbtu/h": 293.07}
JOULES = {
    **{"j": 1.0, "kj": 1e3, "mj": 1e6, "gj": 1e9, "wh": 3.6e3, "kwh": 3.6e6, "mwh": 3.6e9},
    **{"btu": 1055.06, "kbtu": 1055.06e3, "therm": 105.506e6, "therms": 105.506e6},
}
SECONDS = {"s": 1.0, "sec": 1.0, "min": 60.0, "h": 3600.0, "hr": 3600.0}
PER_AREA = "w/m2"
"""The one unit of a load that is not turned into W."""


def is_load_unit(unit: str) -> bool:
    """Whether a tidy unit is one of power or energy."""
    return unit in WATTS or unit in JOULES or unit == PER_AREA


def spelled(unit: str) -> str:
    """A tidy unit of power or energy as people write it."""
    return "W/m²" if unit == PER_AREA else re.sub(r"^[mg]|[wj]", lambda x: x[0].upper(), unit)


def split_kind(unit: str) -> tuple[str, bool | None]:
    """A tidy ``kWh counter`` or ``kWh per row`` as its unit, and whether it is a counter."""
    found = re.fullmatch(r"(.+?)(counter|/row)", unit)
    return (found[1], found[2] == "counter") if found else (unit, None)


def is_counter(values: Array) -> bool | None:
    """Whether amounts in order of time add up, but for a few resets; ``None`` if unclear."""
    known = values[np.isfinite(values)]
    steps = np.diff(known)
    rises, falls = int((steps > 0).sum()), steps < 0
    resets = falls & (known[1:] < known[:-1] / 2)
    if 3 * falls.sum() >= rises:
        return False
    return (6 * resets.sum() < rises and 50 * (falls & ~resets).sum() < rises) or None


def per_second(time: Array, amounts: Array, *, counter: bool, ends: bool) -> Array:
    """The rate in each row's interval: the one that its stamp ``ends``, or else starts.

    ``time`` is in order. The interval in which a counter is reset is NaN.
    """
    if not counter:
        known = np.isfinite(amounts)
        usual = usual_step(time[known])
        steps = np.diff(time[known])
        own = np.insert(steps, 0, usual) if ends else np.append(steps, usual)
        rate = np.full(len(time), np.nan)
        # A row beside a gap still holds the amount of one interval.
        rate[known] = amounts[known] / np.where(own > 1.5 * usual, usual, own)
        return rate
    rows = np.flatnonzero(np.isfinite(amounts))
    between = np.diff(amounts[rows]) / np.diff(time[rows])
    between = np.concatenate([[np.nan], np.where(between < 0, np.nan, between), [np.nan]])
    return between[np.searchsorted(time[rows], time, side="left" if ends else "right")]
