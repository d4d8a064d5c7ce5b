"""An FMU's signals, units, actuators and meters, against the test room's closed form."""

import re

import numpy as np
import pytest

from cosim import InputError
from cosim.drafting.guess.wiring import guess_wiring
from cosim.plants.fmu.description import describe
from cosim.plants.fmu.feeds import wet_bulb
from cosim.plants.fmu.units import from_base_units, parse_unit

HEATER = {"kind": "heat_flow", "mode": "heating"}
COOLER = {"kind": "modulation", "mode": "cooling"}
SET_POINT = {"kind": "setpoint", "mode": "heating"}


def hold(plant, conditions, command, steps=36):
    plant.start(conditions)
    return [plant.step(None if command is None else np.array(command)) for _ in range(steps)][-1]


def closed_form(watts, temp_air, seconds=21_600, conductance=100):
    final = temp_air + watts / conductance
    return final + (20 - final) * np.exp(-seconds * conductance / 2e6)


@pytest.mark.parametrize("interface", ["co-simulation", "model-exchange"])
@pytest.mark.parametrize("version", [2, 3])
def test_a_heat_flow(plant, boundary, room, room_fmu, engine, version, interface):
    if (engine, version, interface) == ("pyfmi", 3, "co-simulation"):
        pytest.skip("pyfmi does not run FMI 3 co-simulation")
    table = room(room_fmu(version=version), engine=engine, fmu={"interface": interface})
    table["parameters"] = {"G": 200}
    reading = hold(plant(table, child=False), boundary(temp_air=5), [500])
    assert reading.applied == [80]  # 4 kW on 50 m²
    assert reading.temperature == pytest.approx([closed_form(4000, 5, conductance=200)], abs=0.01)
    assert (reading.fuel, reading.electricity) == pytest.approx((100, 0))


def test_zero_is_a_command_and_none_leaves_the_own_controls(plant, boundary, room, engine):
    table = room(engine=engine, actuators={"oveHea_u": HEATER | {"applied": "oveHea_y"}})
    building, cold = plant(table, child=False), boundary(temp_air=0)
    assert building.info.has_builtin
    assert building.info.actuators[0].heating_carrier == "fuel"
    assert hold(building, cold, [0]).temperature == pytest.approx([closed_form(0, 0)], abs=0.01)
    own = hold(building, cold, None)
    assert own.temperature == pytest.approx([19 * 2000 / 2100])
    assert own.applied == pytest.approx(100 * own.temperature / 50)


def test_a_set_point_and_a_cooling_modulation(plant, boundary, room):
    actuators = {"oveTSetHea_u": SET_POINT, "yCoo": COOLER}
    outputs = {"TRooF": {"signal": "temperature", "unit": "°F"}, "PEle": "electricity"}
    table = room(inputs={"TOut": "temp_air"}, actuators=actuators, outputs=outputs)
    building = plant(table, child=False)
    reading = hold(building, boundary(temp_air=10), [23, 0.5])
    assert not building.info.has_builtin
    assert reading.temperature == pytest.approx([(2000 * 23 + 100 * 10 - 1000) / 2100])
    assert reading.electricity == pytest.approx(1000 / 4 / 50)


def test_substeps_catch_a_power_that_fades_within_the_step(plant, boundary, room):
    def first_fuel(**options):
        table = room(actuators={"oveTSetHea_u": SET_POINT}, fmu=options, parameters={"G": 1})
        return hold(plant(table, child=False), boundary(temp_air=20), [21], steps=1).fuel

    exact = 2e6 * (1 - np.exp(-0.6)) / 600 / 0.8 / 50
    assert first_fuel(substeps=1) < 0.75 * exact
    assert first_fuel() == pytest.approx(exact, rel=0.035)
    assert first_fuel(substeps=600) == pytest.approx(exact, rel=0.001)


def test_samples_follow_the_room_within_a_step(plant, boundary, room):
    table = room(actuators={"oveTSetHea_u": SET_POINT}, parameters={"G": 1})
    reading = hold(plant(table, child=False), boundary(temp_air=20), [21], steps=1)
    elapsed, temperature, electricity, fuel = reading.samples
    assert elapsed.tolist() == list(range(60, 601, 60))
    assert temperature[:, 0] == pytest.approx(21 - np.exp(-elapsed / 1000), abs=0.002)
    assert fuel == pytest.approx(2000 * np.exp(-elapsed / 1000) / 0.8 / 50, rel=0.002)
    assert (electricity.mean(), fuel.mean()) == pytest.approx((reading.electricity, reading.fuel))


