"""The figures of a day and of a run, from the true signals. docs/results.md defines them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cosim.actuators import KINDS
from cosim.arrays import Array, Mask
from cosim.conditions.conditions import Conditions
from cosim.conditions.stores import SHORT_KH_PER_KWH
from cosim.results.bill import score_bill, whole_site
from cosim.results.day import Day
from cosim.results.folder import FORMAT_VERSION
from cosim.results.info import RunInfo
from cosim.results.integrals import window_means

Row = dict[str, Any]
"""One line of ``days.csv``."""

PEAK_WINDOW_S = 900
OFF = 1e-3
"""The largest modulation that counts as off."""
_PEAKS = ("peak_kw_per_m2", "peak_electricity_kw_per_m2", "peak_fuel_kw_per_m2")
_SWITCHED = [name for name, kind in KINDS.items() if kind.quantity == "share" and not kind.store]
_HEADLINE = ("cost_per_m2", "energy_kwh_per_m2", "discomfort_kh")
_SHARES = {"within_bounds_share": "within_bounds", "history_share": "history_share"}
"""Each is the mean of a column that only the predictive controllers have."""


def peak_kw(time_s: Array, power_w: Array) -> float:
    """The largest mean of a day's power over a quarter of an hour by the clock."""
    return float(window_means(time_s, power_w, PEAK_WINDOW_S).max()) / 1e3


def score_plant(info: RunInfo, day: Day, truth: Conditions, missed: Array, occupied: Mask) -> Row:
    """The figures of a day that a replay gives again.

    ``missed`` is the discomfort in K·h by part of the day and zone, and ``occupied`` marks parts.
    """
    missed_kh = missed.sum(axis=0)
    hours, fine = info.step_s / 3600, day.samples
    steps, time_s = slice(day.start, day.start + info.steps_per_day), np.append(0, fine.elapsed_s)

    def bought(factor: str, carriers: Sequence[str] = ("electricity", "fuel")) -> float:
        total = 0.0
        for carrier in carriers:
            rate = truth.within(f"{carrier}_{factor}", steps)
            parts, power = len(rate) // info.steps_per_day, getattr(day, carrier)
            if parts > 1:
                power = window_means(time_s, getattr(fine, carrier), info.step_s / parts)
            total += float(power @ rate) * hours / parts / 1e3
        return total

    travel = {}
    for i, actuator in enumerate(info.actuators):
        if KINDS[actuator["kind"]].store:  # A band that moves wears nothing.
            continue
        applied = day.applied[:, i]
        before = applied[0] if day.applied_before is None else day.applied_before[i]
        moved = float(np.nansum(np.abs(np.diff(applied, prepend=before))))
        span = actuator["high"] - actuator["low"]
        travel[f"actuator_travel_{actuator['name']}"] = moved / span if span > 0 else 0.0

    billed = day.billed
    energy = billed.energy + bought("price", ["fuel"]) if billed else bought("price")
    demand = billed.demand if billed else 0.0
    site, zones = billed.figures if billed else {}, max(len(info.zones), 1)
    cold_kh = SHORT_KH_PER_KWH * site.get("cold_kwh", 0.0)
    cost = energy + demand + site.get("cost_wear_per_m2", 0.0)
    discomfort_kh = float(missed_kh.sum()) / zones + cold_kh
    powers = (fine.electricity + fine.fuel, fine.electricity, fine.fuel)
    row = {
        "cost_per_m2": cost,
        "energy_kwh_per_m2": float(day.electricity.sum() + day.fuel.sum()) * hours / 1e3,
        "discomfort_kh": discomfort_kh,
        "discomfort_occupied_kh": float(missed[occupied].sum(axis=0).sum()) / zones + cold_kh,
        "objective_per_m2": cost + info.discomfort_price * discomfort_kh,
        "electricity_kwh_per_m2": float(day.electricity.sum()) * hours / 1e3,
        "fuel_kwh_per_m2": float(day.fuel.sum()) * hours / 1e3,
        **{key: peak_kw(time_s, power) for key, power in zip(_PEAKS, powers, strict=True)},
        "emissions_kg_per_m2": bought("emissions"),
        "actuator_travel": sum(travel.values()) / max(len(travel), 1),
        **{f"discomfort_kh_{z}": kh for z, kh in zip(info.zones, missed_kh.tolist(), strict=True)},
        **travel,
        **_starts(info, day),
        "cost_energy_per_m2": energy,
        "cost_demand_per_m2": demand,
        "cost_gross_per_m2": demand + _gross(day, truth, steps) * hours / 1e3,
        **site,
        **day.tallies,
    }
    return row | whole_site(info, row)


