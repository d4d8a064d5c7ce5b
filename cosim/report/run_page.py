"""The page of a run, or of several."""

from collections.abc import Sequence
from typing import get_args

from cosim.report import answer
from cosim.report.figures import bill, carpet, learning, stores, theta, timeline, totals
from cosim.report.figures.canvas import Spec
from cosim.report.model_page import model_section
from cosim.report.page import Chart, Code, Page, Section, Table, count, number
from cosim.report.plans import plans_section
from cosim.report.runs import Run, Runs, differences
from cosim.report.seeds import seeds_section

MOST_ZONES = 12
"""A building with more zones shows the steps of its least comfortable ones."""


def run_page(runs: Runs, thin: int = 1, notices: Sequence[str] = ()) -> Page:
    """``thin`` is that of the curves with a point per step."""
    fits = {run.label: run.result.model_fit for run in runs.members if run.result.model_fit}
    rooms = all(run.result.info.zones for run in runs.members)
    sections = [*seeds_section(runs), *([_timeline(runs, thin)] if rooms else [])]
    sections += [*_site(runs, thin), *plans_section(runs)]
    if not rooms and any(len(run.days) for run in runs.members):
        sections += [_carpet(runs, ["power"]), _breakdown(runs), *_bill(runs)]
    elif any(len(run.days) for run in runs.members):
        sections += [_carpet(runs), _breakdown(runs), *_bill(runs), _zones(runs)]
        sections += [*_theta(runs, thin), *_learning(runs)]
        sections += [model_section(fits)] if fits else []
        sections += [_reliability(runs)]
    sections += _rule(runs)
    sections += [Section("figures", "All figures", [answer.table(runs)]), _settings(runs)]
    return Page(
        title=answer.title(runs),
        facts=answer.facts(runs),
        answer=answer.sentence(runs),
        cards=answer.cards(runs),
        remark=answer.remark(runs),
        notices=[*notices, *answer.notices(runs)],
        sections=sections,
        alerts=runs.findings.alerts(),
        steps=answer.steps(runs),
        verdicts=answer.verdicts(runs),
    )


def _timeline(runs: Runs, thin: int) -> Section:
    # Runs share a figure only if they share its band, prices and weather.
    apart = bool(runs.task_differences)
    views: dict[str, Spec] = {}
    words = "Drag to zoom, double-click for the whole period, and click a name to hide or show it."
    for group in [Runs((run,)) for run in runs.members] if apart else [runs]:
        zones = _shown_zones(group.subject)
        for zone in zones:
            name = f"{group.subject.label}: {zone}" if apart else zone
            views[name] = timeline.timeline(group, zone, thin)
    if any(len(run.result.info.zones) > MOST_ZONES for run in runs.members):
        words += f" The {MOST_ZONES} zones with the most discomfort are here."
    if thin > 1:
        words += (
            f" To keep the page small, each curve has the lowest and the highest value of every "
            f"{2 * thin} steps; timeseries.csv has them all."
        )
    weeks = {} if apart else timeline.notable_weeks(runs)
    return Section("steps", "Step by step", [words, Chart(views, "Zone", weeks)])


def _shown_zones(run: Run) -> list[str]:
    discomfort = run.result.kpis["discomfort_kh_by_zone"]
    zones = run.result.info.zones
    worst = sorted(zones, key=lambda zone: -discomfort[zone])[:MOST_ZONES]
    return [zone for zone in zones if zone in worst]


