"""Whole runs on a meter with no rooms."""

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.errors import InputError
from cosim.report import plot_stores, write_report


class Random:
    def __init__(self, plant):
        self.random = np.random.default_rng(0)
        self.count = len(plant.actuators)

    def step(self, observation):
        return np.append(self.random.random(self.count - 1), self.random.uniform(0, 5e3))


def run_with(scenario, controller):
    if isinstance(controller, str):
        return cosim.run(scenario, controller=controller)
    with cosim.Simulation(scenario) as simulation:
        observation, own = simulation.reset(), controller(simulation.plant)
        while not simulation.done:
            observation = simulation.step(own.step(observation))
        return simulation.results()


@pytest.mark.parametrize("controller", ["builtin", "schedule", "mpc", "lmpc", "oracle", Random])
@pytest.mark.parametrize("seed", range(2))
def test_energy_balances_and_every_limit_holds(home, controller, seed):
    random = np.random.default_rng(seed)
    size, power, trip = random.uniform([2, 1, 0.7], [12, 4, 1])
    negative = {"value": 0.3, "periods": [{"value": -0.2, "hours": "11:00-14:00"}]}
    tariff = {"import_limit_kw": 2.0, "export_limit_kw": 0.5}
    tariff |= {"electricity": negative} if seed else {"demand": 5.0}
    battery = {"capacity_kwh": size, "power_kw": power, "round_trip": trip, "wear_per_kwh": 0.01}
    tank = {"loss_per_day": 0.0, "power_kw": 1.5}
    result = run_with(home(9, seed, tariff=tariff, battery=battery, tank=tank), controller)
    steps, kpis = result.timeseries, result.kpis
    kw, heater, grid, load = (
        steps[name].to_numpy() / 1e3
        for name in ("power_battery", "power_tank", "grid", "other_load")
    )
    # Power enters the charge at one efficiency or the other, so it never went both ways at once.
    gained = np.where(kw > 0, kw * trip**0.5, kw / trip**0.5)
    np.testing.assert_allclose(
        size / 2 + gained.cumsum(), size * steps["charge_battery"], atol=1e-4
    )
    held = 200 * 4.186 * 50 / 3600 * (steps["charge_tank"].iloc[-1] - 1)
    assert held == pytest.approx(heater.sum() - kpis["tank_out_kwh"] + kpis["cold_kwh"], abs=1e-3)
    np.testing.assert_allclose(grid, np.maximum(load + kw + heater, -0.5), atol=1e-5)
    assert kpis["curtailed_kwh"] == pytest.approx((grid - load - kw - heater).sum(), abs=1e-3)
    assert steps[["charge_battery", "charge_tank"]].stack().between(0, 1).all()
    assert np.abs(kw).max() <= power + 1e-6 and heater.min() >= 0 and heater.max() <= 1.5 + 1e-6
    spent = (steps["charge_battery"] < 1e-6) | (kw < 1e-6 - power)
    assert ((grid <= 2 + 1e-6) | spent).all()
    assert kpis["over_limit_kwh"] == pytest.approx((grid - 2).clip(0).sum(), abs=1e-4)
    bill = grid @ np.where(grid > 0, steps["electricity_price"], 0.02) - 0.01 * kw.clip(max=0).sum()
    assert kpis["cost"] == pytest.approx(bill + kpis["cost_demand_per_m2"], abs=1e-4)
    assert kpis["energy_kwh"] == pytest.approx(grid.clip(0).sum(), abs=1e-3)
    assert kpis["discomfort_kh"] == pytest.approx(1.8 * kpis["cold_kwh"])


def test_self_consumption_follows_the_meter(home):
    result = cosim.run(home(), controller="builtin")
    x, cost = 4.0, 0.0
    for load, price in result.timeseries[["other_load", "electricity_price"]].to_numpy():
        power = np.clip(-load / 1e3, max(-3, -x * 0.9**0.5), min(3, (8 - x) / 0.9**0.5))
        x += power * 0.9 ** (0.5 if power > 0 else -0.5)
        cost += (load / 1e3 + power) * (price if load / 1e3 + power > 0 else 0.02)
    assert result.kpis["cost"] == pytest.approx(cost, rel=1e-5)


def test_stored_days_beat_their_mean_and_the_oracle_bounds_all(home):
    scenario = home(35, run={"start": "2023-05-21"})
    names = ["oracle", "lmpc", "mpc", "schedule", "builtin"]
    both = cosim.compare(scenario, controllers=names)
    cost = both.table["cost"]
    assert both["lmpc"].info.lead_days == 20
    assert cost["oracle"] < cost["lmpc"] < cost["mpc"]
    assert cost["lmpc"] < cost["schedule"] < cost["builtin"]
    emptied = cosim.run(scenario, settings={"controller.stored_days": 0})
    assert emptied.kpis["cost"] == pytest.approx(cost["builtin"])


