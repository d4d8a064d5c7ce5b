"""Commands take effect, and ``applied`` is what the engine used."""

import numpy as np
import pytest
from pytest import approx

from cosim.drafting.energyplus import draft_energyplus

UA, AREA = 100 / 2.2, 400
BAND = "ThermostatSetpoint:DualSetpoint, Band;"
CUTOUT = (BAND, "ThermostatSetpoint:DualSetpoint, Band, , , , , , , 1;")
SEASONAL = (
    f"Both, Dual, {BAND}",
    "Both, Season, ThermostatSetpoint:SingleHeating, Heat, ThermostatSetpoint:SingleCooling, Cool;"
    "ThermostatSetpoint:SingleHeating, Heat, Heating;"
    "ThermostatSetpoint:SingleCooling, Cool, Cooling;"
    "Schedule:Compact, Season, , Through: 6/30, For: AllDays, Until: 24:00, 2,"
    "Through: 12/31, For: AllDays, Until: 24:00, 1;",
)
HOT, COLD = "Hot Hot Water Loop", "Cold Chilled Water Loop"
OUTLETS = [("System Node Temperature", f"{loop} Supply Outlet") for loop in ("Hot HW", "Cold ChW")]
RESET = (
    "setpointmanager:scheduled, Hot HW Temp Manager, Temperature, HVACTemplate-Always 80,"
    " Hot HW Supply Setpoint Nodes;",
    "SetpointManager:OutdoorAirReset, Reset, Temperature, 80, -5, 50, 10,"
    "Hot HW Supply Setpoint Nodes, Line, 70, -5, 40, 10;"
    "Schedule:Compact, Line, , Through: 12/31, For: AllDays, Until: 12:00, 1, Until: 24:00, 2;",
)


def test_a_thermostat_with_a_cutout_cycles_above_the_command(boxes, plant_of, boundary, run):
    plant = plant_of(boxes(swap=CUTOUT))
    plant.start(boundary())
    readings = run(plant, [23, 30, 18, 30], 24)
    rooms = np.concatenate([reading.samples.temperature for reading in readings[6:]])
    assert rooms.mean(axis=0) == approx([23.5, 18.5], abs=0.5)
    assert (np.ptp(rooms, axis=0) > 1).all()
    assert all(reading.applied.tolist() == [23, 30, 18, 30] for reading in readings)
    # Set points that meet would stop the engine.
    assert run(plant, [22, 22, 18, 30], 6)[-1].applied == approx([21, 23, 18, 30], abs=0.01)
    own = run(plant, None, 17)
    assert all(reading.applied == approx([15, 27, 15, 27]) for reading in own[1:])
    assert own[-1].temperature == approx([15.5, 15.5], abs=1)


def test_a_room_is_heated_in_its_thermostats_cooling_season(boxes, plant_of, boundary, run):
    plant = plant_of(boxes(swap=SEASONAL), zones=("Front",))
    plant.start(boundary())
    held = run(plant, [22, 26], 30)[-1]
    assert held.applied.tolist() == [22, 26]
    assert held.temperature == approx([22], abs=1e-3)
    assert held.fuel == approx(22 * UA / AREA, rel=0.005)  # The other zone keeps its season.
    own = run(plant, None, 6)[-1]
    assert (own.fuel, own.applied.tolist()) == (0, [10, 27])


def test_the_drafts_band_has_no_limit_out_of_its_season(boxes):
    draft = draft_energyplus(boxes(swap=SEASONAL))
    lower, upper = (text.partition("]")[0] for text in draft.split(".periods = [")[1:3])
    assert "lower.value = 0" in draft
    assert "07-01..12-31" in lower
    assert "01-01.." not in lower
    assert "upper.value = 50" in draft
    assert "value = 27" in upper
    assert "..12-31" not in upper


