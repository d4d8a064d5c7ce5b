"""In the realistic world every controller meets the same errors, and none sees the truth."""

from dataclasses import replace

import numpy as np
import pytest

import cosim
from cosim.assembly import build
from cosim.controllers.thermostat import Builtin
from cosim.runs.execute import execute
from cosim.signals import CHANNELS
from cosim.sweep.job import Contents, make_job, run_job

pytestmark = pytest.mark.usefixtures("quick")
REAL = {"engine": "numpy", "world": "realistic", "days": 2}
GAINS = CHANNELS.index("gains")


class Spy(Builtin):
    def __init__(self):
        self.calls = []

    def step(self, k, reading, disturbance, outlook):
        self.calls.append((reading, disturbance, outlook))
        return np.full(len(reading.applied), 0.5)


@pytest.mark.parametrize("plant", ["office", "house"])
def test_a_controller_is_shown_no_true_temperature_gain_or_weather_to_come(plant):
    settings = {"controller.identification.days": 5} if plant == "house" else {}
    scenario = cosim.Scenario().with_options(
        plant=plant, world="realistic", controller="thermostat", days=2, settings=settings
    )
    spy = Spy()
    steps = execute(replace(build(scenario), controller=spy)).timeseries
    readings, measured, outlooks = zip(*spy.calls, strict=True)
    shown = np.array([reading.temperature[0] for reading in readings])
    assert np.array_equal(shown, steps.filter(like="sensed_").iloc[:, 0])
    assert 0.08 < np.std(shown - steps.filter(like="temperature_").iloc[:, 0]) < 0.13
    assert all(reading.samples is None for reading in readings)

    told = {row[GAINS] for row in measured[1:]} | {o.disturbance[50, GAINS] for o in outlooks}
    assert told == {2.0, 15.0} and 15.0 not in set(steps["gains"])
    expected = [outlook.disturbance[0, 0] for outlook in outlooks[::6]]
    assert (expected != steps["temp_air"].iloc[::6]).all()


def test_every_controller_meets_the_same_errors():
    settings = {"world.sensor_resolution_k": 0}
    both = cosim.compare(controllers="mpc-short,thermostat", settings=settings, **REAL)
    one, other = (result.timeseries for result in both.results.values())
    assert not np.allclose(one["temperature_room"], other["temperature_room"])
    assert one["gains"].equals(other["gains"])
    noise = [steps["sensed_room"] - steps["temperature_room"] for steps in (one, other)]
    assert np.allclose(*noise) and noise[0].std() > 0.08

    scenario = cosim.Scenario().with_options(**REAL)
    issued = [
        build(scenario.with_options(controller=name)).forecaster.outlook(42).disturbance
        for name in both.results
    ]
    assert np.array_equal(*issued)


def test_a_stopped_run_resumes_into_the_same_errors(tmp_path, figures):
    def interrupt(name, done, total):
        if done == 1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cosim.run(controller="thermostat", out=tmp_path, progress=interrupt, **REAL)
    resumed, unbroken = (
        cosim.run(out=tmp_path, resume=True),
        cosim.run(controller="thermostat", **REAL),
    )
    assert resumed.info.world == "realistic"
    assert figures(resumed.kpis) == pytest.approx(figures(unbroken.kpis), rel=1e-9)


def test_a_case_of_a_sweep_meets_the_errors_of_a_single_run():
    scenario = cosim.Scenario().with_options(controller="thermostat", seed=3, **REAL)
    case = run_job(make_job(scenario, Contents()))["kpis"]["cost_per_m2"]
    assert case == cosim.run(scenario).kpis["cost_per_m2"]
    assert case != cosim.run(scenario, world="ideal").kpis["cost_per_m2"]


def test_an_error_size_in_the_ideal_world_is_not_ignored_silently():
    settings = {"world.sensor_noise_k": 0.3}
    result = cosim.run(engine="numpy", controller="thermostat", days=1, settings=settings)
    assert any("sensor_noise_k: no effect" in warning for warning in result.info.warnings)
