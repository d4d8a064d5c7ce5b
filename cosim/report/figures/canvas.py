"""The look that all figures share, and panels to draw on."""

import html
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cosim.arrays import Array
from cosim.report.runs import Run

Spec = dict[str, Any]
"""A plotly figure, ``{"data": [...], "layout": {...}}``, or a part of one."""

INK, MUTED, GRID = "#1c2733", "#5b6875", "#e6eaee"
BLUE, RED, GREEN = "#1769aa", "#c8372d", "#12936f"

_AXIS: Spec = {
    "gridcolor": GRID,
    "linecolor": "#b9c2cb",
    "zerolinecolor": "#b9c2cb",
    "automargin": True,
    "title": {"font": {"size": 12, "color": MUTED}, "standoff": 8},
    "tickfont": {"size": 11, "color": MUTED},
    "exponentformat": "none",
}
_THEME = {
    "font": {"family": "system-ui, 'Segoe UI', Roboto, sans-serif", "size": 12, "color": INK},
    "paper_bgcolor": "white",
    "plot_bgcolor": "white",
    "hoverlabel": {"namelength": -1},
    "xaxis": _AXIS | {"showline": True},
    "yaxis": _AXIS | {"ticklabelstandoff": 4},
    "coloraxis": {
        "colorbar": {"title": {"font": _AXIS["title"]["font"]}, "tickfont": _AXIS["tickfont"]}
    },
}
_GAP_PX, _TOP_PX, _BOTTOM_PX, _CAPTION_PX = 26, 44, 44, 20


def text(name: object, limit: int = 60) -> str:
    """A user's name as plotly shows it letter for letter: plotly reads tags in any string."""
    shown = str(name)
    if len(shown) > limit:
        shown = f"{shown[: limit // 2]}…{shown[-(limit // 2) + 1 :]}"
    return html.escape(shown, quote=False)


def rounded(values: ArrayLike, decimals: int) -> Array:
    """Digits that nobody can see would only make the page larger."""
    return np.round(np.asarray(values, dtype=float), decimals)


