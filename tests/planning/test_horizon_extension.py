"""The memories of the week, the parts of a large system, and the learned noise."""

import numpy as np
import pytest

from cosim.estimation.later_days import LaterDays
from cosim.estimation.noise import Noise
from cosim.estimation.weekly_profile import WeeklyProfile
from cosim.models.rc import Office, office_model
from cosim.models.system import PeriodicSystem
from cosim.planning.decomposition import Exchange, Parts


def test_a_schedule_follows_its_weekday_and_weather_the_mean():
    random, week = np.random.default_rng(0), WeeklyProfile((24, 2))
    for day in range(70):
        week.add(np.column_stack([np.full(24, day % 7 < 5), random.normal(10, 1, 24)]))
    expected = week.expected(7)
    assert expected[:, 0, 0] == pytest.approx([1, 1, 1, 1, 1, 0, 0])
    assert expected[:, :, 1].std(axis=0).max() < 0.2


@pytest.mark.parametrize("learns", [True, False])
def test_limits_beyond_tomorrow_are_those_of_a_week_before(learns):
    beyond = LaterDays(4, learns)
    for day in range(9):
        beyond.record("lower", np.full((4, 1), day % 7))
    rows = np.repeat([2.0, 3, -1, -1, -1], 4)[:, None]
    beyond.extend("lower", rows)
    assert rows[::4, 0].tolist() == ([2, 3, 4, 5, 6] if learns else [2, 3, 3, 3, 3])


def test_the_parts_and_their_exchange_are_the_whole_system():
    system = office_model(Office(), zones=9).system
    parts = Parts.of(system)
    assert parts.states.tolist() == np.arange(9).repeat(3).tolist()
    assert parts.inputs.tolist() == parts.outputs.tolist() == list(range(9))
    folded = parts.folded(system)
    exchange, random = Exchange(system, folded), np.random.default_rng(0)
    x, u, w = random.normal(20, 2, 27), random.normal(size=9), random.normal(size=3)
    assert folded.advance(0, x, u, w) + exchange(x, u) == pytest.approx(system.advance(0, x, u, w))
    # Nothing passes between equal zones whose walls have settled, here at 0 °C outdoors. Walls that
    # have not settled lag behind the air, which the folded system cannot know of its neighbours.
    settled = np.tile([20.0, 20.0, 20 * 2.5 / (2.5 + 0.45)], 9)
    assert np.abs(exchange(settled, 0 * u)).max() < 1e-3
    assert np.abs(exchange(np.full(27, 20.0), 0 * u)).max() < 0.01
    assert np.abs(np.linalg.eigvals(folded.A[0])).max() < 1


def test_light_neighbours_do_not_chain_zones_into_one_part():
    A = 0.5 * np.eye(30) + 0.2 * (np.eye(30, k=1) + np.eye(30, k=-1))
    assert Parts.of(PeriodicSystem.of(A, A, A, np.eye(30), 1)).number == 30
    shared = A[:, 1::3]
    assert Parts.of(PeriodicSystem.of(A, shared, A, np.eye(30), 1)).number == 10


@pytest.mark.parametrize(("sensor", "slow"), [(0.0, 0.0), (0.1, 0.0), (0.1, 0.08), (0.0, 0.08)])
def test_the_noise_is_told_from_an_unexplained_input(sensor, slow):
    model, random, noise = office_model(Office()), np.random.default_rng(2), Noise()
    for day in range(14):
        v, w, z = random.normal(0, 20, (144, 1)), np.zeros((144, 3)), [np.full(3, 20.0)]
        for u, push in zip(v, w, strict=True):
            z.append(model.system.advance(0, z[-1], u, push) + [slow * (-1) ** day, 0, 0])  # noqa: RUF005
        z = np.array(z)
        noise.add(model, z[:, :1] + random.normal(0, sensor, (145, 1)), z, v, w)
    assert noise.level(model) == pytest.approx(sensor, rel=0.25, abs=0.02)
