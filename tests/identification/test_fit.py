from dataclasses import replace

import numpy as np
import pytest

from cosim import Simulation
from cosim.assembly import build
from cosim.identification import network
from cosim.identification.check import check_model
from cosim.identification.energy import KNOTS_C, fit_rates, rates_at
from cosim.identification.fit import _Coordinates
from cosim.identification.learner import Learner, Learning
from cosim.identification.log import Input
from cosim.identification.predictor import START_SD, Forecasts
from cosim.models.rc import Office, office_model


def fitted(setup, record, **settings):
    learner = Learner(setup.plant.info, 600, Learning(**settings), 14)
    learner.fit(record, 0, 14)
    return learner


def step_response(model, channel=None, steps=144):
    system, x, outputs = model.system, 0, []
    push = system.B[0] if channel is None else system.C[0][:, [model.channels.index(channel)]]
    for _ in range(steps):
        x = push + (system.A[0] @ x if outputs else 0)
        outputs.append(system.H @ x)
    return np.array(outputs)


def random_model(rng, zones):
    inputs = [Input(f"u{z}", (z,), -10.0, 10.0) for z in range(zones)]
    tables = [
        _Coordinates(network.priors(z, zones, inputs, [*{*range(zones)} - {z}]))
        for z in range(zones)
    ]
    drawn = [table.decode(rng.uniform(table.lower, table.upper)) for table in tables]
    return network.linear_model(drawn, inputs, 600)


@pytest.fixture(scope="module")
def record(excited):
    return excited[0].controller.learner.record()


@pytest.fixture(scope="module")
def learner(excited, record):
    return fitted(excited[0], record)


@pytest.mark.parametrize("channel", [None, "temp_air", "wall"])
def test_the_fit_recovers_the_true_step_responses(learner, channel):
    truth = step_response(office_model(Office()), channel)
    assert step_response(learner.model.linear(600), channel) == pytest.approx(truth, rel=0.03)


def test_a_model_serves_any_step_length(learner):
    truth = step_response(office_model(Office(), 1800), steps=48)
    assert step_response(learner.model.linear(1800), steps=48) == pytest.approx(truth, rel=0.03)


def test_a_noisy_coarse_sensor_does_not_bias_the_fit(excited, record):
    noise = np.random.default_rng(0).normal(0, 0.1, record.temperature.shape)
    learner = fitted(excited[0], replace(record, temperature=(record.temperature + noise).round(1)))
    truth = step_response(office_model(Office()))
    assert learner.trusted
    assert step_response(learner.model.linear(600)) == pytest.approx(truth, rel=0.1)


def test_coupled_zones_are_told_apart(office):
    setup = build(office.with_options(settings={"plant.zones": 2}))
    simulation = Simulation.of(setup)
    for _ in range(14):
        simulation.run_day()
    found = step_response(fitted(setup, setup.controller.learner.record()).model.linear(600))
    truth = step_response(office_model(Office(), zones=2))
    assert np.abs(found - truth).max() < 0.03 * truth.max()


@pytest.mark.parametrize("fault", ["reversed", "constant", "unrelated"])
def test_a_log_that_shows_no_actuator_is_refused(excited, record, fault):
    applied = {
        "reversed": -record.applied,
        "constant": np.full_like(record.applied, 10.0),
        "unrelated": np.random.default_rng(0).permutation(record.applied),
    }[fault]
    learner = fitted(excited[0], replace(record, applied=applied), max_error_k=10)
    assert learner.model is None
    assert "no clear effect of the actuators" in learner.fits[0]["reason"]


def test_the_check_scores_the_held_out_days_alone(learner, record):
    log = learner.actuation.log(record, learner.model.inputs, 600, 0)
    model, midday = learner.model.linear(600), np.arange(log.steps) % 144 == 30
    assert set(log.day[log.held_out]) == {3, 7, 11}

    def error(spoiled):
        temperature = log.temperature + 5.0 * spoiled[:, None]
        return check_model(model, replace(log, temperature=temperature)).rmse_k

    assert error(midday & (log.day == 7)) > 0.2
    assert error(midday & (log.day == 13)) == check_model(model, log).rmse_k < 0.01


