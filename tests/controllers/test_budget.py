"""A comfort budget is kept, and what it allows is turned into money."""

import numpy as np
import pytest

import cosim
from cosim.controllers.budget import Budgeted
from cosim.controllers.thermostat import Builtin
from cosim.signals import CHANNELS, Outlook, Reading

pytestmark = pytest.mark.usefixtures("quick")


def figures(budget, settings=None, **options):
    settings = {**(settings or {}), "comfort.budget_kh_per_day": budget}
    return cosim.run(engine="numpy", days=14, settings=settings, **options).kpis


def test_a_budget_is_spent_on_a_lower_cost_and_not_exceeded():
    free, spent = figures(None), figures(1.0)
    assert free["discomfort_kh"] < 1
    assert 7 < spent["discomfort_kh"] < 14
    assert spent["cost_per_m2"] < 0.99 * free["cost_per_m2"]


def test_a_debt_buys_comfort_back():
    options = {"plant": "office", "forecast": "persistence", "start": "01-08"}
    options["settings"] = {"controller.miss_rate": 0.4}
    free, held = figures(None, **options), figures(0.0, **options)
    assert held["discomfort_kh"] < 0.7 * free["discomfort_kh"]


def test_a_slow_building_spends_its_budget_too():
    options = {"plant": "office-slab", "world": "realistic", "start": "07-02"}
    free, spent = figures(None, **options), figures(3.0, **options)
    assert 21 < spent["discomfort_kh"] < 42
    assert spent["cost_per_m2"] < 0.85 * free["cost_per_m2"]


class Edge(Builtin):
    """A building whose loops hold every room exactly on the lower limit that they are told."""

    room = 21.0

    def step(self, k, reading, disturbance, outlook):
        self.room = outlook.lower[0, 0]


@pytest.mark.parametrize("noise_k", [0, 0.1])
@pytest.mark.parametrize("daily", [0.7, 2, 10])
def test_a_room_on_its_limit_gets_its_budget_whatever_the_sensor(daily, noise_k):
    edge, random, missed = Edge(), np.random.default_rng(0), 0.0
    control, ones = Budgeted(edge, daily, 600, first=144), np.ones((6, 1))
    for k in range(15 * 144):
        if k % 6 == 0:
            outlook = Outlook(k, ones, 21 * ones, 25 * ones, ones[:, 0], ones[:, 0])
        sensed = edge.room + random.normal(0, noise_k, 1)
        control.step(k, Reading(sensed.round(1) if noise_k else sensed, [0], 0, 0), None, outlook)
        missed += max(21 - edge.room, 0) / 6
    assert 0.5 * 13 * daily < missed < 14 * daily  # One day is held in reserve.


@pytest.mark.parametrize("part", [0.0, 1.0])
def test_what_is_allowed_in_an_empty_building_is_not_spent_while_people_are_in(part):
    edge, missed, ones = Edge(), np.zeros(2), np.ones((1, 1))
    control, before = Budgeted(edge, 6.0, 3600, first=24, occupied_kh_per_day=part), None
    for k in range(15 * 24):
        present = 8 <= k % 24 < 18
        now = np.full((1, len(CHANNELS)), float(present))
        outlook = Outlook(k, now, 21 * ones, 25 * ones, ones[0], ones[0])
        control.step(k, Reading(np.array([edge.room]), [0], 0, 0), before, outlook)
        missed[int(present)] += max(21 - edge.room, 0)
        before = now[0]
    assert missed[1] <= 14 * part
    assert 0.5 * 13 * 6 < missed.sum() < 14 * 6
