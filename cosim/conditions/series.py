"""A column of a table whose values hold from one row to the next, laid on a calendar."""

from dataclasses import dataclass

import numpy as np

from cosim.arrays import Array
from cosim.conditions.calendar import Calendar
from cosim.errors import InputError
from cosim.files.gaps import order_rows
from cosim.files.times import DAY_S, join_dates, show, split_dates

HOUR_S = 3600


@dataclass(frozen=True, eq=False)
class Series:
    """``values[i]`` holds from ``edges[i]`` to ``edges[i + 1]``, in the site's standard time."""

    edges: Array
    values: Array
    dated: bool
    gaps: Array
    """Start and end of each stretch for which the file has no value; shape (n, 2)."""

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
    """Rows at a steady pace can have gaps. Any others are a list of changes, and cannot."""
    time, ordered = order_rows(time, {"": values}, dated)
    values = ordered[""]
    if len(time) < 2:
        raise InputError("it has only one row. Write a constant as a plain number.")
    if np.isnan(values).all():
        raise InputError("the column has no values.")
    steps = np.diff(time)
    usual = float(np.median(steps))
    steady = np.mean((steps <= HOUR_S) | (np.abs(steps / usual - 1) < 0.12)) >= 0.85
    steady &= not changes_only
    # Each row's own length: markets have changed from hours to quarters within a file.
    around = np.maximum(np.append(steps[1:], usual), np.insert(steps[:-1], 0, usual))
    skipped = steady & ((steps > 1.5 * around) | (steps > 1.5 * max(usual, HOUR_S)))
    own = np.where(skipped, np.minimum(around, usual), steps)
    if ends:
        edges = np.insert(time, 0, time[0] - own[0])
        lost = np.insert(steps - own, 0, 0)
    else:
        tail = own[-1] if steady else DAY_S - time[-1] % DAY_S
        # A month's row lasts to the end of the month, however long the one before was.
        edges = np.append(time, time[-1] + (31 * DAY_S if 27 < tail / DAY_S < 32 else tail))
        lost = np.append(steps - own, 0)

    known = np.flatnonzero(np.isfinite(values))
    lost = np.where(np.isfinite(values), lost, np.diff(edges))[known[0] : known[-1] + 1]
    gaps = np.add.reduceat(lost, known - known[0])
    edges = np.append(edges[known], edges[known[-1] + 1])
    holes = np.column_stack([edges[1:] - gaps, edges[1:]])[gaps > 0]
    return Series(edges, values[known], dated, holes)


def _check_gaps(series: Series, time: Array, max_gap_s: float) -> list[str]:
    """A note on the gaps that the instants ``time`` meet. A long one is an error."""
    met = np.diff(np.searchsorted(np.sort(time), series.gaps), axis=1)[:, 0] > 0
    if not met.any():
        return []
    start, end = max(series.gaps[met], key=lambda gap: gap[1] - gap[0])
    span = f"from {show(start, series.dated)} to {show(end, series.dated)}"
    if end - start > max_gap_s:
        raise InputError(
            f"it has no values {span}. Gaps of up to {max_gap_s / HOUR_S:g} h are filled: supply "
            "the values, or raise max_gap_hours to let the value before a gap hold."
        )
    return [f"filled {met.sum()} gap(s) with a neighbouring value, the longest {span}."]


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
    return time, notes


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
