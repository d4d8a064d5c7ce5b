"""A plan and its tube, against what then happened."""

import textwrap
from collections.abc import Mapping

import numpy as np
import pandas as pd

from cosim.errors import InputError
from cosim.report.figures.canvas import (
    BLUE,
    GREEN,
    INK,
    RED,
    Canvas,
    Spec,
    date_axis,
    line,
    named_axis,
    rounded,
    text,
)
from cosim.report.runs import Run
from cosim.results.plan import Plan

BEFORE = pd.Timedelta(hours=3)
"""What led up to the plan."""
SPAN = pd.Timedelta(days=1)
TITLE_LETTERS, TITLE_LINE_PX = 100, 19
MOST_ROWS = 20
"""Of more zones, those that ended furthest from the plan get a row."""
MOST_COMMANDS = 4
_LEGEND_ACROSS, _LEGEND_LINE_PX = 6, 28
_TUBE = "#0a3d91"
_COLOURS = {"heating": RED, "cooling": BLUE, "both": "#6a4fc4"}


class _Drawn:
    """The steps around a plan, as they happened and as they were planned."""

    def __init__(self, run: Run, plan: Plan) -> None:
        self.run, self.info, self.now = run, run.result.info, plan.frame.index[0]
        self.steps = run.steps.loc[self.now - BEFORE : self.now + SPAN]
        self.planned = plan.frame

    def curve(self, table: pd.DataFrame, column: str, decimals: int = 2) -> Spec:
        x0, dx = str(table.index[0]), 1000 * self.info.step_s
        return {"x0": x0, "dx": dx, "y": rounded(table[column], decimals)}

    def pair(self, canvas: Canvas, panel: int, column: str, name: str, style: Spec) -> None:
        """A solid line for what happened, and a dotted one for the plan."""
        canvas.add(panel, name or "what happened", style, **self.curve(self.steps, column))
        if len(self.planned) > 1:
            dotted = style | {"line": style["line"] | {"dash": "dot", "width": 2.2}}
            named = {"showlegend": False, "legendgroup": text(name)} if name else {}
            planned = self.curve(self.planned, column)
            canvas.add(panel, f"{name}, plan" if name else "plan", dotted | named, **planned)

    def errors(self) -> pd.DataFrame:
        """Each zone's temperature less the planned one."""
        columns = [f"temperature_{zone}" for zone in self.info.zones]
        apart = self.steps[columns].reindex(self.planned.index) - self.planned[columns]
        return apart.set_axis(self.info.zones, axis=1)


def plan(run: Run, shown: Plan, zone: str | None = None) -> Spec:
    """``zone`` is by default the one that the reason is about."""
    drawn, zones = _Drawn(run, shown), run.result.info.zones
    zone = zone or shown.zone or next(iter(zones), None)
    if zone is not None and zone not in zones:
        raise InputError(f"{run.label} has no zone '{zone}'. It has: {', '.join(zones)}.")
    commands = _commands(drawn, zone)
    rows = min(len(zones), MOST_ROWS) if len(zones) > 1 and len(shown.frame) > 1 else 0
    panels = [("Zone temperature, °C", 220.0)] * bool(zone)
    panels += [(title, 100) for title in commands]
    stores = [store["name"] for store in drawn.info.stores]
    panels += [(f"{name.capitalize()},<br>% full", 110 if zone else 200) for name in stores]
    panels += [
        ("Power bought,<br>kW" if stores else "Power bought,<br>W/m²", 80),
        ("Price<br>per kWh", 55),
    ]
    panels += [("", 15 * rows + 10)] * bool(rows)
    canvas = Canvas.rows(panels, date_axis(drawn.info.typical_year))
    if zone:
        _zone(canvas, drawn, zone)
    for panel, actuators in enumerate(commands.values(), bool(zone)):
        for actuator in actuators:
            colour = _COLOURS[actuator["mode"]] if len(actuators) > 1 else INK
            distinct = len({other["mode"] for other in actuators}) == len(actuators)
            name = actuator["mode" if distinct else "name"] if len(actuators) > 1 else ""
            style = line(colour, 1.3, shape="hv")
            drawn.pair(canvas, panel, f"command_{actuator['name']}", name, style)
    for panel, name in enumerate(stores, bool(zone) + len(commands)):
        _store(canvas, drawn, panel, name)
    _bought(canvas, drawn, bool(zone) + len(commands) + len(stores))
    if rows:
        _all_zones(canvas, drawn, len(panels) - 1, rows)
    for panel in range(len(panels)):
        canvas.axis("y", panel)["fixedrange"] = True
    canvas.layout["shapes"].append(
        {"type": "line", "xref": "x", "yref": "paper", "y0": 0, "y1": 1, "layer": "below"}
        | {"x0": str(drawn.now), "x1": str(drawn.now), "line": {"color": "#8793a0", "width": 1}}
    )
    return canvas.spec()


