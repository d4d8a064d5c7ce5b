"""The paper's figures, drawn from a study."""

import numpy as np
from plotly.graph_objects import Figure

from cosim.paper.study import Iteration, Study
from cosim.report.figures.canvas import BLUE, GREEN, INK, MUTED, RED, Canvas, Spec, line, rounded

_MARKED = {"mode": "lines+markers"}
_SMALLEST_GAP = 1e-4
"""In per cent. Smaller gaps are drawn here, since a logarithmic axis has no zero."""


def figures(study: Study) -> dict[str, Figure]:
    """The paper's figures in plotly.

    ``cost`` sets the closed loop against the optimum, ``shifted`` sets it against each earlier
    day's shift, and ``trajectories`` shows the first output at iterations 1, 3 and the last.
    """

    return {draw.__name__: Figure(draw(study)) for draw in (cost, shifted, trajectories)}


def cost(study: Study) -> Spec:
    days = study.iterations
    x = [day.number for day in days]
    canvas = Canvas.rows(
        [("Cost of the day", 230), ("Above the<br>optimum, %", 150)], _counted("Iteration", len(x))
    )
    optimal, closed = ([getattr(day, name) for day in days] for name in ("optimal", "closed_loop"))
    canvas.add(0, "closed loop", line(BLUE, 2) | _MARKED, x=x, y=rounded(closed, 3))
    canvas.add(0, "optimum, J*", line(INK, dash="dot"), x=x, y=rounded(optimal, 3))
    gaps = np.maximum(100 * np.array([day.gap for day in days], dtype=float), _SMALLEST_GAP)
    canvas.add(1, "closed loop", line(BLUE, 2) | _MARKED, x=x, y=gaps)
    canvas.axis("y", 0)["rangemode"] = "tozero"
    canvas.axis("y", 1).update(type="log", tickformat=",~r")
    return canvas.spec()


def shifted(study: Study) -> Spec:
    days = [day for day in study.iterations if np.isfinite(day.shifted_costs).any()]
    shown = [day for day in days if day.number in (5, 10, 15)] or days[-3:]
    last = max((day.number for day in shown), default=1)
    canvas = Canvas.rows([("Cost of the day", 300)], _counted("Iteration that was shifted", last))
    for day, colour in zip(shown, (GREEN, RED, BLUE), strict=False):
        x, y = list(range(day.number)), rounded(day.shifted_costs, 3)
        name = f"iteration {day.number}"
        costs = np.where(np.isfinite(y), y, np.nan)
        canvas.add(0, f"shifts onto {name}", line(colour) | _MARKED, x=x, y=costs)
        level = [day.closed_loop] * 2
        ends = [-0.25, day.number - 0.75]
        canvas.add(0, f"closed loop of {name}", line(colour, dash="dash"), x=ends, y=level)
    canvas.axis("y", 0).update(type="log", tickformat=",~r")
    canvas.layout["hovermode"] = "closest"
    return canvas.spec()


def trajectories(study: Study, output: int = 0) -> Spec:
    task, labels = study.task, study.task.labels
    days = _shown(study)
    t = np.arange(task.system.period + 1)
    x = rounded(t * labels.step_s / 3600, 3) if labels.step_s else t
    axis = {"title": {"text": "Time of day, h"}, "dtick": 3} if labels.step_s else None
    name = labels.output(output).capitalize() + (f", {labels.unit}" if labels.unit else "")
    canvas = Canvas.rows([(name, 190)] * len(days), axis or {"title": {"text": "Step"}})
    H = task.system.H[output]
    for panel, day in enumerate(days):
        for limit in (task.stages.lower, task.stages.upper):
            edge = np.where(np.isfinite(limit[:, output]), limit[:, output], np.nan)
            canvas.add(panel, "limits", line(RED, 1, shape="hvh"), x=x[1:], y=edge)
        for title, style, states in (
            ("true, with noise", line("#e0a030", 1), day.x),
            (
                "first day, shifted",
                line(MUTED, dash="dash"),
                day.first_shifted and day.first_shifted.z,
            ),
            ("closed loop", line(BLUE, 2), day.nominal and day.nominal.z),
            ("optimum", line(INK, dash="dot"), day.optimum and day.optimum.z),
        ):
            if states is not None:
                canvas.add(panel, title, style, x=x, y=rounded(states @ H, 3))
        canvas.caption(panel, f"Iteration {day.number}")
    canvas.layout["legend"]["y"] += 0.03
    canvas.layout["margin"]["t"] += 20
    return canvas.spec()


def _shown(study: Study) -> list[Iteration]:
    """The first, third and last of the days that were run."""
    days = [day for day in study.iterations if day.nominal]
    return [day for i, day in enumerate(days) if i in (0, 2, len(days) - 1)]


def _counted(title: str, last: int) -> Spec:
    return {"title": {"text": title}, "zeroline": False} | ({"dtick": 1} if last <= 25 else {})
