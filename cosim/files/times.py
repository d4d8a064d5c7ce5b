"""Time as seconds since 1970 on some clock, and the calendar of a typical year."""

import numpy as np
from numpy.typing import ArrayLike

from cosim.arrays import Array
from cosim.errors import InputError
from cosim.units import DAY_S

YEAR_S = 365 * DAY_S

TYPICAL_YEAR = 2001
"""A common year that starts on a Monday."""

REAL_YEARS = (1900, 2200)


def year_start(year: int) -> float:
    """Seconds from 1970 to the start of ``year``."""
    return float(np.datetime64(f"{year:04d}-01-01", "s").astype(np.int64))


def show(time: float, dated: bool = True) -> str:
    """An instant as users read it; typical years have no year."""
    text = str(np.datetime64(round(float(time) / 60), "m")).replace("T", " ")
    return text if dated else text[5:]


def usual_step(time: Array) -> float:
    """The median distance between rows, in seconds."""
    steps = np.sort(np.diff(np.unique(time)))
    if not len(steps):
        raise InputError("it has only one time stamp. At least two rows are needed.")
    return float(steps[(len(steps) - 1) // 2])


def split_dates(time: Array) -> tuple[Array, Array, Array, Array]:
    """The year, month, day and second of the day of each instant."""
    days, seconds = np.divmod(time, DAY_S)
    day = days.astype(np.int64).astype("datetime64[D]")
    month = day.astype("datetime64[M]")
    years, months = np.divmod(month.astype(np.int64), 12)
    return years + 1970.0, months + 1.0, (day - month).astype(np.int64) + 1.0, seconds


def join_dates(year: ArrayLike, month: ArrayLike, day: ArrayLike) -> Array:
    """The midnight that starts each date, or NaN where there is no such date."""
    fields = np.array(np.broadcast_arrays(year, month, day), dtype=float)
    valid = (fields >= [[0], [1], [1]]) & (fields <= [[9999], [12], [31]])
    valid = (valid & (fields == np.round(fields))).all(axis=0)
    years, months, days = np.where(valid, fields, 1).astype(np.int64)
    first = ((years - 1970) * 12 + months - 1).astype("datetime64[M]")
    dates = first.astype("datetime64[D]") + (days - 1)
    valid &= dates.astype("datetime64[M]") == first
    return np.where(valid, dates.astype(np.int64) * float(DAY_S), np.nan)


class DateError(InputError):
    """A row's calendar fields name no instant."""

    def __init__(self, row: int) -> None:
        super().__init__(f"data row {row + 1} has a date or time that does not exist.")
        self.row = row


def calendar_time(
    year: ArrayLike, month: ArrayLike, day: ArrayLike, seconds: ArrayLike, *, typical: bool = False
) -> tuple[Array, bool]:
    """Instants from calendar fields, and whether they are real dates.

    Rows that are declared ``typical``, have no real year, or jump between years from one month
    to the next, are moved to TYPICAL_YEAR. Their 29 February, if any, gets NaN.
    """
    years, months, days, clock = np.array(
        np.broadcast_arrays(year, month, day, seconds), dtype=float
    )
    in_leap_year = join_dates(2000, months, days) + clock
    valid = np.isfinite(in_leap_year) & (clock >= 0) & (clock <= DAY_S + 3600)
    valid &= (years >= 0) & (years <= 9999) & (years == np.round(years))
    if not valid.all():
        raise DateError(int(valid.argmin()))
    real = (years >= REAL_YEARS[0]) & (years <= REAL_YEARS[1])
    advance, jump = np.diff(in_leap_year), np.diff(years) != 0
    # A change of time zone can move the joint into the month's last day.
    near_month_end = (days[1:] == 1) | (days[1:] >= 28)
    spliced = jump & near_month_end & (advance > 0) & (advance <= 2 * DAY_S)
    if typical or spliced.any() or not real.any():
        years = TYPICAL_YEAR + np.concatenate([[0], np.cumsum(np.diff(months) == -11)])
        return join_dates(years, months, days) + clock, False
    time = join_dates(years, months, days) + clock
    if not (valid := real & np.isfinite(time)).all():
        raise DateError(int(valid.argmin()))
    return time, True


DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
