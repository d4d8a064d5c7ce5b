"""A weather file's rows, between its reader and the simulation's time axis."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from cosim.arrays import Array
from cosim.errors import InputError
from cosim.weather.series import Site

DAY_S = 86_400
YEAR_S = 365 * DAY_S

TYPICAL_YEAR = 2001
"""A common year that starts on a Monday."""

IRRADIANCE = ("ghi", "dni", "dhi")


@dataclass(eq=False)
class Record:
    """Rows at the file's own step, in the units of :class:`Weather`; NaN is a missing value."""

    format: str
    site: Site
    time: Array
    """Each row's label: seconds since 1970 on a clock that shows ``clock_offset_h``."""
    columns: dict[str, Array]
    dated: bool
    """The dates are real. Otherwise they count from the start of TYPICAL_YEAR."""
    sun_at: float = 0.0
    """Middle of the interval that the irradiance describes, in rows after the label."""
    air_at: float = 0.0
    """The same for every other column."""
    open_label: bool = False
    """The format leaves open whether a label is its interval's start, middle or end."""
    clock_offset_h: float | None = None
    """Offset of the labels from UTC, if they are not in the site's standard time."""
    warnings: list[str] = field(default_factory=list)

    @property
    def step_s(self) -> float:
        """The usual distance between two rows."""
        steps, counts = np.unique(np.diff(self.time), return_counts=True)
        counts[steps <= 0] = 0
        return float(steps[counts.argmax()])


def year_start(year: int) -> float:
    """Seconds from 1970 to the start of ``year``."""
    return float(np.datetime64(f"{year:04d}-01-01", "s").astype(np.int64))


def show(time: float, dated: bool = True) -> str:
    """A label as users read it; typical years have no year."""
    text = str(np.datetime64(round(time / 60), "m")).replace("T", " ")
    return text if dated else text[5:]


def calendar_time(
    year: ArrayLike, month: ArrayLike, day: ArrayLike, seconds: ArrayLike, *, typical: bool = False
) -> tuple[Array, bool]:
    """Labels from calendar fields, and whether they are real dates.

    A file that is declared ``typical``, or whose year jumps between months, is moved to
    TYPICAL_YEAR. Its 29 February, if any, gets NaN.
    """
    fields = np.array(np.broadcast_arrays(year, month, day, seconds), dtype=float)
    valid = (fields >= [[0], [1], [1], [-3600]]) & (fields <= [[9999], [12], [31], [DAY_S + 3600]])
    valid[:3] &= fields[:3] == np.round(fields[:3])
    if not valid.all():
        raise InputError(f"data row {valid.all(axis=0).argmin() + 1} has no valid date and time.")
    years, months, days = fields[:3].astype(np.int64)
    new_year = (np.diff(months) < 0) & (np.diff(years) == 1)
    spliced = (np.diff(years) != 0) & ~new_year & (np.diff(months) == 1)
    dated = not (typical or spliced.any() or years.min() < 1900 or years.max() > 2200)
    if not dated:
        years = TYPICAL_YEAR + np.concatenate([[0], np.cumsum(np.diff(months) == -11)])
    first = ((years - 1970) * 12 + months - 1).astype("datetime64[M]")
    dates = first.astype("datetime64[D]") + (days - 1)
    time = dates.astype(np.int64) * float(DAY_S) + fields[3]
    overflow = dates.astype("datetime64[M]") != first
    impossible = overflow & ~((months == 2) & (days == 29))
    if impossible.any():
        raise InputError(f"data row {impossible.argmax() + 1} has a date that does not exist.")
    time[overflow] = np.nan
    return time, dated
