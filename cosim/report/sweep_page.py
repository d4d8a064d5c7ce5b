"""The page of a sweep."""

from itertools import chain
from statistics import fmean

from cosim.report.answer import FUTURE, change, costs_and_uses
from cosim.report.figures import sweep as figures
from cosim.report.figures.sweep import Case
from cosim.report.figures.totals import HEADLINE
from cosim.report.page import Bar, Card, Chart, Code, Page, Section, Table, count, number
from cosim.report.run_page import version_lines
from cosim.report.runs import colours
from cosim.results.against import COST, GROSS, Kpis, change_text
from cosim.results.findings import as_good, prominence, simpler_than, sweep_alerts
from cosim.results.info import label
from cosim.results.shown import CARDS
from cosim.results.sweep import Sweep

Groups = dict[str, list[Case]]
"""Finished cases by their controller's label."""

MOST_WARNINGS = 8


def sweep_page(sweep: Sweep) -> Page:
    groups, done = figures.by_controller(sweep), figures.finished(sweep)
    sections = []
    if 0 < len({case.values for case in done}) <= figures.MOST_ROWS:
        sections.append(Section("cases", "Case by case", [Chart({"": figures.cases(sweep)})]))
    if done:
        words = "A point per case. Lower and further left is better."
        blocks: list[str | Chart] = [words, Chart({"": figures.scatter(sweep)})]
        sections.append(Section("trade-off", "Cost against comfort", blocks))
    sections += [_table(sweep), *_failures(sweep), _settings(sweep)]
    return Page(
        title=f"Sweep over {', '.join(sweep.axes)}",
        facts=[f"{len(done):,} of {count(len(sweep.cases), 'case')} done"],
        answer=_sentence(groups, figures.baseline_label(sweep)),
        cards=_cards(groups, figures.baseline_label(sweep)),
        remark=(
            "Each figure is a mean over that controller's finished cases. A change compares the "
            "cases that both it and the baseline finished."
        ),
        notices=_notices(sweep, done),
        sections=sections,
        alerts=sweep_alerts(sweep),
        verdicts=[*_verdicts(groups, figures.baseline_label(sweep)), *sweep.worse()],
    )


def _paired(groups: Groups, name: str, baseline: str | None, key: str) -> list[tuple[float, float]]:
    """The figure of ``name`` and of the baseline, for each setting that both finished."""
    if name == baseline:
        return []
    base = {case.values: case.kpis[key] for case in groups.get(baseline or "", ())}
    return [(case.kpis[key], base[case.values]) for case in groups[name] if case.values in base]


def _means(groups: Groups, name: str, baseline: str | None) -> tuple[Kpis, Kpis] | None:
    """The mean figures of ``name`` and of the baseline, over the settings that both finished."""
    keys = [
        key for key in (*HEADLINE, GROSS) if all(key in c.kpis for c in chain(*groups.values()))
    ]
    pairs = {key: _paired(groups, name, baseline, key) for key in keys}
    if not pairs[COST]:
        return None
    own, base = ({key: fmean(pair[side] for pair in pairs[key]) for key in keys} for side in (0, 1))
    return own, base


def _subject(groups: Groups, baseline: str | None) -> str:
    def rank(name: str) -> tuple[int, ...]:
        kpis = groups[name][0].kpis
        return name == baseline, *prominence(kpis["controller"], kpis["sees_future"])

    return min(groups, key=rank)


def _verdicts(groups: Groups, baseline: str | None) -> list[str]:
    if not groups:
        return []
    name, found = _subject(groups, baseline), []
    for rival, cases in groups.items():
        if cases[0].kpis["controller"] in simpler_than(groups[name][0].kpis["controller"]):
            pairs = _paired(groups, name, rival, "objective_per_m2")
            if matched := sum(as_good(theirs, own) for own, theirs in pairs):
                found.append(
                    f"{rival} is simpler, and as good as {name} or better in {matched} of "
                    f"{count(len(pairs), 'case')}, by cost and priced discomfort."
                )
    return found


def _sentence(groups: Groups, baseline: str | None) -> str:
    if not groups:
        return "No case of this sweep is done."
    name = _subject(groups, baseline)
    if not (means := _means(groups, name, baseline)):
        spans = [_span([case.kpis[key] for case in groups[name]], d) for key, *_, d in CARDS]
        return (
            f"Over {count(len(groups[name]), 'case')}, {name} costs {spans[0]} per m² and uses "
            f"{spans[1]} kWh/m², with {spans[2]} K·h of discomfort."
        )
    costs = _paired(groups, name, baseline, COST)
    own, theirs = (number(side["discomfort_kh"], 1) for side in means)
    return (
        f"{name} is cheaper than {baseline} in {sum(a < b for a, b in costs)} of "
        f"{count(len(costs), 'case')}. On average it {costs_and_uses(*means)}, "
        f"with {own} K·h of discomfort against {theirs}."
    )


