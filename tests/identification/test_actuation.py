"""What is learned of the equipment, on logs of a one-node room whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from cosim.identification.energy import fit_rates
from cosim.identification.hours import HOURS, ahead
from cosim.identification.inputs import Actuation, Record
from cosim.identification.learner import Learner, Learning
from cosim.identification.log import Input, Log
from cosim.identification.loops import slow_loop
from cosim.identification.metered import Calls, heat_from
from cosim.identification.neighbours import neighbours_of
from cosim.identification.running import fit_running
from cosim.signals import CHANNELS, Actuator, PlantInfo

STEP_S, STEPS = 1800, 12 * 48
HOUR = np.arange(STEPS) // 2 % 24
PAIR = tuple(Actuator(mode, "setpoint", mode, (0,), 10, 35) for mode in ("heating", "cooling"))
OUTDOORS = 14 + 12 * np.sin((HOUR - 9) * np.pi / 12) + 6 * np.sin(np.arange(STEPS) / 70)
WEATHER = np.zeros((STEPS, len(CHANNELS)))
WEATHER[:, 0] = OUTDOORS


def held(seed, choices, hold=8):
    return np.random.default_rng(seed).choice(choices, STEPS // hold).repeat(hold)


def room(heat_of):
    """Its temperatures and the heat that ``heat_of(k, floating temperature)`` gave."""
    temperature, heat = [21.0], []
    for k in range(STEPS):
        floating = temperature[-1] + 0.04 * (OUTDOORS[k] + 5 - temperature[-1])
        heat.append(heat_of(k, floating))
        temperature.append(floating + 0.05 * heat[-1])
    return np.array(temperature)[:, None], np.array(heat)


def behind_set_points(actuators, applied, most, least, meters):
    """The input that is learned without a heat meter, its heat, and the true heat."""
    most = np.broadcast_to(most, STEPS)
    temperature, heat = room(
        lambda k, t: np.clip((np.clip(t, *applied[k, [0, -1]]) - t) / 0.05, least, most[k])
    )
    bought = np.column_stack(meters(heat.clip(0), (-heat).clip(0)))
    record = Record(temperature, applied, np.full((STEPS, 1), np.nan), WEATHER, bought)
    actuation = Actuation(PlantInfo(("room",), actuators, 100))
    inputs = actuation.inputs_of(record, STEP_S)
    return inputs[0], actuation.log(record, inputs, STEP_S, 0).inputs[:, 0], heat


def test_a_boilers_gas_never_counts_as_cooling():
    applied = held(0, [17.0, 20, 23])[:, None] + [0, 1]
    source, found, heat = behind_set_points(
        PAIR, applied, 40, -40, lambda up, down: (down / 3 + 2, up / 0.85)
    )
    assert source.heating_carrier == "fuel"
    assert found == approx(heat, abs=0.01)


def test_a_set_point_that_only_heats_is_found_out():
    both = Actuator("set", "setpoint", "both", (0,), 10, 35)
    source, found, heat = behind_set_points(
        (both,), held(0, [16.0, 20, 23])[:, None], 40, 0, lambda up, _: (up / 3, 0 * up)
    )
    assert [len(hours) for hours in source.closed] == [0, HOURS]
    assert found == approx(heat, abs=0.01)


def test_the_hours_in_which_a_heater_is_off_are_learned():
    applied = held(0, [21.0, 23])[:, None] + [0, 4]
    source, *_ = behind_set_points(
        PAIR, applied, 60.0 * (HOUR >= 6), -40, lambda up, down: ((up + down) / 3, 0 * up)
    )
    assert {2, 3, 4, 5} <= set(source.closed[0]) <= set(range(6))
    assert not source.closed[1]


@pytest.mark.parametrize(("rise", "is_slow"), [(0.01, True), (0.12, False)])
def test_a_slow_loop_is_found_and_a_quick_one_is_not(rise, is_slow):
    temperature, integral, rows = 21.0, 0.0, []
    for aim in held(0, [20.5, 21, 21.5], 4):
        heat = np.clip(8 * (aim - temperature) + integral, 0, 60)
        integral += (1 - np.exp(-STEP_S / 7200)) * (heat - integral)
        before, temperature = temperature, temperature + rise * (heat - 20)
        rows.append((aim - before, aim - temperature, heat))
    found = slow_loop(*np.array(rows).T, 60, STEP_S)
    assert found == (approx((8, 1, 0, 7200), abs=0.01) if is_slow else None)


def test_a_valve_that_is_wide_open_below_the_capacity_does_not_flatten_the_gain():
    error = np.random.default_rng(0).uniform(-1, 4, 1000)
    gain, *_ = slow_loop(error, error, 6 * error.clip(0, 2), 17, STEP_S)
    assert gain == approx(6, rel=0.15)


def log_of(inputs, electricity, fuel=0.0, temperature=None, disturbance=WEATHER):
    meters = np.column_stack(np.broadcast_arrays(electricity, fuel))
    temperature = np.zeros((STEPS, 1)) if temperature is None else temperature
    return Log(STEP_S, 0, temperature, inputs, disturbance, meters)


@pytest.mark.parametrize(("running", "bend", "best"), [(3, 0, 1), (3, 12, 0.5), (0, 12, 0)])
def test_the_most_efficient_load_is_learned_from_the_meter(running, bend, best):
    u = held(0, [0, *np.linspace(0, 1, 11)], 2)[:, None]
    log = log_of(u, (running * (u > 0) + 10 * u + bend * u**2)[:, 0] + 1)
    found = fit_running(log, u, [Input("u", (0,), 0, 1, "share")], None)
    assert found.load[:, 0] == approx([running, 0], abs=0.01)
    assert found.best[0] == approx(best, abs=0.1)


def test_electric_reheat_and_night_fans_are_priced_behind_gas_coils():
    heat = np.column_stack([held(seed, [0, 5.0, 10], 2) for seed in range(2)])
    disturbance, empty = WEATHER.copy(), (HOUR < 8) | (HOUR >= 18)
    disturbance[:, CHANNELS.index("occupied")] = ~empty
    airing = ~empty * (15 - OUTDOORS).clip(0)
    electricity = heat @ [0.0, 1.0] + 0.2 * empty * heat.sum(axis=1) + 3 * ~empty
    log = log_of(heat, electricity, heat @ [1.25, 0] + airing, disturbance=disturbance)
    inputs = [Input(f"z{z}", (z,), 0, 10, heating_carrier="fuel") for z in range(2)]
    rates, when_empty = fit_rates(log, inputs, [(None, None)] * 2, None, [0, 1])
    assert rates[:, :, 0, 8] == approx(np.array([[0, 1], [1.25, 0]]), abs=0.03)
    assert when_empty[0, :, 0] == approx([0.2, 0.2], abs=0.03)


def test_neighbours_are_found_among_many_zones():
    zones = 12
    heat = np.column_stack([held(seed, [0.0, 1], 4) for seed in range(zones)])
    air = np.zeros((STEPS, zones))
    for k in range(STEPS - 1):
        air[k + 1] = 0.8 * air[k] + 0.05 * (np.roll(air[k], 5) + np.roll(air[k], -5)) + heat[k]
    inputs = [Input(f"u{z}", (z,), 0, 1) for z in range(zones)]
    for z, near in enumerate(neighbours_of(log_of(heat, 0 * HOUR, temperature=air), inputs)):
        assert {(z + 5) % zones, (z - 5) % zones} <= set(near)
        assert len(near) <= 4


def test_looking_ahead_is_a_running_maximum():
    values = np.random.default_rng(0).normal(size=40)
    for steps in (0, 1, 5, 12, 100):
        assert ahead(values, steps).tolist() == [values[i : i + steps + 1].max() for i in range(40)]


def verdict(applied, heat, actuators):
    temperature, _ = room(lambda k, _: heat[k])
    meters = np.column_stack([np.abs(heat) / 3 + applied.sum(axis=1), 0 * heat])
    learner = Learner(PlantInfo(("room",), actuators, 100), STEP_S, Learning(), 12)
    learner.fit(Record(temperature, applied, np.full((STEPS, 1), np.nan), WEATHER, meters), 0, 12)
    return learner.fits[0]["reason"]


VALVE = Actuator("valve", "modulation", "heating", (0,), 0, 1)


@pytest.mark.parametrize(
    ("command", "gain", "cause"),
    [
        (held(0, [0.0, 1]), 10, ""),
        (held(0, [0.0, 1]), -10, "'valve' acts the other way round: change its mode"),
        (np.zeros(STEPS), 10, "'valve' was hardly needed on these days"),
        (np.ones(STEPS), 10, "'valve' never left its output"),
        (held(0, [0.0, 1]), 0, "the temperatures did not follow"),
    ],
)
def test_a_failed_fit_names_its_cause(command, gain, cause):
    reason = verdict(command[:, None], gain * command, (VALVE,))
    assert cause in reason
    assert bool(reason) == bool(cause)


def test_a_pump_does_not_pass_as_a_heater():
    applied = np.column_stack([held(seed, [0.0, 1, 1]) for seed in range(2)])
    actuators = VALVE, replace(VALVE, name="pump")
    assert 'kind = "fan" or "valve"' in verdict(applied, 10 * applied.prod(axis=1), actuators)
    assert not verdict(applied, applied @ [10.0, 4], actuators)


def test_a_step_that_cooled_and_then_heated_gave_no_heat():
    source = Input("room", (0,), -40, 40, yields=(1.0, 0.85, 3.0, 0.0))
    began = Calls(np.array([[3.0], [-1.0]]), np.array([[-2.0], [2.0]]))
    ended, meters = Calls(np.zeros((2, 1)), np.ones((2, 1))), np.array([[10.0, 0.0]] * 2)
    assert heat_from(meters, np.ones(2, bool), began, ended, [source]).tolist() == [[0], [10]]


@pytest.mark.parametrize(("most", "runs_out"), [(20, True), (500, False)])
def test_equipment_that_never_ran_out_has_more_to_give(most, runs_out):
    applied = held(0, [21.0, 23])[:, None] + [0, 20]
    source, _, heat = behind_set_points(PAIR, applied, most, 0, lambda up, _: (up / 3, 0 * up))
    assert source.high / heat.max() == approx(1 if runs_out else 1.5, rel=0.1)
