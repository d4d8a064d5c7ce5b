from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import cosim
from cosim.identification.curves import Curves
from cosim.identification.learner import Learner, Learning
from cosim.identification.log import Input
from cosim.signals import Actuator, PlantInfo

INPUTS = [Input("valve", (0,), -1, 1, "share"), Input("heat", (0,), 0, 50)]
VALVE = {"onset_0": 2, "taper_0": 1.5, "weather_0": 0.03, "cooling_0": 0.6, "choke_0": 2}


def test_effects_follow_the_documented_equations():
    opening, full = 1 - (1 - 0.7**2) ** 1.5, np.exp(0.03 * 10)

    def rates(_, state):
        effect = opening * (full + 2 * (full - state[0]))
        return [(effect - state[0]) / 2400, effect / 600]

    edges = np.arange(19) * 600
    exact = np.diff(solve_ivp(rates, (0, edges[-1]), [0, 0], t_eval=edges, rtol=1e-8).y[1])
    curves = Curves(INPUTS, [VALVE | {"lag_s": 2400}], 600)
    effects = curves.effects(np.tile([0.7, 30.0], (18, 1)), np.zeros(18))
    assert effects[:, 0] == pytest.approx(exact, rel=0.01)
    assert (effects[:, 1] == 30).all()


def test_a_setting_has_the_effect_that_was_asked_for():
    rng = np.random.default_rng(0)
    for _ in range(50):
        drawn = {name: value * rng.lognormal(0, 0.4) for name, value in VALVE.items()}
        curves = Curves(INPUTS, [drawn | {"lag_s": rng.uniform(100, 9000)}], 600)
        u, temp_air = rng.uniform([-1, 0], [1, 50]), rng.uniform(-10, 30, 1)
        charge = rng.uniform(0, 0.2, 1)
        effect = curves.effects(u[None], temp_air, charge.copy())[0]
        assert curves.setting(effect, temp_air[0], charge) == pytest.approx(u, abs=1e-6)
        assert abs(curves.setting(np.sign(effect) * 100, temp_air[0], charge)[0]) == 1


def test_the_fit_finds_a_bent_valve(excited):
    record = excited[0].controller.learner.record()
    valve = Actuator("valve", "modulation", "both", (0,), -1, 1)
    learner = Learner(PlantInfo(("room",), (valve,), 100), 600, Learning(), 14)
    squared = np.sign(record.applied) * np.sqrt(np.abs(record.applied) / 60)
    learner.fit(replace(record, applied=squared), 0, 14)
    half, whole = (
        learner.model.curves(600).limits(np.array([u]), np.array([10.0])) for u in (0.5, 1)
    )
    assert half / whole == pytest.approx(0.25, abs=0.02)


def test_the_house_is_cheaper_than_under_its_thermostat_at_like_comfort():
    runs = cosim.compare(plant="house", weather="sand-point", start="03-05", days=7).kpis
    assert runs["lmpc"]["cost_per_m2"] < 0.9 * runs["thermostat"]["cost_per_m2"]
    assert runs["lmpc"]["discomfort_kh"] < runs["thermostat"]["discomfort_kh"] + 0.3
