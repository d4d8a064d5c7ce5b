"""Every step of a run: temperature in its band, power, price and the weather."""

import numpy as np
import pandas as pd

from cosim.arrays import Array
from cosim.errors import InputError
from cosim.report.figures.canvas import GREEN, MUTED, Canvas, Spec, date_axis, line, rounded, text
from cosim.report.runs import Run, Runs
from cosim.results.findings import model_changes

WEEK = pd.Timedelta(days=7)


def timeline(runs: Runs, zone: str | None = None, thin: int = 1) -> Spec:
    """With ``thin`` above 1, only the two extremes of every ``2 * thin`` steps are kept."""
    frame = runs.longest
    info = frame.result.info
    if not info.zones:
        raise InputError("A site has no rooms. Use plot_stores.")
    zone = info.zones[0] if zone is None else zone
    for run in runs.members:
        if zone not in (zones := run.result.info.zones):
            raise InputError(f"{run.label} has no zone '{zone}'. It has: {', '.join(zones)}.")

    def series(run: Run, values: Array, decimals: int = 2) -> Spec:
        return steps_of(run, values, decimals, thin)

    canvas = Canvas.rows(
        [
            ("Zone temperature, °C", 230),
            ("Outside the<br>band, K", 70),
            ("Power bought,<br>W/m²", 120),
            ("Price<br>per kWh", 60),
            ("Outdoor<br>air, °C", 70),
        ],
        date_axis(info.typical_year),
    )
    low, high = (series(frame, frame.column(f"{side}_{zone}")) for side in ("lower", "upper"))
    canvas.band(0, "comfort band", GREEN, low, high, shape="hv", legendrank=2000)
    worst = 0.0
    for run in sorted(runs.members, key=lambda run: run is runs.subject):
        shown = len(runs.members) <= 3 or run in (runs.subject, runs.baseline)
        shown = shown or run.result.info.controller == "own"
        own = {"visible": shown or "legendonly", "legendrank": runs.members.index(run) + 1}
        curve, held = (line(run.colour, 1.2, shape=shape) | own for shape in ("linear", "hv"))
        miss = run.miss(zone)
        worst = max(worst, np.nanmax(np.abs(miss)))
        canvas.add(0, run.label, curve, **series(run, run.column(f"temperature_{zone}")))
        canvas.add(1, run.label, curve, **series(run, miss))
        canvas.add(2, run.label, held, **series(run, run.power()))
    if worst < 0.1:
        canvas.axis("y", 1)["range"] = [-0.1, 0.1]

    fuel = any(run.result.days["fuel_kwh_per_m2"].any() for run in runs.members)
    for carrier, colour in [("electricity", "#8793a0"), ("fuel", "#a0522d")][: 1 + fuel]:
        price = series(frame, frame.column(f"{carrier}_price"), 4)
        canvas.add(3, f"{carrier} price", line(colour, 1, shape="hv"), showlegend=fuel, **price)
    outdoor = series(frame, frame.column("temp_air"), 1)
    canvas.add(4, "outdoor air", line(MUTED, 1), showlegend=False, **outdoor)

    for panel in range(5):
        canvas.axis("y", panel)["fixedrange"] = True
    canvas.axis("y", 3)["rangemode"] = "tozero"
    shade_unscored(canvas, frame)
    _mark_model_changes(canvas, runs)
    return canvas.spec()


def steps_of(run: Run, values: Array, decimals: int, thin: int) -> Spec:
    """A value for each of the last steps of ``run``, as the points of a curve."""
    return {
        "x0": str(run.steps.index[-len(values)]),
        "dx": 1000 * run.result.info.step_s * thin,
        "y": rounded(extremes(values, thin), decimals),
    }


def extremes(values: Array, thin: int) -> Array:
    """The least and the greatest of every ``2 * thin`` values, in the order of their coming."""
    if thin == 1:
        return values
    groups = np.pad(values, (0, -len(values) % (2 * thin)), mode="edge").reshape(-1, 2 * thin)
    picked = np.sort(np.column_stack([groups.argmin(axis=1), groups.argmax(axis=1)]))
    return np.take_along_axis(groups, picked, axis=1).ravel()


def notable_weeks(runs: Runs) -> dict[str, list[str]]:
    """The first and the last instant of weeks worth a look, in a period of over two."""
    run = runs.subject
    if len(run.days) <= 14:
        return {}
    outdoor = run.steps["temp_air"].resample("D").mean().reindex(run.days.index)
    scores = {"Coldest week": -outdoor, "Hottest week": outdoor}
    if not outdoor.any():  # A site without weather.
        scores = {"Dearest week": run.days["cost"], "Cheapest week": -run.days["cost"]}
    if run.days["discomfort_kh"].any():
        scores["Least comfortable week"] = run.days["discomfort_kh"]
    weeks = {}
    for name, daily in scores.items():
        first = run.days.index[int(np.convolve(daily.to_numpy(), np.ones(7), "valid").argmax())]
        weeks[name] = [str(first), str(first + WEEK)]
    return weeks


def shade_unscored(canvas: Canvas, run: Run) -> None:
    lead = run.result.days.index[: run.result.info.lead_days]
    if len(lead):
        canvas.layout["shapes"].append(
            {"type": "rect", "xref": "x", "yref": "paper", "y0": 0, "y1": 1, "layer": "below"}
            | {"x0": str(lead[0]), "x1": str(lead[-1] + pd.Timedelta(days=1))}
            | {"fillcolor": "rgba(91,104,117,0.13)", "line": {"width": 0}}
            | {"name": "not scored", "showlegend": True, "legendrank": 3000}
        )


def _mark_model_changes(canvas: Canvas, runs: Runs) -> None:
    for run in runs.members:
        name = text(f"{run.label} changes its model")
        for count, day in enumerate(model_changes(run.result)):
            canvas.layout["shapes"].append(
                {"type": "line", "xref": "x", "yref": "paper", "y0": 0, "y1": 1}
                | {"x0": str(day), "x1": str(day), "line": {"color": run.colour, "dash": "dot"}}
                | {"name": name, "legendgroup": name, "showlegend": not count, "legendrank": 2500}
            )
