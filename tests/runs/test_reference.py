"""The reference office against figures and equations that cosim had no part in."""

import numpy as np
import pytest
from scipy.linalg import expm

import cosim

pytestmark = pytest.mark.usefixtures("quick")


@pytest.mark.parametrize(
    ("plant", "cost", "energy", "discomfort"),
    [("office", 4.872, 24.1, 5.7), ("office-slab", 6.602, 33.3, 585)],
)
def test_a_thermostat_year_matches_the_independent_calculation(plant, cost, energy, discomfort):
    result = cosim.run(plant=plant, engine="numpy", controller="thermostat")
    kpis, steps = result.kpis, result.timeseries
    assert kpis["steps"] == 52_560
    assert kpis["cost_per_m2"] == pytest.approx(cost, rel=0.02)
    assert kpis["energy_kwh_per_m2"] == pytest.approx(energy, rel=0.02)
    # That calculation samples the room at the start of each step.
    room = steps["temperature_room"]
    sampled = (room - room.clip(steps["lower_room"], steps["upper_room"])).abs().sum() / 6
    assert sampled == pytest.approx(discomfort, rel=0.05)


@pytest.mark.parametrize("engine", ["numpy", "fmpy"])
def test_the_log_lines_up_with_the_office_equations(engine):
    """Row k holds the temperature before the step, and the input and weather during it."""
    steps = cosim.run(engine=engine, controller="thermostat", start="04-02", days=7).timeseries
    flows = np.zeros((7, 7))  # T1, T2, T3, Tout, S, G, u
    flows[0] = np.array([-12.4, 9, 2.5, 0.9, 0.03, 1, 1]) / 3e4
    flows[1] = np.array([9, -9, 0, 0, 0.05, 0, 0]) / 2.5e5
    flows[2] = np.array([2.5, 0, -2.95, 0.45, 0, 0, 0]) / 1.2e5
    advance, x, room = expm(600 * flows)[:3], np.array([20.0, 20.0, 15.0]), []
    for inputs in steps[["temp_air", "wall", "gains", "applied_hvac"]].to_numpy():
        room.append(x[0])
        x = advance @ np.concatenate([x, inputs])
    assert np.abs(steps["temperature_room"] - room).max() < 0.01
    assert np.allclose(steps["electricity"], steps["applied_hvac"].abs() / 3)

    hour = steps.index.hour
    occupied = (steps.index.day_of_week < 5) & (hour >= 8) & (hour < 18)
    assert np.array_equal(steps["lower_room"], np.where(occupied, 21, 16))
    assert np.allclose(steps["electricity_price"], np.where((hour >= 12) & (hour < 19), 0.3, 0.1))


@pytest.mark.parametrize("controller", ["lmpc", "mpc-short", "thermostat"])
def test_a_room_that_starts_at_5_degrees_recovers(controller):
    settings = {"plant.start_temperature": 5}
    result = cosim.run(engine="numpy", controller=controller, days=4, settings=settings)
    assert result.timeseries["temperature_room"].iloc[0] == 5
    assert result.days["discomfort_kh"].iloc[0] > 20
    assert result.days["discomfort_kh"].iloc[-1] < 1
    assert result.kpis["fallback_steps"] == 0


def test_a_heater_that_is_too_small_gives_discomfort_and_runs_flat_out():
    settings = {"plant.parameters.u_max": 5}
    both = cosim.compare(engine="numpy", weather="sand-point", days=5, settings=settings)
    for result in both.results.values():
        assert result.kpis["discomfort_kh"] > 100
        assert result.timeseries["applied_hvac"].max() <= 5
        assert result.timeseries["applied_hvac"].iloc[-288:-144].mean() > 4.9
    assert both["lmpc"].kpis["fallback_steps"] == 0
    assert both["lmpc"].kpis["discomfort_kh"] <= 1.01 * both["thermostat"].kpis["discomfort_kh"]
