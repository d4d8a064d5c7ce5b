"""Each month's peaks, and what they cost."""

from datetime import date

import numpy as np

from cosim.report.figures.canvas import Canvas, Spec, bars, rounded, text
from cosim.report.runs import Run, Runs


def charged(runs: Runs) -> list[Run]:
    return [run for run in runs.members if run.result.kpis.get("bill_by_month")]


def month_names(runs: Runs) -> dict[str, str]:
    """By the keys of ``bill_by_month``."""
    keys = sorted({key for run in charged(runs) for key in run.result.kpis["bill_by_month"]})
    form = "%b" if runs.longest.result.info.typical_year and len(keys) <= 12 else "%b %Y"
    return {key: date.fromisoformat(f"{key}-01").strftime(form) for key in keys}


def peaks(runs: Runs) -> Spec:
    """A panel for each charge."""
    members, months = charged(runs), month_names(runs)
    charges = [name for run in members for name in run.result.info.demand_charges]
    panels, names = list(dict.fromkeys(charges)), list(months.values())
    x = {"type": "category", "categoryarray": names, "nticks": 13, "title": {"text": "Month"}}
    canvas = Canvas.rows([("Peak, W/m²", 130)] * len(panels), x | {"showgrid": False})
    for panel, charge in enumerate(panels):
        canvas.caption(panel, charge)
        canvas.axis("y", panel).update(fixedrange=True)
    canvas.layout["legend"]["y"] += 0.14 / len(panels)
    for run in members:
        bills = run.result.kpis["bill_by_month"]
        for i, charge in enumerate(run.result.info.demand_charges):
            y = [1e3 * bills[m]["peak_kw_per_m2"][i] if m in bills else np.nan for m in months]
            style = bars(run) | {"offsetgroup": text(run.label, 999)}
            canvas.add(panels.index(charge), run.label, style, x=names, y=rounded(y, 2))
    return canvas.spec()
