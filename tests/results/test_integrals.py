"""Discomfort, cost and peak as integrals over time, against closed forms and brute force."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

import cosim
from cosim.assembly import build
from cosim.plants.base import Plant
from cosim.results.integrals import outside
from cosim.runs.execute import execute
from cosim.signals import Actuator, PlantInfo, Reading, Samples

pytestmark = pytest.mark.usefixtures("quick")


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.sampled_from([24, 96, 144]), st.integers(0, 2**32))
def test_the_miss_of_any_broken_line_is_its_sum_by_the_second(rows, seed):
    random = np.random.default_rng(seed)
    time_s = np.array([0, *np.sort(random.uniform(1, 86_399, 60)), 86_400])
    temperature, lower = random.normal(22, 3, (62, 1)), random.normal(21, 1, (rows, 1))
    below, above = outside(time_s, temperature, lower, lower + 2)
    fine = np.interp(np.arange(86_400) + 0.5, time_s, temperature[:, 0]).reshape(rows, -1)
    assert below[:, 0] == pytest.approx((lower - fine).clip(0).sum(axis=1) / 3600, abs=1e-3)
    assert above[:, 0] == pytest.approx((fine - lower - 2).clip(0).sum(axis=1) / 3600, abs=1e-3)


class Fast(Plant):
    """Is at 16 °C until 08:00, then nears 22 °C within minutes, on 90 W/m² for ten of them."""

    info = PlantInfo(
        ("room",), (Actuator("valve", "modulation", "heating", (0,), 0, 1),), 10.0, True
    )
    TAU_S = 300

    def start(self, boundary):
        self.now, self.step_s = 0, boundary.weather.step_s
        return Reading(np.array([16.0]), np.zeros(1), 0.0, 0.0)

    def step(self, command):
        elapsed = np.arange(10, self.step_s + 1, 10)
        since, self.now = self.now + elapsed - 8 * 3600, self.now + self.step_s
        room = 22 - 6 * np.exp(-since.clip(0) / self.TAU_S)[:, None]
        power = np.where((since > 0) & (since <= 600), 90.0, 0.0)
        samples = Samples(elapsed, room, power, 0 * power)
        on = np.array([float(power.any())])
        counts = {"lit_h": self.step_s / 7200}
        return Reading(room[-1], on, power.mean(), 0.0, samples=samples, tallies=counts)

    def own_kpis(self):
        return {"discomfort_kh": 0.25}

    def close(self):
        pass


def run_fast(step_s, **more):
    chosen = {"run.step_s": step_s, **more}
    scenario = cosim.Scenario().with_options(controller="builtin", days=1, settings=chosen)
    return execute(replace(build(scenario, plant=Fast()), course=None)).kpis


@pytest.mark.parametrize("step_s", [600, 900, 3600])
def test_a_fast_building_scores_its_closed_form_at_any_step(step_s):
    """It reaches the limit of 21 °C after τ ln 6, having missed by τ (5 - ln 6) K·s."""
    kpis = run_fast(step_s)
    assert kpis["discomfort_kh"] == pytest.approx(Fast.TAU_S * (5 - np.log(6)) / 3600, rel=1e-3)
    assert kpis["peak_kw_per_m2"] == pytest.approx(0.060)
    assert kpis["starts_per_day"] == 1 and [*kpis["starts_per_day_by_actuator"].values()] == [1]
    assert kpis["lit_h"] == pytest.approx(12)
    assert kpis["plant_kpis"] == {"discomfort_kh": 0.25}


@pytest.mark.parametrize("step_s", [300, 3600])
def test_limits_and_prices_that_change_within_a_step_count_from_their_own_moment(step_s):
    late = [{"hours": "08:05-18:00", "value": 1}]
    kpis = run_fast(
        step_s,
        **{
            "schedule.occupied": {"value": 0, "periods": late},
            "tariff.electricity": {"value": 0.1, "periods": late},
        },
    )
    missed = Fast.TAU_S * (6 / np.e - 1 - (np.log(6) - 1)) / 3600
    assert kpis["discomfort_kh"] == pytest.approx(missed, rel=1e-3)
    assert kpis["cost_per_m2"] == pytest.approx(0.090 / 12 * (0.1 + 1))


@pytest.mark.parametrize("engine", ["numpy", "fmpy"])
def test_the_office_is_scored_along_its_exact_course(engine):
    chosen = {"run.step_s": 3600, "plant.start_temperature": 12}
    hunting = SimpleNamespace(step=lambda seen: 60 * (22 - seen.temperature))
    result = cosim.run(engine=engine, controller=lambda plant: hunting, days=2, settings=chosen)
    flows = np.zeros((7, 7))  # T1, T2, T3, Tout, S, G, u
    flows[0] = np.array([-12.4, 9, 2.5, 0.9, 0.03, 1, 1]) / 3e4
    flows[1] = np.array([9, -9, 0, 0, 0.05, 0, 0]) / 2.5e5
    flows[2] = np.array([2.5, 0, -2.95, 0.45, 0, 0, 0]) / 1.2e5
    within = np.array([expm(second * flows)[0] for second in np.arange(5, 3600, 10)])
    names = ["temp_air", "wall", "gains", "applied_hvac", "lower_room", "upper_room"]
    x, missed = np.full(3, 12.0), 0.0
    for *inputs, lower, upper in result.timeseries[names].to_numpy():
        room = within @ [*x, *inputs]
        missed += np.abs(room - room.clip(lower, upper)).mean()
        x = expm(3600 * flows)[:3] @ [*x, *inputs]
    assert missed > 5
    assert result.kpis["discomfort_kh"] == pytest.approx(missed, rel=2e-3)