def _gross(day: Day, truth: Conditions, steps: slice) -> float:
    """Price times power, summed over the steps, with no earning set off against a payment."""
    other = day.billed.columns.get("other_load", 0.0) if day.billed else 0.0
    electricity = np.abs(day.electricity) + np.abs(other)
    fuel = np.abs(truth.fuel_price[steps]) @ day.fuel
    return float(np.abs(truth.electricity_price[steps]) @ electricity + fuel)


def _starts(info: RunInfo, day: Day) -> Row:
    """How often valves, fans and compressors go from off to on, in all and each."""
    before = day.applied[0] if day.applied_before is None else day.applied_before
    counts = {}
    for i, actuator in enumerate(info.actuators):
        if actuator["kind"] in _SWITCHED and np.isfinite(day.applied[:, i]).all():
            on = np.append(before[i], day.applied[:, i]) > OFF
            counts[f"starts_{actuator['name']}"] = int((on[1:] & ~on[:-1]).sum())
    return {"starts": sum(counts.values()), **counts} if counts else {}


def score_controller(day: Day) -> Row:
    """The rest of a day's figures."""
    return {
        "fallback_steps": int(day.trace["fallback"].sum()),
        "step_ms_mean": float(day.step_ms.mean()),
        **{key: _mean(day.trace[name]) for key, name in _SHARES.items() if name in day.trace},
    }


def score_run(
    info: RunInfo, days: Sequence[Row], step_ms: Array, tallies: Sequence[str] = ()
) -> dict[str, Any]:
    """The content of ``kpis.json``, from all finished days and the time of each of their steps."""
    unscored, scored = days[: info.lead_days], days[info.lead_days :]
    step_ms = step_ms[info.lead_days * info.steps_per_day :]
    median, p99 = np.percentile(step_ms, [50, 99]) if scored else (0.0, 0.0)

    def total(key: str, rows: Sequence[Row] = scored) -> float:
        return math.fsum(row[key] for row in rows)

    def mean(name: str) -> float:
        return _mean(np.array([row.get(name) for row in scored], float))

    switched = [actuator["name"] for actuator in info.actuators if actuator["kind"] in _SWITCHED]
    starts = {name: n for name in switched if not math.isnan(n := mean(f"starts_{name}"))}
    counted = {name: math.fsum(row.get(name, 0.0) for row in scored) for name in tallies}
    means = {
        key: mean(name)
        for key, name in ({key: key for key in _SHARES} | {"starts_per_day": "starts"}).items()
    }
    return {
        "format_version": FORMAT_VERSION,
        "controller": info.name,
        "sees_future": info.sees_future,
        "complete": len(days) == info.total_days,
        "days": len(scored),
        "steps": len(scored) * info.steps_per_day,
        **{key: total(key) for key in _HEADLINE},
        "discomfort_occupied_kh": total("discomfort_occupied_kh"),
        "objective_per_m2": total("objective_per_m2"),
        "cost": total("cost"),
        "energy_kwh": total("energy_kwh"),
        **score_bill(info, scored),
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
        **{key: value for key, value in means.items() if not math.isnan(value)},
        **({"starts_per_day_by_actuator": starts} if starts else {}),
        **counted,
        **({"tallies": counted} if counted else {}),
        "discomfort_kh_by_zone": {zone: total(f"discomfort_kh_{zone}") for zone in info.zones},
        "actuator_travel_by_actuator": {
            actuator["name"]: total(f"actuator_travel_{actuator['name']}")
            for actuator in info.actuators
            if not KINDS[actuator["kind"]].store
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
