"""A year of `office` under a demand charge of 15 per kW and month, on 30-minute means.

python benchmarks/demand.py [--weather miami] [--world realistic] [--controllers "lmpc|oracle"]
"""

import argparse
import re
from time import process_time

from table import markdown

import cosim

CHARGE = {"tariff.demand": [{"price": 15, "window_minutes": 30}]}
CONTROLLERS = {
    "thermostat": ("thermostat", {}),
    "schedule": ("schedule", {}),
    "mpc, solved hourly": ("mpc", {"controller.solve_every": 6}),
    "lmpc, no history": ("lmpc", {"controller.stored_days": 0}),
    "lmpc": ("lmpc", {}),
    "oracle": ("oracle", {}),
}
FIGURES = {
    "energy": "cost_energy_per_m2",
    "demand": "cost_demand_per_m2",
    "K·h": "discomfort_kh",
    "objective": "objective_per_m2",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--weather", default="greensboro")
    parser.add_argument("--world", default="ideal")
    parser.add_argument("--controllers", default=".*", help="a regular expression for whole names")
    options = vars(parser.parse_args())
    pattern, rows = options.pop("controllers"), []
    for label, (name, settings) in CONTROLLERS.items():
        if re.fullmatch(pattern, label):
            began = process_time()
            run = cosim.run(controller=name, engine="numpy", settings=CHARGE | settings, **options)
            figures = (f"{run.kpis[key]:.2f}" for key in FIGURES.values())
            rows.append([label, *figures, f"{process_time() - began:.0f}"])
    print(markdown(["controller", *FIGURES, "CPU s"], rows))


if __name__ == "__main__":
    main()
