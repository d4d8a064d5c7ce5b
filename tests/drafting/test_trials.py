"""What trials find out, on small buildings whose names mislead."""

import math
from pathlib import Path

import numpy as np
import pytest

from cosim.drafting.guess.meters import power
from cosim.drafting.guess.tables import Guesses
from cosim.drafting.guess.wiring import guess_wiring
from cosim.drafting.text import guesses_text
from cosim.drafting.trials.lab import Bench, Lab, Trial
from cosim.errors import RunError
from cosim.plants.fmu.description import Description, Variable
from cosim.plants.fmu.overlap import overlaps

STEP_S, KELVIN = 900, 273.15


def guess(inputs, outputs, equations, zones=1):
    """``equations(u, rooms, hour)`` gives each zone's heat in W, and the outputs.

    An input is (unit, min, max, description), an output (unit, description). Energies are given as
    their powers, and ``u`` lacks the overwrites that are not active.
    """
    variables = {}
    for name, (unit, low, high, about) in inputs.items():
        variables[name] = Variable(
            name, 0, "Real", "input", "continuous", unit, about, 0, low, high
        )
        if name.endswith("_u"):
            switch = name[:-1] + "activate"
            variables[switch] = Variable(switch, 0, "Boolean", "input")
    for i, (name, (unit, about)) in enumerate(outputs.items()):
        variables[name] = Variable(name, i, "Real", "output", unit=unit, about=about)

    def bench(watched, _):
        def run(trial):
            rooms, rows = np.full(zones, 20.0), []
            for k in range(4 * trial.hours):
                hour = 24 * trial.day + k / 4
                heat, values = equations(dict(trial.held), rooms, hour)
                outdoors = 14 - 12 * math.cos(hour / 8760 * 2 * math.pi) + 3 * math.sin(hour / 4)
                rooms = rooms + STEP_S * (heat + 80 * (outdoors - rooms)) / 4e6
                rows.append([values[variable.name] for variable in watched])
            return np.array([rows, STEP_S * np.array(rows)], float)

        return Bench(lambda trials: [run(trial) for trial in trials], STEP_S, 60)

    return guess_wiring(Description(Path("a.fmu"), "a", "", {}, variables), None, bench)


def values(guesses, table, *keys):
    entries = {name: guess.value for name, guess in guesses.tables[table].items()}
    return {name: tuple(entry.get(key) for key in keys) for name, entry in entries.items()}


ROOM = {"TRoo": ("K", "Room temperature")}
SHARE = ("1", 0, 1)


def heater(meters):
    def equations(u, rooms, hour):
        loads = {"heat": 3000 * u["uHea"], "fan": 100 + 50 * math.sin(hour), "still": 0}
        read = {name: sum(loads[load] for load in of.split()) for name, (*_, of) in meters.items()}
        return loads["heat"], {"TRoo": rooms[0] + KELVIN, **read}

    outputs = ROOM | {name: meter[:2] for name, meter in meters.items()}
    return guess({"uHea": (*SHARE, "")}, outputs, equations)


def test_the_total_is_metered_whatever_its_parts_are_called():
    found = heater(
        {
            "ETotCoo": ("J", "Cooling electrical energy", "still"),
            "ETotFan": ("J", "Fan energy", "fan"),
            "ETotHea": ("J", "Heating energy", "heat"),
            "EHVAC": ("J", "", "heat fan"),
            "PHea": ("W", "Heater power", "heat"),
        }
    )
    assert values(found, "outputs", "signal") == {
        "TRoo": ("temperature",),
        "EHVAC": ("electricity",),
    }
    assert {"ETotCoo", "ETotFan", "ETotHea", "PHea"} == found.left_out.keys()


def test_a_count_of_one_load_does_not_hide_the_power_of_another():
    found = heater({"EHea": ("J", "Electric heater", "heat"), "PFan": ("W", "", "fan")})
    assert found.tables["outputs"].keys() == {"TRoo", "EHea", "PFan"}


