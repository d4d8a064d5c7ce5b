"""A model's own battery and water heater."""

import tomllib

import numpy as np
import pytest

import cosim
from cosim.drafting.energyplus import draft_energyplus
from cosim.errors import InputError
from cosim.plants.energyplus.options import BatteryOptions, HeaterOptions

SITE = """
Schedule:Constant, On, , 1;
Schedule:Constant, Hot, , 55;
Schedule:Constant, Cellar, , 15;
Exterior:Lights, Yard, On, 1000;
Generator:PVWatts, Roof, 5, 2000, Standard, FixedOpenRack, 0.14, TiltAzimuth, 30, 180;
ElectricLoadCenter:Generators, Array, Roof, Generator:PVWatts, 2000;
ElectricLoadCenter:Inverter:Simple, Inverter, On, , 0, 0.95;
ElectricLoadCenter:Distribution, Centre, Array, TrackElectrical, 0, , ,
  DirectCurrentWithInverterDCStorage, Inverter, Cell, ,
  TrackFacilityElectricDemandStoreExcessOnSite, , , 0.9, 0.1;
WaterHeater:Mixed, Boiler, 0.2, Hot, 2, 80, Cycle, 3000, , , , Electricity, 1, , , , , , , ,
  Schedule, Cellar, , , 2, , 2;
"""
SIMPLE = "ElectricLoadCenter:Storage:Simple, Cell, On, , 0, 0.9, 0.9, 36e6, 4000, 4000, 18e6;"
LI_ION = """ElectricLoadCenter:Storage:LiIonNMCBattery, Cell, On, , 0, None, 100, 10, 0.5, 0.95,
  100, 2, , , 4.2, 3.53, 3.342, 3.342, 3;"""
AREA = 400


def hours(plant, powers, count):
    """The kW of the whole site and of each store over so many hours, and the charges then."""
    command = np.append(np.full(len(plant.info.actuators), np.nan), np.divide(powers, AREA / 1e3))
    readings = [plant.step(command) for _ in range(6 * count)]
    stores = np.mean([reading.stores.power for reading in readings], axis=0)
    rest = np.mean([reading.other_load.mean() for reading in readings])
    return AREA / 1e3 * (rest + stores.sum()), AREA / 1e3 * stores, readings[-1].stores.charge


@pytest.mark.parametrize(("cell", "kwh"), [(SIMPLE, 8.0), (LI_ION, 8.02)])
def test_the_battery_is_paid_for_and_can_be_handed_back(boxes, plant_of, boundary, cell, kwh):
    plant = plant_of(boxes(SITE + cell), battery=BatteryOptions("cell"))
    (device,) = plant.info.stores
    assert device.capacity_wh * AREA / 1e3 == pytest.approx(kwh, abs=0.01)
    plant.start(boundary())
    idle, _, start = hours(plant, [0.0], 1)
    site, power, charge = hours(plant, [2.0], 1)
    assert site - idle == pytest.approx(2.0, rel=0.02) and power[0] == pytest.approx(2.0, rel=0.02)
    assert (charge - start)[0] * kwh == pytest.approx(2 * device.efficiency_in, rel=0.12)
    assert hours(plant, [-0.5], 1)[0] - idle == pytest.approx(-0.5, rel=0.02)
    assert idle > 0.9 and hours(plant, [np.nan], 1)[0] < 0.1  # Its own dispatch covers the load.


def test_the_water_heater_stores_heat_and_never_falls_below_its_range(boxes, plant_of, boundary):
    plant = plant_of(boxes(SITE + SIMPLE), water_heater=HeaterOptions("Boiler", (55, 70)))
    plant.start(boundary(days=2))
    start = hours(plant, [0.0], 1)[2][0]
    _, power, charge = hours(plant, [3.0], 1)
    assert power[0] == pytest.approx(3.0, rel=0.01)
    assert (charge[0] - start) * 0.2 * 15 * 1.163 == pytest.approx(3 - 0.1, rel=0.03)
    assert -2.1 / 15 < hours(plant, [0.0], 44)[2][0] < 0.05


def test_inspect_lists_them_and_the_draft_drives_them(boxes):
    gas = "WaterHeater:Mixed, Gas, 0.2, Cooling, 2, 80, Cycle, 3000, , , , NaturalGas, 0.8;"
    path = boxes(SITE + SIMPLE + gas + "ThermalStorage:Ice:Simple, Ice, IceOnCoilInternal, 1;")
    details = cosim.inspect_model(path).details
    assert (details["PV"], details["Batteries"]) == ("Roof", "Cell (driven)")
    assert (
        "Boiler (driven), Gas (left to the model: it is not heated by" in details["Water heaters"]
    )
    assert "Ice (left to the model" in details["Ice and chilled-water tanks"]
    draft = tomllib.loads("[plant]\n" + draft_energyplus(path))
    assert draft["plant"]["battery"]["capacity_kwh"] == 8
    assert draft["plant"]["water_heater"] == {"name": "Boiler", "range": [55, 65]}
    assert draft["tariff"]["other_load"] == "plant"
    with pytest.raises(InputError, match="'Gas' cannot be driven"):
        heater = {"name": "Gas", "range": [55, 65]}
        cosim.run(plant=path, settings={"plant.water_heater": heater})


def test_stores_that_are_left_alone_cost_what_they_do_undriven(boxes, quick):
    def cost(**stores):
        days = {"identification": {"days": 5, "settle_days": 0}, "name": "builtin"}
        plant = {"model": str(boxes(SITE + SIMPLE)), **stores}
        tables = {"run": {"days": 1, "start": "06-10"}, "tariff": {"other_load": "plant"}}
        return cosim.run(cosim.Scenario(plant=plant, controller=days, **tables)).kpis["cost"]

    driven = cost(battery={"name": "Cell"}, water_heater={"name": "Boiler", "range": [55, 65]})
    assert driven == pytest.approx(cost(), rel=1e-6)