def test_every_model_that_the_fit_can_reach_is_stable_and_heats():
    rng = np.random.default_rng(0)
    for _ in range(60):
        model = random_model(rng, int(rng.integers(1, 4)))
        assert np.abs(np.linalg.eigvals(model.system.A[0])).max() < 1
        assert step_response(model, steps=3).min() > -1e-9


def test_forecasts_match_a_textbook_kalman_filter(learner, record):
    log = learner.actuation.log(record, learner.model.inputs, 600, 0)
    log = replace(log, temperature=log.temperature + np.sin(np.arange(log.steps) / 9)[:, None])
    model = learner.model.linear(600)
    A = np.block([[model.system.A[0], model.offset], [np.zeros((1, 4)), model.offset_decay]])
    drive = log.inputs @ model.system.B[0].T
    drive += network.model_channels(log.disturbance) @ model.system.C[0].T
    drive = np.pad(drive, ((0, 0), (0, 1)))
    Q = np.diag([*model.process_sd, model.offset_sd]) ** 2
    x, P = log.temperature[0] * [1, 1, 1, 0, 0], START_SD**2 * np.eye(5)
    for k in range(201):
        if k:
            x, P = A @ x + drive[k - 1], A @ P @ A.T + Q
        gain = P[:, 0] / (P[0, 0] + model.measurement_sd**2)
        x, P = x + gain * (log.temperature[k] - x[0]), P - np.outer(gain, P[0])
    for k in range(200, 230):
        x = A @ x + drive[k]
    *_, last = Forecasts.over(model, log).onward(np.array([200]), 30)
    assert last[0, 0] == pytest.approx(x[0])


def test_an_efficiency_curve_is_learned_from_the_meter(learner, record):
    inputs = learner.model.inputs
    log = learner.actuation.log(record, inputs, 600, 0)
    temp_air, heat = log.disturbance[:, 0], log.inputs[:, 0]
    bought = np.where(heat > 0, heat / (2.5 + 0.08 * temp_air), -heat / 4) + 1.5
    log = replace(log, meters=np.column_stack([bought, 0 * bought]))
    rates, _ = fit_rates(log, inputs, [(None, None)], None)
    seen = np.quantile(temp_air[heat > 0], [0.1, 0.5, 0.9])
    assert 1 / rates_at(rates, seen)[0, 0, 0] == pytest.approx(2.5 + 0.08 * seen, rel=0.03)
    assert not rates[1].any()


def test_a_boiler_is_priced_as_fuel_and_its_pump_as_electricity(learner, record):
    inputs = [replace(learner.model.inputs[0], low=0.0, heating_carrier="fuel")]
    log = learner.actuation.log(record, inputs, 600, 0)
    heat = np.maximum(log.inputs, 0)
    rates, _ = fit_rates(
        replace(log, inputs=heat, meters=heat * [0.04, 1 / 0.7]), inputs, [(None, None)], None
    )
    assert rates[:, 0, 0, list(KNOTS_C).index(5)] == pytest.approx([0.04, 1 / 0.7], rel=0.03)


def test_excitation_keeps_to_the_band_and_moves_the_room(excited):
    setup, days = excited
    temperature = np.concatenate([day.temperature for day in days])
    lower, upper = setup.conditions.lower[: 14 * 144], setup.conditions.upper[: 14 * 144]
    assert np.maximum(lower - temperature, temperature - upper).clip(0).sum() / 6 < 0.5
    assert np.ptp(temperature[lower == 21]) > 1.5


def test_a_quick_loop_excuses_an_error_that_is_small_beside_its_effect(learner, record):
    log = learner.actuation.log(record, learner.model.inputs, 600, 0)
    strong = replace(log, temperature=10 * log.temperature, inputs=10 * log.inputs)
    free, held = (check_model(learner.model.linear(600), strong, zones) for zones in ([], [0]))
    assert 1 < held.allowance[0] == pytest.approx(held.blind_rmse_k / 3)
    assert (free.failing(0.99 * free.rmse_k), held.failing(0.99 * free.rmse_k)) == ([0], [])
