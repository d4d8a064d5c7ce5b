"""`lmpc` on the house, with its heat pump driven in other ways than by the valves."""

from contextlib import closing

import numpy as np
import pytest

import cosim
from cosim import Simulation
from cosim.assembly import build

FLOOR = {"c_radiator": 400}
HEATS = {"mode": "heating"}


def controlled(actuators, parameters=None):
    """The model, the last two days' commands, and their mean distance below the comfort band."""
    settings = {
        "plant.actuators": actuators,
        "plant.parameters": parameters or {},
        "run.step_s": 1200,
        "comfort.occupied": [20, 25],
        "comfort.unoccupied": [19, 26],
        "controller.identification.days": 8,
        "controller.identification.settle_days": 1,
    }
    options = {"plant": "house", "weather": "sand-point", "start": "04-10", "forecast": "perfect"}
    setup = build(cosim.Scenario().with_options(days=2, settings=settings, **options))
    with closing(setup.plant):
        simulation = Simulation.of(setup)
        days = [simulation.run_day() for _ in range(10)][-1:]
        outline = [simulation.explained_step() for _ in range(16)][-1]
        at_once = setup.controller.outline().intent
        days.append(simulation.run_day())
    check_plan(outline.intent, at_once, days[1])
    assert [day.summary["phase"] for day in days] == ["control"] * 2
    short = setup.conditions.lower[9 * 72 : 11 * 72] - np.vstack([d.temperature for d in days])
    assert short.clip(0).mean() < 0.1
    assert short.max() > -1
    identified = getattr(setup.controller, "inner", setup.controller)
    return identified.learner.model, np.concatenate([day.applied[:, 0] for day in days])


def check_plan(intent, at_once, day):
    """A plan of 05:00, worked out after the day, begins with what was given, and comes true."""
    assert np.array_equal(intent.commands, at_once.commands) and intent.reason == at_once.reason
    assert np.array_equal(intent.commands[0], day.command[15])
    assert np.isfinite(intent.commands).all() and "°C" in intent.reason
    assert np.abs(intent.temperature[:12] - day.temperature[15:27]).mean() < 0.5


def test_a_running_load_is_learned_and_met_with_pulses():
    compressor = {"compressor": {"kind": "modulation", **HEATS}}
    model, applied = controlled(compressor, FLOOR | {"running_power": 360})
    assert model.running[0, 0] == pytest.approx(360 / 120, rel=0.2)
    assert applied[applied > 0].min() > 0.4
    assert (applied == 0).mean() > 0.2


def test_a_switch_keeps_its_run_time_and_plans_around_a_blocked_time():
    switch = {"compressor": {"kind": "on_off", "min_on_minutes": 40, **HEATS}}
    model, applied = controlled(switch, FLOOR | {"blocked_from": 5, "blocked_hours": 3})
    assert {hour % 24 for hour in model.inputs[0].closed[0]} == {5, 6, 7}
    assert set(applied) == {0, 1}
    assert np.diff(np.flatnonzero(np.diff(applied, prepend=0, append=0)))[::2][1:-1].min() >= 2


def test_a_supply_temperature_holds_the_band():
    supply = {"supply_set": {"kind": "supply_temperature", "min": 293, "max": 328, **HEATS}}
    assert np.ptp(controlled(supply)[1]) > 5


def test_a_set_point_before_a_slow_loop_holds_the_band():
    model, _ = controlled({"room_set": {"kind": "setpoint", "mode": "both"}}, FLOOR)
    assert model.inputs[0].loop
    assert model.inputs[0].yields[2:] == (0, 0)
