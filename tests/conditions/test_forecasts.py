from dataclasses import replace

import numpy as np
import pytest

from cosim.conditions.outlook import Forecaster, draw_errors
from cosim.signals import CHANNELS, WEATHER_CHANNELS

WEATHER = slice(len(WEATHER_CHANNELS))


def test_perfect_is_the_truth(conditions):
    known = conditions()
    outlook = Forecaster(known, "perfect").outlook(known.steps - 1)
    assert np.array_equal(outlook.disturbance, known.disturbance[167:215])


@pytest.mark.parametrize("k", [0, 1, 7, 24, 50])
def test_persistence_never_sees_the_future(conditions, k):
    known = conditions()
    changed = known.disturbance.copy()
    changed[k:, WEATHER] += 100
    outlook = Forecaster(known, "persistence").outlook(k).disturbance
    other = Forecaster(replace(known, disturbance=changed), "persistence").outlook(k).disturbance
    assert np.array_equal(outlook, other)
    seen = min(k, 24)
    assert np.array_equal(
        outlook[24 - seen : 24, WEATHER], known.disturbance[k - seen : k, WEATHER]
    )


def test_noisy_depends_only_on_the_seed_and_the_date(conditions):
    def issued(seed, first_day, steps):
        forecaster = Forecaster(conditions(first_day), "noisy", seed)
        return [forecaster.outlook(k) for k in steps][-1].disturbance

    assert np.array_equal(issued(3, 0, [99, 2, 53]), issued(3, 2, [5]))
    assert not np.array_equal(issued(3, 0, [53]), issued(4, 0, [53]))


def test_errors_follow_the_stated_model():
    temp, sun = np.concatenate([draw_errors(0, day) for day in range(400)], axis=1)
    assert [temp[:, 0].mean(), temp[:, 0].std()] == pytest.approx([0.15, 1.2], abs=0.04)
    later = temp[:, 1:] - 0.93 * temp[:, :-1]
    assert [later.mean(), later.std()] == pytest.approx([0, 0.6], abs=0.005)
    for noise, location, scale, tolerance in [
        (sun[:, 0], 15, 122.6, 4),
        (sun[:, 1:] - 0.63 * sun[:, :-1], 4.4, 92, 0.6),
    ]:
        fit = [np.median(noise), np.abs(noise - location).mean()]
        assert fit == pytest.approx([location, scale], abs=tolerance)


def test_noisy_adds_those_errors_within_bounds(conditions):
    known = conditions(step_s=600)
    forecast = Forecaster(known, "noisy", 1).outlook(30).disturbance
    truth, (temp, sun) = known.disturbance[30:318], draw_errors(1, 0)
    wall = CHANNELS.index("wall")
    assert forecast[:, 0] == pytest.approx(truth[:, 0] + temp[5].repeat(6))
    light = truth[:, wall]
    assert forecast[:, wall] == pytest.approx(
        np.clip(light + sun[5].repeat(6), light / 5, light * 2)
    )
    assert np.array_equal(forecast[:, -2:], truth[:, -2:])
