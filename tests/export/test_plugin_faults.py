"""The plugin on a real building's data: gaps, wild values, skipped steps and restarts."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from pytest import approx

import cosim
from cosim.export.clock import Clock

FORECAST = {"temp_air": 0, "wall": 0, "gains": 2, "lower": 21, "upper": 25}
FORECAST |= {"electricity_price": 0.1}
MEASURED = {"temp_air": 0, "wall": 0, "gains": 2}
BAD = (np.nan, np.inf, -9999.0, 0.0, 85.0, 150.0, 1e30)
HOURLY = {"run.step_s": 3600}


@pytest.fixture(scope="module")
def fresh(tmp_path_factory):
    path = tmp_path_factory.mktemp("plugin") / "fresh.npz"
    cosim.Plugin(engine="numpy").save(path)
    return lambda: cosim.Plugin.load(path)


def test_a_restart_at_any_step_changes_no_command(fresh, tmp_path):
    faults = {"world.faults.missing_readings": 0.1, "world.faults.missing_forecasts": 0.3}
    unbroken, restarted = fresh(), fresh()
    with cosim.Simulation(engine="numpy", days=2, world="realistic", settings=faults) as simulation:
        observation = simulation.reset()
        for k in range(200):
            if k in (1, 62, 144, 145, 170):
                restarted.save(tmp_path / "saved.npz")
                restarted = cosim.Plugin.load(tmp_path / "saved.npz")
            if not 155 < k < 165:
                command = unbroken.step(**observation)
                assert np.array_equal(restarted.step(**observation), command)
                assert restarted.status == unbroken.status
                assert k != 165 or "9 step(s) before this one were skipped" in unbroken.status[0]
            observation = simulation.step(command)


def test_a_run_of_odd_readings_is_believed_unless_it_is_frozen_or_impossible(fresh):
    def statuses(readings):
        plugin = fresh()
        plugin.step([21.0], forecast=FORECAST)
        found = []
        for reading in readings:
            plugin.step([reading], MEASURED, FORECAST)
            found.append(bool(plugin.status))
        return found

    assert statuses([21.0, 16.0, 21.0]) == [False, True, False]
    assert statuses(16 + 0.01 * np.arange(5)) == [True, True, False, False, False]
    assert all(statuses([0.0] * 20))
    assert all(statuses(85 + 0.01 * np.arange(40)))


def test_a_short_forecast_and_a_missing_one_are_filled_from_what_was_told(fresh):
    rows = np.arange(288)
    whole = FORECAST | {"electricity_price": np.where(rows % 144 < 12, 0.1, 0.5)}
    short = {name: np.broadcast_to(value, 288)[:144] for name, value in whole.items()}
    told, bridged = fresh(), fresh()
    assert bridged.step([21.0], forecast=short) == approx(told.step([21.0], forecast=whole))
    assert "reaches only 24 h" in bridged.status[0]
    for k in range(1, 13):
        later = FORECAST | {"electricity_price": np.roll(whole["electricity_price"], -k)}
        assert bridged.step([21.5], MEASURED) == approx(told.step([21.5], MEASURED, later))
    assert "is missing" in bridged.status[0]


def test_the_first_plan_waits_for_the_first_forecast(fresh):
    late, told = fresh(), fresh()
    assert late.step([21.5]) == approx([30])
    assert late.fallback
    told.step([21.5], forecast=FORECAST)
    command = late.step([21.5], MEASURED, FORECAST)
    assert command == approx(told.step([21.5], MEASURED, applied=[30]), abs=1)
    assert not late.fallback
    assert not late.status


def test_a_start_during_the_day_uses_the_safe_rule_until_midnight(fresh):
    plugin = fresh()
    assert plugin.step([21.5], forecast=FORECAST, time="2026-01-05 23:50") == approx([30])
    assert plugin.fallback
    assert "begins at midnight" in plugin.status[0]
    command = plugin.step([21.5], MEASURED, FORECAST, time="2026-01-06 00:00:07")
    assert command == approx(fresh().step([21.5], forecast=FORECAST))
    assert not plugin.status
    assert plugin.step([30.0], MEASURED, time="2026-01-06 00:01") == approx(command)


def test_timestamps_with_a_zone_count_in_standard_time():
    zone, clock = ZoneInfo("Europe/Berlin"), Clock()
    clock = clock.at(datetime(2026, 3, 29, 1, 50, tzinfo=zone), 600)
    assert clock.step == 11
    assert clock.at(datetime(2026, 3, 29, 3, 0, tzinfo=zone), 600).step == 12
    assert clock.at("2026-03-29T01:00Z", 600).step == 12
    assert clock.at(timedelta(hours=2), 600).step == 12
    assert Clock().at(datetime(2026, 7, 1, 1, tzinfo=zone), 600).step == 0


@pytest.mark.parametrize(
    ("seed", "options"),
    [
        (0, {}),
        (1, {"controller": "mpc", "settings": HOURLY | {"plant.zones": 2}}),
        (2, {"controller": "thermostat", "settings": HOURLY}),
        (3, {"settings": HOURLY | {"tariff.demand": [{"price": 15}]}}),
        (4, {"settings": HOURLY | {"controller.identification": {"always": True, "days": 5}}}),
    ],
)
def test_any_mix_of_faults_gets_a_finite_command_within_the_limits(tmp_path, seed, options):
    random, path = np.random.default_rng(seed), tmp_path / "saved.npz"
    plugin = cosim.Plugin(engine="numpy", **options)

    def spoiled(value, rate):
        value = np.array(value, dtype=float)
        if random.random() < rate / 2:
            return None
        return np.where(random.random(value.shape) < rate, random.choice(BAD), value)

    with cosim.Simulation(engine="numpy", days=12, settings=options.get("settings")) as simulation:
        seen, silent = simulation.reset(), 0
        limits = np.array([(a.low, a.high) for a in simulation.plant.actuators]).T
        for k in range(280):
            if k % 20 == 0:
                rate = random.choice([0.0, 0.02, 0.3, 1.0])
            if k and not silent and random.random() < 0.02:
                silent = random.choice([1, 5, 30 if k > 200 else 2])
            if random.random() < 0.01:
                plugin.save(path)
                plugin = cosim.Plugin.load(path)
            if silent:
                silent -= 1
            else:
                forecast = {name: seen.forecast[name] for name in plugin.forecast_names}
                for name, rows in forecast.items():
                    if np.ndim(rows) and name != "peak" and random.random() < rate:
                        rows = rows[: random.integers(len(rows))]
                        forecast[name] = spoiled(rows, rate * (name not in ("lower", "upper")))
                command = plugin.step(
                    spoiled(seen.temperature, rate),
                    {name: spoiled(value, rate) for name, value in seen.measured.items()},
                    None if random.random() < rate / 2 else forecast,
                    time=seen.time,
                    **{
                        n: spoiled(seen[n], rate)
                        for n in ("applied", "electricity", "fuel", "heat")
                    },
                )
                assert ((limits[0] <= command) & (command <= limits[1])).all()
            seen = simulation.step(command)
