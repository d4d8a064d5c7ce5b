"""Couple the exported controller to the exported office, with fmpy alone.

    cosim export plant --out office.fmu
    cosim export controller --out controller.fmu
    cosim run --controller thermostat --days 16 --out conditions
    python examples/couple_fmus.py controller.fmu office.fmu conditions/timeseries.csv

Only the weather, schedules and prices are taken from the CSV file. The forecast is the true
weather, so the figures are those of `cosim run --days 14 --forecast perfect`.
"""

import csv
import json
import shutil
import sys
from contextlib import ExitStack
from pathlib import Path

import fmpy
import numpy as np

STEP_S = 600
FORECAST_STEPS = 288
KELVIN = 273.15


class Fmu:
    """A started FMU. An array's elements go by the array's name."""

    def __init__(self, path, stack):
        description = fmpy.read_model_description(path)
        self.references = {}
        for variable in description.modelVariables:
            name = variable.name.partition("[")[0]
            self.references.setdefault(name, []).append(variable.valueReference)
        folder = fmpy.extract(path)
        stack.callback(shutil.rmtree, folder)
        self.fmu = fmpy.instantiate_fmu(folder, description, "CoSimulation")
        stack.callback(self.fmu.freeInstance)
        self.fmu.setupExperiment(startTime=0.0)
        self.fmu.enterInitializationMode()
        self.fmu.exitInitializationMode()

    def get(self, name):
        return self.fmu.getReal(self.references[name])[0]

    def set(self, name, values):
        """A controller has inputs only for what it reads, so other names are passed over."""
        if name in self.references:
            self.fmu.setReal(self.references[name], np.atleast_1d(values).tolist())


def couple(controller, office, conditions):
    """Run until the forecast would reach past the conditions; return the KPIs."""
    area = office.get("floor_area")
    cost = energy = discomfort = 0.0
    for k in range(len(conditions["temp_air"]) - FORECAST_STEPS):
        now = {name: column[k] for name, column in conditions.items()}
        room = office.get("temp_room") - KELVIN
        discomfort += max(now["lower"] - room, room - now["upper"], 0) * STEP_S / 3600

        # The controller steps first: its outputs are the command for the step that begins.
        controller.set("temperature", room)
        for name, column in conditions.items():
            if k:
                controller.set(f"measured.{name}", column[k - 1])
            if k * STEP_S % 3600 == 0:
                controller.set(f"forecast.{name}", column[k : k + FORECAST_STEPS])
        controller.fmu.doStep(k * STEP_S, STEP_S)

        office.set("heat_flow", controller.get("command") * area)
        office.set("temp_air", now["temp_air"] + KELVIN)
        office.set("wall", now["wall"])
        office.set("gains", now["gains"])
        meter_j = office.get("electricity")
        office.fmu.doStep(k * STEP_S, STEP_S)
        bought_j = office.get("electricity") - meter_j
        controller.set("electricity", bought_j / STEP_S / area)
        energy += bought_j / 3.6e6 / area
        cost += bought_j / 3.6e6 / area * now["electricity_price"]
    return {"cost_per_m2": cost, "energy_kwh_per_m2": energy, "discomfort_kh": discomfort}


def read_conditions(path):
    """The file's weather, schedules and prices, by the controller's names for them."""
    with Path(path).open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    names = ["temp_air", "ghi", "wall", "wall_east", "wall_west", "wall_pole", "wind_speed"]
    titles = {n: n for n in (*names, "gains", "occupied", "electricity_price", "fuel_price")}
    for limit in ("lower", "upper"):
        titles[limit] = next(title for title in rows[0] if title.startswith(limit))
    return {name: np.array([float(row[title]) for row in rows]) for name, title in titles.items()}


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    with ExitStack() as stack:
        controller, office = (Fmu(path, stack) for path in sys.argv[1:3])
        print(json.dumps(couple(controller, office, read_conditions(sys.argv[3])), indent=2))
