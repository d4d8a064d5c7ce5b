"""A column of a table whose values hold from one row to the next, laid on a calendar."""

from dataclasses import dataclass

import numpy as np

from cosim.arrays import Array
from cosim.conditions.calendar import Calendar
from cosim.errors import InputError
from cosim.files.gaps import order_rows
from cosim.files.times import DAY_S, join_dates, show, split_dates

HOUR_S = 3600
_HELD_S = 2 * HOUR_S
"""For longer than this, the day before says more about a load than its last value does."""


@dataclass(frozen=True, eq=False)
class Series:
    """``values[i]`` holds from ``edges[i]`` to ``edges[i + 1]``, in the site's standard time."""

    edges: Array
    values: Array
    dated: bool
    gaps: Array
    """Start and end of each stretch for which the file has no value; shape (n, 2)."""
    daily: bool = False
    """It follows the time of day, as a load does, so another day fills a long gap best."""

    def spans(self) -> tuple[Array, Array]:
        """When each value starts and stops being known."""
        stop = self.edges[1:].copy()
        stop[np.searchsorted(stop, self.gaps[:, 1])] = self.gaps[:, 0]
        return self.edges[:-1], stop

    def means(self, start: Array, span_s: int) -> Array:
        """The mean over ``span_s`` from each start. The outer values hold beyond the ends."""
        inner = self.edges[1:-1]
        first = np.searchsorted(inner, start, side="right")
        last = np.searchsorted(inner, start + span_s, side="left")
        area = np.concatenate([[0], np.cumsum(self.values * np.diff(self.edges))])

        def integral(row: np.ndarray, time: Array) -> Array:
            return area[row] + self.values[row] * (time - self.edges[row])

        mixed = (integral(last, start + span_s) - integral(first, start)) / span_s
        return np.where(first == last, self.values[first], mixed)


def make_series(
    time: Array, values: Array, *, dated: bool, ends: bool, changes_only: bool = False
) -> Series:
    """From rows in any order."""
    time, ordered = order_rows(time, {"": values}, dated)
    return from_spans(*row_spans(time, ends=ends, changes_only=changes_only), ordered[""], dated)


def row_spans(
    time: Array, *, ends: bool, changes_only: bool, steady_share: float = 0.85
) -> tuple[Array, Array]:
    """When each of the ordered rows starts and stops.

    If ``steady_share`` of them keep a pace, they can have gaps. Any others are a list of changes.
    """
    if len(time) < 2:
        raise InputError("it has only one row. Write a constant as a plain number.")
    steps = np.diff(time)
    usual = float(np.median(steps))
    steady = np.mean((steps <= HOUR_S) | (np.abs(steps / usual - 1) < 0.12)) >= steady_share
    steady &= not changes_only
    # Each row's own length: markets and meters have changed from hours to quarters within a file.
    around = np.maximum(np.append(steps[1:], usual), np.insert(steps[:-1], 0, usual))
    skipped = steady & ((steps > 1.5 * around) | (steps > 1.5 * max(usual, HOUR_S)))
    before, after = np.insert(steps[:-1], 0, np.inf), np.append(steps[1:], np.inf)
    pace = np.where(before == after, before, np.minimum(around, usual))
    own = np.where(skipped, np.minimum(pace, max(usual, HOUR_S)), steps)
    if ends:
        return np.insert(np.where(skipped, time[1:] - own, time[:-1]), 0, time[0] - own[0]), time
    tail = own[-1] if steady else DAY_S - time[-1] % DAY_S
    # A month's row lasts to the end of the month, however long the one before was.
    tail = 31 * DAY_S if 27 < tail / DAY_S < 32 else tail
    return time, np.append(np.where(skipped, time[:-1] + own, time[1:]), time[-1] + tail)


def from_spans(start: Array, stop: Array, values: Array, dated: bool) -> Series:
    """From ordered intervals. Those with NaN, and the time between them, are gaps."""
    known = np.isfinite(values)
    if not known.any():
        raise InputError("the column has no values.")
    start, stop = start[known], stop[known]
    gaps = np.column_stack([stop[:-1], start[1:]])[stop[:-1] < start[1:]]
    return Series(np.append(start, stop[-1]), values[known], dated, gaps)


