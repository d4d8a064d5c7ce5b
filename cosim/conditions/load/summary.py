"""The figures by which users recognise their load, for ``cosim load``."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cosim.conditions.reading import Reading
from cosim.conditions.series import Series, from_spans
from cosim.conditions.summary import describe_series, gap_notes
from cosim.errors import InputError
from cosim.files.times import show
from cosim.units import J_PER_KWH


def add_up(parts: Sequence[Series]) -> Series:
    """The sum over the time that all parts cover. A gap in any of them is a gap in the sum."""
    first, end = max(part.edges[0] for part in parts), min(part.edges[-1] for part in parts)
    if first >= end:
        spans = "; ".join(f"{show(p.edges[0])} to {show(p.edges[-1])}" for p in parts)
        raise InputError(
            f"the parts of the load have no time in common ({spans}). A run can still match them "
            "by day of the year. To see them here, give one file at a time."
        )
    edges = np.concatenate([*(p.edges for p in parts), *(p.gaps.ravel() for p in parts)])
    edges = np.unique(np.clip(edges, first, end))
    total = np.zeros(len(edges) - 1)
    for part in parts:
        row = np.searchsorted(part.edges, edges[:-1], side="right") - 1
        # A counter knows the energy of its gaps.
        known = (edges[:-1] < part.spans()[1][row]) | (not part.daily)
        total += np.where(known, part.values[row], np.nan)
    return from_spans(edges[:-1], edges[1:], total, all(part.dated for part in parts))


def _joules(series: Series) -> np.ndarray:
    start, stop = series.spans()
    return series.values * (stop - start)


def summarise_load(readings: Sequence[Reading]) -> dict[str, Any]:
    """What ``cosim load --json`` prints. docs/loads.md describes each key."""
    if len({reading.per_area for reading in readings}) > 1:
        raise InputError("some parts of the load are per m², so only a run can add them up.")
    total = add_up([reading.series for reading in readings])
    joules, (start, stop) = _joules(total), total.spans()
    warnings = [warning for reading in readings for warning in reading.warnings]
    warnings += [note for r in readings for note in gap_notes(r.series, repr(r.column))]
    parts = [
        {
            "column": reading.column,
            "unit": reading.unit,
            "layout": reading.layout,
            "clock": reading.clock,
            "label": "end" if reading.ends else "start",
            "reading": reading.line,
            "kwh": float(_joules(add_up([reading.series])).sum()) / J_PER_KWH,
        }
        for reading in readings
    ]
    return {
        "parts": parts,
        "per_area": readings[0].per_area,
        "utc_offset_h": readings[0].utc_offset_h if any(r.clock for r in readings) else None,
        **describe_series(total),
        "mean_w": float(joules.sum() / (stop - start).sum()),
        "min_w": float(total.values.min()),
        "max_w": float(total.values.max()),
        "drawn_kwh": float(joules[joules > 0].sum()) / J_PER_KWH,
        "fed_in_kwh": abs(float(joules[joules < 0].sum())) / J_PER_KWH,
        "warnings": list(dict.fromkeys(warnings)),
    }
