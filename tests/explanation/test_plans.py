"""The plan at any time, and its reason."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import cosim
from cosim.controllers.outlining import Problem
from cosim.explanation.multipliers import worth_to_limits

pytestmark = pytest.mark.usefixtures("quick")

WINTER = {"engine": "numpy", "start": "01-08", "world": "realistic"}


def test_the_plans_first_command_is_the_logged_one_also_from_a_folder(tmp_path):
    steps = cosim.run(days=3, out=tmp_path / "run", **WINTER).timeseries
    result = cosim.load_results(tmp_path / "run")
    for k in [*np.sort(np.random.default_rng(0).choice(len(steps), 9)), 18, len(steps) - 1]:
        plan = result.plan_at(steps.index[k])
        first = plan.frame.iloc[0]
        assert first.name == steps.index[k]
        assert first["command_hvac"] == approx(steps["command_hvac"].iloc[k], abs=1e-9)
        assert first["temperature_room"] == approx(steps["temperature_room"].iloc[k], abs=0.4)
        assert plan.reason.startswith("Heating" if first["command_hvac"] > 0.3 else ("Off", "Cool"))
    assert list(plan.stored_days["date"].sort_values()) == list(result.days.index[:2])
    assert plan.stored_days["weight"].sum() == approx(1)
    assert list(plan.theta_covariance.index) == list(plan.theta.index)
    assert "temp_air_0" in plan.theta and len(plan.state) == 3


def test_the_worth_of_an_input_to_all_limits_is_its_price():
    plugin, forecast = morning()
    command = plugin.step([21.0], None, forecast | {"lower": 21.0, "electricity_price": 0.1})
    assert 1 < command[0] < 50
    worth = worth_to_limits(Problem.of(unwrapped(plugin).core, 0).solved(), 0)
    assert worth.sum() == approx(0.1 / 3 / 6000, rel=1e-3)


def morning(controller="lmpc"):
    hour = np.arange(3 * 144) / 6 % 24
    busy = (hour >= 8) & (hour < 18)
    forecast = {"temp_air": 5.0 + 0 * hour, "wall": 0 * hour, "gains": 2 + 0 * hour}
    forecast |= {"lower": np.where(busy, 21.0, 16.0), "upper": np.where(busy, 25.0, 30.0)}
    forecast["electricity_price"] = np.where((hour >= 12) & (hour < 19), 0.3, 0.1)
    return cosim.Plugin(engine="numpy", controller=controller), forecast


def ahead(forecast, k):
    return {name: rows[k:] for name, rows in forecast.items()}


def unwrapped(plugin):
    controller = plugin._controller
    while hasattr(controller, "inner"):
        controller = controller.inner
    return controller


@pytest.mark.parametrize("controller", ["lmpc", "mpc"])
@pytest.mark.parametrize("start_c", [17.0, 18.0, 19.0])
def test_loosening_the_limit_that_is_named_changes_the_command(controller, start_c):
    def first_step(forecast):
        plugin = morning(controller)[0]
        return plugin.step([start_c], None, forecast)[0], plugin

    forecast = ahead(morning()[1], 36)
    command, plugin = first_step(forecast)
    limit, reason = plugin._controller.outline().intent.limit, plugin.plan.reason
    assert command > 1 and limit.side == "lower" and f"{limit.value:.0f} °C" in reason
    loose, other = forecast["lower"].copy(), forecast["upper"] + 5
    loose[max(limit.first - 1, 0) : limit.last + 1] -= 8
    assert first_step(forecast | {"lower": loose})[0] < command - 1
    assert first_step(forecast | {"upper": other})[0] >= command - 0.01


def test_the_reason_names_the_hour_and_the_price_to_avoid():
    result = cosim.run(engine="numpy", start="01-08", days=1)
    heating = result.timeseries.loc[:"2001-01-08 07:00"].query("command_hvac > 30")
    reason = result.plan_at(heating.index[0]).reason
    assert reason == (
        "Heating now at full power at 0.10, to stay above 21 °C until 18:00 "
        "and to buy less at 0.30 from 12:00."
    )


def test_the_reason_of_an_idle_step_says_what_it_waits_for():
    plugin, forecast = morning()
    forecast |= {"temp_air": forecast["temp_air"] + 12, "electricity_price": 0.125}
    assert plugin.step([18.0], None, forecast)[0] == approx(0, abs=1e-3)
    commands = plugin.plan.frame["command_hvac"]
    start = f"{pd.Timestamp(0) + commands.index[commands > 0.3][0]:%H:%M}"
    assert (
        plugin.plan.reason == f"Off until {start}, then heating at 0.125, to reach 21 °C at 08:00."
    )


def test_the_tube_holds_the_room_as_often_as_the_miss_rate_says():
    settings = {"controller.miss_rate": 0.1, "run.step_s": 1800, "run.warmup_days": 14}
    result = cosim.run(days=12, settings=settings, **WINTER)
    steps, outside = result.timeseries, []
    for time in steps.query("scored == 1").index[:-48:11]:
        frame = result.plan_at(time).frame.iloc[1:]
        room = steps["temperature_room"].reindex(frame.index)
        outside += list((room < frame["low_room"]) | (room > frame["high_room"]))
    assert np.mean(outside) == approx(0.2, abs=0.07)


def test_a_rule_or_a_fallback_says_that_it_decided(monkeypatch):
    def reason(controller):
        return cosim.run(controller=controller, days=1, **WINTER).plan_at("01-08 04:00").reason

    assert "by its own rule" in reason("thermostat")
    assert "No plan is solved" in reason("rules")
    monkeypatch.setattr("cosim.planning.qp.solvers.Piqp.solve", broken)
    assert "fallback" in reason("lmpc")


def broken(self, m, new_P, new_A):
    return "numerics", np.full(len(m.q), np.nan), np.full(len(m.b), np.nan)


def test_a_time_that_is_not_in_the_run_or_a_run_that_has_changed_is_refused(tmp_path):
    cosim.run(days=1, out=tmp_path / "run", **WINTER)
    result = cosim.load_results(tmp_path / "run")
    for time, cause in (("01-09 00:00", "not in this run"), ("noon", "Write it like")):
        with pytest.raises(cosim.InputError, match=cause):
            result.plan_at(time)
    scenario = tmp_path / "run" / "scenario.toml"
    scenario.write_text(scenario.read_text().replace("seed = 0", "seed = 1"))
    with pytest.raises(cosim.InputError, match="no longer repeats"):
        result.plan_at("01-08 20:00")


def test_a_plugins_plan_has_the_callers_times():
    plugin, forecast = morning()
    assert plugin.plan is None
    command = plugin.step([17.0], None, forecast, time="2025-01-06 00:00")
    frame = plugin.plan.frame
    assert frame.index[6] == pd.Timestamp("2025-01-06 01:00")
    assert frame["command_hvac"].iloc[0] == command[0]
    assert frame["temperature_room"]["2025-01-06 08:00"] >= 21


def test_a_stored_day_is_costed_as_the_plan_is():
    """Stored days gain nothing in the office, so none may seem far cheaper than the plan."""
    days = cosim.run(engine="numpy", start="04-02", days=14).days.query("planned_cost > 1e-3")
    assert (days["history_cost"] / days["planned_cost"]).min() > 0.9