def _check_gaps(series: Series, time: Array, max_gap_s: float) -> list[str]:
    """A note on the gaps that the instants ``time`` meet. A long one is an error."""
    met = np.diff(np.searchsorted(np.sort(time), series.gaps), axis=1)[:, 0] > 0
    if not met.any():
        return []
    start, end = max(series.gaps[met], key=lambda gap: gap[1] - gap[0])
    span = f"from {show(start, series.dated)} to {show(end, series.dated)}"
    if end - start > max_gap_s:
        filling = "the nearest day fill it" if series.daily else "the value before a gap hold"
        raise InputError(
            f"it has no values {span}. Gaps of up to {max_gap_s / HOUR_S:g} h are filled: supply "
            f"the values, or raise max_gap_hours to let {filling}."
        )
    filling = "value or day" if series.daily and end - start > _HELD_S else "value"
    return [f"filled {met.sum()} gap(s) with a neighbouring {filling}, the longest {span}."]


def _around_gaps(series: Series, time: Array) -> Array:
    """Instants in a long gap move to the same time of the day before it, or else after it."""
    for start, end in series.gaps[np.diff(series.gaps)[:, 0] > _HELD_S][::-1]:
        before = time - DAY_S * (np.floor((time - start) / DAY_S) + 1)
        after = time + DAY_S * np.ceil((end - time) / DAY_S)
        other = np.where(after < series.edges[-1], after, time)
        other = np.where(before >= series.edges[0], before, other)
        time = np.where((time >= start) & (time < end), other, time)
    return time


def lay(
    series: Series, calendar: Calendar, needed: slice, *, by_date: bool, max_gap_s: float
) -> tuple[Array, list[str]]:
    """For each row of the calendar, the instant of the series that stands for its start.

    The ``needed`` rows must be covered, but for a short way at either end. The others, which
    only warm-up and look-ahead reach, take the nearest day that is.
    """
    notes: list[str] = []
    time = calendar.standard.astype(float)
    if not by_date:
        time = _by_day_of_year(series, calendar)
        weekday_moved = (time - calendar.standard)[needed] // DAY_S % 7 != 0
        if series.dated and weekday_moved.mean() > 0.5:
            year = int(_main_year(time[needed]))
            notes.append(
                f"its rows of {year} are laid on the weather by day of the year, so their weekdays "
                f"differ from the run's. Set year = {year} under [weather] to align them."
            )
    first, end = series.edges[[0, -1]]
    beyond = np.maximum(first - time, time + calendar.weather.step_s - end)
    if (far := beyond[needed] > max_gap_s).any():
        lacking = calendar.standard[needed][beyond[needed] > 0]
        dated = calendar.weather.dated
        other_year = by_date and far.all()
        raise InputError(
            f"it covers {show(first, series.dated)} to {show(end, series.dated)}, but the run also "
            f"needs {show(lacking[0], dated)} to {show(lacking[-1], dated)}. Extend the file, or "
            "shorten the run with --start and --days"
            + (', or set match = "day-of-year" to use another year.' if other_year else ".")
        )
    notes += _check_gaps(series, time[needed], max_gap_s)
    if (near := beyond[needed] > 0).any():
        hours = near.sum() * calendar.weather.step_s / HOUR_S
        notes.append(f"{hours:g} h of the run lie outside it, and repeat its nearest day.")
    if end - first >= DAY_S:
        time = time + DAY_S * np.maximum(np.ceil((first - time) / DAY_S), 0)
        time = time - DAY_S * np.maximum(np.floor((time - end) / DAY_S) + 1, 0)
    return _around_gaps(series, time) if series.daily else time, notes


def _main_year(time: Array) -> float:
    years, counts = np.unique(split_dates(time)[0], return_counts=True)
    return float(years[counts.argmax()])


def _by_day_of_year(series: Series, calendar: Calendar) -> Array:
    """The same month, day and time in the series' fullest year that has it."""
    _, month, day, seconds = split_dates(calendar.wrapped.astype(float))
    first, end = series.edges[[0, -1]]
    years = np.arange(split_dates(series.edges[:1])[0][0], split_dates(series.edges[-1:])[0][0] + 1)
    starts = np.clip([join_dates(years + turn, 1, 1) for turn in (0, 1)], first, end)
    fullness = np.minimum(starts[1] - starts[0], 364 * DAY_S)
    time, distance = np.zeros(calendar.rows), np.full(calendar.rows, np.inf)
    for year in years[np.argsort(-fullness, kind="stable")][:3]:
        midnight = join_dates(year, month, day)
        instant = np.where(np.isnan(midnight), join_dates([year], 2, 28), midnight) + seconds
        away = np.maximum(np.maximum(first - instant, instant + 1 - end), 0)
        time, distance = np.where(away < distance, instant, time), np.minimum(away, distance)
    return time
