"""The top of the page of a run or a comparison: the answer, and what qualifies it."""

from datetime import date
from typing import Any

from cosim.report.page import Bar, Card, Table, count, number, percent
from cosim.report.runs import Run, Runs

CARDS = (
    ("cost_per_m2", "Cost", "per m²", 3),
    ("energy_kwh_per_m2", "Energy", "kWh/m²", 2),
    ("discomfort_kh", "Discomfort", "K·h", 1),
)
_ROWS = (
    ("days", "Scored days", 0),
    ("cost_per_m2", "Cost per m²", 3),
    ("energy_kwh_per_m2", "Energy bought, kWh/m²", 2),
    ("discomfort_kh", "Discomfort, K·h", 1),
    ("objective_per_m2", "Objective: cost and priced discomfort, per m²", 3),
    ("electricity_kwh_per_m2", "Electricity, kWh/m²", 2),
    ("fuel_kwh_per_m2", "Fuel, kWh/m²", 2),
    ("peak_kw_per_m2", "Peak over 15 minutes, kW/m²", 4),
    ("emissions_kg_per_m2", "Emissions, kg CO₂/m²", 2),
    ("actuator_travel", "Actuator travel, full strokes", 1),
    ("fallback_steps", "Fallback steps", 0),
    ("baseline_days", "Days on baseline control, without a model", 0),
    ("within_bounds_share", "Steps with the residual within its assumed bounds, %", 1),
    ("history_share", "History share, %", 1),
    ("step_ms_median", "Controller's step, median, ms", 3),
    ("step_ms_p99", "Controller's step, 99th percentile, ms", 3),
)
FUTURE = (
    "“Sees the future” marks a controller that was given the true weather, as no real one is: "
    "oracle, which is a lower bound, and any that plans on the perfect forecast."
)


def title(runs: Runs) -> str:
    infos = [run.result.info for run in runs.members]
    plants = dict.fromkeys(info.plant for info in infos)
    sites = dict.fromkeys(info.site or info.weather for info in infos)
    return f"{', '.join(plants)} in {'; '.join(sites)}"


def facts(runs: Runs) -> list[str]:
    """What all runs have in common."""
    first, *others = (_facts(run) for run in runs.members)
    return [fact for fact in first if all(fact in other for other in others)]


def _facts(run: Run) -> list[str]:
    info = run.result.info
    start = day_name(info.date_of(info.lead_days), info.typical_year)
    return [
        f"{count(info.days, 'day')} from {start}",
        f"{count(len(info.zones), 'zone')}, {info.floor_area_m2:,.0f} m²",
        f"{info.forecast} forecast",
        f"{info.step_s / 60:g}-minute steps",
    ]


def day_name(day: date, typical_year: bool) -> str:
    return f"{day.day} {day:%B}" + ("" if typical_year else f" {day.year}")


def sentence(runs: Runs) -> str:
    run, base = runs.subject, runs.baseline
    if not len(run.days):
        return f"{run.label} stopped before its first scored day."
    cost, energy, discomfort = (number(run.result.kpis[key], digits) for key, *_, digits in CARDS)
    changes = [runs.change(run, key) for key in ("cost_per_m2", "energy_kwh_per_m2")]
    if base is None or changes[0] is None or changes[1] is None:
        return (
            f"In {count(len(run.days), 'day')}, {run.label} costs {cost} per m² and uses "
            f"{energy} kWh/m², with {discomfort} K·h of discomfort."
        )
    return (
        f"Against {base.label}, {run.label} costs {more_or_less(changes[0])} and uses "
        f"{more_or_less(changes[1])} energy, with {discomfort} K·h of discomfort against "
        f"{number(base.result.kpis['discomfort_kh'], 1)}."
    )


def more_or_less(change: float) -> str:
    size = f"{100 * abs(change):.1f}"
    return "the same" if size == "0.0" else f"{size} % {'more' if change > 0 else 'less'}"


def cards(runs: Runs) -> list[Card]:
    def bar(run: Run, key: str, decimals: int) -> Bar:
        value, change = run.result.kpis[key], percent(runs.change(run, key))
        if key == "discomfort_kh":  # A share of next to nothing would mislead.
            change = ""
            if runs.baseline and runs.comparable(run):
                change = number(value - runs.baseline.result.kpis[key], 1, signed=True)
        change = "baseline" if run is runs.baseline else change
        shown = number(value, decimals)
        return Bar(
            run.label, round(value, decimals), shown, run.colour, change, run.result.sees_future
        )

    scored = [run for run in runs.members if len(run.days)]
    return [
        Card(name, unit, [bar(run, key, decimals) for run in scored])
        for key, name, unit, decimals in (CARDS if scored else ())
    ]


def remark(runs: Runs) -> str:
    words = (
        "Cost is in the tariff's currency. Discomfort is time outside the comfort band, weighted "
        "by distance and averaged over the zones."
    )
    if runs.baseline is None:
        words += " There is no baseline here: cosim compare runs one on the same days."
    return words


def notices(runs: Runs) -> list[str]:
    found = []
    for run in runs.members:
        kpis, info = run.result.kpis, run.result.info
        if not run.result.complete:
            found.append(
                f"Unfinished: the figures of {run.label} cover {kpis['days']} of "
                f"{count(info.days, 'day')}. The same command with --resume continues it."
            )
        if kpis.get("baseline_days"):
            found.append(
                f"{run.label} had no model that passed its check on {kpis['baseline_days']} of "
                f"{count(kpis['days'], 'day')}, and left them to the baseline control."
            )
    base = runs.baseline
    if base and (
        apart := [r.label for r in runs.members if r is not base and not runs.comparable(r)]
    ):
        found.append(
            f"No change against {base.label} is given for {', '.join(apart)}: "
            "they did not score the same days."
        )
    if keys := runs.task_differences:
        found.append(
            f"These runs differ in {', '.join(keys)}, so the differences in their figures are "
            "not due to the controller alone."
        )
    if any(run.result.sees_future for run in runs.members):
        found.append(FUTURE)
    found += [warning for run in runs.members for warning in run.result.info.warnings]
    return list(dict.fromkeys(found))


def table(runs: Runs) -> Table:
    """Every figure of every run."""

    def cell(kpis: dict[str, Any], key: str, decimals: int) -> str:
        value = kpis.get(key)
        return number(100 * value if value and key.endswith("_share") else value, decimals)

    all_kpis = [run.result.kpis for run in runs.members]
    idle = {"baseline_days"} if not any(kpis.get("baseline_days") for kpis in all_kpis) else set()
    if not any(kpis["fuel_kwh_per_m2"] for kpis in all_kpis):
        idle |= {"electricity_kwh_per_m2", "fuel_kwh_per_m2"}
    rows = [
        [name, *(cell(kpis, key, decimals) for kpis in all_kpis)]
        for key, name, decimals in _ROWS
        if key not in idle and any(key in kpis for kpis in all_kpis)
    ]
    if any(kpis["unscored"]["days"] for kpis in all_kpis):
        rows += [
            [f"Before scoring began: {name[0].lower()}{name[1:]}".replace("scored ", "")]
            + [cell(kpis["unscored"], key, decimals) for kpis in all_kpis]
            for key, name, decimals in _ROWS[:4]
        ]
    return Table(["", *(run.label for run in runs.members)], rows)
