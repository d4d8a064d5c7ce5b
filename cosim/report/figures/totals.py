"""Cost, energy and discomfort by month and by zone, and what the actuators did."""

import numpy as np
import pandas as pd

from cosim.report.figures.canvas import Canvas, Spec, bars, named_axis, rounded, text
from cosim.report.runs import Run, Runs
from cosim.results import shown

HEADLINE = {
    "cost_per_m2": "Cost per m²",
    "energy_kwh_per_m2": "Energy, kWh/m²",
    "discomfort_kh": "Discomfort, K·h",
}
DAILY_UP_TO = 45
"""A period of at most this many days is broken down by day rather than by month."""

Totals = dict[str, dict[Run, dict[str, float]]]
"""By an axis title, by run, and by the name of a zone or an actuator."""


def by_day(runs: Runs) -> bool:
    return max(len(run.days) for run in runs.members) <= DAILY_UP_TO


def breakdown(runs: Runs) -> Spec:
    every = [run.result.kpis for run in runs.members]
    site = {key: f"{name}, {unit}" for key, name, unit, _ in shown.headline(every)}
    return _sums(runs, site if shown.is_site(every) else HEADLINE, 130)


def reliability(runs: Runs) -> Spec:
    """Fallbacks, if there were any, and actuator travel."""
    titles = {"fallback_steps": "Fallbacks,<br>steps", "actuator_travel": "Travel,<br>full strokes"}
    if not any(run.result.kpis["fallback_steps"] for run in runs.members):
        del titles["fallback_steps"]
    return _sums(runs, titles, 110)


def _sums(runs: Runs, titles: dict[str, str], height_px: int) -> Spec:
    daily = by_day(runs)
    sums = {
        run: run.days[list(titles)].groupby(_periods(run, "D" if daily else "M")).sum()
        for run in runs.members
    }
    periods = sorted({period for table in sums.values() for period in table.index})
    typical = runs.longest.result.info.typical_year
    form = "%d %b" if daily else "%b" if typical and len(periods) <= 12 else "%b %Y"
    names = [period.strftime(form).lstrip("0") for period in periods]
    if len(set(names)) < len(names):
        names = [period.strftime("%d %b %Y") for period in periods]
    x = {"type": "category", "categoryarray": names, "nticks": 13, "showgrid": False}
    canvas = Canvas.rows(
        [(title, height_px) for title in titles.values()],
        x | {"title": {"text": "Day" if daily else "Month"}},
    )
    for panel, key in enumerate(titles):
        for run, table in sums.items():
            y = rounded(table[key].reindex(periods), 4)
            canvas.add(panel, run.label, bars(run), x=names, y=y, offsetgroup=text(run.label, 999))
        largest = max(table[key].abs().to_numpy().max(initial=0) for table in sums.values())
        canvas.axis("y", panel).update(fixedrange=True, **_least_range(titles[key], largest))
    return canvas.spec()


def _least_range(title: str, largest: float) -> Spec:
    """An axis range that keeps nothing, or a trace of discomfort, from filling its panel."""
    return {"range": [0, 0.1]} if largest <= (0.1 if title.endswith("K·h") else 0) else {}


def _periods(run: Run, unit: str) -> pd.PeriodIndex:
    return pd.DatetimeIndex(run.days.index).to_period(unit)


def zone_totals(runs: Runs) -> Totals:
    """Each zone's discomfort on either side of the band, and the heat that it got."""
    values: Totals = {}
    for run in runs.members:
        hours = run.result.info.step_s / 3600
        scored = run.scored
        for zone in run.result.info.zones:
            miss = run.miss(zone)[scored]
            parts = {"Too cold, K·h": -miss, "Too warm, K·h": miss}
            if f"heat_{zone}" in run.steps:
                heat = run.column(f"heat_{zone}")[scored] / 1e3
                parts |= {"Heating, kWh/m²": heat, "Cooling, kWh/m²": -heat}
            for title, part in parts.items():
                total = float(part[part > 0].sum()) * hours
                values.setdefault(title, {}).setdefault(run, {})[zone] = total
    return values


def zones(runs: Runs) -> Spec:
    return _by_name(zone_totals(runs), "Zone")


def actuators(runs: Runs) -> Spec:
    travel = {run: run.result.kpis["actuator_travel_by_actuator"] for run in runs.members}
    return _by_name({"Travel, full strokes": travel}, "Actuator")


def _by_name(values: Totals, kind: str) -> Spec:
    """Horizontal bars: a panel per title, a row per name, a colour per run."""
    first = next(iter(values.values()))
    names = list(dict.fromkeys(name for own in first.values() for name in own))
    canvas = Canvas.columns(
        list(values),
        named_axis(names, downwards=True) | {"title": {"text": kind}},
        max(len(names) * (12 + 12 * len(first)), 70),
    )
    for panel, (title, of_runs) in enumerate(values.items()):
        for run, own in of_runs.items():
            canvas.add(
                panel,
                run.label,
                bars(run) | {"orientation": "h", "hovertemplate": "%{x}"},
                x=rounded([own.get(name, np.nan) for name in names], 3),
                y=list(range(len(names))),
                offsetgroup=text(run.label, 999),
            )
        largest = max(value for own in of_runs.values() for value in own.values())
        canvas.axis("x", panel).update(_least_range(title, largest))
    return canvas.spec()
