"""The CPU time of the Gymnasium environment's step, with that of the plant's own process.

    python benchmarks/environment.py [--days N] [--repeats N] [MODEL.idf ...]

For an EnergyPlus model, the environment repeats what the building's own controls did, and the
engine alone runs the same input files. Neither time includes sizing and warm-up. The least of their
repeats is given.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path
from time import process_time

import numpy as np
import psutil

import cosim

_ENGINE_ALONE = """
import sys, time
from pyenergyplus.api import EnergyPlusAPI
api, times = EnergyPlusAPI(), []
state = api.state_manager.new_state()
def tick(state):
    if api.exchange.kind_of_sim(state) == 3 and not api.exchange.warmup_flag(state):
        times.append(time.process_time())
api.runtime.callback_end_zone_timestep_after_zone_reporting(state, tick)
api.runtime.set_console_output_status(state, False)
api.runtime.run_energyplus(state, ["-w", "weather.epw", "-d", sys.argv[1], "model.idf"])
print(times[-1] - times[0])
"""


def cpu_s() -> float:
    return process_time() + sum(sum(child.cpu_times()[:2]) for child in psutil.Process().children())


def step_us(env, actions: np.ndarray) -> float:
    env.reset(seed=0)
    began = cpu_s()
    for action in actions:
        env.step(action)
    return 1e6 * (cpu_s() - began) / len(actions)


def day_us(env, actions: np.ndarray) -> np.ndarray:
    """The mean step of each day. Other processes slow the fastest day least."""
    env.reset(seed=0)
    times = [process_time()]
    for day in actions.reshape(-1, 144, 1):
        for action in day:
            env.step(action)
        times.append(process_time())
    return 1e6 * np.diff(times) / 144


def own_actions(env, days: int) -> np.ndarray:
    """What the building's own controls apply, as actions."""
    low, high = np.array([(actuator.low, actuator.high) for actuator in env.plant.actuators]).T
    env.reset(seed=0)
    steps = range(days * 86_400 // env.plant.step_s)
    applied = np.array([env._simulation.step(None).applied for _ in steps])
    return np.nan_to_num(2 * (applied - low) / (high - low) - 1).astype(np.float32)


def engine_s(env, scratch: str) -> float:
    (model,) = env._plant._child.folder.rglob("model.idf")
    command = [sys.executable, "-c", _ENGINE_ALONE, scratch]
    return float(subprocess.check_output(command, cwd=model.parent).split()[-1])


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("models", nargs="*", help="such as energyplus:RefBldgSmallOfficeNew2004")
    parser.add_argument("--days", type=int, default=14)
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    days, repeats = arguments.days, range(arguments.repeats)
    if not arguments.models:
        actions = np.random.default_rng(0).uniform(-1, 1, (144 * days, 1)).astype(np.float32)
        for engine in ("fmpy", "numpy"):
            with cosim.make_env(engine=engine, days=days) as env:
                each = np.concatenate([day_us(env, actions) for _ in repeats])
            print(
                f"office, {engine}: {each.mean():.0f} µs, and {each.min():.0f} on the fastest day"
            )
    for model in arguments.models:
        with tempfile.TemporaryDirectory() as scratch:
            scenario = cosim.init_scenario(model, Path(scratch, "draft.toml"))
            settings = {"run.warmup_days": 0}
            with cosim.make_env(scenario, start="04-09", days=days, settings=settings) as env:
                actions = own_actions(env, days)
                simulated = len(actions) * env.results().info.total_days / days
                pairs = [
                    (step_us(env, actions), 1e6 * engine_s(env, scratch) / simulated)
                    for _ in repeats
                ]
        own, alone = np.min(pairs, axis=0)
        print(f"{model}: {own:.0f} µs, the engine alone {alone:.0f} µs: {own / alone:.2f} times")


if __name__ == "__main__":
    main()
