"""The figures of a day and of a run, from the true signals. docs/results.md defines them."""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from cosim.arrays import Array
from cosim.results.info import FORMAT_VERSION, RunInfo

Row = dict[str, Any]
"""One line of ``days.csv``."""

PEAK_WINDOW_S = 900
_PEAKS = ("peak_kw_per_m2", "peak_electricity_kw_per_m2", "peak_fuel_kw_per_m2")
_HEADLINE = ("cost_per_m2", "energy_kwh_per_m2", "discomfort_kh")
_SHARES = {"within_bounds_share": "within_bounds", "history_share": "history_share"}
"""Each is the mean of a column that only the predictive controllers have."""


def peak_kw(power_w: Array, step_s: int) -> float:
    """The largest mean of a day's power over a quarter of an hour by the clock."""
    return float((_window_weights(step_s) @ power_w).max()) / 1e3


@cache
def _window_weights(step_s: int) -> Array:
    """The share of each of a day's windows (rows) that each of its steps (columns) takes up."""
    window = np.arange(0, 86_400, PEAK_WINDOW_S)[:, None]
    step = np.arange(0, 86_400, step_s)
    overlap = np.minimum(window + PEAK_WINDOW_S, step + step_s) - np.maximum(window, step)
    return np.maximum(overlap, 0) / PEAK_WINDOW_S


def score_day(info: RunInfo, columns: Mapping[str, Array], applied_before: Array | None) -> Row:
    """The figures of one day, from its columns of ``timeseries.csv``."""
    hours = info.step_s / 3600
    electricity, fuel = columns["electricity"], columns["fuel"]

    def bought(factor: str) -> float:
        total = electricity @ columns[f"electricity_{factor}"] + fuel @ columns[f"fuel_{factor}"]
        return float(total) * hours / 1e3

    discomfort = {}
    for zone in info.zones:
        temperature = columns[f"temperature_{zone}"]
        miss = np.maximum(
            columns[f"lower_{zone}"] - temperature, temperature - columns[f"upper_{zone}"]
        )
        discomfort[f"discomfort_kh_{zone}"] = float(miss[miss > 0].sum()) * hours
    travel = {}
    for i, actuator in enumerate(info.actuators):
        applied = columns[f"applied_{actuator['name']}"]
        before = applied[0] if applied_before is None else applied_before[i]
        moved = float(np.nansum(np.abs(np.diff(applied, prepend=before))))
        span = actuator["high"] - actuator["low"]
        travel[f"actuator_travel_{actuator['name']}"] = moved / span if span > 0 else 0.0

    cost, discomfort_kh = bought("price"), sum(discomfort.values()) / len(discomfort)
    peaks = (peak_kw(power, info.step_s) for power in (electricity + fuel, electricity, fuel))
    return {
        "cost_per_m2": cost,
        "energy_kwh_per_m2": float(electricity.sum() + fuel.sum()) * hours / 1e3,
        "discomfort_kh": discomfort_kh,
        "objective_per_m2": cost + info.discomfort_price * discomfort_kh,
        "electricity_kwh_per_m2": float(electricity.sum()) * hours / 1e3,
        "fuel_kwh_per_m2": float(fuel.sum()) * hours / 1e3,
        **dict(zip(_PEAKS, peaks, strict=True)),
        "emissions_kg_per_m2": bought("emissions"),
        "actuator_travel": sum(travel.values()) / max(len(travel), 1),
        "fallback_steps": int(columns["fallback"].sum()),
        "step_ms_mean": float(columns["step_ms"].mean()),
        **discomfort,
        **travel,
        **{key: _mean(columns[name]) for key, name in _SHARES.items() if name in columns},
    }


def score_run(info: RunInfo, days: Sequence[Row], step_ms: Array) -> dict[str, Any]:
    """The content of ``kpis.json``, from all finished days and the time of each of their steps."""
    unscored, scored = days[: info.lead_days], days[info.lead_days :]
    step_ms = step_ms[info.lead_days * info.steps_per_day :]
    median, p99 = np.percentile(step_ms, [50, 99]) if scored else (0.0, 0.0)

    def total(key: str, rows: Sequence[Row] = scored) -> float:
        return math.fsum(row[key] for row in rows)

    shares = {key: _mean(np.array([row.get(key) for row in scored], float)) for key in _SHARES}
    return {
        "format_version": FORMAT_VERSION,
        "controller": info.controller,
        "sees_future": info.sees_future,
        "complete": len(days) == info.total_days,
        "days": len(scored),
        "steps": len(scored) * info.steps_per_day,
        **{key: total(key) for key in _HEADLINE},
        "objective_per_m2": total("objective_per_m2"),
        "electricity_kwh_per_m2": total("electricity_kwh_per_m2"),
        "fuel_kwh_per_m2": total("fuel_kwh_per_m2"),
        **{key: max((row[key] for row in scored), default=0.0) for key in _PEAKS},
        "emissions_kg_per_m2": total("emissions_kg_per_m2"),
        "actuator_travel": total("actuator_travel"),
        "fallback_steps": round(total("fallback_steps")),
        "baseline_days": sum(row["phase"] == "baseline" for row in scored),
        "step_ms_mean": total("step_ms_mean") / max(len(scored), 1),
        "step_ms_median": float(median),
        "step_ms_p99": float(p99),
        **{key: share for key, share in shares.items() if not math.isnan(share)},
        "discomfort_kh_by_zone": {zone: total(f"discomfort_kh_{zone}") for zone in info.zones},
        "actuator_travel_by_actuator": {
            actuator["name"]: total(f"actuator_travel_{actuator['name']}")
            for actuator in info.actuators
        },
        "unscored": {"days": len(unscored), **{key: total(key, unscored) for key in _HEADLINE}},
    }


def scalars(kpis: Mapping[str, Any]) -> dict[str, Any]:
    """The entries of ``kpis`` that fit one line of a table."""
    return {
        key: value
        for key, value in kpis.items()
        if not isinstance(value, dict) and key not in ("format_version", "controller")
    }


def _mean(values: Array) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else math.nan