def tint(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def line(colour: str, width: float = 1.5, **style: str) -> Spec:
    return {"type": "scatter", "mode": "lines", "line": {"color": colour, "width": width, **style}}


def dots(colour: str, size: float = 7, **style: Any) -> Spec:
    return {"type": "scatter", "mode": "markers", "marker": {"color": colour, "size": size} | style}


def bars(run: Run) -> Spec:
    """A run that sees the future is hatched."""
    pattern = {"pattern": {"shape": "/"}} if run.result.sees_future else {}
    return {"type": "bar", "marker": {"color": run.colour} | pattern}


def date_axis(typical_year: bool, *, days: int | None = None) -> Spec:
    """An axis of steps, or of so many whole ``days``. A typical year's nominal year is left out."""
    hours = days is None
    year = "" if typical_year else " %Y"
    day_ms = 86_400_000
    within_days = f"%H:%M<br>%a %-d %b{year}"
    return {
        **({"dtick": day_ms} if days and days <= 10 else {}),
        "type": "date",
        "title": {"text": "Local standard time" if hours else "Date"},
        "hoverformat": f"%a %-d %b{year}{', %H:%M' if hours else ''}",
        "tickformatstops": [
            {"dtickrange": [None, day_ms - 1], "value": within_days},
            {"dtickrange": [day_ms, 20 * day_ms], "value": f"%a<br>%-d %b{year}"},
            {"dtickrange": [20 * day_ms, None], "value": f"%b{year}"},
        ],
    }


def named_axis(names: Sequence[object], *, downwards: bool = False) -> Spec:
    """An axis whose position ``i`` is ``names[i]``, even if names repeat or look like numbers."""
    ends = [-0.5, len(names) - 0.5]
    return {
        "tickvals": list(range(len(names))),
        "ticktext": [text(name, 44) for name in names],
        "range": ends[::-1] if downwards else ends,
        "showgrid": False,
        "zeroline": False,
        "fixedrange": True,
    }


class Canvas:
    """A figure of panels. Traces with the same name share one entry in the legend."""

    def __init__(self, height_px: float) -> None:
        self.data: list[Spec] = []
        self.layout: Spec = {
            "template": {"layout": _THEME},
            "height": round(height_px) + _TOP_PX + _BOTTOM_PX,
            "margin": {"l": 64, "r": 16, "t": _TOP_PX, "b": _BOTTOM_PX},
            "legend": {"orientation": "h", "x": 0, "y": 1 + 8 / height_px, "yanchor": "bottom"},
            "showlegend": True,
            "shapes": [],
            "annotations": [],
        }
        self._panels: list[Spec] = []
        self._named: set[str] = set()

    @classmethod
    def rows(cls, panels: Sequence[tuple[str, float]], x: Spec) -> "Canvas":
        """Panels above each other on one x axis, each given by its axis title and its pixels."""
        total = sum(height for _, height in panels) + _GAP_PX * (len(panels) - 1)
        canvas, top = cls(total), total
        for index, (title, height) in enumerate(panels):
            domain = [max((top - height) / total, 0), top / total]
            canvas.layout[f"yaxis{_number(index)}"] = {"domain": domain, "title": {"text": title}}
            canvas._panels.append({"xaxis": "x", "yaxis": f"y{_number(index)}"})
            top -= height + _GAP_PX
        canvas.layout["xaxis"] = x | {"anchor": canvas._panels[-1]["yaxis"]}
        canvas.layout |= {"hovermode": "x unified", "hoversubplots": "single"}
        return canvas

    @classmethod
    def columns(cls, titles: Sequence[str], y: Spec, height_px: float) -> "Canvas":
        """Panels beside each other on one y axis, each given by its axis title."""
        canvas, gap = cls(height_px), 0.05
        width = (1 + gap) / len(titles)
        for index, title in enumerate(titles):
            canvas.layout[f"xaxis{_number(index)}"] = {
                "domain": [index * width, min((index + 1) * width - gap, 1)],
                "title": {"text": title},
                "rangemode": "tozero",
            }
            canvas._panels.append({"xaxis": f"x{_number(index)}", "yaxis": "y"})
        canvas.layout["yaxis"] = y
        return canvas

    @classmethod
    def grid(cls, panels: Sequence[tuple[str, float]], x: Spec, cells: int, most: int) -> "Canvas":
        """``cells`` stacks as of :meth:`rows`, ``most`` in a line. Each has its own scales."""
        across = max(min(cells, most), 1)
        caption = _CAPTION_PX * (cells > 1)
        pitch = caption + sum(height + _GAP_PX for _, height in panels) + _BOTTOM_PX
        total = pitch * math.ceil(cells / across) - _GAP_PX - _BOTTOM_PX
        canvas, gap = cls(total), 0.07
        width = (1 + gap) / across
        for cell in range(cells):
            below, place = divmod(cell, across)
            top, x_name = total - below * pitch - caption, f"x{_number(cell)}"
            for title, height in panels:
                number = _number(len(canvas._panels))
                canvas.layout[f"yaxis{number}"] = {
                    "domain": [max((top - height) / total, 0), top / total],
                    "title": {"text": "" if place else title},
                    "anchor": x_name,
                }
                canvas._panels.append({"xaxis": x_name, "yaxis": f"y{number}"})
                top -= height + _GAP_PX
            domain = [place * width, min((place + 1) * width - gap, 1)]
            canvas.layout[f"xaxis{_number(cell)}"] = x | {"domain": domain, "anchor": f"y{number}"}
        canvas.layout["hovermode"] = "closest"
        return canvas

    def axis(self, letter: str, panel: int) -> Spec:
        return self.layout[f"{letter}axis{_number(panel)}"]

    def add(self, panel: int, name: str, style: Spec, **trace: Any) -> None:
        entry: Spec = {"name": text(name), "legendgroup": text(name)}
        entry |= {"showlegend": name not in self._named, **self._panels[panel], **style, **trace}
        if entry["showlegend"]:
            self._named.add(name)
        self.data.append(entry)

    def band(self, panel: int, name: str, colour: str, low: Spec, high: Spec, **trace: Any) -> None:
        """Fill between two curves, each given as its ``x`` and ``y``."""
        edge = line(colour, 0, shape=trace.pop("shape", "linear")) | trace
        self.add(panel, name, edge, showlegend=False, **low)
        self.add(panel, name, edge, fill="tonexty", fillcolor=tint(colour, 0.18), **high)

    def caption(self, panel: int, words: str) -> None:
        """A few words above the panel's left corner."""
        axes = self._panels[panel]
        self.layout["annotations"].append(
            {"text": text(words), "showarrow": False, "xanchor": "left", "yanchor": "bottom"}
            | {"xref": f"{axes['xaxis']} domain", "yref": f"{axes['yaxis']} domain"}
            | {"x": 0, "y": 1}
        )

    def spec(self) -> Spec:
        return {"data": self.data, "layout": self.layout}


def _number(panel: int) -> str:
    return str(panel + 1) if panel else ""
