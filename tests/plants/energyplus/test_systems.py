from functools import cache

import numpy as np
import pytest
from pytest import approx

from cosim.errors import InputError
from cosim.files.shipped import shipped_file
from cosim.plants.energyplus.idf import read_model
from cosim.plants.energyplus.network import Network

UA, AREA = 100 / 2.2, 400
OFFICE = "energyplus:RefBldgMediumOffice"
LOOPS = ("VAV_1", "VAV_2", "VAV_3")
BY_DAY = (
    "Schedule:Compact, Day, , Through: 12/31, For: AllDays, Until: 12:00, 0, Until: 24:00, 1;"
    "Schedule:Constant, Activity, , 0;"
    "Schedule:Compact, In, , Through: 12/31, For: AllDays, Until: 20:00, 0.05, Until: 24:00, 1;"
    "People, Staff, Front, In, People, 4, , , 0.3, , Activity;"
)
TIMED = ("Front unit, , Front inlet", "Front unit, Day, Front inlet")


@cache
def found(name):
    systems = Network(read_model(shipped_file(f"energyplus:{name}", ".idf"))).systems()
    return {system.label: system for system in systems}


def test_loops_are_found_with_their_zones_and_nodes():
    systems = found("RefBldgLargeOffice")
    air = systems["VAV_1 supply air"]
    assert len(air.zones) == 5
    assert all("BOT" in zone for zone in air.zones)
    assert air.nodes[0] == "VAV_1 SUPPLY EQUIPMENT OUTLET NODE"
    assert len(air.nodes) == 4  # The mixed air and the two coils follow.
    water = {s.name: (s.mode, len(s.nodes)) for s in systems.values() if s.kind == "supply_water"}
    assert water == {"CoolSys1": ("cooling", 3), "HeatSys1": ("heating", 2)}  # Not the taps.


def test_what_has_another_job_is_not_offered():
    assert {s.kind for s in found("RefBldgSmallOffice").values()} == {"availability"}
    hospital = found("RefBldgHospital")
    assert sum(s.kind == "supply_air" for s in hospital.values()) == 4
    assert sum(s.kind == "availability" for s in hospital.values()) == 2  # Two hold a humidity.


def test_a_wrong_name_is_refused_and_a_loop_half_seen_is_left_alone(plant_of):
    path = shipped_file(OFFICE, ".idf")
    with pytest.raises(InputError, match="Did you mean 'VAV_1'"):
        plant_of(path, availability=("VAV1",))
    plant = plant_of(path, zones=("Core_mid",), availability=LOOPS, supply_air={"vav_2": (13, 18)})
    assert [a.name for a in plant.info.actuators[2:]] == ["VAV_2 availability"]
    assert len(plant.warnings) == 3


def test_an_office_stands_by_keeps_its_ventilation_and_dries(plant_of, boundary, run):
    supply = dict.fromkeys(LOOPS, (12.8, 30))
    plant = plant_of(shipped_file(OFFICE, ".idf"), availability=LOOPS, supply_air=supply)
    given = boundary(day=1, temp_air=0.0)
    given.weather.columns["temp_dew"][144 + 100 :] = 15.0
    given.weather.columns["temp_air"][144 + 100 :] = 18.0
    plant.start(given)

    def hold(heating, available, air, steps):
        return run(plant, [heating, 30] * 15 + [available] * 3 + [air] * 3, steps)

    idle, forced = hold(10, 0, 18, 6)[-1], hold(10, 1, 18, 6)[-1]
    assert idle.applied[30:33].tolist() == [0, 0, 0]
    assert (idle.fuel, idle.electricity) == approx((0, 0), abs=0.01)
    assert forced.applied[30:33].tolist() == [1, 1, 1]
    assert forced.electricity > idle.electricity + 0.1

    # The model's own schedule is off until 06:00, and its dampers are shut until 07:00.
    called = hold(21, 0, 18, 24)[-1]
    assert called.applied[30:].tolist() == approx([1, 1, 1, 18, 18, 18])
    morning = hold(10, 0, 25, 6)
    assert [r.tallies["unventilated_h"] for r in morning] == [0] * 6

    cold, warm = hold(21, np.nan, np.nan, 18)[-1], hold(21, np.nan, 18, 3)[-1]
    assert cold.applied[33:] == approx(12.8)
    assert warm.electricity < 0.7 * cold.electricity
    assert warm.fuel > cold.fuel
    assert hold(21, np.nan, 18, 45)[-1].applied[33:] == approx(12.8)


@pytest.mark.parametrize(("share", "for_the_few"), [({}, 1), ({"vacant_share": 0.05}, 0)])
def test_a_zones_unit_runs_on_demand_outside_its_hours(
    boxes, plant_of, boundary, run, share, for_the_few
):
    plant = plant_of(boxes(BY_DAY, TIMED), availability=("front",), **share)
    assert plant.info.actuators[-1].name == "Front availability"
    plant.start(boundary())
    own = run(plant, [18, 24, 18, 24, np.nan], 12)[-1]
    assert (own.heat[0], own.applied[-1]) == (0, 0)
    called = run(plant, [18, 24, 18, 24, 0], 30)[-1]
    assert (called.heat[0], called.applied[-1]) == approx((UA * 18 / AREA, 1), rel=0.005)
    assert run(plant, None, 6)[-1].heat[0] == 0
    run(plant, [30, 35, 18, 24, 0], 71)
    # It is not needed while the room cools down, but 5 % are in, and the rest come at 20:00.
    assert [r.applied[-1] for r in run(plant, [10, 35, 18, 24, 0], 2)] == [for_the_few, 1]


def test_occupied_hours_in_damp_air_are_counted(boxes, plant_of, boundary, run):
    def humid_h(limit):
        plant = plant_of(boxes(BY_DAY.replace("0.05", "0")), humidity_limit=limit)
        plant.start(boundary())
        hours = sum(reading.tallies["humid_h"] for reading in run(plant, None, 144))
        plant.close()
        return hours

    assert (humid_h(1), humid_h(100)) == approx((4, 0))


def test_a_damp_zone_keeps_its_system_as_the_model_runs_it(boxes, plant_of, boundary, run):
    def running(limit):
        path = boxes(BY_DAY.replace("0.05", "0"), TIMED)
        plant = plant_of(path, availability=("front",), humidity_limit=limit)
        plant.start(boundary(temp_air=20.0))
        ran = [reading.applied[-1] for reading in run(plant, [10, 35, 10, 35, 0], 80)]
        plant.close()
        return sum(ran)

    assert (running(5), running(100)) == (8, 0)  # The model runs it from 12:00, in step 73.


def test_a_call_for_heat_does_not_start_a_loop_that_only_ventilates(
    templated, plant_of, boundary, run
):
    def with_outdoor_air(templates):
        unit = "Flow/Zone, , , 0.01" + "," * 12 + " Fresh;"
        return templates.replace("Flow/Zone, , , 0.01;", unit) + (
            "HVACTemplate:System:DedicatedOutdoorAir, Fresh;"
        )

    plant = plant_of(templated(retemplate=with_outdoor_air), availability=("Fresh",))
    plant.start(boundary())
    assert run(plant, [21, 24, 21, 24, np.nan], 2)[-1].applied[-1] == 1
    reading = run(plant, [21, 24, 21, 24, 0], 6)[-1]
    assert reading.applied[-1] == 0
    assert reading.temperature == approx([21, 21], abs=0.1)