def test_samples_of_a_count_add_up_to_the_step(plant, boundary):
    house = plant({"model": "house", "fmu": {"substeps": 10}})
    reading = hold(house, boundary(temp_air=0), [1, 0.2], steps=2)
    assert reading.samples.electricity.std() > 0
    assert reading.samples.electricity.mean() == pytest.approx(reading.electricity)
    assert reading.samples.temperature[-1].tolist() == reading.temperature.tolist()


@pytest.mark.parametrize("heat_meter", [{}, {"QNet": "heat"}])
def test_without_meters_the_efficiencies_price_the_heat(plant, boundary, room, heat_meter):
    actuators = {
        "oveHea_u": HEATER
        | {"heating_efficiency": [[-10, 2], [10, 4]], "heating_carrier": "fuel", "max": 3000},
        "yCoo": COOLER | {"cooling_efficiency": 5, "capacity_w": 2000},
    }
    outputs = {"TRoo": "temperature"} | heat_meter
    table = room(inputs={"TOut": "temp_air"}, actuators=actuators, outputs=outputs)
    building, conditions = plant(table, child=False), boundary(temp_air=5)
    heating, cooling = (hold(building, conditions, u, steps=1) for u in ([70, 0], [0, 0.5]))
    assert (heating.fuel, heating.electricity) == pytest.approx((60 / 3.5, 0))
    assert (cooling.fuel, cooling.electricity) == pytest.approx((0, 20 / 5))


def test_the_energy_of_a_step_is_not_taken_for_a_count(plant, boundary, room):
    def fuel(**meter):
        outputs = {"TRoo": "temperature", "oveHea_y": {"signal": "fuel", "unit": "kJ", **meter}}
        building = plant(room(outputs=outputs, fmu={"substeps": 2}), child=False)
        building.start(boundary(temp_air=5))
        return [building.step(np.array([u])).fuel for u in (3.0, 1.5)]

    assert fuel(cumulative=False) == pytest.approx([10, 5])  # 150 kJ in 300 s, on 50 m²
    assert fuel(cumulative=True) == pytest.approx([5, -2.5])
    with pytest.raises(InputError, match="fell from 150 to 75"):
        fuel()


def test_gains_in_watts_and_a_scheduled_change(plant, boundary, room):
    inputs = {"TOut": "temp_air", "oveHea_u": {"signal": "gains", "scale": 0.5}}
    changes = [{"date": "01-02", "parameters": {"G": 500}}]
    table = room(inputs=inputs, actuators={"yCoo": COOLER}, changes=changes)
    building, conditions = plant(table, child=False), boundary(temp_air=10, gains=20)
    before, after = (hold(building, conditions, [0], steps).temperature for steps in (144, 288))
    assert before == pytest.approx([closed_form(500, 10, 86_400)], abs=1e-3)
    assert after == pytest.approx([11], abs=1e-3)


def test_a_dotted_name_needs_no_quotes(plant, boundary, room, room_fmu):
    def rename(members):
        text = members["modelDescription.xml"]
        members["modelDescription.xml"] = text.replace(b'"TRoo"', b'"a.b.T"').replace(
            b'"G"', b'"a.G"'
        )

    outputs = {"a": {"b": {"T": {"signal": "temperature"}}}, "PGas": "fuel"}
    table = room(room_fmu(rename), outputs=outputs, parameters={"a": {"G": 50}})
    reading = hold(plant(table, child=False), boundary(), [0])
    assert reading.temperature == pytest.approx([closed_form(0, 0, conductance=50)], abs=1e-3)


