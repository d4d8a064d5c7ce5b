import json
import tomllib

import numpy as np
import pytest

import cosim
from cosim.assembly import build
from cosim.drafting.energyplus import draft_energyplus, inspect_energyplus
from cosim.drafting.energyplus_systems import draft_systems
from cosim.errors import InputError
from cosim.files.shipped import shipped_file
from cosim.plants.energyplus.idf import read_model
from cosim.plants.energyplus.network import Network
from cosim.plants.energyplus.schedules import Year
from cosim.plants.energyplus.zones import read_zones
from cosim.scenario.energyplus import EnergyPlusSection
from cosim.signals import CHANNELS

LOADS = """
Schedule:Constant, Activity, , 100;
Schedule:Compact, In, , Through: 12/31, For: Saturday, Until: 10:00, 0.1, Until: 12:00, 1,
  Until: 24:00, 0, For: AllOtherDays, Until: 24:00, 0;
People, Staff, Both, In, Area/Person, , , 10, 0.3, , Activity;
Lights, Lamps, Back, In, Watts/Area, , 8;
"""
SEASONS = (
    "Schedule:Constant, Cooling, , 27",
    "Schedule:Compact, Cooling, , Through: 5/31, For: AllDays, Until: 24:00, 27,"
    "Through: 12/31, For: AllDays, Until: 24:00, 24.5",
)


def test_the_draft_repeats_the_models_schedules(boxes):
    path = boxes(LOADS, SEASONS)
    file = path.with_suffix(".toml")
    file.write_text('[plant]\nmodel = "boxes.idf"\n' + draft_energyplus(path), encoding="utf-8")
    setup = build(cosim.Scenario.load(file).with_options(controller="builtin"))
    first = setup.info.lead_days * 144
    conditions = setup.conditions
    lower, upper, disturbance = (
        values[first : first + 365 * 144].reshape(365, 24, 6, -1)
        for values in (conditions.lower, conditions.upper, conditions.disturbance)
    )
    assert lower[0, [7, 8, 17, 17], [5, 0, 2, 3], 1].tolist() == [15, 20, 20, 15]
    assert lower[[183, 184, 187], 12, 0, 0].tolist() == [20, 15, 15]  # 4 July is a holiday.
    assert upper[[150, 151], 12, 0, 0].tolist() == [27, 24.5]
    saturday = disturbance[5, [9, 10, 12], 0]
    assert saturday[:, CHANNELS.index("occupied")].tolist() == [1, 1, 0]
    # 40 people at 60 W and 300 m² of lamps at 8 W/m², over 400 m².
    assert saturday[:, CHANNELS.index("gains")].tolist() == [1, 12, 0]


def test_inspect_and_init_on_the_command_line(cli, boxes):
    status, out, _ = cli("inspect", boxes(), "--json")
    found = json.loads(out)
    assert (status, found["runnable"], found["problems"]) == (0, True, [])
    assert [signal["name"] for signal in found["inputs"]][:2] == ["Front heating", "Front cooling"]
    assert cli("init", boxes(), "--out", "boxes.toml")[0] == 0
    assert cosim.Scenario.load("boxes.toml").plant.energyplus.own_holidays


@pytest.mark.parametrize(
    ("objects", "advice"),
    [
        ("GroundHeatTransfer:Control, T", "preprocessor"),
        ("Version, 9.4.0", "IDFVersionUpdater"),
        ("EnergyManagementSystem:Actuator, A, Front, Zone Temperature Control", "overrule"),
    ],
)
def test_inspect_names_what_the_engine_cannot_run(boxes, objects, advice):
    (problem,) = inspect_energyplus(boxes(swap=("Version, 25.2", objects)))["problems"]
    assert advice in problem


def test_the_draft_shows_each_systems_limits():
    model = read_model(shipped_file("energyplus:RefBldgLargeOffice", ".idf"))
    systems = Network(model).systems()
    own = {"SEASONAL-RESET-SUPPLY-AIR-TEMP-SCH": 12.8, "CW-LOOP-TEMP-SCHEDULE": 6.7}
    own["HW-LOOP-TEMP-SCHEDULE"] = 82.2
    year = Year({name: np.array([value]) for name, value in own.items()}, [], None, None)
    section = EnergyPlusSection(**tomllib.loads("\n".join(draft_systems(systems, year))))
    assert section.availability == tuple(section.supply_air) == ("VAV_1", "VAV_2", "VAV_3", "VAV_5")
    assert section.supply_air["VAV_5"] == (12.8, 30)
    assert section.supply_water == {"CoolSys1": (6.7, 10.7), "HeatSys1": (60, 82.2)}
    year.schedules["CW-LOOP-TEMP-SCHEDULE"] = np.array([-5, 7.2])
    year.schedules["HW-LOOP-TEMP-SCHEDULE"] = np.array([120])
    section = EnergyPlusSection(**tomllib.loads("\n".join(draft_systems(systems, year))))
    assert section.supply_water == {"CoolSys1": (-5, 7.2)}  # No limit cuts into the model's range.
    with pytest.raises(ValueError, match="within 2 and 50"):
        EnergyPlusSection(supply_air={"VAV_1": (55, 65)})


def test_a_model_without_thermostats_is_driven_by_heat_flows(boxes):
    path = boxes(swap=("ZoneControl:Thermostat,", "!"))
    assert [signal["unit"] for signal in inspect_energyplus(path)["inputs"]] == ["W/m2"] * 2


def test_a_ceiling_that_names_the_zone_above_is_its_floor():
    zones = read_zones(read_model(shipped_file("energyplus:Warehouse_STD2019")))
    assert np.sum([zone.area_m2 for zone in zones]) == pytest.approx(4835.1, abs=0.1)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_saved_on_windows(boxes, encoding):
    path = boxes(swap=("Back", "Büro"))
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode(encoding))
    assert [zone.name for zone in read_zones(read_model(path))] == ["Front", "Büro"]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.idf", "time,value\n1,2\n", "no Zone object"),
        ("a.idf", "Zone, A;\nLights, cut off", "ends inside an object, at 'Lights'"),
        ("a.epJSON", '{"Zone": ', "not valid JSON"),
        ("a.epJSON", '{"HVACTemplate:Thermostat": {}}', "Save it as IDF"),
        ("a.epJSON", "[]", "holds no objects"),
        ("a.epJSON", '{"Version": {"V": {"version_identifier": "22.1"}}}', "IDFVersionUpdater"),
        ("a.epJSON", '{"Zone": {"A": {"multiplier": "x"}}}', "(?s)cannot read.*multiplier"),
    ],
)
def test_what_is_no_model_is_refused(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        read_model(tmp_path / name)
