"""The figures hold the run's own numbers, and plotly accepts them."""

import numpy as np
import pandas as pd
import pytest

from cosim import InputError, report
from cosim.report.figures.timeline import extremes


def traces(figure, name):
    return [trace for trace in figure.data if trace.name == name]


def test_months_add_up_to_the_figures_of_the_scored_days(winter):
    bars = report.plot_breakdown(winter).data
    assert list(bars[0].x) == ["Jan", "Feb", "Mar"]
    expected = [winter.kpis[key] for key in ("cost_per_m2", "energy_kwh_per_m2", "discomfort_kh")]
    assert [bar.y.sum() for bar in bars] == pytest.approx(expected, abs=1e-3)
    february = winter.timeseries.loc["2001-02", "electricity"].sum() / 6000
    assert bars[1].y[1] == pytest.approx(february, abs=1e-3)


def test_zones_add_up_to_the_discomfort_and_the_energy(year):
    cold, warm, heating, cooling = (bar.x for bar in report.plot_zones(year).data)
    expected = list(year.kpis["discomfort_kh_by_zone"].values())
    assert cold + warm == pytest.approx(expected, abs=0.01)
    assert (heating + cooling).sum() / 3 == pytest.approx(year.kpis["energy_kwh_per_m2"], abs=0.01)
    steps, zone = year.timeseries, year.info.zones[0]
    below = -steps[f"outside_{zone}"].clip(upper=0).sum() / 6
    assert cold[0] == pytest.approx(below, abs=0.01)


@pytest.mark.parametrize(
    ("quantity", "key", "factor"),
    [
        ("cost", "cost_per_m2", 1),
        ("power", "energy_kwh_per_m2", 1e-3),
        ("discomfort", "discomfort_kh", 1),
    ],
)
def test_a_carpet_adds_up_to_its_figure(winter, quantity, key, factor):
    (carpet,) = report.plot_carpet(winter, quantity).data
    assert carpet.z.shape == (24, 60)
    assert carpet.z.sum() * factor == pytest.approx(winter.kpis[key], rel=2e-3)


def test_a_carpet_has_each_hour_in_its_place(winter):
    (carpet,) = report.plot_carpet(winter, "temperature").data
    hour = winter.timeseries.loc["2001-01-15 07"].filter(like="temperature_").to_numpy().mean()
    assert carpet.x0.startswith("2001-01-10")
    assert carpet.z[7, 5] == pytest.approx(hour, abs=0.006)


def test_the_timeline_shows_the_zone_and_shades_the_warm_up(winter):
    zone = winter.info.zones[1]
    figure = report.plot_timeline(winter, zone)
    temperature, _, power = traces(figure, "thermostat")
    steps = winter.timeseries
    np.testing.assert_allclose(temperature.y, steps[f"temperature_{zone}"], atol=0.006)
    np.testing.assert_allclose(power.y, steps["electricity"], atol=0.006)
    (shade,) = figure.layout.shapes
    assert (shade.x0[:10], shade.x1[:10]) == ("2001-01-08", "2001-01-10")


def test_dates_stay_true_after_a_skipped_29_february(simulate, altered):
    run = simulate(days=2)
    days = [pd.date_range(day, periods=144, freq="10min") for day in ("2004-02-28", "2004-03-01")]
    steps = run.timeseries.set_axis(days[0].append(days[1]))
    temperature = traces(report.plot_timeline(altered(run, steps=steps)), "thermostat")[0]
    assert np.isnan(temperature.y[144:288]).all()
    np.testing.assert_allclose(temperature.y[288:], steps["temperature_room"][144:], atol=0.006)


@pytest.mark.parametrize("seed", range(20))
def test_thinning_keeps_each_groups_extremes_in_order(seed):
    random = np.random.default_rng(seed)
    values, thin = random.normal(size=random.integers(1, 200)), int(random.integers(2, 9))
    groups = [list(values[i : i + 2 * thin]) for i in range(0, len(values), 2 * thin)]
    expected = [v for group in groups for v in sorted((min(group), max(group)), key=group.index)]
    assert list(extremes(values, thin)) == expected