def test_a_total_of_two_carriers_gives_way_to_its_parts():
    meters = {"PGas": ("W", "", "heat"), "PEle": ("W", "Electricity", "fan")}
    found = heater(meters | {"PTot": ("W", "", "heat fan")})
    assert values(found, "outputs", "signal").items() > {
        ("PGas", ("fuel",)),
        ("PEle", ("electricity",)),
    }
    assert "priced apart" in found.left_out["PTot"]


@pytest.mark.parametrize("seed", range(20))
def test_overlaps_finds_exactly_the_sums_that_were_made(seed):
    rng = np.random.default_rng(seed)
    loads = {f"load{i}": rng.exponential(10 ** rng.uniform(1, 3), 200) for i in range(5)}
    parts = {str(name) for name in rng.choice(list(loads), rng.integers(2, 6), replace=False)}
    powers = loads | {"sum": sum(loads[name] for name in parts), "half": loads["load0"] / 2}
    found = overlaps(powers, dict.fromkeys(powers, False))
    assert {name: set(of) for name, of in found.items()} == {"sum": parts}


def test_zones_are_told_from_their_statistics_and_matched_to_inputs_by_their_answers():
    def equations(u, rooms, hour):
        kelvin, heat = rooms + KELVIN, 3000 * np.array([u["u2"], u["u1"]])
        read = {"TRooA": kelvin[0], "TRooB": kelvin[1], "TRooAll": kelvin.mean(), "P": heat.sum()}
        return heat, read | {"TRoo_p90": np.quantile(kelvin, 0.9), "TRooDesign": 293}

    temperatures = dict.fromkeys(("TRooA", "TRooB", "TRooAll", "TRoo_p90", "TRooDesign"), ("K", ""))
    inputs = dict.fromkeys(("u1", "u2", "u3"), (*SHARE, ""))
    found = guess(inputs, temperatures | {"P": ("W", "Electric power")}, equations, zones=2)
    assert found.zones == ["a", "b"]
    assert values(found, "actuators", "zones") == {"u1": (["b"],), "u2": (["a"],)}
    assert "no zone answered" in found.tables["inputs"]["u3"].doubt


@pytest.mark.parametrize("air", [{}, {"TRoo": ("temperature", "room")}])
def test_an_operative_temperature_is_no_second_zone(air):
    def equations(u, rooms, hour):
        heat, kelvin = 3000 * u["uHea"], rooms[0] + KELVIN
        return heat, {"TRoo": kelvin, "TOpe": kelvin - 1, "PEle": heat}

    outputs = {name: ROOM[name] for name in air} | {"TOpe": ("K", "Zone operative temperature")}
    found = guess({"uHea": (*SHARE, "")}, outputs | {"PEle": ("W", "Electric power")}, equations)
    assert values(found, "outputs", "signal", "zone") == air | {
        "TOpe": ("operative_temperature", "room"),
        "PEle": ("electricity", None),
    }


def test_a_supply_temperature_is_no_room_set_point_and_takes_its_fan():
    def equations(u, rooms, hour):
        heat = 100 * u["blower"] * (u["TSet"] - KELVIN - rooms[0])
        return heat, {"TRoo": rooms[0] + KELVIN, "PEle": abs(heat) / 3 + 50 * u["blower"]}

    inputs = {"TSet": ("K", 285.15, 313.15, ""), "blower": (*SHARE, "")}
    found = guess(inputs, ROOM | {"PEle": ("W", "Electric power")}, equations)
    assert values(found, "actuators", "kind", "mode") == {
        "TSet": ("supply_temperature", "both"),
        "blower": ("fan", "both"),
    }


