"""Stores in the Gymnasium environment."""

import numpy as np
import pytest

import cosim

checker = pytest.importorskip("gymnasium.utils.env_checker", reason="no 'gym' extra")


@pytest.mark.filterwarnings("error::UserWarning")
def test_an_agent_sees_the_charge_and_is_billed_step_by_step(home):
    with cosim.make_env(home(), episode_days=2, random_start=True) as env:
        checker.check_env(env)
        env.reset(seed=1)
        actions = np.random.default_rng(0).uniform(-1, 1, (48, len(env.action_names)))
        vectors, rewards = zip(*(env.step(action)[:2] for action in actions), strict=True)
    result = env.results()
    steps = result.timeseries
    charge = np.array(vectors)[:, env.observation_names.index("charge_battery")]
    assert (charge + 1) / 2 == pytest.approx(steps["charge_battery"].to_numpy(), abs=1e-6)
    price = steps["electricity_price"].where(steps["grid"] > 0, 0.02)
    assert rewards == pytest.approx(list(-price * steps["grid"] / 1e3))
    assert sum(rewards) == pytest.approx(-result.kpis["objective_per_m2"])


def test_the_warm_up_of_a_building_leaves_its_battery_to_the_defaults():
    settings = {"battery": {"capacity_kwh": 5, "power_kw": 2}, "run.warmup_days": 1}
    env = cosim.make_env(engine="numpy", days=1, settings=settings)
    vector, _ = env.reset()
    assert env.observation.time == 86_400 and vector in env.observation_space
    assert env.step(np.zeros(len(env.action_names)))[0] in env.observation_space
