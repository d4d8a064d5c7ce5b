"""The figures by which users recognise their prices, for ``cosim prices``."""

from typing import Any

import numpy as np

from cosim.conditions.reading import Reading
from cosim.files.times import DAY_S, show

_HOUR_S = 3600
_MAX_HOURS = 100 * 8766


def summarise(reading: Reading) -> dict[str, Any]:
    """What ``cosim prices --json`` prints. docs/files.md describes each key."""
    series = reading.series
    first, end = series.edges[[0, -1]]
    lengths = np.diff(series.edges)
    hours = _HOUR_S * np.arange(np.ceil(first / _HOUR_S), end // _HOUR_S)[:_MAX_HOURS]
    means, of_day = series.means(hours, _HOUR_S), hours % DAY_S // _HOUR_S
    warnings = list(reading.warnings)
    if len(series.gaps):
        since, until = max(series.gaps, key=lambda gap: gap[1] - gap[0])
        warnings.append(
            f"It has {len(series.gaps):,} gap(s), the longest from {show(since, series.dated)} to "
            f"{show(until, series.dated)}. The value before a gap holds, up to max_gap_hours."
        )
    return {
        "layout": reading.layout,
        "column": reading.column,
        "unit": reading.unit,
        "clock": reading.clock,
        "label": "end" if reading.ends else "start",
        "reading": reading.line,
        "utc_offset_h": reading.utc_offset_h if reading.clock else None,
        "first": show(first, series.dated),
        "end": show(end, series.dated),
        "rows": len(series.values),
        "step_minutes": float(np.median(lengths)) / 60,
        "mean_per_kwh": float(np.average(series.values, weights=lengths)),
        "min_per_kwh": float(series.values.min()),
        "max_per_kwh": float(series.values.max()),
        "mean_day": [float(means[of_day == h].mean()) if h in of_day else None for h in range(24)],
        "warnings": warnings,
    }
