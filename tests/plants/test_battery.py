"""An FMU's own battery."""

from pathlib import Path

import numpy as np
import pytest

import cosim
from cosim.errors import InputError
from cosim.plants.fmu.authoring import Blueprint, packed

BATTERY = {"input": "PBatSet", "charge": "SOC", "range": [10, 100], "positive": "discharging"}
BATTERY |= {"capacity_kwh": 4, "power_kw": 2, "round_trip": 0.95**2}


@pytest.fixture(scope="module")
def fmu(tmp_path_factory):
    path = tmp_path_factory.mktemp("battery") / "home.fmu"
    path.write_bytes(packed(Blueprint(Path(__file__).parent / "battery", 2)))
    return path


def scenario(fmu, battery, **tables):
    plant = {
        "model": str(fmu),
        "floor_area_m2": 50,
        "inputs": {"TOut": "temp_air"},
        "actuators": {"QHea": {"kind": "heat_flow", "mode": "heating"}},
        "outputs": {"TRoo": "temperature", "PEle": "electricity"},
        "battery": battery,
    }
    days = {"identification": {"days": 5, "settle_days": 0}}
    run = {"days": 1, "step_s": 3600}
    return cosim.Scenario(**{"plant": plant, "run": run, "controller": days} | tables)


@pytest.mark.parametrize("metered", [{}, {"power": "PBat"}])
def test_it_follows_a_band_as_cosims_own_battery_does(fmu, quick, metered):
    def steps(scenario):
        with cosim.Simulation(scenario) as simulation:
            observation = simulation.reset()
            while not simulation.done:
                buy = 0.9 * (observation.hour < 12)
                observation = simulation.step({"QHea": 20.0, "battery_buy": buy})
            return simulation.results().timeseries[["charge_battery", "power_battery", "grid"]][
                -20:
            ]

    own = scenario(fmu, BATTERY | metered)
    added = {key: BATTERY[key] for key in ("capacity_kwh", "power_kw", "round_trip")}
    plant = own.plant.model_dump(exclude_defaults=True) | {
        "battery": None,
        "inputs": {"TOut": "temp_air", "PBatSet": 0},
    }
    beside = cosim.Scenario(plant=plant, run=own.run, controller=own.controller, battery=added)
    found = steps(own)
    np.testing.assert_allclose(found, steps(beside), atol=1e-3)
    assert found["grid"].min() < 1e-3 and found["charge_battery"].max() == pytest.approx(0.9)


def test_mistakes_are_named(fmu):
    with pytest.raises(InputError, match="battery needs charge, capacity_kwh"):
        scenario(fmu, None).with_options(settings={"plant.battery": {"input": "PBatSet"}})
    with pytest.raises(InputError, match=r"'QHea' is in \[plant.battery\], and in"):
        cosim.run(scenario(fmu, BATTERY | {"input": "QHea"}))
    with pytest.raises(InputError, match="Only one of each kind"):
        cosim.run(
            scenario(fmu, BATTERY).with_options(
                settings={"battery": {"capacity_kwh": 1, "power_kw": 1}}
            )
        )


def test_inspect_points_it_out(fmu):
    details = cosim.inspect_model(fmu).details
    assert details["Battery, by the names"].startswith("PBatSet, SOC, PBat (driven once")