@pytest.mark.parametrize("pump_follows", ["compressor", "thermostat"])
@pytest.mark.parametrize("cools", [False, True])
def test_a_direct_actuator_is_chosen_only_if_it_can_do_all_that_the_set_point_does(
    pump_follows, cools
):
    def equations(u, rooms, hour):
        goal = u.get("oveTSet_u", KELVIN + 21)
        own = np.clip(goal - KELVIN - rooms[0], -cools, 1)
        load = u.get("oveHeaPum_u", own)
        heat = 4000 * load * (pump_follows == "compressor" or own != 0)
        return heat, {"TRoo": rooms[0] + KELVIN, "PEle": 1000 * abs(load), "oveTSet_y": goal}

    inputs = {"oveTSet_u": ("K", 278.15, 308.15, "Set point"), "oveHeaPum_u": (*SHARE, "Heat pump")}
    outputs = ROOM | {"PEle": ("W", "Electric power"), "oveTSet_y": ("K", "Set point")}
    found = guess(inputs, outputs, equations)
    expected = {"oveTSet_u": ("setpoint", "both" if cools else "heating")}
    if pump_follows == "compressor" and not cools:
        expected = {"oveHeaPum_u": ("modulation", "heating")}
    assert values(found, "actuators", "kind", "mode") == expected
    assert inputs.keys() - expected.keys() <= found.left_out.keys()


def test_a_cooler_that_works_only_in_the_afternoon_is_found():
    def equations(u, rooms, hour):
        cooling = (13 <= hour % 24 < 18) * np.clip(rooms[0] + KELVIN - u["TSetCoo"], 0, 1)
        heat = 3000 * (np.clip(u["TSetHea"] - KELVIN - rooms[0], 0, 1) - cooling)
        return heat, {"TRoo": rooms[0] + KELVIN, "PEle": abs(heat) / 3}

    inputs = dict.fromkeys(("TSetHea", "TSetCoo"), ("K", 283.15, 308.15, "Room set point"))
    found = guess(inputs, ROOM | {"PEle": ("W", "Electric power")}, equations)
    assert values(found, "actuators", "mode") == {"TSetHea": ("heating",), "TSetCoo": ("cooling",)}


@pytest.mark.parametrize("zones", [1, 2])
def test_a_fan_coil_replaces_the_set_points_only_of_a_zone_that_it_alone_serves(zones):
    def equations(u, rooms, hour):
        goals = np.array([u.get(f"oveTSet{z}_u", KELVIN + 21) for z in "AB"[:zones]]) - KELVIN
        own = np.clip(goals - rooms, -1, 1)
        supply = u.get("oveTSup_u", KELVIN + 25 + 12 * own) - KELVIN
        heat = 200 * u.get("oveFan_u", abs(own)) * (supply - rooms)
        return heat, dict(zip(temperatures, rooms + KELVIN, strict=True)) | {"P": abs(heat).sum()}

    temperatures = {f"TRoo{z}": ("K", "") for z in "AB"[:zones]}
    loops = {f"oveTSet{z}_u": ("K", 278.15, 308.15, "Room set point") for z in "AB"[:zones]}
    coil = {"oveTSup_u": ("K", 285.15, 313.15, "Supply air"), "oveFan_u": (*SHARE, "Fan")}
    found = guess(loops | coil, temperatures | {"P": ("W", "Electric power")}, equations, zones)
    chosen, other = (coil, loops) if zones == 1 else (loops, coil)
    assert found.tables["actuators"].keys() == chosen.keys()
    assert other.keys() <= found.left_out.keys()


def test_a_source_gets_the_input_that_delivers_its_heat():
    def equations(u, rooms, hour):
        return 4000 * u["uHP"] * u["uFloor"], {"TRoo": rooms[0] + KELVIN, "PEle": 1000 * u["uHP"]}

    inputs = dict.fromkeys(("uFloor", "uHP"), (*SHARE, ""))
    found = guess(inputs, ROOM | {"PEle": ("W", "Electric power")}, equations)
    assert values(found, "actuators", "kind") == {"uHP": ("modulation",), "uFloor": ("valve",)}