def _span(values: list[float], decimals: int) -> str:
    return " to ".join(dict.fromkeys(number(end, decimals) for end in (min(values), max(values))))


def _cards(groups: Groups, baseline: str | None) -> list[Card]:
    def bar(name: str, colour: str, key: str, decimals: int) -> Bar:
        mean = fmean(case.kpis[key] for case in groups[name])
        moved = "baseline" if name == baseline else ""
        if means := _means(groups, name, baseline):
            moved = change(*means, key, decimals)
        future = groups[name][0].kpis["sees_future"]
        return Bar(name, round(mean, decimals), number(mean, decimals), colour, moved, future)

    palette = colours(list(groups), baseline)
    return [
        Card(f"Mean {title.lower()}", unit, [bar(*pair, key, decimals) for pair in palette.items()])
        for key, title, unit, decimals in (CARDS if groups else ())
    ]


def _notices(sweep: Sweep, done: list[Case]) -> list[str]:
    found = []
    if not sweep.complete:
        failed = sum(case["status"] == "failed" for case in sweep.cases)
        undone = {"failed": failed, "did not run": len(sweep.cases) - len(done) - failed}
        listed = " and ".join(f"{count(n, 'case')} {what}" for what, n in undone.items() if n)
        found.append(f"Unfinished: {listed}. The same command again does only those.")
    if any(case.kpis["sees_future"] for case in done):
        found.append(FUTURE)
    warnings = list(dict.fromkeys(w for case in sweep.cases for w in case.get("warnings", ())))
    found += warnings[:MOST_WARNINGS]
    if rest := len(warnings[MOST_WARNINGS:]):
        found.append(f"The files in cases/ hold {count(rest, 'more warning')}.")
    return found


def _table(sweep: Sweep) -> Section:
    head = [*sweep.axes, *HEADLINE.values(), "Peak, kW/m²", "Fallback steps"]
    figures_shown = [(key, decimals) for key, *_, decimals in CARDS]
    figures_shown += [("peak_kw_per_m2", 4), ("fallback_steps", 0)]
    marked = "controller" if "controller" in sweep.axes else sweep.axes[-1]
    rows = []
    for row in sweep.rows:
        if row["status"] != "done":
            continue
        cells = [label(str(row[a]), a == marked and row["sees_future"]) for a in sweep.axes]
        cells += [number(row[key], decimals) for key, decimals in figures_shown]
        if sweep.baseline:
            saved = row["cost_saved_per_m2"] if row["controller"] != sweep.baseline else None
            moved = "" if saved is None else change_text(row["cost_saving"], saved)
            cells.append(moved.replace("-", "−"))
        rows.append(cells)
    head += [f"Cost against {sweep.baseline}"] if sweep.baseline else []
    words = "Click a heading to sort. sweep.csv has every figure."
    return Section("figures", "All figures", [words, Table(head, rows, len(sweep.axes), "", True)])


def _failures(sweep: Sweep) -> list[Section]:
    rows = [
        [*(str(case["values"][axis]) for axis in sweep.axes), case.get("error") or "did not run"]
        for case in sweep.cases
        if case["status"] != "done"
    ]
    table = Table([*sweep.axes, "Cause"], rows, text_columns=len(sweep.axes) + 1)
    return [Section("failures", "Not done", [table])] if rows else []


def _settings(sweep: Sweep) -> Section:
    values = [
        [axis, ", ".join(dict.fromkeys(str(case["values"][axis]) for case in sweep.cases))]
        for axis in sweep.axes
    ]
    blocks: list[str | Table | Code] = [Table(["Setting", "Values"], values, text_columns=2)]
    if first := next((case for case in sweep.cases if "scenario_toml" in case), None):
        blocks.append("Each file in cases/ holds the whole scenario of its case.")
        name = ", ".join(str(first["values"][axis]) for axis in sweep.axes)
        blocks.append(Code(first["scenario_toml"], f"Scenario of {name}"))
    blocks += version_lines([(c["case"], c["versions"]) for c in sweep.cases if "versions" in c])
    return Section("settings", "Settings and versions", blocks)
