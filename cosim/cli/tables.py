"""Results as tables and sentences on the terminal."""

from dataclasses import replace
from typing import TYPE_CHECKING

from rich import box
from rich.table import Table
from rich.text import Text

from cosim.cli.common import console
from cosim.files.shipped import PREFIX
from cosim.results import shown
from cosim.results.against import change_text, saving
from cosim.results.comparison import Comparison
from cosim.results.findings import Findings
from cosim.results.info import SIMPLE, label
from cosim.results.seeds import paired

if TYPE_CHECKING:
    from cosim.results.sweep import Sweep

_TITLE_WIDTH, _COLUMN_WIDTH = 24, 14


def findings_of(comparison: Comparison) -> Findings:
    runs = {result.label: result for result in comparison.results.values()}
    return Findings(runs, comparison[comparison.baseline].label)


def print_comparison(comparison: Comparison) -> None:
    """A column per controller, then what each changes, and what qualifies that."""
    results, findings = list(comparison.results.values()), findings_of(comparison)
    info, kpis = results[0].info, results[0].kpis
    lead = f", after {info.lead_days} unscored" if info.lead_days else ""
    world = f", {info.world} world, {info.outlook}" * bool(info.zones or info.site)
    _say(
        f"{info.plant} in {info.site or info.weather}{world}: "
        f"{kpis['days']} days from {_start(comparison)}{lead} ({kpis['steps']:,} steps)",
        "bold",
    )
    lines = [line for line in shown.lines([result.kpis for result in results]) if line[0].short]
    fit = max((console.width - _TITLE_WIDTH) // _COLUMN_WIDTH, 1)
    for first in range(0, len(results), fit):
        table, columns = Table("", box=box.SIMPLE_HEAD), slice(first, first + fit)
        for result in results[columns]:
            table.add_column(
                result.label.replace(" (", "\n(").replace("the ", "the\n"), justify="right"
            )
        for figure, values in lines:
            cells = ("" if v is None else f"{v:,.{figure.decimals}f}" for v in values[columns])
            table.add_row(Text(figure.short), *cells)
        console.print(table)

    subject = findings.runs[findings.subject]
    pairs = [(name, comparison.baseline) for name in comparison.results]
    if "schedule" in comparison.results and subject.info.controller not in SIMPLE:
        pairs.append((subject.name, "schedule"))
    for name, other in dict.fromkeys(pairs):
        if name != other:
            _say(_against(replace(comparison, baseline=other), name))
    if len(rungs := findings.ladder()) > 2:
        steps = (f"{rung.title.lower()} {rung.change}" for rung in rungs[1:])
        _say(f"From the cost of {rungs[0].label}, step by step: {', '.join(steps)}.")
    for text in findings.verdicts():
        _say(text, "bold")
    for text in findings.notes():
        _say(text)
    for name, numbers in findings.tunings().items():
        _say(f"The numbers of {name}: {', '.join(numbers)}.")


def _against(comparison: Comparison, name: str) -> str:
    result, baseline = comparison[name], comparison[comparison.baseline]
    own, base, cost, energy = result.kpis, baseline.kpis, "n/a", "n/a"
    if own["days"] == base["days"]:
        cost, energy = (
            found.text(unit)
            if (found := paired(result, baseline, key))
            else change_text(saving(own, base, key), base[key] - own[key], unit)
            for key, _, unit, _ in shown.headline([own, base])[:2]
        )
    comfort = f", discomfort {own['discomfort_kh']:,.1f} against {base['discomfort_kh']:,.1f} K·h"
    comfort *= shown.has_comfort([own, base])
    return f"{result.label} against {baseline.label}: cost {cost}, energy {energy}{comfort}."


def print_sweep(sweep: "Sweep") -> None:
    """A row per case."""
    table = Table(box=box.SIMPLE_HEAD, padding=0)
    for axis in sweep.axes:
        table.add_column(Text(axis.replace(".", ".\n")))
    for figure in shown.HEADLINE:
        title = figure.short.replace(", ", ",\n").replace(" per", "\nper")
        table.add_column(title, justify="right")
    if sweep.baseline:
        table.add_column(f"Cost vs\n{sweep.baseline}", justify="right")
    marked = sweep.axes.index("controller") if "controller" in sweep.axes else -1
    for row in sweep.rows:
        cells = [str(row[axis]).removeprefix(PREFIX) for axis in sweep.axes]
        cells[marked] = label(cells[marked], row.get("sees_future", False))
        if row["status"] != "done":
            cells.append(row["status"])
        else:
            cells += [f"{row[figure.key]:,.{figure.decimals}f}" for figure in shown.HEADLINE]
            if sweep.baseline and row["controller"] != sweep.baseline:
                saved = row["cost_saved_per_m2"]
                cells.append("n/a" if saved is None else change_text(row["cost_saving"], saved))
        table.add_row(*map(Text, cells))
    # A long line is easier to read than names that are broken or cut to fit.
    table.width = console.measure(table, options=console.options.update_width(10_000)).maximum
    console.print(table, crop=False)
    for text in sweep.worse():
        _say(text, "bold")


def _start(comparison: Comparison) -> str:
    info = comparison[comparison.baseline].info
    day = info.date_of(info.lead_days)
    return f"{day:%m-%d}" if info.typical_year else day.isoformat()


def _say(text: str, style: str = "") -> None:
    console.print(Text(text, style), soft_wrap=True)
