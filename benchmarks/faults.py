"""What faulty data costs a plugin, against the same run on clean data.

python benchmarks/faults.py values                       # one bad value in a week on office
python benchmarks/faults.py gaps --seeds 5 --days 365    # gaps, and a restart every day
python benchmarks/faults.py gaps examples/house.toml
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import cosim
from cosim.scenario.load import load_scenario

GAPS = {"missing_readings": 0.02, "missing_forecasts": 0.1}
BAD_VALUES = [("gains", 150.0), ("gains", -9999.0), ("room", 85.0), ("room", None)]


def controlled(scenario, faults=None, restarts=False):
    """The cost, the objective, and in how many steps the plugin's status was not empty."""
    plugin, random = cosim.Plugin(scenario), np.random.default_rng(scenario.run.seed)
    per_day, flagged = 86_400 // plugin.step_s, 0
    simulation = cosim.Simulation(scenario, settings={"world.faults": faults or {}})
    with simulation, tempfile.TemporaryDirectory() as folder:
        seen, path = simulation.reset(), Path(folder) / "plugin.npz"
        while not simulation.done:
            step = round(seen.time / plugin.step_s) % per_day
            if step == 0:
                restart = random.integers(per_day)
            if restarts and step == restart:
                plugin.save(path)
                plugin = cosim.Plugin.load(path)
            # The world loses only the weather. Here the limits and prices go with it.
            lost = np.isnan(seen.forecast["temp_air"]).all()
            command = plugin.step(**{**seen, "forecast": None if lost else seen.forecast})
            flagged += bool(plugin.status)
            seen = simulation.step(command)
        kpis, price = simulation.results().kpis, simulation.info.discomfort_price
    return np.array(
        [kpis["cost_per_m2"], kpis["cost_per_m2"] + price * kpis["discomfort_kh"], flagged]
    )


def show(label, clean, faulty):
    cost, objective = 100 * (faulty[:2] / clean[:2] - 1)
    print(
        f"{label:16} objective {clean[1]:.4f} -> {faulty[1]:.4f} ({objective:+.2f} %), cost "
        f"{cost:+.2f} %, steps with a status {clean[2]:.0f} -> {faulty[2]:.0f}",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["values", "gaps"])
    parser.add_argument("scenario", nargs="?")
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--days", type=int, default=7)
    parser.add_argument("--world", default="realistic")
    given = parser.parse_args()
    engine = {} if given.scenario else {"engine": "numpy"}
    scenario = load_scenario(given.scenario, days=given.days, world=given.world, **engine)
    pairs = []
    for seed in range(given.seeds):
        seeded = scenario.with_options(seed=seed)
        clean = controlled(seeded)
        if given.what == "gaps":
            pairs.append((clean, controlled(seeded, GAPS, restarts=True)))
            show(f"seed {seed}", *pairs[-1])
            continue
        for name, value in BAD_VALUES:
            event = {"kind": "reading", "name": name, "value": value, "day": 2, "hour": 10}
            show(f"{name} {value}", clean, controlled(seeded, {"events": [event | {"hours": 0}]}))
    if len(pairs) > 1:
        show("mean", *np.mean(pairs, axis=0))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
