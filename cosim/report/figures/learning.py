"""What a controller gains from its stored days, as they accumulate."""

import pandas as pd

from cosim.errors import InputError
from cosim.report.figures.canvas import Canvas, Spec, date_axis, dots, line, rounded, tint
from cosim.report.runs import Run, Runs

SMOOTH_DAYS = 14
EXPLANATION = (
    "Each midnight, the stored days are shifted to the coming day's weather and priced. The top "
    "panel is what the best of them costs beyond a fresh day-long plan: near zero, history alone "
    f"would do. Dots are days, and lines their median over the last {SMOOTH_DAYS}. Weather changes "
    "these curves as much as learning does."
)


def learners(runs: Runs) -> list[Run]:
    """The runs that stored a day."""
    return [run for run in runs.members if "stored_days" in run.days and run.days.stored_days.any()]


def curve(runs: Runs) -> Spec:
    members = learners(runs)
    if not members:
        raise InputError("None of these runs stored a day. Use an lmpc run of several days.")
    panels: dict[str, dict[Run, pd.Series]] = {}
    for run in members:
        for title, values in _measures(run).items():
            if values.notna().any():
                panels.setdefault(title, {})[run] = values
    canvas = Canvas.rows(
        [(title, 150 if panel == 0 else 105) for panel, title in enumerate(panels)],
        date_axis(members[0].result.info.typical_year),
    )
    for panel, (title, of_runs) in enumerate(panels.items()):
        canvas.axis("y", panel).update(rangemode="tozero", fixedrange=True)
        for run, values in of_runs.items():
            days = {"x0": f"{values.index[0]:%Y-%m-%d}", "dx": 86_400_000}
            if title != _STORED:
                daily = dots(tint(run.colour, 0.35), 4) | {"showlegend": False}
                canvas.add(panel, run.label, daily, y=rounded(values, 5), **days)
                values = values.rolling(SMOOTH_DAYS, min_periods=1).median()
            canvas.add(panel, run.label, line(run.colour, 2), y=rounded(values, 5), **days)
    return canvas.spec()


_STORED = "Stored days"


def _measures(run: Run) -> dict[str, pd.Series]:
    days = run.days.reindex(
        columns=["history_cost", "planned_cost", "history_share", "stored_days"]
    )
    return {
        "Best stored day over<br>the plan, per m²": days["history_cost"] - days["planned_cost"],
        "History in the<br>terminal set, %": 100 * days["history_share"],
        _STORED: days["stored_days"],
    }
