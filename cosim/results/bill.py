"""A run's bill, from the rows of its days."""

import math
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

from cosim.conditions.meter import PEAK
from cosim.results.info import RunInfo

PARTS = ("cost_energy_per_m2", "cost_demand_per_m2")
_SITE = ("cost_other_load_per_m2", "other_load_kwh_per_m2", "exported_kwh_per_m2")

Row = Mapping[str, Any]


def score_bill(info: RunInfo, scored: Sequence[Row]) -> dict[str, Any]:
    """Its entries in ``kpis.json``."""
    keys = [*PARTS, "cost_gross_per_m2", *(key for key in _SITE if scored and key in scored[0])]
    kpis: dict[str, Any] = {key: math.fsum(row[key] for row in scored) for key in keys}
    if info.demand_charges:
        months = groupby(scored, lambda row: row["date"][:7])
        kpis["bill_by_month"] = {name: _month(info, list(rows)) for name, rows in months}
    return kpis


def _month(info: RunInfo, rows: Sequence[Row]) -> dict[str, Any]:
    return {
        "days": len(rows),
        **{key: math.fsum(row[key] for row in rows) for key in PARTS},
        "peak_kw_per_m2": [rows[-1][f"{PEAK}{i + 1}"] for i in range(len(info.demand_charges))],
    }
