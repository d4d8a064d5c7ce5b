"""A run's bill, from the rows of its days."""

import math
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

from cosim.conditions.meter import PEAK
from cosim.results.info import RunInfo

PARTS = ("cost_energy_per_m2", "cost_demand_per_m2")
_SITE = (
    *("cost_other_load_per_m2", "other_load_kwh_per_m2", "exported_kwh_per_m2"),
    *("imported_kwh_per_m2", "cost_wear_per_m2", "export_earnings", "made_kwh", "curtailed_kwh"),
    *("over_limit_kwh", "cold_kwh", "cold_draws"),
)
_OF_A_STORE = ("in_kwh", "out_kwh", "cycles")

Row = Mapping[str, Any]


def score_bill(info: RunInfo, scored: Sequence[Row]) -> dict[str, Any]:
    """Its entries in ``kpis.json``."""
    own = (f"{store['name']}_{key}" for store in info.stores for key in _OF_A_STORE)
    keys = [*PARTS, "cost_gross_per_m2", *(k for k in (*_SITE, *own) if scored and k in scored[0])]
    kpis: dict[str, Any] = {key: math.fsum(row[key] for row in scored) for key in keys}
    if scored and "peak_import_kw" in scored[0]:
        kpis["peak_import_kw"] = max(row["peak_import_kw"] for row in scored)
    if made := kpis.get("made_kwh"):
        lost = kpis["exported_kwh_per_m2"] * info.floor_area_m2 + kpis["curtailed_kwh"]
        kpis["self_consumption_share"] = max(1 - lost / made, 0.0)
    if info.demand_charges:
        months = groupby(scored, lambda row: row["date"][:7])
        kpis["bill_by_month"] = {name: _month(info, list(rows)) for name, rows in months}
    return kpis


def whole_site(info: RunInfo, figures: Row) -> dict[str, float]:
    """``cost`` and the ``energy_kwh`` that was bought, from a day's figures per m².

    A site has no HVAC, so its energy per m² is all that it buys too.
    """
    electricity = figures.get("imported_kwh_per_m2", figures["electricity_kwh_per_m2"])
    return {
        "cost": info.floor_area_m2 * figures["cost_per_m2"],
        "energy_kwh": info.floor_area_m2 * (electricity + figures["fuel_kwh_per_m2"]),
        **({} if info.zones else {"energy_kwh_per_m2": electricity}),
    }


def _month(info: RunInfo, rows: Sequence[Row]) -> dict[str, Any]:
    return {
        "days": len(rows),
        **{key: math.fsum(row[key] for row in rows) for key in PARTS},
        "peak_kw_per_m2": [rows[-1][f"{PEAK}{i + 1}"] for i in range(len(info.demand_charges))],
    }