def test_one_set_point_for_heating_and_cooling_is_parted(boxes, plant_of, boundary, run):
    single = "ThermostatSetpoint:SingleHeatingOrCooling, One"
    swap = (f"Dual, {BAND}", f"Three, {single}; {single}, Cooling; Schedule:Constant, Three, , 3;")
    plant = plant_of(boxes(swap=swap))
    plant.start(boundary())
    assert run(plant, [18, 24, 22, 26], 30)[-1].temperature == approx([18, 22], abs=1e-3)
    assert run(plant, None, 6)[-1].temperature == approx([27, 27], abs=1e-2)


def test_a_command_that_the_models_program_overrules_is_not_logged(boxes, plant_of, boundary, run):
    program = (
        "EnergyManagementSystem:Actuator, Mode, Dual, Schedule:Constant, Schedule Value;"
        "EnergyManagementSystem:Program, Off, SET Mode = 0;"
        "EnergyManagementSystem:ProgramCallingManager, M, BeginTimestepBeforePredictor, Off;"
    )
    plant = plant_of(boxes(program))
    assert "an EMS program sets its schedule 'DUAL'" in plant.warnings[0]
    plant.start(boundary())
    reading = run(plant, [22, 26, 22, 26], 3)[-1]
    assert (reading.fuel, reading.applied.tolist()) == (0, [10, 35, 10, 35])


@pytest.mark.parametrize("flow", ["ConstantFlow", "NotModulated", "LeavingSetpointModulated"])
def test_boilers_and_chillers_deliver_the_commanded_water(templated, probed, boundary, run, flow):
    ranges = {HOT: (50, 80), COLD: (7, 12)}
    path = templated("", ("ConstantFlow", flow))
    plant, outlets = probed(path, *OUTLETS, supply_water=ranges)
    given = boundary()
    given.weather.columns["temp_air"][40:] = 32.0
    plant.start(given)
    for command, hot in ((60, 60), (np.nan, 80)):
        assert run(plant, [21, 24, 21, 24, command, 7], 20)[-1].applied[4] == approx(hot)
        assert outlets()[0] == approx(hot, abs=0.2)
    for command, cold in ((11, 11), (np.nan, 7)):
        assert run(plant, [21, 24, 21, 24, 80, command], 30)[-1].applied[5] == approx(cold)
        assert outlets()[1] == approx(cold, abs=0.2)


def test_an_outdoor_reset_is_overruled_and_is_otherwise_the_engines(
    templated, probed, boundary, run
):
    node = ("System Node Setpoint Temperature", "Hot HW Supply Outlet")
    lines = []
    for ranges in ({}, {HOT: (5, 80)}):
        plant, read = probed(templated("", RESET), node, OUTLETS[0], supply_water=ranges)
        plant.start(boundary(days=2, temp_air=None))
        lines.append([(plant.step(None), read()[0])[1] for _ in range(144)])
        if not ranges:
            plant.close()
    assert np.ptp(lines[0]) > 10
    assert lines[1] == approx(lines[0])
    run(plant, [25, 30, 25, 30, 75], 20)
    assert read()[1] == approx(75, abs=0.2)
    assert run(plant, [25, 30, 25, 30, 5], 1)[0].applied[4] == 10  # The loop's own lowest.


def test_what_names_the_thermostat_of_a_zone_list_still_finds_it(boxes, plant_of, boundary, run):
    extra = (
        "ZoneControl:Thermostat:OperativeTemperature, Thermostat, Constant, 0.4;"
        "Schedule:Constant, On, , 1; Lights, Lamps, Back, On, Watts/Area, , 4;"
        "DemandManagerAssignmentList, Limit, Electricity:Facility, On, 1, , , 10, All,"
        "DemandManager:Thermostats, Shed;"
        "DemandManager:Thermostats, Shed, , Fixed, 60, 12, 30, , All, , Thermostat;"
    )
    plant = plant_of(boxes(extra), zones=("Front",))
    plant.start(boundary())
    heating, cooling = run(plant, None, 12)[-1].applied
    assert heating == approx(12)
    assert cooling > 31  # The air that gives an operative 27 °C between cold surfaces.