def test_a_trade_off_joins_the_runs_of_one_controller(winter, altered):
    def run(cost, discomfort):
        kpis = {"cost_per_m2": cost, "discomfort_kh": discomfort}
        return altered(winter, controller="lmpc", kpis=kpis)

    figure = report.plot_trade_off({"lax": run(1, 9), "base": winter, "strict": run(2, 3)})
    cost = traces(figure, "lmpc")[0]
    assert (list(cost.x), list(cost.y), cost.hovertext) == ([3, 9], [2, 1], ("strict", "lax"))


def test_a_trade_off_keeps_climates_apart(winter, altered):
    runs = [
        altered(winter, site=site, kpis={"cost_per_m2": cost, "discomfort_kh": kh})
        for site, cost, kh in (("Oslo", 9, 1), ("Rome", 3, 2), ("Oslo", 8, 3), ("Rome", 2, 4))
    ]
    figure = report.plot_trade_off(runs)
    costs = [(curve.xaxis, list(curve.y)) for curve in figure.data[::2]]
    assert costs == [("x", [9, 8]), ("x2", [3, 2])]
    assert [note.text for note in figure.layout.annotations] == ["Oslo", "Rome"]


def test_the_fit_is_the_controllers_own(learned):
    steps, figure = learned["lmpc"].timeseries, report.plot_theta(learned["lmpc"])
    low, high, _, _, measured, fit, _, theta = figure.data
    np.testing.assert_allclose(measured.y, steps["temp_air"], atol=0.006)
    np.testing.assert_allclose(fit.y, steps["fit_temp_air"], atol=0.006)
    np.testing.assert_allclose(high.y - low.y, 4 * steps["fit_sd_temp_air"], atol=0.011)
    np.testing.assert_allclose(theta.z[0], learned["lmpc"].days["theta_temp_air_0"], atol=0.006)


def test_every_axis_has_a_title(learned, sweep_of):
    sweep = sweep_of(("Oslo", "lmpc", (3, 33, 1)), ("Oslo", "thermostat", (6, 30, 4)))
    plots = (report.plot_timeline, report.plot_carpet, report.plot_breakdown, report.plot_zones)
    figures = [plot(learned) for plot in (*plots, report.plot_learning, report.plot_trade_off)]
    figures += [report.plot_theta(learned["lmpc"], "wall"), report.plot_trade_off(sweep)]
    for figure in figures:
        assert all(axis.title.text for axis in (*figure.select_xaxes(), *figure.select_yaxes()))
    titles = [axis.title.text for axis in report.plot_sweep(sweep).select_xaxes()]
    assert titles == ["Cost per m²", "Energy, kWh/m²", "Discomfort, K·h"]


@pytest.mark.parametrize(
    ("plot", "message"),
    [
        (lambda run: report.plot_timeline(run, "attic"), "no zone 'attic'. It has: "),
        (lambda run: report.plot_carpet(run, "mood"), "shows power, cost"),
        (lambda run: report.plot_timeline("results/run"), "cosim.load_results"),
        (lambda run: report.plot_timeline([]), "cosim.run"),
        (report.plot_theta, "made no fit"),
        (report.plot_learning, "stored a day"),
        (report.plot_model_fit, "identified no model"),
        (report.plot_sweep, "cosim.run_sweep"),
    ],
)
def test_a_plot_that_cannot_be_made_says_why(winter, plot, message):
    with pytest.raises(InputError, match=message):
        plot(winter)


def test_the_learning_curve_ends_at_the_runs_own_figures(learned):
    saving, gap, _, stored = report.plot_learning(learned).data
    own, base = (learned[name].kpis["objective_per_m2"] for name in ("lmpc", "thermostat"))
    assert saving.y[-1] == pytest.approx(100 * (own / base - 1), abs=0.006)
    days = learned["lmpc"].days[1:]  # The first has no stored day.
    excess = days["history_cost"].sum() / days["planned_cost"].sum() - 1
    assert gap.y[-1] == pytest.approx(100 * excess, abs=0.006)
    assert list(stored.y) == [0, 1, 2, 3]
