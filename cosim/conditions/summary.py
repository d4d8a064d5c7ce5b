"""The figures by which users recognise their prices, for ``cosim prices``."""

import calendar
from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np

from cosim.conditions.reading import Reading
from cosim.conditions.series import Series
from cosim.conditions.urdb import Tariff
from cosim.files.times import DAY_S, show

_HOUR_S = 3600
_MAX_HOURS = 100 * 8766
_MONTHS = calendar.month_abbr[1:]


def describe_series(series: Series) -> dict[str, Any]:
    """Its range of time, its pace and its mean day."""
    first, end = series.edges[[0, -1]]
    hours = _HOUR_S * np.arange(np.ceil(first / _HOUR_S), end // _HOUR_S)[:_MAX_HOURS]
    hours = hours[np.searchsorted(series.gaps.ravel(), hours, side="right") % 2 == 0]
    means, of_day = series.means(hours, _HOUR_S), hours % DAY_S // _HOUR_S
    return {
        "first": show(first, series.dated),
        "end": show(end, series.dated),
        "rows": len(series.values),
        "step_minutes": float(np.median(np.diff(series.edges))) / 60,
        "mean_day": [float(means[of_day == h].mean()) if h in of_day else None for h in range(24)],
    }


def gap_notes(series: Series, subject: str = "It") -> list[str]:
    """A warning, if it has gaps."""
    if not len(series.gaps):
        return []
    since, until = max(series.gaps, key=lambda gap: gap[1] - gap[0])
    return [
        f"{subject} has {len(series.gaps):,} gap(s), the longest from {show(since, series.dated)} "
        f"to {show(until, series.dated)}. A run fills those of up to max_gap_hours."
    ]


def summarise(reading: Reading) -> dict[str, Any]:
    """What ``cosim prices --json`` prints. docs/files.md describes each key."""
    series = reading.series
    return {
        "layout": reading.layout,
        "column": reading.column,
        "unit": reading.unit,
        "clock": reading.clock,
        "label": "end" if reading.ends else "start",
        "reading": reading.line,
        "utc_offset_h": reading.utc_offset_h if reading.clock else None,
        **describe_series(series),
        "mean_per_kwh": float(np.average(series.values, weights=np.diff(series.edges))),
        "min_per_kwh": float(series.values.min()),
        "max_per_kwh": float(series.values.max()),
        "warnings": reading.warnings + gap_notes(series),
    }


def summarise_tariff(tariff: Tariff, zone: str | None) -> dict[str, Any]:
    """The same for a tariff. Its tables are by month, by weekday or weekend, and by hour."""
    share = np.outer([calendar.monthrange(2001, m)[1] for m in range(1, 13)], [5, 2]) / (7 * 365)
    mean_day = np.einsum("md,mdh->h", share, tariff.energy)
    return {
        "layout": "Utility Rate Database",
        "name": tariff.name,
        "clock": zone,
        "reading": tariff.describe(zone),
        "mean_per_kwh": float(mean_day.mean()),
        "min_per_kwh": float(tariff.energy.min()),
        "max_per_kwh": float(tariff.energy.max()),
        "mean_day": mean_day.tolist(),
        "energy": tariff.energy.tolist(),
        "export": tariff.export.tolist(),
        "demand": {name: table.tolist() for name, table in tariff.demand.items()},
        "window_minutes": tariff.window_minutes,
        "warnings": tariff.warnings,
    }


def rate_lines(table: Sequence[Sequence[Sequence[float]]]) -> list[str]:
    """A tariff's table in words. Months that are alike share their lines, and 0 is left out."""
    alike: dict[tuple[tuple[float, ...], ...], list[int]] = {}
    for month, days in enumerate(table, 1):
        alike.setdefault(tuple(map(tuple, days)), []).append(month)
    lines = []
    for (week, end), months in alike.items():
        runs = [[m for _, m in run] for _, run in groupby(enumerate(months), lambda p: p[1] - p[0])]
        season = ", ".join("-".join(_MONTHS[m - 1] for m in sorted({r[0], r[-1]})) for r in runs)
        kinds = {"every day": week} if week == end else {"Mon-Fri": week, "Sat-Sun": end}
        lines += [f"{season}, {kind}: {_spans(day)}" for kind, day in kinds.items() if any(day)]
    return lines


def _spans(day: Sequence[float]) -> str:
    runs = [(rate, list(hours)) for rate, hours in groupby(range(24), day.__getitem__)]
    if len(runs) == 1:
        return f"{day[0]:.5g}"
    return ", ".join(f"{rate:.5g} at {h[0]:02}-{h[-1] + 1:02}" for rate, h in runs if rate)
