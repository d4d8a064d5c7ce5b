import re
import tomllib

import numpy as np

from cosim.drafting.energyplus import draft_energyplus

COLD = "Cold Chilled Water Loop"
NIGHTLY = (
    "Schedule:Compact, {}, , Through: 12/31, For: AllDays, Until: 06:00, {}, Until: 24:00, {};"
)
CHARGING = (
    NIGHTLY.format("Loop", -5, 7)
    + NIGHTLY.format("Chill", -7, 12)
    + """
FluidProperties:GlycolConcentration, Brine, EthyleneGlycol, , 0.3;
SetpointManager:Scheduled, Chill, Temperature, Chill, Chiller ChW Outlet;
PlantEquipmentOperation:ComponentSetpoint, Both,
  Chiller:Electric:EIR, Chiller, Chiller ChW Inlet, Chiller ChW Outlet, autosize, Cooling,
  ThermalStorage:Ice:Simple, Ice, Cold ChW Supply Outlet Pipe Inlet, Cold ChW Supply Outlet,
  autosize, Dual;"""
)
PIPE, TANK = "Cold ChW Supply Outlet Pipe,", "ThermalStorage:Ice:Simple, Ice,"
ICE = (
    (f"Pipe:Adiabatic, {PIPE}", TANK),
    (f"pipe:adiabatic, {PIPE}", f"{TANK} IceOnCoilInternal, 0.3,"),
    (f"{COLD}, Water, ,", f"{COLD}, UserDefinedFluidType, Brine,"),
    ("Supply Outlet, 98, 1,", "Supply Outlet, 98, -10,"),
    ("Temperature, HVACTemplate-Always 7,", "Temperature, Loop,"),
    (":CoolingLoad, Cold Chiller Operation All Hours", ":ComponentSetpoint, Both"),
    ("0.035, 1, 5.0, ConstantFlow", "0.035, 1, -10, ConstantFlow"),
    ("Chiller, autosize, 3,", "Chiller, 30000, 3,"),
    ("Setpoint Nodes, Chiller ChW Outlet,", "Setpoint Nodes,"),
)


def vav(templates):
    system = "HVACTemplate:System:VAV, Air, , , , , , , , ChilledWater, , , 12.8, HotWater;"
    return re.sub(r"FanCoil, (\w+),.*", r"VAV, \1, Air, Template;", templates) + system


def test_the_ice_is_made_while_no_zone_calls(templated, probed, boundary, run):
    path = templated(CHARGING, *ICE, retemplate=vav)
    named = {"availability": ("Air",), "supply_air": {"Air": (13, 30)}}
    named["supply_water"] = {COLD: (1, 7)}
    plant, ice = probed(path, ("Ice Thermal Storage End Fraction", "Ice"), **named)
    assert ["thermal store" in warning for warning in plant.warnings] == [True] * 3
    plant.start(boundary(day=196, temp_air=None))
    standby = np.array([10, 35, 10, 35, 0, 30, 7])[: len(plant.info.actuators)]
    run(plant, standby, 1)
    before = ice()
    run(plant, standby, 30)
    assert ice() - before > 0.05


def test_the_draft_leaves_fan_coils_on_an_ice_tank_to_the_model(templated, plant_of):
    timed = ("Front Fan Coil, , Constant", "Front Fan Coil, Chill, Constant")
    assert not plant_of(templated(CHARGING, timed), availability=("Front",)).warnings
    draft = draft_energyplus(templated(CHARGING, timed, *ICE))
    assert "Front availability is left to the model" in draft
    section = tomllib.loads(draft)["plant"]["energyplus"]
    assert "availability" not in section
    assert list(section["supply_water"]) == ["Hot Hot Water Loop"]
