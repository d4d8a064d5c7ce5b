"""Call the controller from a loop of your own, here around an FMU under fmpy.

cosim export plant --out office.fmu
python examples/own_loop.py office.fmu
"""

import sys
import tempfile

import fmpy
import numpy as np
import pandas as pd

import cosim

DAYS = 7
KELVIN = 273.15

controller = cosim.Plugin(plant="office", controller="lmpc")
step_s, per_day = controller.step_s, 86_400 // controller.step_s

# Your own weather, schedules and prices: a row per step, from a midnight.
weather = cosim.load_weather("greensboro", step_s)
table = pd.DataFrame({name: weather.columns[name] for name in ("temp_air", "wall")})
hour = table.index % per_day * step_s / 3600
occupied = (hour >= 8) & (hour < 18) & (table.index // per_day % 7 < 5)
table["gains"] = np.where(occupied, 15.0, 2.0)
table["lower"] = np.where(occupied, 21.0, 16.0)
table["upper"] = np.where(occupied, 25.0, 30.0)
table["electricity_price"] = np.where((hour >= 12) & (hour < 19), 0.30, 0.10)

with tempfile.TemporaryDirectory() as folder:
    description = fmpy.read_model_description(sys.argv[1])
    at = {v.name.partition("[")[0]: v.valueReference for v in description.modelVariables}
    office = fmpy.instantiate_fmu(fmpy.extract(sys.argv[1], folder), description, "CoSimulation")
    office.setupExperiment(startTime=0.0)
    office.enterInitializationMode()
    office.exitInitializationMode()
    (area,) = office.getReal([at["floor_area"]])

    measured, cost, discomfort = None, 0.0, 0.0
    for k in range(DAYS * per_day):
        room_k, meter_j = office.getReal([at["temp_room"], at["electricity"]])
        room = room_k - KELVIN
        # The true weather stands in for a forecast here.
        (heat,) = controller.step([room], measured, forecast=table[k:])

        measured = now = table.iloc[k]
        inputs = [at[name] for name in ("heat_flow", "temp_air", "wall", "gains")]
        office.setReal(inputs, [heat * area, now.temp_air + KELVIN, now.wall, now.gains])
        office.doStep(k * step_s, step_s)
        cost += (office.getReal([at["electricity"]])[0] - meter_j) / 3.6e6 * now.electricity_price
        discomfort += max(now.lower - room, room - now.upper, 0) * step_s / 3600
    office.terminate()
    office.freeInstance()

print(f"cost per m2: {cost / area:.5f}, discomfort: {discomfort:.3f} K h")
