"""A linear model of the user's own, as the plant and as what the controller believes."""

import numpy as np
import pytest
from scipy import signal

import cosim
from cosim.disturbance import Custom, Fourier
from cosim.models.rc import Office

pytestmark = pytest.mark.usefixtures("quick")

A, B = Office().continuous()
C, NAMES, START = np.eye(1, 3), ["temp_air", "wall", "gains"], np.array([20, 20, 15])
DAYS = {"days": 2, "start": "01-09"}


def own(a=A, b=B, c=C, **keys):
    return cosim.state_space(a, b, c, **{"disturbances": NAMES} | keys)


def room(plant, controller="thermostat", **options):
    result = cosim.run(plant=plant, engine="numpy", controller=controller, **DAYS | options)
    return result.timeseries["temperature_room"].to_numpy()


@pytest.mark.parametrize("controller", ["thermostat", "lmpc", "oracle"])
def test_the_offices_matrices_are_the_office(controller):
    options = {"controller": controller, "world": "realistic"}
    np.testing.assert_allclose(room(own(start=START), **options), room("office", **options))


def test_a_discrete_system_is_held_over_a_longer_step():
    system = signal.StateSpace(A, B, C, np.zeros((1, 4))).to_discrete(200)
    plant = cosim.state_space(system, disturbances=NAMES, start=START)
    np.testing.assert_allclose(room(plant), room("office"), atol=1e-8)
    with pytest.raises(cosim.InputError, match="dt is 200 s, and the run's step of 300 s"):
        room(plant, settings={"run.step_s": 300})


def test_python_controls_labels_name_the_inputs_in_any_order():
    control = pytest.importorskip("control")
    system = control.ss(A, B[:, [3, 1, 0, 2]], C, 0, inputs=["gains", "temp_air", "q", "wall"])
    np.testing.assert_allclose(room(cosim.state_space(system, start=START)), room("office"))
    with pytest.raises(cosim.InputError, match="q, sun would be more heat flows"):
        cosim.state_space(control.ss(A, B, C, 0, inputs=["q", "temp_air", "sun", "gains"]))
    with pytest.raises(cosim.InputError, match="converts a transfer function"):
        cosim.state_space(control.tf([1], [1e4, 1]))
    with pytest.raises(cosim.InputError, match=r"as cosim.state_space"):
        cosim.run(plant=system)


@pytest.mark.parametrize("seed", range(2))
def test_the_states_need_not_be_temperatures(seed):
    T = np.diag([1e3, 1, 1e-4]) @ np.random.default_rng(seed).normal(size=(3, 3))
    mixed = own(T @ A @ np.linalg.inv(T), T @ B, C @ np.linalg.inv(T))
    np.testing.assert_allclose(room(mixed), room(own()), atol=1e-6)
    plain, other = (cosim.run(plant=plant, **DAYS).kpis for plant in (own(), mixed))
    # The estimator's noise has another shape in other states, so the two runs are not the same.
    assert other["objective_per_m2"] < 1.05 * plain["objective_per_m2"]


def test_one_heater_serves_two_zones():
    plant = own(c=np.eye(2, 3), zones=["air", "floor"], u_min=0, cop=1)
    wide = {"comfort.zones.floor.occupied": [10, 30]}
    runs = cosim.compare(plant=plant, controllers="lmpc,oracle,thermostat", settings=wide, **DAYS)
    steps = runs["thermostat"].timeseries
    assert steps["electricity"].tolist() == steps["applied_hvac"].tolist()
    assert runs.table["objective_per_m2"].sort_values().index.tolist()[:2] == ["oracle", "lmpc"]


def test_a_wrong_belief_costs_something_and_oracle_keeps_the_truth():
    wrong = own(*Office(h1o=0.45, heater=1.3).continuous())
    asked = {"plant": own(), "controllers": "lmpc,oracle,thermostat", "days": 7, "start": "01-08"}
    right, misled = (
        cosim.compare(settings=settings, **asked).table["objective_per_m2"]
        for settings in ({}, {"controller.model": wrong})
    )
    assert misled["oracle"] == right["oracle"]
    assert right["lmpc"] < misled["lmpc"] < misled["thermostat"]


def test_models_and_bases_are_stored_so_that_a_run_resumes(tmp_path):
    def interrupt(_, done, __):
        if done == 1:
            raise KeyboardInterrupt

    settings = {
        "controller.model": own(b=1.1 * B),
        "controller.bases.wall": Custom(np.sqrt, np.cos),
    }
    asked = {"plant": own(), "settings": settings, **DAYS}
    with pytest.raises(KeyboardInterrupt):
        cosim.run(out=tmp_path / "o", progress=interrupt, **asked)
    resumed, whole = cosim.run(out=tmp_path / "o", resume=True), cosim.run(**asked)
    assert resumed.kpis["cost_per_m2"] == whole.kpis["cost_per_m2"]
    assert list(resumed.days.filter(like="theta_wall")) == ["theta_wall_0", "theta_wall_1"]
    assert cosim.Scenario.load(tmp_path / "o/scenario.toml").plant.state_space == own()


def test_a_basis_object_is_the_basis_of_that_name():
    def with_basis(basis):
        return room("office", "lmpc", settings={"controller.bases": {"temp_air": basis}})

    assert with_basis(Fourier(1)).tolist() == with_basis("fourier:1").tolist()
    assert with_basis(Fourier(1)).tolist() != room("office", "lmpc").tolist()


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"a": A[:, :2]}, r"A must have the shape \(3, 3\).* but has \(3, 2\)"),
        ({"b": B[:2]}, r"B must have the shape \(3, 4\).* but has \(2, 4\)"),
        ({"b": B[:, :1]}, r"B must have the shape \(3, 4\) or wider.* but has \(3, 1\)"),
        ({"c": C.T}, r"C must have the shape \(3, 3\).* but has \(3, 1\)"),
        ({"c": [1, 0, 0]}, r"C: must be a matrix.*\(3,\)"),
        ({"a": A * np.nan}, "finite"),
        ({"a": A * 3600}, "per second"),
        ({"a": np.eye(3) + 600 * A}, "discrete, give dt"),
        ({"b": -B}, "warms no zone"),
        ({"disturbances": ["temp_ait", "wall", "gains"]}, "Did you mean 'temp_air'"),
        ({"start": [20, 20]}, "start needs 3 values, one per state, not 2"),
        ({"u_min": 5}, "holds 0"),
        ({"umax": 5}, "Did you mean 'u_max'"),
    ],
)
def test_a_faulty_model_is_refused_with_its_cause(given, said):
    with pytest.raises(cosim.InputError, match=said):
        own(**given)


@pytest.mark.parametrize(
    ("plant", "said"),
    [
        ({"plant.zones": 2}, r"\(2, 3\).*room_1, room_2.*\(1, 3\)"),
        ({"plant.model": "house"}, "flows"),
    ],
)
def test_a_belief_must_fit_the_plant(plant, said):
    with pytest.raises(cosim.InputError, match=said):
        cosim.run(settings={"controller.model": own()} | plant, **DAYS)


def test_a_heat_flow_in_watts_is_doubted():
    result = cosim.run(plant=own(b=B / [100, 1, 1, 1]), controller="thermostat", days=1)
    assert "W per m² of floor?" in result.info.warnings[0]
