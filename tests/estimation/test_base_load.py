import numpy as np
from pytest import approx

from cosim.estimation.base_load import BaseLoad
from cosim.signals import CHANNELS


def conditions(temp_air, occupied):
    rows = np.zeros((len(temp_air), len(CHANNELS)))
    rows[:, CHANNELS.index("temp_air")], rows[:, CHANNELS.index("occupied")] = temp_air, occupied
    return rows


def test_a_load_that_comes_with_people_and_cold_is_learned_and_extrapolated():
    random, load = np.random.default_rng(0), BaseLoad(600)
    temp_air, occupied = random.uniform(-10, 12, 2000), random.random(2000) < 0.5
    drawn = occupied * (2 + 0.2 * (15 - temp_air)) + random.normal(0, 0.5, 2000)
    for row, value in zip(conditions(temp_air, occupied), drawn, strict=True):
        load.learn(row, value)
    assert load.expected(conditions([5, -20, -20], [1, 1, 0])) == approx([4, 9, 0], abs=0.3)
