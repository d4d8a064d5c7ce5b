"""What the loop hands to a controller, and what it does with a plant that misbehaves."""

from dataclasses import replace

import numpy as np
import pytest

import cosim
from cosim import Simulation
from cosim.assembly import build
from cosim.controllers.thermostat import Builtin

pytestmark = pytest.mark.usefixtures("quick")


class Spy(Builtin):
    def __init__(self):
        self.calls = []

    def step(self, k, reading, disturbance, outlook):
        self.calls.append((k, reading.temperature.copy(), disturbance, outlook))
        return np.array([100.0])


@pytest.fixture
def setup():
    return build(cosim.Scenario().with_options(engine="numpy", controller="thermostat", days=2))


def test_a_controller_gets_the_past_step_and_an_hourly_outlook(setup):
    spy = Spy()
    simulation = Simulation.of(replace(setup, controller=spy))
    logged = np.concatenate([simulation.run_day().temperature for _ in range(2)])
    steps, temperatures, measured, outlooks = zip(*spy.calls, strict=True)
    assert steps == tuple(range(288))
    assert np.array_equal(temperatures, logged)
    assert measured[0] is None
    assert np.array_equal(measured[1:], setup.conditions.disturbance[:287])
    assert all(row.base is None for row in measured[1:])
    assert [outlook.start for outlook in outlooks] == [k - k % 6 for k in steps]


def test_the_log_keeps_the_command_and_what_the_plant_made_of_it(setup):
    day = Simulation.of(replace(setup, controller=Spy())).run_day()
    assert (day.command == 100).all()
    assert (day.applied == 60).all()


def test_a_plant_that_gives_nan_fails_the_run_and_says_when(setup, monkeypatch):
    step, count = setup.plant.step, iter(range(288))

    def failing(command):
        reading = step(command)
        if next(count) == 144 + 9:
            reading.electricity = np.nan
        return reading

    monkeypatch.setattr(setup.plant, "step", failing)
    simulation = Simulation.of(setup)
    simulation.run_day()
    with pytest.raises(cosim.RunError, match=r"1\.50 h into day 2"):
        simulation.run_day()


def drive(simulation, decide, **changes):
    observation = simulation.reset(**changes)
    while not simulation.done:
        observation = simulation.step(decide(observation))
    return simulation.results()


def proportional(observation):
    return 30 * (observation.forecast["lower"][0] + 1 - observation.temperature)


def test_a_second_reset_repeats_the_run_and_a_seed_or_a_start_changes_it(figures):
    with Simulation(days=1, world="realistic") as simulation:
        first, again = (drive(simulation, proportional) for _ in range(2))
        other = drive(simulation, proportional, seed=1)
        later = drive(simulation, proportional, start="07-01")
    assert figures(first.kpis) == figures(again.kpis) != figures(other.kpis)
    assert str(later.days.index[0].date()) == "2001-07-01"


def test_the_forecast_begins_now_also_between_the_hours():
    with Simulation(engine="numpy", days=1, forecast="perfect") as simulation:
        seen = []
        steps = drive(simulation, lambda observation: seen.append(observation) or 0).timeseries
    for name, column in {"lower": "lower_room", "temp_air": "temp_air"}.items():
        assert np.array_equal(np.ravel([o.forecast[name][0] for o in seen]), steps[column])
    assert [o["measured"]["ghi"] for o in seen[1:]] == steps["ghi"].tolist()[:-1]
    assert (seen[75].time, seen[75].hour) == (45_000, 12.5)


def test_a_bad_command_can_be_given_again_and_results_cover_the_finished_days():
    with Simulation(engine="numpy", days=2) as simulation:
        with pytest.raises(cosim.InputError, match="has not begun"):
            simulation.step(0)
        simulation.reset()
        faults = {"2 value": [1, 2], "nan": np.nan, "no controls": None, "no actuator": {"x": 1}}
        for said, command in faults.items():
            with pytest.raises(cosim.InputError, match=said):
                simulation.step(command)
        with pytest.raises(cosim.InputError, match="first day"):
            simulation.results()
        for _ in range(150):
            simulation.step({"hvac": 30})
    result = simulation.results()
    assert (result.complete, len(result.timeseries)) == (False, 144)
    assert result.kpis["energy_kwh_per_m2"] == pytest.approx(24 * 10 / 1000)
