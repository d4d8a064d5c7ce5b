"""The realistic world has the errors that it states, and a forecast can be cut short."""

from dataclasses import replace

import numpy as np
import pytest

from cosim.conditions.outlook import Forecaster
from cosim.conditions.world import Sensors, World, with_true_gains
from cosim.signals import CHANNELS, WEATHER_CHANNELS

REAL = World(kind="realistic")
AIR, WALL, GAINS, OCCUPIED = map(CHANNELS.index, ("temp_air", "wall", "gains", "occupied"))
WEATHER = slice(len(WEATHER_CHANNELS))


@pytest.mark.parametrize(
    ("channel", "now", "tomorrow", "memory"), [(AIR, 0.8, 1.5, 0.95), (WALL, 0.25, 0.35, 0.9)]
)
def test_forecast_errors_have_the_stated_size_and_belong_to_the_hour(
    conditions, channel, now, tomorrow, memory
):
    known = conditions(days=1000)
    issue, truth = Forecaster(known, "noisy", 0, REAL).outlook, known.disturbance[:, channel]
    told = np.array([issue(k).disturbance[[0, 24], channel] for k in range(known.steps)])
    true = np.column_stack([truth[: known.steps], truth[24 : known.steps + 24]])
    errors = told - true if channel == AIR else told / true - 1
    assert errors.std(axis=0) == pytest.approx([now, tomorrow], rel=0.06)
    assert abs(errors[:, 0].mean()) < 0.1 * now
    assert np.corrcoef(errors[1:, 0], errors[:-1, 0])[0, 1] == pytest.approx(memory, abs=0.01)
    assert np.corrcoef(errors[24:, 0], errors[:-24, 1])[0, 1] > 0.999


def test_a_date_has_its_errors_whenever_the_run_starts_and_another_seed_has_others(conditions):
    def drawn(first_day, k, seed=3):
        known = conditions(first_day)
        return (
            Forecaster(known, "noisy", seed, REAL).outlook(k).disturbance,
            with_true_gains(known, REAL, seed).disturbance[k : k + 24],
            Sensors(REAL.model_copy(update={"sensor_resolution_k": 0}), known, seed).read(k, 20),
        )

    for one, same, other in zip(drawn(0, 53), drawn(2, 5), drawn(0, 53, seed=4), strict=True):
        assert np.allclose(one, same, rtol=1e-12) and not np.allclose(one, other)


def test_each_occupied_day_has_its_own_factor_on_the_gains(conditions):
    known = conditions(days=700)
    true, told = with_true_gains(known, REAL, 0).disturbance, known.disturbance
    factors = (true[:, GAINS] / told[:, GAINS]).reshape(-1, 24)
    occupied = told[:, OCCUPIED].reshape(-1, 24).any(axis=1)
    assert np.ptp(factors, axis=1).max() < 1e-12 and (factors[~occupied] == 1).all()
    spread = np.quantile(factors[occupied, 0], [0, 0.5, 1])
    assert spread == pytest.approx([0.4, 0.95, 1.5], abs=0.05)
    assert np.array_equal(np.delete(true, GAINS, 1), np.delete(told, GAINS, 1))


def test_each_sensor_has_its_own_noise_and_shows_tenths(conditions):
    sensors = Sensors(REAL, conditions(days=300, zones=("a", "b")), 0)
    true = np.random.default_rng(0).uniform(18, 26, (7200, 2))
    shown = np.array([sensors.read(k, rooms) for k, rooms in enumerate(true)])
    assert np.allclose(shown, shown.round(1), rtol=0, atol=1e-12)
    assert (shown - true).std(axis=0) == pytest.approx(np.sqrt(0.01 + 0.01 / 12), rel=0.03)
    assert abs(np.corrcoef((shown - true).T)[0, 1]) < 0.05


@pytest.mark.parametrize("hours", [0, 6, 30])
@pytest.mark.parametrize("kind", ["noisy", "perfect"])
def test_beyond_its_reach_a_forecast_knows_nothing(conditions, kind, hours):
    known = conditions()
    changed = known.disturbance.copy()
    changed[50 + hours :, WEATHER] += 100
    one, other = (
        Forecaster(each, kind, 0, REAL, hours).outlook(50)
        for each in (known, replace(known, disturbance=changed))
    )
    whole = Forecaster(known, kind, 0, REAL).outlook(50)
    assert (one.forecast_steps, whole.forecast_steps) == (hours, None)
    assert np.array_equal(one.disturbance, other.disturbance)
    assert np.array_equal(one.disturbance[:hours], whole.disturbance[:hours])
    course = np.vstack([known.disturbance[26:50], one.disturbance])[:, WEATHER]
    assert np.array_equal(course[24 + hours :], course[hours:-24])
