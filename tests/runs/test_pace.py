"""A thermostat does not slow down with the step of the run."""

import numpy as np
import pytest

import cosim

pytestmark = pytest.mark.usefixtures("quick")


def run(step_s, settings=None, **options):
    asked = {"controller": "thermostat", "start": "01-08", "days": 2, "engine": "numpy"} | options
    return cosim.run(settings={"run.step_s": step_s} | (settings or {}), **asked)


@pytest.mark.parametrize(
    ("step_s", "plant"), [(900, {}), (3600, {}), (3600, {"plant": "house", "engine": "fmpy"})]
)
def test_its_figures_do_not_depend_on_the_step(step_s, plant):
    short = {"controller.identification.days": 5, "controller.identification.settle_days": 0}
    usual, slow = (run(s, short, **plant).kpis for s in (600, step_s))
    assert slow["cost_per_m2"] == pytest.approx(usual["cost_per_m2"], rel=0.02)
    assert slow["discomfort_kh"] == pytest.approx(usual["discomfort_kh"], rel=0.05, abs=0.1)


def test_the_results_keep_the_step_that_was_asked_for(tmp_path):
    def interrupt(_, done, __):
        if done == 1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(3600, out=tmp_path / "o", progress=interrupt)
    result = cosim.run(out=tmp_path / "o", resume=True)
    steps, kpis = result.timeseries, result.kpis
    assert (result.info.step_s, len(steps), kpis["steps"]) == (3600, 48, 48)
    assert kpis["cost_per_m2"] == run(3600).kpis["cost_per_m2"]
    paid = steps["electricity"] @ steps["electricity_price"] / 1e3
    assert paid == pytest.approx(kpis["cost_per_m2"], rel=1e-5)
    assert steps["temperature_room"].iloc[0] == 20
    rival = run(3600, controller="mpc-short").timeseries
    np.testing.assert_allclose(steps[["temp_air", "wall"]], rival[["temp_air", "wall"]], 1e-6, 1e-9)


def test_a_discrete_model_sets_the_pace():
    plant = cosim.state_space([[0.99]], [[0.01, 0.01]], [[1]], disturbances=["temp_air"], dt=1200)
    own, slow = (run(step_s, plant=plant).kpis["actuator_travel"] for step_s in (1200, 3600))
    assert slow == pytest.approx(own, rel=0.1)
