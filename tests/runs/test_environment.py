"""The Gymnasium environment."""

import sys
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

import cosim

gymnasium = pytest.importorskip("gymnasium", reason="the 'gym' extra is not installed")
pytestmark = pytest.mark.usefixtures("quick")
BOXES = Path(__file__).parents[1] / "plants" / "energyplus" / "boxes.idf"


def episode(env, policy, **how):
    vector, truncated, rewards = env.reset(**how)[0], False, []
    while not truncated:
        assert vector in env.observation_space
        vector, reward, terminated, truncated, _ = env.step(policy(vector))
        assert not terminated
        rewards.append(reward)
    return np.array(rewards)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    "options",
    [{"engine": "numpy", "world": "realistic"}, {"plant": "house"}, {"plant": BOXES}],
    ids=["linear", "fmu", "energyplus"],
)
def test_gymnasium_accepts_it(options):
    from gymnasium.utils.env_checker import check_env

    if options.get("plant") == BOXES and find_spec("pyenergyplus") is None:
        pytest.skip("the 'energyplus' extra is not installed")
    with cosim.make_env(days=9, episode_days=1, random_start=True, **options) as env:
        check_env(env)


@pytest.mark.parametrize("settings", [{}, {"tariff.demand": 10, "tariff.other_load": 2}])
def test_rewards_add_up_to_the_objective_that_a_run_gives_the_policy(settings, figures):
    options = {"engine": "numpy", "world": "realistic", "days": 2, "settings": settings}
    env = cosim.make_env(forecast_hours=3, **options)
    room, limit = map(env.observation_names.index, ("temperature_room", "lower_room+1h"))

    def policy(vector):
        return (3 * (vector[[limit]] - vector[room])).clip(-1, 1)

    rewards = episode(env, policy, seed=3)
    kpis = cosim.run(controller=env.controller(policy), seed=3, **options).kpis
    assert figures(env.results().kpis) == figures(kpis) and kpis["discomfort_kh"] > 1
    assert rewards.sum() == pytest.approx(-kpis["objective_per_m2"], rel=1e-12)
    if not settings:  # Next to nothing waits for the day's end.
        assert abs(rewards[143]) < 0.01 * abs(rewards[:144].sum())
    with pytest.raises(cosim.InputError, match="other zones"):
        cosim.run(controller=env.controller(policy), days=1, settings={"plant.zones": 2})


def test_each_entry_is_what_its_name_says():
    settings = {"plant.zones": 2, "run.warmup_days": 1}
    env = cosim.make_env(engine="numpy", days=1, forecast="perfect", settings=settings)
    env.reset()
    for _ in range(57):
        vector, *_ = env.step([0.5, -1])
    seen, truth = dict(zip(env.observation_names, vector, strict=True)), env.observation
    assert truth.time == 86_400 + 9.5 * 3600 and truth.applied.tolist() == [15, -30]
    assert (seen["applied_hvac_1"], seen["applied_hvac_2"]) == (0.5, -1)
    assert 22 + 5 * seen["temperature_room_2"] == pytest.approx(truth.temperature[1])
    assert 12 + 20 * seen["temp_air+5h"] == pytest.approx(truth.forecast["temp_air"][30])
    assert [22 + 5 * seen[f"lower_room_1+{h}h"] for h in (8, 9)] == pytest.approx([21, 16])
    assert [seen[f"electricity_price+{h}h"] for h in (2, 3)] == pytest.approx([1 / 3, 1])


def test_episodes_start_on_seeded_days_within_the_period():
    env = cosim.make_env(engine="numpy", start="07-01", days=5, episode_days=3, random_start=True)

    def starts(seed):
        return [env.reset(seed=None if i else seed)[1]["start"] for i in range(12)]

    assert starts(1) == starts(1) != starts(2)
    assert set(starts(1)) == {"2001-07-01", "2001-07-02", "2001-07-03"}
    assert env.reset(options={"start": "02-01"})[1]["start"] == "2001-02-01"


def test_a_vector_environment_steps_and_begins_anew():
    one = partial(cosim.make_env, engine="numpy", days=1, world="realistic")
    envs = gymnasium.vector.SyncVectorEnv([one, one])
    envs.reset(seed=5)
    steps = [envs.step(np.full((2, 1), 0.2, np.float32)) for _ in range(146)]
    envs.close()
    alone = episode(one(), lambda vector: np.float32([0.2]), seed=6)
    assert [step[1][1] for step in steps[:144]] == alone.tolist()
    assert [i for i, step in enumerate(steps) if step[3].all()] == [143]


def test_wrong_settings_and_a_missing_extra_are_named(monkeypatch):
    for options in ({"forecast_hours": 49}, {"episode_days": 3, "days": 2}, {"random_start": True}):
        with pytest.raises(cosim.InputError, match=next(iter(options))):
            cosim.make_env(**options)
    monkeypatch.setitem(sys.modules, "gymnasium", None)
    with pytest.raises(cosim.InputError, match=r"\[gym\]"):
        cosim.make_env()
