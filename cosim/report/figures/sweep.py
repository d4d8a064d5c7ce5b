"""The cases of a sweep."""

from dataclasses import dataclass
from typing import Any

from cosim.errors import InputError
from cosim.report.figures.canvas import GRID, Canvas, Spec, dots, named_axis, rounded, text
from cosim.report.figures.totals import HEADLINE
from cosim.report.figures.trade_off import Point, draw
from cosim.report.runs import colours
from cosim.results.info import label
from cosim.results.sweep import Sweep

MOST_ROWS = 80
"""More settings than this get no row each."""


@dataclass(frozen=True)
class Case:
    """A finished case."""

    controller: str
    """Its label."""
    values: tuple[str, ...]
    """On the axes other than the controller."""
    setting: str
    """The same, in words."""
    kpis: dict[str, Any]
    climate: str


def finished(sweep: Sweep) -> list[Case]:
    done = [case for case in sweep.cases if case["status"] == "done"]
    axes = [axis for axis in sweep.axes if axis != "controller"]
    sites = {case["values"].get("weather"): case.get("site") for case in done}
    by_site = all(sites.values()) and len(set(sites.values())) == len(sites)

    def words(case: dict[str, Any], axis: str) -> str:
        if axis == "weather" and by_site:
            return str(case["site"])
        value = case["values"][axis]
        return value if isinstance(value, str) else f"{axis.rpartition('.')[2]} {value}"

    return [
        Case(
            label(case["kpis"]["controller"], case["kpis"]["sees_future"]),
            tuple(str(case["values"][axis]) for axis in axes),
            ", ".join(words(case, axis) for axis in axes) or "all",
            case["kpis"],
            words(case, "weather") if "weather" in axes else "",
        )
        for case in done
    ]


def by_controller(sweep: Sweep) -> dict[str, list[Case]]:
    groups: dict[str, list[Case]] = {}
    for case in finished(sweep):
        groups.setdefault(case.controller, []).append(case)
    return groups


def baseline_label(sweep: Sweep) -> str | None:
    labels = [c.controller for c in finished(sweep) if c.kpis["controller"] == sweep.baseline]
    return min(labels, key=len, default=None)


def cases(sweep: Sweep) -> Spec:
    """A row per setting, with each controller's cost, energy and discomfort."""
    groups = by_controller(sweep)
    rows = {case.values: case.setting for case in finished(sweep)}
    if not rows:
        raise InputError("No case of this sweep is done, so there is nothing to plot.")
    place = {values: index for index, values in enumerate(rows)}
    y = named_axis(list(rows.values()), downwards=True) | {"showgrid": True, "gridcolor": GRID}
    canvas = Canvas.columns(list(HEADLINE.values()), y, max(26 * len(rows), 80))
    for index, (name, style) in enumerate(_styles(sweep, groups).items()):
        # Equal figures would hide each other.
        shift = 0.4 * ((index + 0.5) / len(groups) - 0.5)
        for panel, key in enumerate(HEADLINE):
            canvas.add(
                panel,
                name,
                style | {"hovertemplate": "%{hovertext}: %{x}", "cliponaxis": False},
                x=rounded([case.kpis[key] for case in groups[name]], 4),
                y=[place[case.values] + shift for case in groups[name]],
                hovertext=[text(case.setting, 120) for case in groups[name]],
            )
    return canvas.spec()


def scatter(sweep: Sweep, *, by_climate: bool = False) -> Spec:
    """Cost and energy against discomfort, a point per case."""
    points = [
        Point(case.climate if by_climate else "", case.controller, case.setting, case.kpis)
        for case in finished(sweep)
    ]
    if not points:
        raise InputError("No case of this sweep is done, so there is nothing to plot.")
    return draw(points, _styles(sweep, by_controller(sweep)))


def _styles(sweep: Sweep, groups: dict[str, list[Case]]) -> dict[str, Spec]:
    return {
        name: dots(colour, 9, symbol="circle-open" if groups[name][0].kpis["sees_future"] else 0)
        for name, colour in colours(list(groups), baseline_label(sweep)).items()
    }
