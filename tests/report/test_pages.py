"""What the pages say."""

import html
import re
from dataclasses import replace

import numpy as np
import pytest

import cosim
from cosim.cli.run import _show
from cosim.report import write, write_model_fit, write_report
from cosim.report.page import plotly_script


def words(path):
    """The text of a page, without its scripts."""
    body = path.read_text(encoding="utf-8").partition("<body>")[2].partition("<script")[0]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())


def figures(cost, energy, discomfort):
    headline = {"cost_per_m2": cost, "energy_kwh_per_m2": energy, "discomfort_kh": discomfort}
    return headline | {"cost_gross_per_m2": cost}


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
    ) in text[:400]
    assert "oracle (sees the future) −75.0 % 1.000" in text
    assert "lmpc −4.5 1.5" in text
    assert "Against lmpc, thermostat costs 33.3 % more" in page(runs, baseline="lmpc")


@pytest.fixture
def field(winter, altered):
    """Makes a comparison of controllers with the given cost, discomfort and other figures."""

    def make(**given):
        runs = {}
        for name, (cost, discomfort, *more) in given.items():
            kpis = figures(cost, 20, discomfort) | {"objective_per_m2": cost + 0.05 * discomfort}
            runs[name] = altered(winter, controller=name, kpis=kpis | dict(*more))
        return cosim.Comparison(runs, next(iter(runs)))

    return make


@pytest.fixture(params=["page", "terminal"])
def said(request, page, capsys):
    """What the report or the terminal says of a comparison."""

    def terminal(comparison):
        _show(comparison, None, json=False)
        out, err = capsys.readouterr()
        return " ".join((err + out).split())

    return page if request.param == "page" else terminal


def test_the_saving_is_shown_in_steps_that_add_up(field, page):
    text = page(
        field(builtin=(10, 1), oracle=(5, 0), schedule=(8, 1), thermostat=(11, 1), lmpc=(6, 1))
    )
    assert "Against builtin, lmpc costs 40.0 % less" in text
    assert (
        "The building's own controls builtin 10.000 1.0 "
        "The same band thermostat +10.0 % 11.000 1.0 "
        "A fixed rule schedule −30.0 % 8.000 1.0 Prediction lmpc −20.0 % 6.000 1.0 "
        "What is left oracle (sees the future) −10.0 % 5.000 0.0"
    ) in text
    assert not any(word in text for word in ("simpler", "raises", "did not act", "equal-comfort"))


def test_it_says_when_a_simpler_controller_is_as_good_or_the_peak_rises(field, said):
    low, high = ({"peak_electricity_kw_per_m2": peak} for peak in (0.010, 0.015))
    text = said(field(thermostat=(9, 0, low), schedule=(6.03, 0), lmpc=(6, 0, high), mpc=(5, 0)))
    assert "schedule is simpler, and as good as lmpc" in text
    assert "mpc is simpler, and better than lmpc" in text
    assert "thermostat is simpler" not in text
    assert "lmpc raises the peak by 50 %, from 10.0 under thermostat to 15.0 W/m²" in text


def test_every_figure_that_got_worse_is_stated_for_every_controller(field, said):
    calm = {"peak_electricity_kw_per_m2": 0.010, "humid_h": 113, "unventilated_h": 0}
    calm |= {"unventilated_person_h": 0, "discomfort_occupied_kh": 7.2}
    calm |= {"starts_per_day_by_actuator": {"pump": 1, "valve": 20}}
    rule = calm | {"peak_electricity_kw_per_m2": 0.0144, "unventilated_person_h": 164}
    plan = calm | {"humid_h": 144, "discomfort_occupied_kh": 19.1}
    plan |= {"starts_per_day_by_actuator": {"pump": 17, "valve": 2}}
    same = calm | {"humid_h": 114, "discomfort_occupied_kh": 3}
    runs = field(builtin=(9, 0, calm), schedule=(8, 0, rule), lmpc=(6, 0, plan), mpc=(7, 0, same))
    text = said(runs)
    assert (
        "lmpc raises occupied time in humid air by 27 %, from 113.0 under builtin to 144.0 h; "
        "discomfort while occupied from 7.2 to 19.1 K·h; starts of pump from 1.0 to 17.0 a day. "
        "schedule raises the peak by 44 %, from 10.0 under builtin to 14.4 W/m²; "
        "people's time without outdoor air from 0.0 to 164.0 person-hours."
    ) in text
    assert text.count(" raises ") == 2


