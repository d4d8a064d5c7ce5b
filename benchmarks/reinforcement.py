"""Stable-Baselines3's PPO on the reference office, beside cosim's controllers.

    pip install ".[gym]" stable-baselines3
    python benchmarks/reinforcement.py [--steps N] [--days N] [--out DIR]

It trains on random weeks of the year that it is then scored on, with other forecast errors.
Ctrl-C ends the training early. With ``--out``, the policy and the finished runs are kept there,
and not made again.
"""

import argparse
import tempfile
from contextlib import suppress
from functools import partial
from pathlib import Path
from time import process_time

import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

import cosim

WORLDS = 16
KEYS = ["objective_per_m2", "cost_per_m2", "energy_kwh_per_m2", "discomfort_kh"]
make_env = partial(cosim.make_env, episode_days=7, random_start=True)


def train(steps: int) -> PPO:
    """A step's reward is about 1e-4, so it is normalised. The observations are scaled already."""
    envs = VecNormalize(DummyVecEnv([make_env] * WORLDS), norm_obs=False)
    agent = PPO(
        "MlpPolicy",
        envs,
        n_steps=144,
        batch_size=576,
        learning_rate=5e-4,
        policy_kwargs={"log_std_init": -1.0},
        seed=1,
        device="cpu",
    )
    began = process_time()
    with suppress(KeyboardInterrupt):
        agent.learn(steps)
    print(f"Trained in {process_time() - began:.0f} s of CPU time.", flush=True)
    envs.close()
    return agent


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--steps", type=int, default=500_000)
    parser.add_argument("--days", type=int)
    parser.add_argument("--out", type=Path)
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    with tempfile.TemporaryDirectory() as scratch, make_env() as env:
        folder = arguments.out or Path(scratch)
        if not (saved := folder / "ppo.zip").exists():
            train(arguments.steps).save(saved)
        agent = PPO.load(saved, device="cpu")
        field = {name: name for name in ("lmpc", "schedule", "oracle", "thermostat")}
        field[f"PPO after {agent.num_timesteps} steps"] = env.controller(agent)
        days = arguments.days or 365
        both = cosim.compare(controllers=field, days=days, out=folder / f"{days}-days", resume=True)
        print(both.table[KEYS].round(3).to_string())


if __name__ == "__main__":
    main()
