"""The disturbances, beside the fit that the controller made of them at each midnight."""

from typing import NamedTuple

import numpy as np

from cosim.arrays import Array
from cosim.errors import InputError
from cosim.report.figures.canvas import BLUE, INK, Canvas, Spec, date_axis, line, rounded
from cosim.report.figures.timeline import steps_of
from cosim.report.runs import Run
from cosim.signals import CHANNELS

_WORDS = {
    "temp_air": ("Outdoor air", "°C"),
    "ghi": ("Sun on the ground", "W/m²"),
    "wall": ("Sun on the equator-facing wall", "W/m²"),
    "wall_east": ("Sun on the east wall", "W/m²"),
    "wall_west": ("Sun on the west wall", "W/m²"),
    "wall_pole": ("Sun on the pole-facing wall", "W/m²"),
    "wind_speed": ("Wind", "m/s"),
    "gains": ("Internal gains", "W/m²"),
    "occupied": ("Occupancy", "0–1"),
}
DEVIATIONS = 2
"""The half-width of the band."""


class Score(NamedTuple):
    size: int
    error: float
    deviation: float
    inside: float


def name(channel: str) -> str:
    return _WORDS[channel][0]


def difference_unit(channel: str) -> str:
    return _WORDS[channel][1].replace("°C", "K")


def channels(run: Run) -> list[str]:
    """Those that the controller fitted on a scored day."""
    traced = [channel for channel in CHANNELS if f"fit_{channel}" in run.steps]
    return [c for c in traced if np.isfinite(run.column(f"fit_{c}")[run.scored]).any()]


def _series(run: Run, channel: str) -> tuple[Array, Array, Array]:
    """The measurement, the fit and its standard deviation on the scored days."""
    if channel not in (fitted := channels(run)):
        raise InputError(
            f"{run.label} made no fit of '{channel}'. "
            + (f"It has: {', '.join(fitted)}." if fitted else "Use a run of lmpc or mpc.")
        )
    measured, mean, deviation = (
        run.column(prefix + channel)[run.scored] for prefix in ("", "fit_", "fit_sd_")
    )
    return measured, mean, deviation


def _coefficients(run: Run, channel: str) -> Array:
    """Shape (days, size)."""
    return run.days.filter(regex=rf"^theta_{channel}_\d+$").to_numpy(float)


def score(run: Run, channel: str) -> Score:
    measured, mean, deviation = _series(run, channel)
    known = np.isfinite(mean)
    error, deviation = np.abs(measured - mean)[known], deviation[known]
    return Score(
        _coefficients(run, channel).shape[1],
        float(np.sqrt(np.mean(error**2))),
        float(deviation.mean()),
        float(np.mean(error <= DEVIATIONS * deviation)),
    )


def fit(run: Run, channel: str, thin: int = 1) -> Spec:
    """The measurement in the fit's band, and below it each day's θ."""
    measured, mean, deviation = _series(run, channel)
    info, unit = run.result.info, _WORDS[channel][1]
    decimals = 0 if np.nanmax(np.abs(measured)) > 200 else 2
    canvas = Canvas.rows(
        [
            (f"{name(channel).partition(' on ')[0]}, {unit}", 190),
            (f"Measured less<br>fit, {difference_unit(channel)}", 110),
            ("Entry of θ", 120),
        ],
        date_axis(info.typical_year),
    )
    for panel, middle in enumerate((mean, np.zeros_like(mean))):
        low, high = (
            steps_of(run, middle + side * DEVIATIONS * deviation, decimals, thin)
            for side in (-1, 1)
        )
        canvas.band(panel, f"± {DEVIATIONS} standard deviations", BLUE, low, high, legendrank=2000)
    canvas.add(0, "measured", line(INK, 1), **steps_of(run, measured, decimals, thin))
    canvas.add(0, "fit at midnight", line(BLUE, 1.2), **steps_of(run, mean, decimals, thin))
    canvas.add(1, "measured", line(INK, 1), **steps_of(run, measured - mean, decimals, thin))
    canvas.add(
        2,
        "θ",
        {"type": "heatmap", "coloraxis": "coloraxis", "showlegend": False},
        z=rounded(_coefficients(run, channel).T, decimals),
        x0=f"{run.days.index[0]:%Y-%m-%d} 12:00",
        dx=86_400_000,
        hovertemplate="θ[%{y}] = %{z}<extra></extra>",
    )
    canvas.layout["coloraxis"] = {
        "colorscale": [[0, "#2166ac"], [0.5, "#f7f7f2"], [1, "#b2182b"]],
        "cmid": 0,
        "colorbar": {"title": {"text": f"θ, {unit}", "side": "right"}, "thickness": 12}
        | {"outlinewidth": 0, "y": 0, "yanchor": "bottom", "ypad": 0}
        | {"lenmode": "pixels", "len": 120},
    }
    for panel in range(3):
        canvas.axis("y", panel)["fixedrange"] = True
    return canvas.spec()
