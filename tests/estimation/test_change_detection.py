from dataclasses import replace

import numpy as np
import pytest

from cosim.estimation.change_detection import ChangeDetector
from cosim.estimation.deviations import Deviations, in_words
from cosim.estimation.kalman import Estimator
from cosim.models.rc import Office, office_model

LOSS = 0.9 + 1 / (1 / 2.5 + 1 / 0.45)
"""The office's W/(m² K) to outdoors."""


@pytest.fixture
def watched(office_day):
    def watch(offices, seed=0):
        """A day in each office, under a noisy thermostat. Gives the days on which it adopts."""
        model = replace(office_model(Office()), measurement_sd=0.1)
        random, x = np.random.default_rng(seed), np.full(3, 20.0)
        estimator, detector, noticed = Estimator(model), ChangeDetector(model), []
        estimator.take_over(x)
        y = np.full((145, 1), 20.0)
        for day, office in enumerate(offices):
            system, w = office_model(office).system, office_day(random, day % 7 < 5)
            true, v = w * [1, 1, random.uniform(0.4, 1.5)], np.zeros((144, 1))
            y[0], noise = y[-1], random.normal(0, 0.1, 144)
            for t in range(144):
                v[t] = min(max(30 * ((21 if 30 < t < 108 else 17) - y[t, 0]), 0), 60)
                x = system.advance(t, x, v[t], true[t])
                y[t + 1] = x[0] + noise[t]
            detector.begin_day(estimator)
            detector.end_day(0.1, y, v, w)
            noticed += [day + 1] * (detector.began > 0)
        return detector, noticed

    return watch


def test_a_deviation_gives_the_model_of_the_changed_building():
    changed = Office(h1o=0.9 + 0.3 * LOSS, heater=0.7, sun_air=0.015, sun_mass=0.025)
    found = Deviations(office_model(Office())).applied(np.array([-0.3, 0.3, -0.5])).system
    true = office_model(changed).system
    for name in "ABC":
        assert getattr(found, name)[0, 0] == pytest.approx(getattr(true, name)[0, 0], rel=0.01)
    steady = [
        np.linalg.solve(np.eye(3) - s.A[0], np.hstack([s.B[0], s.C[0]])) for s in (found, true)
    ]
    assert steady[0] == pytest.approx(steady[1], rel=0.01)


@pytest.mark.parametrize(
    ("changed", "shares"),
    [
        ({"heater": 0.75}, [-0.25, 0, 0]),
        ({"h1o": 1.3}, [0, 0.4 / LOSS, 0]),
        ({"heater": 0.8, "h1o": 1.2}, [-0.2, 0.3 / LOSS, 0]),
        ({"sun_air": 0.015, "sun_mass": 0.025}, [0, 0, -0.5]),
    ],
)
def test_a_change_is_noticed_within_three_days_and_told_from_the_others(watched, changed, shares):
    detector, noticed = watched([Office()] * 15 + [Office(**changed)] * 8)
    assert 15 < noticed[0] <= 18 + ("sun_air" in changed)  # Two of these three days are dull.
    assert detector.shares == pytest.approx(shares, abs=0.05)
    assert len(detector.status(["hvac"])) == np.count_nonzero(shares)


@pytest.mark.parametrize("seed", range(3))
def test_neither_chance_nor_one_day_with_open_windows_is_a_change(watched, seed):
    assert watched([Office()] * 20 + [Office(h1o=3)] + [Office()] * 12, seed)[1] == []


def test_a_dead_heater_is_still_tried_and_its_repair_is_seen(watched):
    days = [Office()] * 10 + [Office(heater=0)] * 8
    detector, noticed = watched(days)
    assert detector.status(["hvac"]) == [
        "The building has changed: the heater gives at least 90 % less."
    ]
    assert len(noticed) == 1 and detector.model.system.B[0, 0, 0] > 0
    assert watched(days + [Office()] * 6)[0].status(["hvac"]) == []


def test_several_inputs_are_named():
    assert in_words(np.array([0.01, -0.26, 0.0, 0.5]), np.array([0, 1]), ["a", "b"]) == [
        "the cooler 'b' gives about 25 % less",
        "the sun brings in about 50 % more heat",
    ]
