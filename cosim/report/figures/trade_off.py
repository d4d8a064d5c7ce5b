"""Cost and energy against discomfort, with a panel for each climate."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from cosim.errors import InputError
from cosim.report.figures.canvas import Canvas, Spec, dots, line, rounded, text
from cosim.report.figures.totals import HEADLINE
from cosim.report.runs import BASELINES, Runs, colours
from cosim.results.info import label

MOST_COLUMNS = 3
LEAST_SPAN_KH = 0.1


class Point(NamedTuple):
    place: str
    """Only points of the same place faced the same task."""
    curve: str
    note: str
    kpis: Mapping[str, Any]


def of_runs(runs: Runs) -> Spec:
    facts = []
    for run in runs.members:
        info = run.result.info
        days = f"{info.days} days from {info.date_of(info.lead_days):%m-%d}"
        facts.append((info.site or info.weather, info.weather, info.plant, days))
    points = [
        Point(place, run.result.label, run.label, run.result.kpis)
        for place, run in zip(_told_apart(facts), runs.members, strict=True)
    ]
    return _curves(points, runs.baseline.result.label if runs.baseline else None)


def of_frame(frame: pd.DataFrame) -> Spec:
    """Of what :func:`cosim.trade_off` returns, or some of its rows."""
    if missing := [key for key in ("controller", "weather", *HEADLINE) if key not in frame]:
        raise InputError(f"The frame has no column '{missing[0]}'. Use cosim.trade_off's.")
    if frame.empty:
        raise InputError("The frame has no rows, so there is nothing to plot.")
    rows: list[Any] = frame.to_dict("records")
    places = _told_apart([(row.get("site") or row["weather"], row["weather"]) for row in rows])
    points = [
        Point(place, label(r["controller"], r.get("sees_future", False)), r.get("setting", ""), r)
        for place, r in zip(places, rows, strict=True)
    ]
    return _curves(points, next((b for b in BASELINES if b in set(frame["controller"])), None))


def _told_apart(facts: Sequence[tuple[str, ...]]) -> list[str]:
    """Each one's first fact, and those of the others that tell any more of them apart."""
    names = [str(first) for first, *_ in facts]
    for column in list(zip(*facts, strict=True))[1:]:
        longer = [f"{name}, {fact}" for name, fact in zip(names, column, strict=True)]
        names = longer if len(set(longer)) > len(set(names)) else names
    return names


def _curves(points: Sequence[Point], baseline: str | None) -> Spec:
    palette = colours(list(dict.fromkeys(point.curve for point in points)), baseline)
    joined = {"mode": "lines+markers"}
    return draw(points, {name: line(c) | dots(c, 9) | joined for name, c in palette.items()})


def draw(points: Sequence[Point], styles: Mapping[str, Spec]) -> Spec:
    """``styles`` are by curve."""
    cost, energy, discomfort = HEADLINE.values()
    places = list(dict.fromkeys(point.place for point in points))
    x: Spec = {"title": {"text": discomfort}}
    canvas = Canvas.grid([(cost, 220), (energy, 150)], x, len(places), MOST_COLUMNS)
    for index, place in enumerate(places):
        here = [point for point in points if point.place == place]
        here.sort(key=lambda point: point.kpis["discomfort_kh"])
        if here[-1].kpis["discomfort_kh"] <= LEAST_SPAN_KH:
            canvas.axis("x", index)["range"] = [-0.05 * LEAST_SPAN_KH, LEAST_SPAN_KH]
        if len(places) > 1:
            canvas.caption(2 * index, place)
        for name, style in styles.items():
            if curve := [point for point in here if point.curve == name]:
                *ys, kh = (rounded([point.kpis[key] for point in curve], 4) for key in HEADLINE)
                hover = {"hovertext": [text(p.note, 120) for p in curve], "cliponaxis": False}
                for row, y in enumerate(ys):
                    canvas.add(2 * index + row, name, style | hover, x=kh, y=y)
    return canvas.spec()
