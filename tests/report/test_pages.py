"""What the pages say."""

import html
import re

import numpy as np
import pytest

import cosim
from cosim.report import write, write_model_fit, write_report
from cosim.report.page import plotly_script


def words(path):
    """The text of a page, without its scripts."""
    body = path.read_text(encoding="utf-8").partition("<body>")[2].partition("<script")[0]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())


def figures(cost, energy, discomfort):
    return {"cost_per_m2": cost, "energy_kwh_per_m2": energy, "discomfort_kh": discomfort}


@pytest.fixture
def page(tmp_path):
    return lambda results, **more: words(write_report(results, tmp_path / "page.html", **more))


def test_a_comparison_opens_with_cost_energy_and_discomfort(winter, altered, page):
    runs = {
        "oracle": altered(winter, controller="oracle", kpis=figures(1, 1, 0)),
        "thermostat": altered(winter, kpis=figures(4, 20, 6)),
        "lmpc": altered(winter, controller="lmpc", kpis=figures(3, 22, 1.5)),
    }
    text = page(cosim.Comparison(runs, "thermostat"))
    assert (
        "Against thermostat, lmpc costs 25.0 % less and uses 10.0 % more energy, "
        "with 1.5 K·h of discomfort against 6.0."
    ) in text[:300]
    assert "oracle (sees the future) −75.0 % 1.000" in text
    assert "lmpc −4.5 1.5" in text
    assert "Against lmpc, thermostat costs 33.3 % more" in page(runs, baseline="lmpc")


def test_a_perfect_forecast_is_labelled_where_it_is_used(winter, altered, page):
    assert "sees the future" not in page(altered(winter, forecast="perfect")).lower()
    text = page(altered(winter, controller="mpc", forecast="perfect"))
    assert "mpc (sees the future) costs" in text
    assert "perfect forecast" in text[:120]


def test_a_free_baseline_gives_no_percentage(winter, altered, page):
    free = altered(winter, kpis=figures(0, 0, 0))
    assert " %" not in page([altered(winter, controller="lmpc"), free]).partition("Step by")[0]


def test_runs_of_other_days_are_not_set_against_each_other(simulate, altered, page):
    january, july = simulate(days=2), simulate(days=2, start="07-01")
    text = page([altered(july, controller="lmpc"), january])
    assert "they did not score the same days" in text
    assert "These runs differ in run.start" in text
    assert " %" not in text.partition("Step by")[0]


@pytest.mark.parametrize(
    ("stop", "expected"),
    [(1, "stopped before its first scored day"), (4, "thermostat cover 2 of 5 days")],
)
def test_an_unfinished_run_opens_and_says_so(simulate, page, tmp_path, stop, expected):
    def interrupt(name, done, total):
        if done == stop:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        simulate(days=5, settings={"run.warmup_days": 2}, out=tmp_path / "a", progress=interrupt)
    assert expected in page(cosim.load_results(tmp_path / "a"))


def test_a_comparison_names_the_controllers_that_have_not_run(page, tmp_path):
    def interrupt(name, done, total):
        if name == "oracle":
            raise KeyboardInterrupt

    options = {"engine": "numpy", "days": 1, "out": tmp_path / "a", "progress": interrupt}
    with pytest.raises(KeyboardInterrupt):
        cosim.compare(controllers="thermostat,oracle", **options)
    assert "oracle has not run yet" in page(cosim.load_results(tmp_path / "a"))


def test_eight_restless_controllers_in_five_zones_fit_in_10_mb(year, altered, tmp_path):
    random = np.random.default_rng(0)
    runs = {}
    for name in "abcdefgh":
        steps = year.timeseries.copy()
        noisy = [*steps.filter(like="temperature_"), "electricity"]
        steps[noisy] += random.normal(0, 1, steps[noisy].shape)
        runs[name] = altered(year, steps=steps)
    path = write_report(runs, tmp_path / "report.html")
    assert path.stat().st_size < 10_000_000


def test_a_page_that_is_too_large_is_thinned_and_says_so(winter, tmp_path, monkeypatch):
    whole = write_report(winter, tmp_path / "whole.html")
    assert "To keep the page small" not in words(whole)
    room = (whole.stat().st_size - plotly_script().stat().st_size) // 2
    monkeypatch.setattr(write, "PAGE_BYTES", plotly_script().stat().st_size + room)
    thinned = write_report(winter, tmp_path / "thinned.html")
    assert "To keep the page small" in words(thinned)
    assert thinned.stat().st_size < whole.stat().st_size


def test_a_sweep_compares_only_the_cases_that_both_finished(sweep_of, page):
    text = page(
        sweep_of(
            ("Oslo", "lmpc", (3, 33, 1)),
            ("Oslo", "thermostat", (6, 30, 4)),
            ("Rome", "lmpc", (5, 22, 1)),
            ("Rome", "thermostat", (4, 20, 2)),
            ("Lima", "lmpc", (100, 100, 100)),
            ("Lima", "thermostat", "The file is empty."),
            ("Oslo", "oracle", (1, 30, 0)),
        )
    )
    assert (
        "lmpc is cheaper than thermostat in 1 of 2 cases. On average it costs 20.0 % less and "
        "uses 10.0 % more energy, with 1.0 K·h of discomfort against 3.0."
    ) in text
    assert "1 case failed" in text
    assert "Lima thermostat The file is empty." in text
    assert "Oslo oracle (sees the future) 1.000" in text


def test_a_sweep_without_a_finished_case_opens(sweep_of, page):
    assert "No case of this sweep is done" in page(sweep_of(("Oslo", "lmpc", "No such file.")))


@pytest.mark.parametrize(
    ("reason", "expected"),
    [
        ("", "The model passed: up to 6 h ahead it misses by 0.25 K"),
        ("it is off", "pass: it is off"),
    ],
)
def test_a_model_fit_opens_with_its_verdict(tmp_path, reason, expected):
    errors = dict.fromkeys(("worst_zone_rmse_k", "one_step_rmse_k", "naive_rmse_k"), 0.5)
    verdict = {"day": 14, "accepted": not reason, "trusted": not reason, "reason": reason}
    fit = {
        "zones": ["room"],
        "horizon_h": 6,
        "limit_k": 1.0,
        "fits": [verdict | errors | {"rmse_k": 0.25, "blind_rmse_k": None}],
        "check": {
            "day": 14,
            "hours": [0, 1],
            "measured": [[20], [21]],
            "predicted": [[20], [None]],
        },
    }
    assert expected in words(write_model_fit(fit, tmp_path / "fit.html"))
