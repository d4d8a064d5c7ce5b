"""The top of the page of a run or a comparison: the answer, and what qualifies it."""

from datetime import date

from cosim.report.page import Bar, Card, Step, Table, count, number, percent
from cosim.report.runs import Run, Runs
from cosim.results import shown
from cosim.results.against import Kpis, saving
from cosim.results.seeds import paired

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
        *[f"{count(len(info.zones), 'zone')}, {info.floor_area_m2:,.0f} m²"] * bool(info.zones),
        *(
            f"{s['name']}: {s['capacity_kwh']:,.1f} kWh, {s['power_kw']:,.1f} kW"
            for s in info.stores
        ),
        *[f"{info.world} world", info.outlook] * bool(info.zones or info.site),
        f"{info.step_s / 60:g}-minute steps",
    ]


def day_name(day: date, typical_year: bool) -> str:
    return f"{day.day} {day:%B}" + ("" if typical_year else f" {day.year}")


def sentence(runs: Runs) -> str:
    run, base = runs.subject, runs.baseline
    if not len(run.days):
        return f"{run.label} stopped before its first scored day."
    kpis = run.result.kpis
    cost, energy, *comfort = (
        f"{number(kpis[key], digits)} {unit}" for key, _, unit, digits in shown.headline([kpis])
    )
    felt = "".join(f", with {amount} of discomfort" for amount in comfort)
    if base is None or not runs.comparable(run):
        return (
            f"In {count(len(run.days), 'day')}, {run.label} costs {cost} and uses {energy}{felt}."
        )
    felt += f" against {number(base.result.kpis['discomfort_kh'], 1)}" * len(comfort)
    found = paired(run.result, base.result)
    does = costs_and_uses(kpis, base.result.kpis, tie=bool(found and found.tie))
    return f"Against {base.label}, {run.label} {does}{felt}."


def costs_and_uses(own: Kpis, base: Kpis, *, tie: bool = False) -> str:
    def more_or_less(key: str, unit: str, decimals: int) -> str:
        share, rise = saving(own, base, key), own[key] - base[key]
        size = f"{abs(rise):,.{decimals + 1}f}" if share is None else f"{100 * abs(share):.1f}"
        if not size.strip("0."):
            return "the same"
        return f"{size} {unit if share is None else '%'} {'more' if rise > 0 else 'less'}"

    figures, verb = shown.headline([own, base]), "buys" if shown.is_site([own, base]) else "uses"
    cost, energy = (more_or_less(key, unit, decimals) for key, _, unit, decimals in figures[:2])
    return f"{'ties in cost' if tie else f'costs {cost}'} and {verb} {energy} energy"


def change(own: Kpis, base: Kpis, key: str, decimals: int) -> str:
    """In per cent, or in the figure's own unit where a share would mislead."""
    share = None if key == "discomfort_kh" else saving(own, base, key)
    return number(own[key] - base[key], decimals, signed=True) if share is None else percent(-share)


def steps(runs: Runs) -> list[Step]:
    """The cost of the simplest control, and what each further one takes off it or adds."""
    rungs = [] if runs.task_differences else runs.findings.ladder()
    by_label = {run.label: run for run in runs.members}
    longest = max((rung.cost for rung in rungs), default=1.0)
    found, (key, _, _, decimals) = [], _headline(runs)[0]
    for before, rung in zip([*rungs[:1], *rungs], rungs, strict=False):
        run = by_label[rung.label]
        found.append(
            Step(
                rung.title,
                Bar(
                    rung.label,
                    round(100 * rung.cost / longest, 2),
                    number(run.result.kpis[key], decimals),
                    run.colour,
                    rung.change.replace("-", "−"),
                    run.result.sees_future,
                ),
                round(100 * before.cost / longest, 2),
                number(rung.discomfort_kh, 1),
            )
        )
    return found


def verdicts(runs: Runs) -> list[str]:
    return [] if runs.task_differences else runs.findings.verdicts()


def cards(runs: Runs) -> list[Card]:
    def bar(run: Run, key: str, decimals: int) -> Bar:
        value, base = run.result.kpis[key], runs.baseline
        moved = "baseline" if run is base else ""
        if base and runs.comparable(run):
            moved = change(run.result.kpis, base.result.kpis, key, decimals)
            if found := paired(run.result, base.result, key):
                mean, low, _ = found.share or found.amount
                half = (
                    number(100 * (mean - low), 1) if found.share else number(mean - low, decimals)
                )
                moved = f"{moved} ± {half}{', a tie' * found.tie}"
        text = number(value, decimals)
        return Bar(
            run.label, round(value, decimals), text, run.colour, moved, run.result.sees_future
        )

    scored = [run for run in runs.members if len(run.days)]
    return [
        Card(name, unit, [bar(run, key, decimals) for run in scored])
        for key, name, unit, decimals in (_headline(runs) if scored else ())
    ]


def _headline(runs: Runs) -> list[shown.Headline]:
    return shown.headline([run.result.kpis for run in runs.members])


def remark(runs: Runs) -> str:
    words = "Cost is in the tariff's currency."
    if any(run.result.info.zones for run in runs.members):
        words += (
            " Discomfort is time outside the comfort band, weighted by distance and averaged over "
            "the zones."
        )
    if any("cold_draws" in run.result.kpis for run in runs.members):
        words += " Hot water that runs cold counts as discomfort."
    base = runs.baseline
    if base and any(
        saving(run.result.kpis, base.result.kpis) is None
        for run in runs.members
        if runs.comparable(run)
    ):
        words += " Where a bill is near zero or negative, its change is given in money."
    if base is None:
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
    found += runs.findings.notes()
    found += [warning for run in runs.members for warning in run.result.info.warnings]
    return list(dict.fromkeys(found))


def table(runs: Runs) -> Table:
    """Every figure of every run."""
    all_kpis = [run.result.kpis for run in runs.members]
    rows = [
        [figure.title, *(number(value, figure.decimals) for value in values)]
        for figure, values in shown.lines(all_kpis)
    ]
    if any(kpis["unscored"]["days"] for kpis in all_kpis):
        rows += [
            [f"Before scoring began: {title[0].lower()}{title[1:]}"]
            + [number(kpis["unscored"][key], decimals) for kpis in all_kpis]
            for key, title, decimals, *_ in (shown.Figure("days", "Days", 0), *shown.HEADLINE)
        ]
    return Table(["", *(run.label for run in runs.members)], rows)
