"""A building's logged file, as whole days of even steps in cosim's units."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cosim.arrays import Array
from cosim.errors import InputError
from cosim.files.gaps import report_gaps
from cosim.files.read import describe, read_table
from cosim.files.stamps import read_stamps
from cosim.files.text import about
from cosim.files.times import show, usual_step
from cosim.identification.log import MIN_DAYS
from cosim.logs.changes import held_means, steady_rows
from cosim.logs.columns import LogColumns
from cosim.logs.settings import LogSettings
from cosim.signals import PlantInfo
from cosim.units import DAY_S
from cosim.weather.resample import interval_means

MAX_DAYS = 366


@dataclass(frozen=True, eq=False)
class Logged:
    """``columns`` has the names of ``timeseries.csv``, for those signals that the file holds.

    Zone temperatures belong to instants, and so have one more row than the means over steps.
    """

    start: float
    """The first midnight, in seconds since 1970 on the site's standard clock."""
    dated: bool
    step_s: int
    steps: int
    columns: dict[str, Array]
    warnings: list[str]
    reading: str
    """How the file was read, in a sentence."""


def read_log(
    path: Path, settings: LogSettings, info: PlantInfo, step_s: int, utc_offset_h: float
) -> Logged:
    """The longest unbroken stretch of ``path``, at ``step_s`` or the file's own longer step."""
    table = read_table(path, settings)
    stamps = read_stamps(table, settings)
    found = LogColumns(table, stamps, settings, info, utc_offset_h)
    time, columns, label = found.time, found.values, found.label
    warnings = list(table.warnings)
    with about(path.name):
        if found.changes_only:
            if time[-1] - time[0] > 20 * MAX_DAYS * DAY_S:
                raise InputError(
                    f"it runs from {show(time[0])} to {show(time[-1])}. Check these dates."
                )
            time, columns = steady_rows(time, columns, step_s, settings.max_gap_hours * 3600)
        spacing = usual_step(time)
        if spacing > 3600 * 1.02:
            raise InputError(f"its rows are {spacing / 3600:.3g} h apart; at most 1 h is of use.")
        step_s = next(s for s in range(step_s, 3601) if 3600 % s == 0 and 1.02 * s >= spacing)
        longest_gap = max(settings.max_gap_hours * 3600, 1.5 * spacing)
        start, days = _unbroken_days(time, columns, longest_gap, step_s, stamps.dated, warnings)
    edges = start + step_s * np.arange(days * DAY_S // step_s + 1.0)
    stepped, used = {}, (time >= edges[0]) & (time < edges[-1])
    if absent := int((np.diff(time[used]) > 1.5 * spacing).sum()):
        warnings.append(f"{path.name}: bridged {absent:,} gap(s) between its rows.")
    for name, values in columns.items():
        known = np.isfinite(values)
        if known[used].any():
            notes = report_gaps(name, time[used], ~known[used], np.inf, stamps.dated)
            warnings += [f"{path.name}: {note}" for note in notes]
        at, values = time[known], values[known]
        if name.startswith("temperature_"):
            # Means too stay at their stamps. At their middles they would foretell the next heat.
            stepped[name] = np.interp(edges, at, values)
        elif label == "instant" and not name.startswith("applied_") and name not in found.amounts:
            stepped[name] = interval_means(at, values, edges)
        else:
            stepped[name] = held_means(at, values, edges, backward=label == "end")
    rows = "a stamp is an instant" if label == "instant" else f"a stamp {label}s its interval"
    rows = "a value holds until it changes" if found.changes_only else rows
    reading = f"{path.name}: {', '.join(found.taken)}; {describe(table, stamps)}; {rows}."
    return Logged(start, stamps.dated, step_s, len(edges) - 1, stepped, warnings, reading)


def _unbroken_days(
    time: Array,
    columns: dict[str, Array],
    longest_gap: float,
    step_s: int,
    dated: bool,
    warnings: list[str],
) -> tuple[float, int]:
    """The first midnight and the length of the longest run of days in which no signal lapses."""
    first = np.ceil((time[0] - step_s) / DAY_S)
    midnights = DAY_S * np.arange(first, np.floor((time[-1] + 1.02 * step_s) / DAY_S) + 1)
    broken, worst = np.zeros(max(len(midnights) - 1, 0), dtype=bool), (0.0, "")
    for name, values in columns.items():
        known = np.concatenate([time[:1], time[np.isfinite(values)], time[-1:]])
        for i in np.flatnonzero(np.diff(known) > longest_gap):
            since, until = known[i : i + 2]
            broken |= (midnights[:-1] < until) & (midnights[1:] > since + step_s)
            gap = f"'{name}' has no value from {show(since, dated)} to {show(until, dated)}"
            worst = max(worst, (until - since, gap))
    bounds = np.flatnonzero(np.concatenate([[True], broken, [True]]))
    best = int(np.diff(bounds).argmax())
    days, end = min(int(np.diff(bounds)[best]) - 1, MAX_DAYS), int(bounds[best + 1]) - 1
    cause = f" ({worst[1]}, longer than max_gap_hours)" if broken.any() else ""
    if days < MIN_DAYS:
        raise InputError(
            f"it holds {days} whole day(s) in a row{cause}, and a fit with its check needs "
            f"{MIN_DAYS}. Log for longer: two weeks or more are best."
        )
    if days < len(broken):
        warnings.append(
            f"Only the {days} days from {show(midnights[end - days], dated)} of the log's "
            f"{len(broken)} were used{cause}."
        )
    return float(midnights[end - days]), days
