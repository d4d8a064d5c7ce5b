"""The section on the plans of a run's telling days."""

from cosim.report.answer import day_name
from cosim.report.figures.plan import plan
from cosim.report.page import Chart, Section, Table
from cosim.report.runs import Runs
from cosim.results.telling import DEAREST, LEAST_COMFORTABLE, PEAK_DAY

TITLES = {DEAREST: "dearest day", LEAST_COMFORTABLE: "least comfortable day", PEAK_DAY: "peak day"}


def plans_section(runs: Runs) -> list[Section]:
    """Of the run that the page is about, or else of the first that has plans."""
    run = next((r for r in (runs.subject, *runs.members) if r.result.telling_plans), None)
    if run is None:
        return []
    info, plans = run.result.info, run.result.telling_plans
    views, rows = {}, []
    for shown in dict.fromkeys(plans.values()):
        records, day = [name for name in plans if plans[name] is shown], shown.frame.index[0]
        title, zone = ", ".join(TITLES.get(name, name) for name in records).capitalize(), None
        if LEAST_COMFORTABLE in records and info.zones:
            zone = max(info.zones, key=lambda z: run.days.loc[day, f"discomfort_kh_{z}"])
        views[title] = plan(run, shown, zone)
        rows.append([title, day_name(day.date(), info.typical_year), shown.reason])
    words = (
        f"What {run.label} intended at midnight (dotted), against what then happened (solid). It "
        "plans anew through the day, and the tube shows how far that has lately taken it from its "
        "plans. In Python, cosim.report.plot_plan draws the plan at any other time."
    )
    table = Table(["", "Date", "The reason at midnight"], rows, text_columns=3)
    return [Section("plans", "Plans", [words, table, Chart(views, "Day")])]
