"""Couple the exported controller to the exported office or paper plant, with fmpy alone.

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
        self.inputs = {v.name for v in description.modelVariables if v.causality == "input"}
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
        self.fmu.setReal(self.references[name], np.atleast_1d(values).tolist())


def couple(controller, office, conditions):
    """Run until the forecast would reach past the conditions; return the KPIs."""
    area = office.get("floor_area")
    # Each FMU has inputs only for what it reads. An input that nothing here feeds is a KeyError.
    feeds = office.inputs - {"heat_flow"}
    measured = [name for name in conditions if f"measured.{name}" in controller.references]
    forecast = [name for name in conditions if f"forecast.{name}" in controller.references]
    cost = energy = discomfort = 0.0
    for k in range(len(conditions["temp_air"]) - FORECAST_STEPS):
        now = {name: column[k] for name, column in conditions.items()}
        room = office.get("temp_room") - KELVIN
        discomfort += max(now["lower"] - room, room - now["upper"], 0) * STEP_S / 3600

        # The controller steps first: its outputs are the command for the step that begins.
        controller.set("temperature", room)
        for name in measured if k else ():
            controller.set(f"measured.{name}", conditions[name][k - 1])
        for name in forecast if k * STEP_S % 3600 == 0 else ():
            controller.set(f"forecast.{name}", conditions[name][k : k + FORECAST_STEPS])
        controller.fmu.doStep(k * STEP_S, STEP_S)

        office.set("heat_flow", controller.get("command") * area)
        for name in feeds:
            office.set(name, now[name] + KELVIN * (name == "temp_air"))
        meter_j = office.get("electricity")
        office.fmu.doStep(k * STEP_S, STEP_S)
        bought_j = office.get("electricity") - meter_j
        if "electricity" in controller.references:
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