@pytest.mark.parametrize(("base", "own"), [(0.01, -0.08), (0.1, 0.01), (-1, -1.09), (0, -0.09)])
def test_a_bill_near_zero_is_compared_in_money(field, said, base, own):
    gross = {"cost_gross_per_m2": 2}
    runs = field(thermostat=(base, 0, gross), schedule=(own, 0, gross), lmpc=(own, 0, gross))
    text = said(runs).partition("Step by step")[0]
    assert "costs 0.0900 per m² less" in text or "cost -0.0900 per m²" in text
    assert set(re.findall(r"([\d.]+) %", text)) <= {"0.0", "99"}
    assert runs.saving("lmpc") is None
    assert runs.table.loc["lmpc", "cost_saved_per_m2"] == pytest.approx(0.09)


def test_an_equal_sum_is_not_equal_comfort_if_it_falls_on_people(field, said):
    empty, full = ({"discomfort_occupied_kh": kh} for kh in (7.2, 19.1))
    runs = field(builtin=(9, 20, empty), lmpc=(6, 19.1, full))
    asked = "[compare]\nequal_comfort = true\n[comfort]\nbudget_kh_per_day = 0.3"
    runs.results.update({n: replace(r, scenario_toml=asked) for n, r in runs.results.items()})
    assert "and exceeded it with 19.1; while occupied, 19.1 against 7.2." in said(runs)


def test_at_equal_comfort_only_the_cost_within_the_budget_counts(field, said):
    runs = field(builtin=(9, 20), thermostat=(4, 30), schedule=(5.5, 22), lmpc=(6, 1))
    asked = "[compare]\nequal_comfort = true\n[comfort]\nbudget_kh_per_day = 0.3"
    runs.results["lmpc"] = replace(runs["lmpc"], scenario_toml=asked)
    for name in ("builtin", "thermostat", "schedule"):
        runs.results[name] = replace(runs[name], scenario_toml="")
    text = said(runs)
    assert "schedule is simpler, and better than lmpc here: 5.500 against 6.000" in text
    assert "thermostat is simpler" not in text
    assert "lmpc had the 20.0 K·h of builtin as its budget, and kept to it with 1.0" in text


def test_a_tuned_rule_gives_its_numbers_and_its_advantage(winter, altered, said):
    rule = altered(winter, controller="schedule", tuned={"early_h": 1.25, "on_off": False})
    text = said(cosim.Comparison({"schedule": rule}, "schedule"))
    assert "which favours it" in text and "early_h = 1.25" in text and "on_off = false" in text


def test_comfort_that_was_bought_or_sold_points_to_equal_comfort(field, said):
    assert "costs more but is more comfortable" in said(field(builtin=(5, 90), lmpc=(6, 2)))
    assert "costs less but is less comfortable" in said(field(builtin=(6, 2), lmpc=(5, 9)))


def test_days_on_which_the_controller_did_not_act_come_first(field, said):
    text = said(field(thermostat=(9, 0), lmpc=(6, 0, {"baseline_days": 7})))
    assert text.removeprefix("Attention: ").startswith("lmpc did not act on 7 of 60 scored days")


def test_a_plants_own_counts_and_scores_stand_beside_ours(field, said):
    def counted(hours):
        tallies = {"humid_h": hours, "[b]doors": 2 * hours}
        return tallies | {"tallies": tallies, "plant_kpis": {"discomfort_kh": hours, "idis": 1}}

    text = said(field(builtin=(9, 3.5, counted(3)), lmpc=(6, 4.5, counted(4))))
    assert re.search(r"K·h 3.5 4.5 \D*the plant's own\D* 3.0 4.0", text)
    assert re.search(r"humid\D* 3.0 4.0 \[b]doors 6.000 8.000", text)
    assert "Plant: idis 1.000 1.000" in text


def test_figures_of_two_yardsticks_are_not_mixed_silently(field, said):
    text = said(field(thermostat=(9, 0, {"format_version": 1}), lmpc=(6, 0)))
    assert "The figures of thermostat are from an earlier release" in text


def test_a_perfect_forecast_is_labelled_where_it_is_used(winter, altered, page):
    assert "sees the future" not in page(altered(winter, forecast="perfect")).lower()
    text = page(altered(winter, controller="mpc", forecast="perfect"))
    assert "mpc (sees the future) costs" in text
    assert "perfect forecast" in text[:140]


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
    assert "thermostat is simpler, and as good as lmpc or better in 1 of 2 cases" in text
    assert "1 case failed" in text
    assert "Lima thermostat The file is empty." in text
    assert "Oslo oracle (sees the future) 1.000" in text


def test_a_sweep_is_about_its_predictive_controller_and_says_first_if_that_idled(sweep_of, page):
    sweep = sweep_of(*(("Oslo", name, (3, 30, 1)) for name in ("schedule", "lmpc", "thermostat")))
    sweep.cases[1]["kpis"] |= {"baseline_days": 2, "peak_kw_per_m2": 0.03}
    text = page(sweep)
    assert text.startswith("lmpc did not act on some scored days in 1 of its 1 cases")
    assert "lmpc is cheaper than" in text and "lmpc raises the peak in 1 of 1 case" in text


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
