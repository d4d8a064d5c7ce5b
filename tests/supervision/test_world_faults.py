"""Faults injected by [world.faults], and what the supervisor makes of them."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import cosim
from cosim.assembly import build, weather_of
from cosim.signals import CHANNELS, Actuator, Outlook, PlantInfo, Reading
from cosim.supervision.monitor import Monitor

OFFICE = cosim.Scenario().with_options(engine="numpy", days=3, world="realistic")


@pytest.fixture(scope="module")
def simulate():
    weather = weather_of(OFFICE)

    def simulate(*events, controller="lmpc", **faults):
        events = [{"day": 2, "hour": 3} | event for event in events]
        settings = {f"world.faults.{key}": v for key, v in (faults | {"events": events}).items()}
        scenario = OFFICE.with_options(controller=controller, settings=settings)
        with cosim.Simulation.of(build(scenario, weather)) as simulation:
            while not simulation.done:
                simulation.run_day()
            return simulation.results()

    return simulate


@pytest.fixture(scope="module")
def clean(simulate):
    return simulate()


def notes(result):
    return " ".join(result.info.warnings)


def test_true_data_passes_the_screening_unchanged_and_raises_no_alarm(simulate, clean):
    screened = simulate(missing_readings=1e-12)
    assert notes(screened) == notes(clean) == ""
    assert not screened.timeseries["faults"].any()
    assert screened.timeseries["command_hvac"].equals(clean.timeseries["command_hvac"])


@pytest.mark.parametrize(("name", "value"), [("gains", 150), ("gains", -9999), ("room", 85)])
def test_one_wild_value_is_set_aside_and_reported(simulate, clean, name, value):
    result = simulate({"kind": "reading", "name": name, "value": value, "hour": 10, "hours": 0})
    assert result.kpis["cost_per_m2"] == approx(clean.kpis["cost_per_m2"], rel=0.01)
    assert f"of {name} was not plausible: 1 step(s)" in notes(result)


@pytest.mark.parametrize(
    ("event", "words"),
    [
        ({"kind": "stuck"}, "sensor of room seemed stuck"),
        ({"kind": "actuator"}, "hvac had next to no effect"),
        ({"kind": "actuator", "value": 0.5}, "hvac had less than two thirds"),
        ({"kind": "forecast", "value": 24}, "was short"),
        ({"kind": "outage", "hours": 1}, "temperature of room was missing: 6 step(s)"),
    ],
)
@pytest.mark.parametrize("controller", ["lmpc", "thermostat"])
def test_a_lasting_fault_is_noticed_under_any_controller(simulate, controller, event, words):
    assert words in notes(simulate(event, controller=controller))


def test_the_hours_before_the_start_do_not_pass_for_a_weak_actuator():
    result = cosim.run(controller=lambda obs: 40 * (22 - obs.temperature), engine="numpy", days=2)
    assert notes(result) == ""


def test_the_safe_rule_keeps_the_room_while_its_sensor_is_gone(simulate):
    result = simulate({"kind": "reading", "hours": 30})
    steps = result.timeseries
    assert np.flatnonzero(steps["fallback"]).tolist() == list(range(144 + 9 * 6, 288 + 9 * 6))
    assert result.kpis["discomfort_kh"] < 5
    assert steps["faults"].iloc[-1] == 0


@pytest.mark.parametrize("bridge", [None, True])
def test_an_own_loop_meets_the_faults_unless_it_asks_for_a_bridge(bridge):
    settings = {"world.faults.missing_readings": 0.2, "controller.faults.bridge": bridge}
    with cosim.Simulation(OFFICE, days=1, settings=settings) as simulation:
        seen = [simulation.reset()]
        while not simulation.done:
            seen.append(simulation.step([20.0]))
        assert "temperature of room was missing" in notes(simulation.results())
    missing = np.isnan([observation.temperature for observation in seen]).mean()
    assert missing == (0 if bridge else approx(0.2, abs=0.1))


def test_a_stopped_run_with_faults_resumes_exactly(tmp_path):
    events = [{"kind": "stuck", "hour": 15, "hours": 20}, {"kind": "actuator", "value": 0.5}]
    faults = {"missing_readings": 0.1, "missing_forecasts": 0.5, "events": events}
    scenario = OFFICE.with_options(days=2, settings={"world.faults": faults})
    whole, first = (cosim.Simulation.of(build(scenario)) for _ in range(2))
    whole.run_day()
    day = first.run_day()
    later = cosim.Simulation.of(build(scenario))
    later.controller.load(first.controller.save())
    later.replay_day(day.command)
    commands = [[s.control() or s.reading.applied for _ in range(143)] for s in (whole, later)]
    assert np.array_equal(*commands)
    assert later.controller.notes() == whole.controller.notes()


@pytest.mark.parametrize(
    ("event", "message"),
    [
        ({"kind": "stuck", "name": "attic"}, "takes one of room, temp_air"),
        ({"kind": "stuck", "day": 9}, "only 3 day"),
        ({"kind": "actuator", "value": 50}, "from 0 to 1"),
    ],
)
def test_a_fault_that_cannot_happen_is_refused(simulate, event, message):
    with pytest.raises(cosim.InputError, match=message):
        simulate(event)


SET_POINT = PlantInfo(("hall",), (Actuator("heating", "setpoint", "heating", (0,), 10, 30),), 100)
OUTLOOK = Outlook(
    0,
    np.zeros((48, len(CHANNELS))),
    np.full((48, 1), 21.0),
    np.full((48, 1), 25.0),
    *np.ones((2, 48)),
)


@pytest.mark.parametrize(
    ("room", "applied", "words"),
    [
        (lambda hour: 23.0, 23.0, ""),
        (lambda hour: min(15.5 + 0.3 * hour, 23), 23.0, ""),
        (lambda hour: 15.5, 23.0, "The commands to heating did not take effect"),
        (lambda hour: 23.0, 18.0, "applied something else than was commanded to heating"),
    ],
)
@pytest.mark.parametrize("duty", ["trust", "screen"])
def test_a_set_point_is_checked_against_the_room(duty, room, applied, words):
    monitor = Monitor(SET_POINT, 3600, CHANNELS, None)
    for k in range(48):
        reading = Reading(np.array([room(k)]), np.array([applied]), 0.0, 0.0)
        measured = np.zeros(len(CHANNELS)) if k else None
        getattr(monitor, duty)(k, reading, measured, replace(OUTLOOK, start=k))
        monitor.sent(np.array([23.0]))
    said = " ".join(monitor.alarms.notes())
    assert words in said if words else not said
