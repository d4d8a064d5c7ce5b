"""``schedule`` against ``thermostat``: a year's objective on three plants in five climates.

python benchmarks/baselines.py [--world realistic] [PLANT ...]
"""

import argparse

from table import CLIMATES

import cosim

PLANTS = ["office", "office-slab", "house"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plants", nargs="*", default=PLANTS)
    parser.add_argument("--world", default="ideal")
    arguments = parser.parse_args()
    print(f"| | {' | '.join(CLIMATES)} |\n|{' --- |' * (len(CLIMATES) + 1)}")
    for plant in arguments.plants:
        print(f"| `{plant}` |", end="")
        for weather in CLIMATES.values():
            options = {"plant": plant, "weather": weather, "world": arguments.world}
            runs = (cosim.run(controller=name, **options) for name in ("schedule", "thermostat"))
            figures = " / ".join(f"{run.kpis['objective_per_m2']:.2f}" for run in runs)
            print(f" {figures} |", end="", flush=True)
        print()


if __name__ == "__main__":
    main()
