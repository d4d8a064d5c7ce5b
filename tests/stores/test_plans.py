"""A store's plan, and its reason."""

import re

import numpy as np
import pytest
from pytest import approx

import cosim
from cosim.report import plot_plan

pytestmark = pytest.mark.usefixtures("quick")


def check_first_commands(result, steps):
    logged = result.timeseries.filter(like="command_")
    for k in steps:
        planned = result.plan_at(logged.index[k]).frame[logged.columns]
        assert planned.iloc[0].to_numpy() == approx(logged.iloc[k].to_numpy(), nan_ok=True)


def test_a_sites_plan_begins_with_the_logged_band_and_comes_true(home, tmp_path):
    result = cosim.run(home(run={"step_s": 1800}), out=tmp_path / "run")
    steps, inside = result.timeseries, []
    assert "own controls" in result.plan_at(steps.index[3]).reason
    check_first_commands(result, [3, 101, 150, 333])
    for time in steps.index[340:-48:11]:
        frame = result.plan_at(time).frame
        charge = steps["charge_battery"][frame.index]
        inside += list(charge.between(frame["low_battery"] - 1e-4, frame["high_battery"] + 1e-4))
    assert np.mean(inside) > 0.7
    evening = result.plan_at("05-12 18:00")
    assert evening.reason == "The battery is to cover the load at 0.40 now."
    assert evening.stored_days["weight"].sum() == approx(1)
    dearest = result.telling_plans["dearest"]
    figure = plot_plan(result, dearest.frame.index[0])
    assert "Battery" in figure.layout.yaxis.title.text


def test_a_battery_beside_rooms_adds_its_own_sentence():
    settings = {"battery.capacity_kwh": 3, "battery.power_kw": 1, "run.step_s": 1800}
    settings |= {"tariff.other_load": 5.0}
    result = cosim.run(engine="numpy", start="01-08", days=3, settings=settings)
    check_first_commands(result, [5, 107])
    rooms, battery = result.plan_at("01-10 10:30").reason.split(" The battery ")
    assert "21 °C" in rooms
    assert re.search(r"charge at 0.10( now)?, so as to cover the load at 0.30 from 12:00", battery)
