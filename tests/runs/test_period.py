"""Which days are simulated, and which of them are scored."""

from types import SimpleNamespace

import numpy as np
import pytest

import cosim

pytestmark = pytest.mark.usefixtures("quick")
THERMOSTAT = {"engine": "numpy", "controller": "thermostat"}


def test_a_run_ends_with_the_weather():
    result = cosim.run(start="12-29", **THERMOSTAT)
    assert list(result.days.index.strftime("%m-%d")) == ["12-29", "12-30", "12-31"]


def test_warm_up_days_come_before_the_start_and_are_reported_apart():
    whole = cosim.run(start="12-30", days=5, **THERMOSTAT)
    part = cosim.run(start="01-01", days=3, settings={"run.warmup_days": 2}, **THERMOSTAT)
    assert list(part.days["phase"]) == ["warm-up"] * 2 + ["control"] * 3
    assert list(part.days.index.strftime("%m-%d")) == list(whole.days.index.strftime("%m-%d"))
    assert np.array_equal(part.timeseries["temp_air"], whole.timeseries["temp_air"])
    assert (part.kpis["steps"], part.kpis["unscored"]["days"]) == (3 * 144, 2)
    costs = part.days["cost_per_m2"]
    assert part.kpis["cost_per_m2"] == pytest.approx(costs.iloc[2:].sum())
    assert part.kpis["unscored"]["cost_per_m2"] == pytest.approx(costs.iloc[:2].sum())
    assert costs.iloc[:2].sum() > 0


def test_a_typical_year_repeats_through_a_leap_year_while_the_weekdays_run_on():
    idle = {"controller": lambda plant: SimpleNamespace(step=lambda _: [0]), "engine": "numpy"}
    result = cosim.run(days=4 * 365, forecast="perfect", settings={"run.step_s": 3600}, **idle)
    steps = result.timeseries
    assert result.kpis["steps"] == len(steps) == 4 * 8760
    assert steps.index.is_monotonic_increasing and steps.index.is_unique
    assert str(steps.index[-1]) == "2004-12-31 23:00:00"
    years = steps["temp_air"].to_numpy().reshape(4, -1)
    assert (years == years[0]).all()
    at_noon = steps["occupied"].to_numpy()[12::24]
    assert np.array_equal(at_noon, np.arange(4 * 365) % 7 < 5)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"start": "02-29"}, "a typical year has no 29 February"),
        ({"days": 10**6}, "18300"),
        ({"days": 18_000, "settings": {"run.step_s": 60}}, "the limit for 1 zone"),
        ({"settings": {"controller.horizon": 10**6}}, "horizon"),
    ],
)
def test_a_period_that_cannot_be_run_is_refused(options, words):
    with pytest.raises(cosim.InputError, match=words):
        cosim.run(**THERMOSTAT, **options)
