"""Results as tables and sentences on the terminal."""

from typing import TYPE_CHECKING

from rich import box
from rich.table import Table
from rich.text import Text

from cosim.cli.common import console
from cosim.files.shipped import PREFIX
from cosim.results.comparison import Comparison
from cosim.results.info import label

if TYPE_CHECKING:
    from cosim.results.sweep import Sweep

_ROWS = (
    ("Cost per m²", "cost_per_m2", ",.3f"),
    ("Energy, kWh/m²", "energy_kwh_per_m2", ",.2f"),
    ("Discomfort, K·h", "discomfort_kh", ",.1f"),
    ("Objective per m²", "objective_per_m2", ",.3f"),
    ("Peak, kW/m²", "peak_kw_per_m2", ".4f"),
    ("Emissions, kg/m²", "emissions_kg_per_m2", ",.2f"),
    ("Actuator travel", "actuator_travel", ",.1f"),
    ("Fallback steps", "fallback_steps", ",d"),
    ("Days on the baseline", "baseline_days", ",d"),
    ("Within bounds", "within_bounds_share", ".1%"),
    ("History share", "history_share", ".1%"),
    ("Step, mean ms", "step_ms_mean", ".3f"),
    ("Step, 99 % ms", "step_ms_p99", ".3f"),
)
_WHERE_IT_APPLIES = ("baseline_days", "within_bounds_share", "history_share")
_TITLE_WIDTH, _COLUMN_WIDTH = 24, 14


def print_comparison(comparison: Comparison) -> None:
    """A column per controller, then what each changes against the baseline."""
    results = list(comparison.results.values())
    info, kpis = results[0].info, results[0].kpis
    lead = f", after {info.lead_days} unscored" if info.lead_days else ""
    _say(
        f"{info.plant} in {info.site or info.weather}, {info.forecast} forecast: "
        f"{kpis['days']} days from {_start(comparison)}{lead} ({kpis['steps']:,} steps)",
        "bold",
    )
    fit = max((console.width - _TITLE_WIDTH) // _COLUMN_WIDTH, 1)
    for first in range(0, len(results), fit):
        shown = results[first : first + fit]
        table = Table("", box=box.SIMPLE_HEAD)
        for result in shown:
            table.add_column(
                result.label.replace(" (", "\n(").replace("the ", "the\n"), justify="right"
            )
        for title, key, spec in _ROWS:
            if key in _WHERE_IT_APPLIES and not any(r.kpis.get(key) for r in results):
                continue
            figures = (result.kpis.get(key) for result in shown)
            table.add_row(title, *("" if f is None else format(f, spec) for f in figures))
        console.print(table)
    baseline = comparison[comparison.baseline]
    for result in results:
        if result is not baseline:
            cost, energy = (
                _change(comparison.saving(result.name, key))
                for key in ("cost_per_m2", "energy_kwh_per_m2")
            )
            _say(
                f"{result.label} against {baseline.label}: cost {cost}, energy {energy}, "
                f"discomfort {result.kpis['discomfort_kh']:,.1f} against "
                f"{baseline.kpis['discomfort_kh']:,.1f} K·h."
            )


def print_sweep(sweep: "Sweep") -> None:
    """A row per case."""
    table = Table(box=box.SIMPLE_HEAD, padding=0)
    for axis in sweep.axes:
        table.add_column(Text(axis.replace(".", ".\n")))
    figures = _ROWS[:3]
    for title, _, _ in figures:
        table.add_column(title.replace(", ", ",\n").replace(" per", "\nper"), justify="right")
    if sweep.baseline:
        table.add_column(f"Cost vs\n{sweep.baseline}", justify="right")
    marked = sweep.axes.index("controller") if "controller" in sweep.axes else -1
    for row in sweep.rows:
        cells = [str(row[axis]).removeprefix(PREFIX) for axis in sweep.axes]
        cells[marked] = label(cells[marked], row.get("sees_future", False))
        if row["status"] != "done":
            cells.append(row["status"])
        else:
            cells += [format(row[key], spec) for _, key, spec in figures]
            if sweep.baseline and row["controller"] != sweep.baseline:
                cells.append(_change(row["cost_saving"]))
        table.add_row(*map(Text, cells))
    # A long line is easier to read than names that are broken or cut to fit.
    table.width = console.measure(table, options=console.options.update_width(10_000)).maximum
    console.print(table, crop=False)


def _start(comparison: Comparison) -> str:
    info = comparison[comparison.baseline].info
    day = info.date_of(info.lead_days)
    return f"{day:%m-%d}" if info.typical_year else day.isoformat()


def _change(saving: float | None) -> str:
    return "n/a" if saving is None else f"{-100 * saving:+.1f} %"


def _say(text: str, style: str = "") -> None:
    console.print(Text(text, style), soft_wrap=True)