def test_the_models_own_week_and_set_points_are_drafted():
    def equations(u, rooms, hour):
        at_work = 7.5 <= hour % 24 < 17 and hour // 24 % 7 not in (3, 4)
        goal = u.get("oveTSetHea_u", KELVIN + (22 if at_work else 15))
        heat = 4000 * np.clip(goal - KELVIN - rooms[0], 0, 1)
        return heat, {"TRoo": rooms[0] + KELVIN, "PGas": heat, "oveTSetHea_y": goal}

    inputs = {"oveTSetHea_u": ("K", 278.15, 308.15, "Room set point")}
    found = guess(inputs, ROOM | {"PGas": ("W", ""), "oveTSetHea_y": ("K", "")}, equations)
    text = guesses_text(found, [])
    assert 'days = "mon, tue, wed, sat, sun", hours = "07:30-17:00"' in text
    assert "weekend falls on thu and fri" in text
    assert "occupied = [22.0, 25.0]" in text
    assert "unoccupied = [15.0, 30.0]" in text
    assert '["lmpc", "rules", "schedule", "builtin"]' in text


def test_a_model_that_cannot_be_tried_out_is_drafted_from_names_and_says_so():
    def equations(u, rooms, hour):
        raise RunError("It wants a licence.")

    outputs = ROOM | {"PFan": ("W", ""), "PHea": ("W", "Electric heater")}
    found = guess({"uHea": (*SHARE, "")}, outputs, equations)
    assert values(found, "actuators", "kind") == {"uHea": ("modulation",)}
    assert "counted once" in found.tables["outputs"]["PFan"].doubt
    assert "could not be tried out: It wants a licence." in guesses_text(found, [])


def metered(heat_unit="J", sign=1, unit="W", factor=1):
    """A unit that heats and cools, with a heat meter and an electricity meter."""

    def equations(u, rooms, hour):
        bought = factor * abs(u["Q"]) / 3
        return u["Q"], {"TRoo": rooms[0] + KELVIN, "heat": sign * u["Q"], "PEle": bought}

    outputs = ROOM | {"heat": (heat_unit, ""), "PEle": (unit, "Electric power")}
    return guess({"Q": ("W", -3000, 3000, "Heat flow")}, outputs, equations).tables["outputs"]


def test_a_count_of_heat_that_falls_while_cooling_is_still_a_count():
    found = metered()
    assert found["heat"].value == {"signal": "heat", "zone": "room"}
    assert not found["heat"].doubt + found["PEle"].doubt


@pytest.mark.parametrize("wave", [0, 0.5])
def test_the_energy_of_the_last_step_is_no_count_even_under_a_steady_load(wave):
    joules = 6e4 * (1 + wave * np.sin(np.arange(48) / 3))
    outcome = np.array([joules, np.diff(joules, prepend=0)])[:, :, None]
    meter = Variable("E", 0, "Real", "output", unit="J")
    lab = Lab(Bench(lambda trials: [outcome], STEP_S, 60), [meter])
    lab.run([Trial.of({})])
    guesses = Guesses(Description(Path("a.fmu"), "a", "", {}, {"E": meter}))
    assert power(guesses, meter, lab) == pytest.approx(joules / 60)


@pytest.mark.parametrize(
    ("wrong", "meter", "doubt"),
    [
        ({"sign": -1}, "heat", "scale = -1"),
        ({"heat_unit": "kJ"}, "heat", "3e+03 times what was bought"),
        ({"unit": "kW"}, "PEle", "1e+04 W per m²"),
        ({"factor": 1e-3}, "PEle", "0.01 W per m²"),
        ({"factor": -1}, "PEle", "it was negative"),
    ],
)
def test_a_meter_that_cannot_be_true_is_doubted(wrong, meter, doubt):
    assert doubt in metered(**wrong)[meter].doubt
