"""What the loop hands to a controller, and what it does with a plant that misbehaves."""

import numpy as np
import pytest

import cosim
from cosim.assembly import build
from cosim.controllers.thermostat import Builtin
from cosim.master import Master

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
    master = Master(setup.plant, spy, setup.boundary, setup.forecaster.outlook)
    logged = np.concatenate([master.run_day().temperature for _ in range(2)])
    steps, temperatures, measured, outlooks = zip(*spy.calls, strict=True)
    assert steps == tuple(range(288))
    assert np.array_equal(temperatures, logged)
    assert measured[0] is None
    assert np.array_equal(measured[1:], setup.conditions.disturbance[:287])
    assert all(row.base is None for row in measured[1:])
    assert [outlook.start for outlook in outlooks] == [k - k % 6 for k in steps]


def test_the_log_keeps_the_command_and_what_the_plant_made_of_it(setup):
    day = Master(setup.plant, Spy(), setup.boundary, setup.forecaster.outlook).run_day()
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
    master = setup.start()
    master.run_day()
    with pytest.raises(cosim.RunError, match=r"1\.50 h into day 2"):
        master.run_day()