ONLY_ROOM = {"TRoo": "temperature"}
BAD = [
    ({"outputs": {"TRoom": "temperature"}}, "'TRoom' is not in room.fmu. Did you mean 'TRoo' (K)?"),
    ({"outputs": {"TRooF": "temperature"}}, "no unit in the FMU"),
    ({"outputs": {"PGas": "temperature"}}, "the unit 'kW', which does not fit"),
    ({"outputs": {"PGas": "fuel"}}, "zone temperatures"),
    ({"outputs": ONLY_ROOM}, "heating_efficiency and applied"),
    ({"outputs": ONLY_ROOM | {"QNet": {"signal": "heat", "zone": "attic"}}}, "zone 'attic'"),
    ({"inputs": {"TOut": "temp_air"}}, "leaves open: yCoo"),
    ({"inputs": {"TOut": 280, "yCoo": 0}}, "would get no weather"),
    ({"inputs": {"TOut": "temp_air", "yCoo": 101}}, "from 0 to 100 %"),
    ({"inputs": {"TOut": "temp_air", "yCoo": 0, "oveHea_u": 0}}, "Keep one"),
    ({"actuators": {"TRoo": HEATER}}, "cannot be set while"),
    ({"actuators": {"oveHea_u": HEATER | {"max": 5000}}}, "FMU's own 0 to 4000"),
    ({"actuators": {"oveHea_u": HEATER | {"mode": "both"}}}, "does not allow"),
    ({"actuators": {"oveHea_activate": COOLER}}, "commands are continuous"),
    ({"actuators": {"oveTSetHea_u": SET_POINT | {"min": 15, "max": 25}}}, "in that unit too"),
    ({"actuators": {"oveHea_u": HEATER | {"heating_efficiency": [[5, 3], [0, 2]]}}}, "rising"),
    ({"parameters": {"source": 0.5}}, "a whole number"),
    ({"parameters": {"QNet": 1}}, "cannot be set"),
    ({"changes": [{"date": "01-02", "parameters": {"C": 1}}]}, "tunable"),
    ({"floor_area_m2": None}, "floor_area_m2 is needed"),
    ({"start_temperature": 5}, "built-in plants"),
    ({"fmu": {"library_folders": ["nowhere"]}}, "not a folder"),
    ({"fmu": {"weather": "replace"}}, "It holds none"),
    ({"fmu": {"weather": "own"}}, "to have it recorded"),
    (
        {
            "actuators": {"oveHea_u": HEATER | {"heating_carrier": "fuel"}},
            "outputs": {"TRooF": {"signal": "temperature", "unit": "°F"}, "PEle": "electricity"},
            "inputs": {"TOut": "temp_air", "yCoo": 0},
        },
        "heats with fuel, but [plant.outputs] meters only electricity",
    ),
]


@pytest.mark.parametrize(("change", "message"), BAD)
def test_bad_tables_are_explained_before_the_fmu_runs(plant, room, change, message):
    with pytest.raises(InputError, match=re.escape(message)):
        plant(room(**change))


@pytest.mark.parametrize(
    ("unit", "given", "expected"),
    [
        ("°F", 212, 100),
        ("deg C", 20, 20),
        ("kW.h", 1, 3.6e6),
        ("W/m^2", 7, 7),
        ("BTU/h", 3412.14, 1000),
        ("mbar", 1013, 101_300),
    ],
)
def test_unit_spellings(unit, given, expected):
    assert parse_unit(unit).inward(given) == pytest.approx(expected)


def test_other_units_are_defined_by_the_fmu_or_unknown():
    assert parse_unit("mW") is None
    assert from_base_units((0, 0, 0, 1), 5 / 9, 0).inward(491.67) == pytest.approx(0)  # Rankine


def test_wet_bulb_matches_a_psychrometric_chart():
    air, dew = np.array([30.0, 20.0, 10.0]), np.array([18.4, 9.3, 10.0])
    assert wet_bulb(air, dew, np.full(3, 101_325)) == pytest.approx([22.0, 13.8, 10.0], abs=0.15)


def test_an_alias_is_another_name_and_no_other_input(plant, boundary, room, room_fmu):
    def edit(members):
        text = members["modelDescription.xml"].decode()
        for name in ("TOut", "PGas", "oveHea_u"):
            alias = rf'\1><Alias name="inner.{name}"/></Float64>'
            text, count = re.subn(rf'(<Float64 name="{name}"[^>]*?) ?/>', alias, text)
            assert count == 1
        members["modelDescription.xml"] = text.encode()

    table = room(path := room_fmu(edit, version=3))
    drafted = guess_wiring(describe(path), None, None).tables
    assert not [name for part in drafted.values() for name in part if name.startswith("inner.")]
    for prefixes in ([""], ["inner."], ["", "inner."]):
        table["inputs"] = {"yCoo": 0} | {f"{prefix}TOut": "temp_air" for prefix in prefixes}
        table["actuators"] = {f"{prefixes[0]}oveHea_u": HEATER}
        reading = hold(plant(table, child=False), boundary(temp_air=5), [20])
        assert reading.temperature == pytest.approx([closed_form(1000, 5)], abs=0.01)
    for key, more in (("inputs", {"inner.TOut": 280}), ("outputs", {"inner.PGas": "fuel"})):
        with pytest.raises(InputError, match="two names of one variable"):
            plant(table | {key: table[key] | more}, child=False)
