"""The pages in a real browser. ``visit`` fails on any console error and any request."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from cosim.report import write_report
from cosim.report.figures.canvas import Canvas, dots
from cosim.report.page import Chart, Page, Section, write_page

TRACE = """(name) => {
    const trace = document.querySelector('#steps .plot').data.find((t) => t.name === name);
    return [trace.x, trace.y];
}"""
OVERLAPS = """() => [...document.querySelectorAll('.plot')].flatMap((plot) => {
    const frame = plot.getBoundingClientRect();
    const texts = [...plot.querySelectorAll('.main-svg text')]
        .map((text) => [text.textContent, text.getBoundingClientRect()])
        .filter(([words, box]) => words && box.width);
    const meet = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
        && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 2;
    const cut = (b) => b.left < frame.left - 1 || b.right > frame.right + 1
        || b.top < frame.top - 1 || b.bottom > frame.bottom + 1;
    return texts.flatMap(([words, box], i) => [
        ...(cut(box) ? [[words, 'the edge']] : []),
        ...texts.slice(0, i).filter(([, other]) => meet(box, other)).map(([w]) => [words, w]),
    ]);
})"""


def drawn(page, name="thermostat"):
    times, values = page.evaluate(TRACE, name)
    return pd.Series(values, pd.to_datetime(times))


def test_a_year_shows_its_extremes_and_a_zoom_shows_every_step(year, visit, tmp_path):
    page = visit(write_report(year, tmp_path / "report.html"))
    first, second = (year.timeseries[f"temperature_{zone}"] for zone in year.info.zones[:2])
    whole = drawn(page)
    assert len(whole) < 3000
    assert [whole.min(), whole.max()] == pytest.approx([first.min(), first.max()], abs=0.006)
    assert page.evaluate(OVERLAPS) == []

    page.get_by_role("button", name="Coldest week").click()
    page.get_by_role("button", name=year.info.zones[1], exact=True).click()
    outdoor = year.timeseries["temp_air"].resample("D").mean()
    last = outdoor.rolling(7).mean().idxmin()
    week = slice(str((last - pd.Timedelta(days=6)).date()), str(last.date()))
    assert drawn(page)[week].to_numpy() == pytest.approx(second[week].to_numpy(), abs=0.006)

    # This is the night on which the reader's clocks go forward.
    span = {"xaxis.range[0]": "2001-10-27", "xaxis.range[1]": "2001-10-29 12:00"}
    page.evaluate("(span) => Plotly.relayout(document.querySelector('#steps .plot'), span)", span)
    zoomed = drawn(page).loc["2001-10-28"]
    assert list(zoomed.index) == list(second.loc["2001-10-28"].index)
    assert zoomed.to_numpy() == pytest.approx(second.loc["2001-10-28"].to_numpy(), abs=0.006)

    page.get_by_role("button", name="Whole period").click()
    assert len(drawn(page).loc["2001-10-28"]) < 20

    panel = page.locator("#steps .nsewdrag").first
    panel.drag_to(
        panel, source_position={"x": 500, "y": 50}, target_position={"x": 530, "y": 50}, force=True
    )
    page.wait_for_selector("#steps [data-zoom=''][aria-pressed=false]")
    assert drawn(page).index.normalize().value_counts().max() == 144


def test_a_comparison_draws_every_view(learned, visit, tmp_path):
    page = visit(write_report(learned, tmp_path / "report.html"))
    assert page.locator("#theta .scatterlayer .trace").count() == 7
    assert page.locator("#learning .scatterlayer .trace").count() >= 3
    assert "oracle (sees the future)" in page.locator("#steps .legend").text_content()
    assert page.evaluate(OVERLAPS) == []
    for button in page.locator("[data-view][aria-pressed=false]").element_handles():
        button.dispatch_event("click")
        assert button.get_attribute("aria-pressed") == "true"
    assert page.evaluate(OVERLAPS) == []


def test_names_stay_text(simulate, altered, visit, tmp_path):
    name = "<b>A</b> & <a href='b'>%{y}</a> </script>"
    run = simulate(days=2, settings={"plant.zones": 2})
    old = run.info.zones[0]
    steps = run.timeseries.rename(columns=lambda column: column.replace(f"_{old}", f"_{name}"))
    zones = [name, run.info.zones[1]]
    kpis = {"discomfort_kh_by_zone": dict.fromkeys(zones, 0.0)}
    odd = altered(run, steps=steps, kpis=kpis, zones=zones, site=name, plant=name, warnings=[name])
    odd = replace(odd, scenario_toml=f"# {name}\n{run.scenario_toml}")
    page = visit(write_report({name: odd, "plain": odd}, tmp_path / "report.html"))
    places = (
        ".facts",
        "h1",
        ".notices",
        "#steps .controls",
        "#steps .legend",
        "#zones .yaxislayer-above",
    )
    for place in (*places, "#hours .annotation", "#figures", "#settings pre"):
        assert name in page.locator(place).first.text_content(), place
    assert page.locator("main a, main b").count() == 0


def test_a_sweep_sorts_by_figure(sweep_of, visit, tmp_path):
    sweep = sweep_of(
        ("Oslo", "lmpc", (1200.0, 30, 1)),
        ("Oslo", "thermostat", (9.0, 25, 2)),
        ("<i>Rome</i>", "lmpc", (80.0, 20, 0)),
        ("<i>Rome</i>", "thermostat", "<i>broken</i>"),
    )
    page = visit(write_report(sweep, tmp_path / "report.html"))
    assert "<i>Rome</i>" in page.locator("#cases .plot").text_content()
    assert "<i>broken</i>" in page.locator("#failures").text_content()
    assert page.evaluate(OVERLAPS) == []
    page.get_by_role("button", name="Cost per m²").click()
    costs = page.locator("#figures td:nth-child(3)").all_text_contents()
    assert costs == ["9.000", "80.000", "1,200.000"]


def test_packed_arrays_come_back_as_they_were(visit, tmp_path):
    random = np.random.default_rng(0)
    arrays = [np.round(random.normal(0, 10.0**size, 300), 4 - size) for size in range(-3, 8)]
    arrays += [np.tile([2e9, -2e9, 0], 100), np.zeros(300), np.full(300, np.nan), arrays[0]]
    arrays[1][[0, 7, 8, 299]] = np.nan
    canvas = Canvas.rows([("y", 100)], {})
    for values in arrays:
        canvas.add(0, "values", dots("#000000"), y=values)
    page = Page("", [], "", sections=[Section("only", "", [Chart({"": canvas.spec()})])])
    write_page(page, page.pack(), tmp_path / "page.html")
    opened = visit(tmp_path / "page.html")
    found = opened.evaluate("document.querySelector('.plot').data.map((trace) => trace.y)")
    np.testing.assert_allclose(np.array(found, dtype=float), arrays, rtol=1e-12)
