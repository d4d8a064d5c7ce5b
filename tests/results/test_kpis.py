"""The figures, worked out again from the steps by other means."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cosim
from cosim.results.kpis import peak_kw


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.sampled_from([60, 240, 600, 900, 1200, 3600]), st.integers(0, 2**32))
def test_the_peak_is_the_largest_quarter_hour_mean(step_s, seed):
    power = np.random.default_rng(seed).exponential(20, 86_400 // step_s)
    by_second = np.repeat(power, step_s)
    peak = peak_kw(np.arange(0, 86_401, step_s), power)
    assert peak == pytest.approx(by_second.reshape(96, 900).mean(1).max() / 1e3)


def test_a_ten_minute_burst_counts_two_thirds_at_most():
    power = np.zeros(144)
    power[0] = 30
    assert peak_kw(np.arange(0, 86_401, 600), power) == pytest.approx(0.020)


def test_every_figure_follows_from_the_scored_steps(quick):
    changed = {
        "plant.zones": 2,
        "plant.start_temperature": 8,
        "run.warmup_days": 1,
        "comfort.discomfort_price": 0.2,
        "comfort.zones.room_2.occupied": [26, 28],
        "tariff.electricity_emissions": 0.25,
    }
    result = cosim.run(engine="numpy", start="01-09", days=2, settings=changed)
    whole = result.timeseries
    steps = whole[whole["scored"] == 1]
    kwh = steps["electricity"] / 6 / 1000
    missed = {zone: steps[f"outside_{zone}"].abs().sum() / 6 for zone in ("room_1", "room_2")}
    discomfort, cost = sum(missed.values()) / 2, (kwh * steps["electricity_price"]).sum()
    moves = whole[["applied_hvac_1", "applied_hvac_2"]].diff().abs().loc[steps.index]
    quarters = steps["electricity"].resample("5min").ffill().resample("15min").mean()
    occupied = steps.between_time("08:00", "17:59").filter(like="outside_")
    expected = {
        "cost_per_m2": cost,
        "energy_kwh_per_m2": kwh.sum(),
        "discomfort_kh": discomfort,
        "discomfort_occupied_kh": occupied.abs().sum().mean() / 6,
        "objective_per_m2": cost + 0.2 * discomfort,
        "emissions_kg_per_m2": 0.25 * kwh.sum(),
        "peak_kw_per_m2": quarters.max() / 1000,
        "actuator_travel": moves.sum().mean() / 60,
        "steps": 288,
        "fallback_steps": steps["fallback"].sum(),
        "step_ms_mean": steps["step_ms"].mean(),
        "step_ms_median": steps["step_ms"].median(),
        "step_ms_p99": steps["step_ms"].quantile(0.99),
        "within_bounds_share": steps["within_bounds"].mean(),
        "history_share": steps["history_share"].mean(),
    }
    assert discomfort > 1
    assert {key: result.kpis[key] for key in expected} == pytest.approx(expected, rel=1e-5)
    assert result.kpis["discomfort_kh_by_zone"] == pytest.approx(missed, rel=1e-5)


def test_occupied_discomfort_follows_a_band_that_changes_within_a_step():
    """The room is always too cold, so each minute counts on one side."""

    def missed(unoccupied):
        hours = {"value": 0, "periods": [{"value": 1, "hours": "08:30-17:15"}]}
        settings = {"schedule.occupied": hours, "run.step_s": 3600, "run.warmup_days": 0}
        settings |= {"comfort.occupied": [40, 45], "comfort.unoccupied": unoccupied}
        run = cosim.run(engine="numpy", controller="thermostat", days=1, settings=settings)
        return run.kpis["discomfort_kh"], run.kpis["discomfort_occupied_kh"]

    whole, occupied = missed([5, 45])
    assert occupied == pytest.approx(whole) and whole > 10
    whole, occupied = missed([40, 45])
    assert 0.25 * whole < occupied < 8.75 / 24 * whole


def test_prices_that_cancel_leave_a_gross_bill():
    def bill(night):
        price = {"value": night, "periods": [{"value": 0.2, "hours": "08:00-18:00"}]}
        settings = {"tariff.electricity": price}
        return cosim.run(engine="numpy", controller="thermostat", days=2, settings=settings).kpis

    paid, netted = bill(0.1), bill(-0.1)
    assert netted["cost_gross_per_m2"] == pytest.approx(paid["cost_per_m2"])
    assert netted["cost_per_m2"] < 0.5 * paid["cost_per_m2"]
