"""How well an identified model forecasts days that its fit did not see."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cosim.errors import InputError
from cosim.report.figures.canvas import BLUE, INK, MUTED, RED, Canvas, Spec, dots, line, rounded

ModelFit = Mapping[str, Any]
"""The content of ``model_fit.json``."""


def held_out(fit: ModelFit, zone: str | None = None) -> Spec:
    """The last check: measured and forecast temperature, and their difference."""
    zones, check = list(fit["zones"]), fit["check"]
    if zone is not None and zone not in zones:
        raise InputError(f"The model has no zone '{zone}'. It has: {', '.join(zones)}.")
    column = 0 if zone is None else zones.index(zone)
    measured, predicted = (
        np.array(check[key], dtype=float).reshape(-1, len(zones))[:, column]
        for key in ("measured", "predicted")
    )
    x = rounded(check["hours"], 3)
    canvas = Canvas.rows(
        [("Zone temperature, °C", 220), ("Forecast<br>error, K", 90)],
        {"title": {"text": "Held-out days, end to end, h"}, "dtick": 12, "zeroline": False},
    )
    forecast = f"model, restarted every {fit['horizon_h']} h"
    canvas.add(0, "measured", line(INK), x=x, y=rounded(measured, 3))
    canvas.add(0, forecast, line(BLUE), x=x, y=rounded(predicted, 3))
    canvas.add(1, forecast, line(BLUE), x=x, y=rounded(predicted - measured, 3))
    for midnight in range(24, int(x.max(initial=0)) + 1, 24):
        canvas.layout["shapes"].append(
            {"type": "line", "x0": midnight, "x1": midnight, "yref": "paper", "y0": 0, "y1": 1}
            | {"line": {"color": MUTED, "width": 1, "dash": "dot"}}
        )
    return canvas.spec()


def checks(fit: ModelFit) -> Spec:
    """The error of every fit, beside its limit and the error of the naive forecast."""
    fits = fit["fits"]
    days = [entry["day"] for entry in fits]
    canvas = Canvas.rows(
        [(f"RMS error up to {fit['horizon_h']} h ahead, K", 220)],
        {"title": {"text": "Days since the simulation began"}},
    )

    def errors(key: str) -> Spec:
        return {"x": days, "y": rounded([entry[key] for entry in fits], 3)}

    marked = {"mode": "lines+markers"}
    canvas.add(0, "model", line(BLUE) | marked, **errors("rmse_k"))
    if len(fit["zones"]) > 1:
        canvas.add(0, "its worst zone", line(BLUE, 1, dash="dot"), **errors("worst_zone_rmse_k"))
    canvas.add(0, "assuming no change", line(MUTED, 1) | marked, **errors("naive_rmse_k"))
    canvas.add(0, "limit", line(RED, 1, dash="dash"), x=days, y=[fit["limit_k"]] * len(days))
    if failed := [entry for entry in fits if not entry["trusted"]]:
        x, y = ([entry[key] for entry in failed] for key in ("day", "rmse_k"))
        canvas.add(0, "no model passed", dots(RED, 11, symbol="x"), x=x, y=rounded(y, 3))
    canvas.axis("y", 0)["rangemode"] = "tozero"
    return canvas.spec()