def _site(runs: Runs, thin: int) -> list[Section]:
    if not (members := stores.metered(runs)):
        return []
    words = "Power above 0 is drawn from the grid, and below 0 fed in. Money is the whole site's."
    shown = {"self_consumption_share": ("Made and used on the site, %", 100)}
    shown |= {"battery_cycles": ("Battery cycles", 1), "cold_draws": ("Cold draws", 1)}
    shown = {key: how for key, how in shown.items() if any(key in r.result.kpis for r in members)}
    parts = [stores.bill_parts(run) for run in members]
    paid = [name for name in parts[0] if any(own[name] for own in parts)]
    rows = [
        [run.label, *(number(own[name], 2) for name in paid), number(kpis["cost"], 2)]
        + [number(kpis.get(key) and scale * kpis[key], 1) for key, (_, scale) in shown.items()]
        for run, own, kpis in zip(members, parts, (r.result.kpis for r in members), strict=True)
    ]
    table = Table(["", *paid, "Cost", *(title for title, _ in shown.values())], rows)
    chart = Chart({"": stores.stores(runs, thin)}, "", timeline.notable_weeks(runs), zoomed=True)
    return [Section("site", "The site's meter", [words, table, chart])]


def _carpet(runs: Runs, names: Sequence[carpet.Quantity] = get_args(carpet.Quantity)) -> Section:
    views = {name.capitalize(): carpet.carpet(runs, name) for name in names}
    words = "A column per day, a cell per hour."
    if any(len(run.result.info.zones) > 1 for run in runs.members):
        words += " Temperature and discomfort are means over the zones."
    return Section("hours", "Day by hour", [words, Chart(views, "Show")])


def _breakdown(runs: Runs) -> Section:
    title = "Day by day" if totals.by_day(runs) else "Month by month"
    return Section("months", title, [Chart({"": totals.breakdown(runs)})])


def _bill(runs: Runs) -> list[Section]:
    if not (members := bill.charged(runs)):
        return []
    words = (
        "A month's demand charge is on the site's highest mean load, and a part of a month pays "
        "in proportion to its days. Costs are per m²."
    )
    parts = {"cost_energy_per_m2": "Energy", "cost_demand_per_m2": "Demand"}
    whole = parts | {"cost_per_m2": "Bill"}
    if all("cost_other_load_per_m2" in run.result.kpis for run in members):
        whole["cost_other_load_per_m2"] = "Bill without HVAC"
    rows = [[run.label, *(number(run.result.kpis[key], 3) for key in whole)] for run in members]
    months = [
        [
            name,
            run.label,
            str(month["days"]),
            *(number(month[key], 3) for key in parts),
            " / ".join(number(1e3 * peak, 1) for peak in month["peak_kw_per_m2"]),
        ]
        for key, name in bill.month_names(runs).items()
        for run in members
        if (month := run.result.kpis["bill_by_month"].get(key))
    ]
    head = ["Month", "", "Days", *parts.values(), "Peaks, W/m²"]
    tables = Table(["", *whole.values()], rows), Table(head, months, 2, "Each month's bill")
    return [
        Section("bill", "The bill", [words, tables[0], Chart({"": bill.peaks(runs)}), tables[1]])
    ]


def _zones(runs: Runs) -> Section:
    values = totals.zone_totals(runs)
    words = "Discomfort on each side of the band."
    if len(values) > 2:
        words += " Heating and cooling are the heat delivered, per m² of the whole building."
    if any(len(run.result.info.zones) > 1 for run in runs.members):
        return Section("zones", "Zones", [words, Chart({"": totals.zones(runs)})])
    rows = [
        [run.label, zone, *(number(own.get(run, {}).get(zone), 1) for own in values.values())]
        for run in runs.members
        for zone in run.result.info.zones
    ]
    return Section("zones", "Zones", [words, Table(["", "Zone", *values], rows, text_columns=2)])


