"""A comfort budget is kept, and what it allows is turned into money."""

import pytest

import cosim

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
