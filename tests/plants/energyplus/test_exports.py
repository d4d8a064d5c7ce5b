"""What OpenStudio and Honeybee write: templates, spaces, and ideal loads with outdoor air."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from cosim.errors import InputError
from cosim.plants.energyplus.idf import read_model
from cosim.plants.energyplus.schedules import read_year
from cosim.plants.energyplus.zones import read_zones

UA, AREA = 100 / 2.2, 400
IDEAL = """
HVACTemplate:Thermostat, Template, , 19, , 26;
HVACTemplate:Zone:IdealLoadsAirSystem, Front, Template;
HVACTemplate:Zone:IdealLoadsAirSystem, Back, Template;
"""
SPACES = (
    "BuildingSurface:Detailed, Front floor, Floor, Panel, Front, , Adiabatic, , NoSun, NoWind, , 4,"
    "\n  0, 0, 0,  0, 10, 0,  10, 10, 0,  10, 0, 0;",
    """Space, Small, Front; Space, Large, Front; SpaceList, Rooms, Small, Large;
Schedule:Constant, On, , 1; Schedule:Constant, Still, , 0;
BuildingSurface:Detailed, A, Floor, Panel, Front, Small, Adiabatic, , NoSun, NoWind, , 4,
  0, 0, 0,  0, 10, 0,  2, 10, 0,  2, 0, 0;
BuildingSurface:Detailed, B, Floor, Panel, Front, Large, Adiabatic, , NoSun, NoWind, , 4,
  2, 0, 0,  2, 10, 0,  7, 10, 0,  7, 0, 0;
BuildingSurface:Detailed, C, Floor, Panel, Front, , Adiabatic, , NoSun, NoWind, , 4,
  7, 0, 0,  7, 10, 0,  10, 10, 0,  10, 0, 0;""",
)
LOADS = """
People, Few, Small, On, People/Area, , 0.1, , 0.3, , Still;
People, More, Rooms, On, People, 3, , , 0.3, , Still;
Lights, By area, Small, On, Watts/Area, , 10;
Lights, In each, Rooms, On, LightingLevel, 500;
Lights, Shared, Front, On, LightingLevel, 70;
ElectricEquipment, By head, Large, On, Watts/Person, , , 11;
ElectricEquipment, In each zone, Both, On, EquipmentLevel, 1;
OtherEquipment, Process, None, Rooms, On, Watts/Area, , 0.1, , 0, 0, 0;
"""


def with_templates(boxes, templates):
    path = boxes()
    path.write_text(path.read_text().partition("Schedule:Constant, Dual")[0] + templates)
    return path


def test_templates_are_expanded_and_draw_the_closed_form_heat(boxes, plant_of, boundary, run):
    path = with_templates(boxes, IDEAL)
    plant = plant_of(path)
    plant.start(boundary())
    assert run(plant, None, 6)[-1].applied == approx([19, 26, 19, 26])
    heat = run(plant, [18, 24, 22, 26], 30)[-1].heat
    assert heat == approx(UA * np.array([18, 3 * 22]) / AREA, rel=0.005)
    assert list(path.parent.iterdir()) == [path]


def test_a_template_that_ends_early_is_not_lost(boxes):
    templates = Path(__file__).with_name("templates.idf").read_text()
    model = read_model(with_templates(boxes, templates))
    assert len(model.all("Boiler:HotWater", "Chiller:Electric:EIR", "PlantLoop")) == 4


@pytest.mark.parametrize(
    ("templates", "message"),
    [
        ("HVACTemplate:Thermostat, T, , 19, , 26, 1;", "Too many fields"),
        ("HVACTemplate:Zone:VAV, Front, Missing;", "HVACTemplate:Zone:VAV"),
    ],
)
def test_wrong_templates_are_refused_with_the_cause(boxes, templates, message):
    with pytest.raises(InputError, match=f"(?s)cannot be expanded.*{message}"):
        read_model(with_templates(boxes, templates))


def test_a_heat_flow_reaches_a_zone_of_several_spaces(boxes, plant_of, boundary, run):
    plant = plant_of(boxes(swap=SPACES), actuator="heat_flow")
    plant.start(boundary())
    heat = UA * np.array([18, 3 * 25]) / AREA
    assert run(plant, heat, 140)[-1].temperature == approx([18, 25], abs=0.1)


@pytest.mark.parametrize(
    ("edit", "watts"),
    [
        (("", ""), 200 + 1000 + 70 + 33 + 1 + 7),
        (("Zone, Front;", "Zone, Front, , , , , , , , , 200;"), 400 + 1000 + 70 + 33 + 1 + 14),
        (("Space, Small, Front;", "Space, Small, Front, , , 40;"), 400 + 1000 + 70 + 33 + 1 + 9),
    ],
)
def test_loads_on_spaces_are_the_engines(boxes, probed, boundary, edit, watts):
    path = boxes(LOADS, SPACES)
    path.write_text(path.read_text().replace(*edit))
    model = read_model(path)
    front = read_zones(model)[:1]
    variables = ("Zone Total Internal Total Heating Rate", "Zone People Occupant Count")
    plant, read = probed(path, *((name, "Front") for name in variables))
    plant.start(boundary())
    plant.step(None)
    assert read_year(model, front).gains_w[0, 0] == approx(watts) == read()[0]
    assert plant._people._present() == approx([read()[1]])


def test_spaces_that_no_surface_names_do_not_add_to_the_floor(boxes, plant_of, boundary):
    plant = plant_of(boxes("Space, All, Front, , , 90;"))
    plant.start(boundary())  # It compares the area with the engine's.
    assert plant.info.floor_area_m2 == approx(390)


def test_everybody_without_the_outdoor_air_of_ideal_loads_counts(boxes, plant_of, boundary, run):
    extra = (
        "Schedule:Compact, Day, , Through: 12/31, For: AllDays, Until: 18:00, 1, Until: 24:00, 0;"
        "Schedule:Compact, In, , Through: 12/31, For: AllDays, Until: 18:00, 1, Until: 24:00, 0.1;"
        "Schedule:Constant, Still, , 0; People, Staff, Front, In, People, 20, , , 0.3, , Still;"
        "DesignSpecification:OutdoorAir, Air, Flow/Zone, , , 0.01, , Day;"
    )
    after = ";\nZoneHVAC:EquipmentList, Front"
    swap = (after, f", Air{after}")
    plant = plant_of(boxes(extra, swap), vacant_share=0.15)
    plant.start(boundary())
    tallies = [reading.tallies for reading in run(plant, None, 144)]
    hours = [sum(t[key] for t in tallies) for key in ("unventilated_h", "unventilated_person_h")]
    assert hours == approx([6, 12])


@pytest.mark.parametrize(("flags", "seen"), [("", [1, 1]), (", , , , No, Yes", [0, 1])])
def test_rain_and_snow_reach_the_engine_unless_the_model_says_no(
    boxes, probed, boundary, run, flags, seen
):
    path = boxes(swap=(", Sunday;", f", Sunday{flags};"))
    names = ("Site Rain Status", "Site Snow on Ground Status")
    plant, read = probed(path, *((name, "Environment") for name in names))
    given = boundary()
    later = np.arange(given.weather.steps) >= 6
    wet = {"precipitation": 3.0 * later, "snow_depth": 10.0 * later}
    weather = replace(given.weather, columns=given.weather.columns | wet)
    plant.start(replace(given, weather=weather))
    run(plant, None, 6)
    assert read().tolist() == [0, 0]
    run(plant, None, 1)
    assert read().tolist() == seen