def _theta(runs: Runs, thin: int) -> list[Section]:
    fitted = [run for run in runs.members if theta.channels(run)]
    if not fitted:
        return []
    run = runs.subject if runs.subject in fitted else fitted[0]
    views = {theta.name(channel): theta.fit(run, channel, thin) for channel in theta.channels(run)}
    words = (
        f"Each midnight, {run.label} fits the coming day of every disturbance with a few "
        "coefficients θ, from past days and the forecast. The band is two standard deviations of "
        "that fit on either side. It is scaled to hold 95 % of the steps. During the day, "
        "measurements and new forecasts improve on the fit shown here."
    )
    head = [
        "",
        "Unit",
        "Coefficients",
        "RMS error",
        "Mean standard deviation",
        "Steps inside the band",
    ]
    rows = []
    for channel in theta.channels(run):
        score, unit = theta.score(run, channel), theta.difference_unit(channel)
        errors = (number(value, 2) for value in (score.error, score.deviation))
        inside = f"{number(100 * score.inside, 0)} %"
        rows.append([theta.name(channel), unit, str(score.size), *errors, inside])
    weeks = dict(list(timeline.notable_weeks(runs).items())[:2])
    chart = Chart(views, "Disturbance", weeks, zoomed=True)
    return [Section("theta", "The θ fit", [words, chart, Table(head, rows, 2)])]


def _learning(runs: Runs) -> list[Section]:
    if not learning.learners(runs):
        return []
    words = (
        "The objective is cost plus priced discomfort. Each midnight the stored days are shifted "
        "onto the coming one, and the best is costed just as a fresh plan is. At 0 %, the stored "
        "days alone would do as well as the plan, and below that better. Their weight in the "
        "commands is 0 where the plan would have given the same. The season moves these figures "
        "as well as learning does."
    )
    return [Section("learning", "Learning", [words, Chart({"": learning.curve(runs)})])]


def _reliability(runs: Runs) -> Section:
    fallen = [
        f"{run.label} on {kpis['fallback_steps']:,} of {count(kpis['steps'], 'step')}"
        for run in runs.members
        if (kpis := run.result.kpis)["fallback_steps"]
    ]
    words = (
        "A fallback is a step at which a solve failed and a safe input acted instead. "
        + (f"It happened to {'; '.join(fallen)}. " if fallen else "There was none. ")
        + "Travel adds up the moves of an actuator: one full stroke is its whole range."
    )
    charts = [Chart({"": totals.reliability(runs)})]
    if any(len(run.result.info.actuators) > 1 for run in runs.members):
        charts.append(Chart({"": totals.actuators(runs)}))
    return Section("actuators", "Fallbacks and travel", [words, *charts])


def _rule(runs: Runs) -> list[Section]:
    tunings = runs.findings.tunings()
    words = (
        "These numbers were found on a model of the building. Typed into a scenario, they are "
        "kept as they are, on any weather."
    )
    blocks = [
        Code("\n".join(["[controller.schedule]", *lines]), f"The numbers of {name}")
        for name, lines in tunings.items()
    ]
    return [Section("rule", "The fixed rule", [words, *blocks])] if blocks else []


def _settings(runs: Runs) -> Section:
    labels = [run.label for run in runs.members]
    blocks: list[str | Table | Code] = [
        "To repeat a run, save its scenario as scenario.toml and call: cosim run scenario.toml"
    ]
    if any(run.result.info.controller == "own" for run in runs.members):
        blocks.append("The code of an own controller is not stored: add --controller FILE.py:NAME.")
    if keys := [key for key in differences(runs.members) if key != "controller.name"]:
        rows = [[key, *(str(run.settings.get(key, "–")) for run in runs.members)] for key in keys]
        blocks.append(Table(["Setting", *labels], rows, text_columns=len(labels) + 1))
    blocks += [Code(run.result.scenario_toml, f"Scenario of {run.label}") for run in runs.members]
    blocks += version_lines([(run.label, run.result.info.versions) for run in runs.members])
    return Section("settings", "Settings and versions", blocks)


def version_lines(versions: Sequence[tuple[str, dict[str, str]]]) -> list[str]:
    """A sentence per set of versions, with the names that used it if there are several."""
    users: dict[str, list[str]] = {}
    for name, found in versions:
        listed = ", ".join(f"{package} {version}" for package, version in found.items())
        users.setdefault(listed, []).append(name)
    if len(users) == 1:
        return [f"Run with {listed}." for listed in users]
    return [f"{', '.join(names)}: run with {listed}." for listed, names in users.items()]
