"""What a controller gains from its stored days, as they accumulate."""

import pandas as pd

from cosim.errors import InputError
from cosim.report.figures.canvas import Canvas, Spec, date_axis, line, rounded
from cosim.report.runs import Run, Runs

WINDOW_DAYS = 14
_STORED = "Stored days"
_COLUMNS = ["objective_per_m2", "history_cost", "planned_cost", "history_share", "stored_days"]


def learners(runs: Runs) -> list[Run]:
    """The runs that stored a day."""
    return [run for run in runs.members if "stored_days" in run.days and run.days.stored_days.any()]


def curve(runs: Runs) -> Spec:
    """Each share is over the last ``WINDOW_DAYS``, since a single mild day costs nothing."""
    members = learners(runs)
    if not members:
        raise InputError("None of these runs stored a day. Use an lmpc run of several days.")
    panels: dict[str, dict[Run, pd.Series]] = {}
    for run in members:
        for title, values in _measures(runs, run).items():
            if values.notna().any():
                panels.setdefault(title, {})[run] = values
    days = max(len(run.days) for run in members)
    canvas = Canvas.rows(
        [("Days" if title == _STORED else "%", 110) for title in panels],
        date_axis(members[0].result.info.typical_year, days=days),
    )
    for panel, (title, of_runs) in enumerate(panels.items()):
        canvas.caption(panel, title if title == _STORED else f"{title}, last {WINDOW_DAYS} days")
        canvas.axis("y", panel).update(rangemode="tozero", fixedrange=True)
        for run, values in of_runs.items():
            style = line(run.colour, 2) | ({"mode": "lines+markers"} if days <= 31 else {})
            x = [f"{day:%Y-%m-%d}" for day in values.index]
            canvas.add(panel, run.label, style, x=x, y=rounded(values, 2))
    canvas.layout["legend"] |= {"x": 1, "xanchor": "right", "y": 1.05}  # Clear of the caption.
    return canvas.spec()


def _measures(runs: Runs, run: Run) -> dict[str, pd.Series]:
    days, measures = run.days.reindex(columns=_COLUMNS), {}
    if runs.baseline and runs.comparable(run):
        base, price = runs.baseline.days, run.result.info.discomfort_price
        theirs = base["cost_per_m2"] + price * base["discomfort_kh"]
        measures["Objective above the baseline's"] = _excess(days["objective_per_m2"], theirs)
    share = days["history_share"].rolling(WINDOW_DAYS, min_periods=1).mean()
    return measures | {
        "Best stored day's cost above a fresh plan's": _excess(
            days["history_cost"], days["planned_cost"]
        ),
        "Weight of stored days in the commands": 100 * share,
        _STORED: days["stored_days"],
    }


def _excess(own: pd.Series, reference: pd.Series) -> pd.Series:
    """In per cent, over the days that have both."""
    pairs = pd.DataFrame({"own": own, "reference": reference})
    sums = pairs.dropna().reindex(own.index).rolling(WINDOW_DAYS, min_periods=1).sum()
    return 100 * (sums["own"] / sums["reference"].where(sums["reference"] > 1e-6) - 1)