def titled(spec: Spec, words: str) -> Spec:
    """``spec`` under a few sentences."""
    lines, layout = textwrap.wrap(words, TITLE_LETTERS), spec["layout"]
    entries = sum(trace["showlegend"] for trace in spec["data"])
    height = TITLE_LINE_PX * len(lines) + 10 + _LEGEND_LINE_PX * (entries > _LEGEND_ACROSS)
    layout["height"] += height
    layout["margin"]["t"] += height
    layout["title"] = {"text": "<br>".join(text(part, TITLE_LETTERS) for part in lines)}
    layout["title"] |= {"font": {"size": 14}, "x": 0.015, "y": 1 - 24 / layout["height"]}
    layout["title"] |= {"yanchor": "bottom" if len(lines) == 1 else "top"}
    return spec


def _zone(canvas: Canvas, drawn: _Drawn, zone: str) -> None:
    band = (drawn.curve(drawn.steps, f"{side}_{zone}") for side in ("lower", "upper"))
    canvas.band(0, "comfort band", GREEN, *band, shape="hv", legendrank=2000)
    if len(drawn.planned) > 1:
        tube = (drawn.curve(drawn.planned, f"{side}_{zone}") for side in ("low", "high"))
        canvas.band(0, "tube", _TUBE, *tube, legendrank=1500)
    drawn.pair(canvas, 0, f"temperature_{zone}", "", line(INK, 1.3))
    if len(drawn.info.zones) > 1:
        canvas.axis("y", 0)["title"]["text"] = f"{text(zone, 28)}, °C"


def _store(canvas: Canvas, drawn: _Drawn, panel: int, name: str) -> None:
    def percent(table: pd.DataFrame, kind: str) -> Spec:
        """A charge is that at its step's end."""
        ends = table.shift(freq=f"{drawn.info.step_s}s")
        return drawn.curve(100 * ends[[f"{kind}_{name}"]], f"{kind}_{name}", 1)

    canvas.axis("y", panel)["range"] = [-3, 103]
    if f"charge_{name}" in drawn.planned:
        tube = (percent(drawn.planned, side) for side in ("low", "high"))
        canvas.band(panel, "tube", _TUBE, *tube, legendrank=1500)
        canvas.add(panel, "plan", line(INK, 2.2, dash="dot"), **percent(drawn.planned, "charge"))
    canvas.add(panel, "what happened", line(INK, 1.3), **percent(drawn.steps, "charge"))


def _commands(drawn: _Drawn, zone: str | None) -> dict[str, list[Mapping[str, str]]]:
    """The zone's actuators that the plan covers, by the title of their panel."""
    own = [
        actuator
        for actuator in drawn.info.actuators
        if zone in actuator.get("zones", [zone])
        and drawn.planned[f"command_{actuator['name']}"].iloc[-1:].notna().any()
    ]
    panels: dict[str, list[Mapping[str, str]]] = {}
    for actuator in own[:MOST_COMMANDS]:
        what = "Set point" if actuator["kind"] == "setpoint" else "Command"
        panels.setdefault(f"{what},<br>{actuator['unit']}", []).append(actuator)
    return panels


def _bought(canvas: Canvas, drawn: _Drawn, panel: int) -> None:
    fuel = bool(drawn.run.result.days["fuel_kwh_per_m2"].any())
    bought = drawn.steps[["electricity", "fuel"]]
    if drawn.info.stores:
        bought = bought.assign(electricity=drawn.steps["grid"]) * drawn.info.floor_area_m2 / 1e3
    for carrier, colour in [("electricity", "#5b6875"), ("fuel", "#a0522d")][: 1 + fuel]:
        style = line(colour, 1.2, shape="hv") | {"showlegend": fuel}
        canvas.add(panel, carrier, style, **drawn.curve(bought, carrier))
        price = drawn.curve(drawn.steps, f"{carrier}_price", 4)
        canvas.add(panel + 1, carrier, style, showlegend=False, **price)
    # Room below the lowest label keeps it clear of the first time.
    prices = np.append(drawn.steps[["electricity_price", "fuel_price"][: 1 + fuel]], 0.0)
    low, high = float(np.nanmin(prices)), float(np.nanmax(prices))
    canvas.axis("y", panel + 1)["range"] = [low - 0.2 * (high - low), high + 0.1 * (high - low)]


def _all_zones(canvas: Canvas, drawn: _Drawn, panel: int, rows: int) -> None:
    errors = drawn.errors()
    furthest = errors.abs().max().nlargest(rows).index
    errors = errors[[zone for zone in errors if zone in furthest]]
    reach = max(float(np.nanmax(np.abs(errors.to_numpy()))), 0.5)
    canvas.axis("y", panel).update(named_axis(list(errors), downwards=True), ticks="")
    canvas.axis("y", panel)["ticktext"] = [text(zone, 22) for zone in errors]
    low, high = canvas.axis("y", panel)["domain"]
    canvas.layout["coloraxis"] = {
        "colorscale": [[0, BLUE], [0.5, "#f7f7f7"], [1, RED]],
        "cmin": -reach,
        "cmax": reach,
        "colorbar": {"y": low, "yanchor": "bottom", "len": high - low, "thickness": 10, "ypad": 0},
    }
    style = {"type": "heatmap", "coloraxis": "coloraxis", "showlegend": False}
    x = {"x0": str(drawn.now), "dx": 1000 * drawn.info.step_s}
    canvas.add(panel, "above the plan, K", style, z=rounded(errors.T, 2), **x)
    canvas.caption(panel, "How far each zone ended above the plan, K")
