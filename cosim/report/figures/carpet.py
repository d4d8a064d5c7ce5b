"""A quantity by day and hour, with a panel per run on one colour scale."""

from typing import Literal

import numpy as np

from cosim.arrays import Array
from cosim.errors import InputError
from cosim.report.figures.canvas import Canvas, Spec, date_axis, rounded
from cosim.report.runs import Run, Runs

Quantity = Literal["power", "cost", "temperature", "discomfort"]

SCALES = {
    "power": ("Power bought, W/m²", 2, ["#f7f9fb", "#9ecae1", "#2b7bba", "#0b2a55"]),
    "cost": ("Cost per m² and hour", 6, ["#f7f9fb", "#bcb4e0", "#6a4fc4", "#24135c"]),
    "temperature": ("Temperature, °C", 2, ["#2166ac", "#92c5de", "#f7f7f2", "#f4a582", "#b2182b"]),
    "discomfort": ("Outside the band, K", 3, ["#f7f9fb", "#f4a582", "#c8372d", "#67000d"]),
}
"""The title, the decimals and the colours of each quantity."""


def carpet(runs: Runs, quantity: Quantity = "power") -> Spec:
    """Hourly means of the scored days. Temperature and discomfort are means over the zones."""
    if quantity not in SCALES:
        raise InputError(f"A carpet plot shows {', '.join(SCALES)}, not '{quantity}'.")
    title, decimals, palette = SCALES[quantity]
    members = [run for run in runs.members if len(run.days)]
    if not all(run.result.info.zones for run in members):
        if quantity != "power":
            raise InputError("A site has no rooms, so its carpet plot shows only 'power'.")
        title = "From the grid, W"
    if not members:
        raise InputError("No scored day has finished, so there is no carpet plot yet.")
    height = 150 if len(members) <= 3 else 110
    canvas = Canvas.rows(
        [("Hour of day", height)] * len(members),
        date_axis(members[0].result.info.typical_year, days=len(runs.longest.days)),
    )
    for panel, run in enumerate(members):
        canvas.add(
            panel,
            run.label,
            {"type": "heatmap", "coloraxis": "coloraxis", "showlegend": False},
            z=rounded(_hourly(run, quantity).T, decimals),
            x0=f"{run.days.index[0]:%Y-%m-%d} 12:00",
            dx=86_400_000,
            y0=0.5,
            dy=1,
            hovertemplate=f"%{{x}}, around %{{y}} h<br>{title}: %{{z}}<extra></extra>",
        )
        canvas.caption(panel, run.label)
        canvas.axis("y", panel).update(tickvals=[0, 6, 12, 18, 24], fixedrange=True)
    stops = np.linspace(0, 1, len(palette)).tolist()
    scale: Spec = {
        "colorscale": [list(stop) for stop in zip(stops, palette, strict=True)],
        "colorbar": {"title": {"text": title, "side": "right"}, "thickness": 12}
        | {"outlinewidth": 0, "exponentformat": "none", "y": 1, "yanchor": "top", "ypad": 0}
        | {"lenmode": "pixels", "len": min(height * len(members), 326)},
    }
    if not any(np.nan_to_num(trace["z"]).any() for trace in canvas.data):
        scale |= {"cmin": 0, "cmax": 1}
    canvas.layout |= {"coloraxis": scale, "hovermode": "closest", "showlegend": False}
    return canvas.spec()


def _hourly(run: Run, quantity: Quantity) -> Array:
    """Shape (days, 24)."""
    info = run.result.info
    if quantity == "power":
        values = run.power()
    elif quantity == "cost":
        paid = (run.column(name) * run.column(f"{name}_price") for name in ("electricity", "fuel"))
        values = np.add(*paid) / 1e3
    elif quantity == "temperature":
        values = np.mean([run.column(f"temperature_{zone}") for zone in info.zones], axis=0)
    else:
        values = np.mean([np.abs(run.miss(zone)) for zone in info.zones], axis=0)
    return values[run.scored].reshape(-1, 24, info.steps_per_day // 24).mean(axis=2)