@pytest.mark.parametrize("controller", ["lmpc", "schedule"])
def test_the_battery_cuts_a_peak_that_is_charged_for(home, controller):
    def peak(demand):
        scenario = home(28, run={"start": "2023-05-21"}, tariff={"demand": demand})
        return cosim.run(scenario, controller=controller).kpis["peak_import_kw"]

    assert peak(20.0) < 0.6 * peak(0.001)


def test_no_decision_depends_on_a_later_load(home):
    scenario = home()
    before = cosim.run(scenario).timeseries.filter(like="command_")
    table = pd.read_csv(scenario.tariff.other_load.file)
    table.iloc[200:, 1] += 1.0
    table.to_csv(scenario.tariff.other_load.file, index=False)
    after = cosim.run(scenario).timeseries.filter(like="command_")
    pd.testing.assert_frame_equal(before[:201], after[:201])
    assert not before.equals(after)


@pytest.mark.parametrize("controller", ["lmpc", "schedule"])
def test_a_resumed_run_repeats_an_unbroken_one(home, tmp_path, quick, figures, controller):
    scenario = home(10, tariff={"demand": 5.0}, tank={}).with_options(controller=controller)

    def stop(name, done, total):
        if done == 8:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cosim.run(scenario, out=tmp_path / "out", progress=stop)
    resumed = cosim.run(out=tmp_path / "out", resume=True)
    assert figures(resumed.kpis) == figures(cosim.run(scenario).kpis)


def site_of(file, **load):
    tariff = {"other_load": {"file": str(file), **load}, "electricity": 1.0}
    return cosim.Scenario(plant={"model": "site"}, tariff=tariff, run={"step_s": 3600})


def test_a_counter_over_a_clock_change_keeps_its_energy_and_its_hours(tmp_path):
    time = pd.date_range("2023-10-27 01:00", periods=24 * 4 + 1, freq="h", tz="Europe/Berlin")
    used = np.where(time.tz_convert("Etc/GMT-1").hour == 18, 3.0, 0.5)
    table = {"time": time.tz_localize(None), "import (kWh)": 900 + np.append(0, used[:-1]).cumsum()}
    pd.DataFrame(table).to_csv(tmp_path / "m.csv", index=False)
    result = cosim.run(site_of(tmp_path / "m.csv", timezone="Europe/Berlin"))
    assert (result.info.first_day, result.kpis["days"]) == ("2023-10-27", 4)
    np.testing.assert_allclose(result.timeseries["grid"], 1e3 * used[:-1])


def test_a_short_gap_is_filled_and_a_long_one_refused(home):
    scenario = home(4)
    table = pd.read_csv(file := scenario.tariff.other_load.file)
    table.drop(range(30, 33)).to_csv(file, index=False)
    assert any("filled 1 gap" in text for text in cosim.run(scenario).info.warnings)
    table.drop(range(30, 50)).to_csv(file, index=False)
    with pytest.raises(InputError, match=r"meter.csv: it has no values from 2023-05-02 06:00"):
        cosim.run(scenario)
    table[3:20].to_csv(file, index=False)
    with pytest.raises(InputError, match=r"no whole day.* meter.csv"):
        cosim.run(scenario)
    with pytest.raises(InputError, match="only a meter"):
        cosim.run(plant="site")


def test_the_report_and_the_terminal_speak_of_the_whole_site(home, cli, tmp_path):
    scenario = home(4, tariff={"demand": 5.0})
    both = cosim.compare(scenario)
    write_report(both, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert f"{both['lmpc'].kpis['cost']:,.2f}" in page and "Battery cycles" in page
    traces = [trace for trace in plot_stores(both).data if trace.name == "lmpc"]
    np.testing.assert_allclose(
        traces[0].y, 100 * both["lmpc"].timeseries["charge_battery"], atol=0.06
    )
    (tmp_path / "site.toml").write_text(scenario.to_toml())
    status, out, _ = cli("compare", "site.toml")
    assert not status and "Cost of the site" in out and "m²" not in out


def test_init_drafts_a_site_and_other_commands_say_what_it_is(home, cli):
    home(2)
    assert not cli("init", "site")[0]
    assert cosim.run("site.toml", controller="builtin").kpis["battery_cycles"] > 0
    assert "only a meter" in cli("inspect", "site")[1]
    assert "no rooms to identify" in cli("identify", "site.toml")[2]
