"""The house behaves as its physics says."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import cosim
from cosim.bundled import bundled
from cosim.plants.fmu.authoring import Blueprint, compiled
from cosim.plants.fmu.description import describe_folder
from cosim.plants.fmu.session import Launch, Session


def steady(valve, temp_air, **inputs):
    """Every variable after 60 days of constant conditions."""
    folder = compiled(Blueprint(bundled("fmus") / "house"))
    description = describe_folder(folder, folder)
    inputs |= {"valve_living": valve, "valve_bedrooms": valve, "temp_air": temp_air + 273.15}
    settings = tuple((description.variables[name], value) for name, value in inputs.items())
    session = Session(Launch(folder, description.programs["co-simulation"]))
    session.initialise(0, 1e7, settings, lambda: None).advance(0, 60 * 86_400)
    values = session.instance.reader(list(description.variables.values()))()
    session.close()
    return dict(zip(description.variables, values, strict=True))


def test_the_heat_pumps_output_is_what_the_envelope_loses():
    v, lost = steady(0.5, -5, wind_speed=6), 0.0
    for zone, floor, wall, glass in (("living", 70, 50, 14), ("bedrooms", 50, 45, 7)):
        room, mass = (v[f"temp_{part}_{zone}"] - v["temp_air"] for part in ("room", "mass"))
        leaks = 0.03 * floor / 120 * np.sqrt(0.0145 * room + 0.0174 * 36)
        lost += (1206 * (leaks + 0.3 * floor * 2.5 / 3600) + 1.3 * glass) * room
        lost += (0.25 * wall + 0.38 * floor) * mass
    assert v["heat_pump_output"] == pytest.approx(lost, rel=1e-6)


def test_it_stays_warm_on_its_design_day():
    v = steady(1, -10, wind_speed=4)
    assert min(v["temp_room_living"], v["temp_room_bedrooms"]) > 273.15 + 20


def test_cold_lowers_the_cop_and_wind_cools_the_rooms():
    cops = [steady(0.6, temp_air)["cop"] for temp_air in (-10, 0, 10)]
    assert 2 < cops[0] < cops[1] < cops[2] < 4.5
    calm, windy = (steady(0.6, 0, wind_speed=speed)["temp_room_living"] for speed in (0, 12))
    assert calm - windy > 2


def test_the_radiators_lag(plant, boundary):
    house = plant({"model": "house"})
    house.start(boundary(temp_air=0))
    heated = [house.step(np.ones(2)) for _ in range(4)][-1]
    after = house.step(np.zeros(2))
    assert after.electricity == pytest.approx(10 / 120)  # Standby alone.
    assert (after.temperature > heated.temperature).all()


def test_both_versions_and_interfaces_are_one_house(plant, boundary, engine):
    conditions, commands = boundary(days=1, seed=0), np.random.default_rng(0).uniform(size=(144, 2))

    def run(**table):
        house = plant({"model": "house", **table})
        house.start(conditions)
        return np.array([[*r.temperature, r.electricity] for r in map(house.step, commands)])

    reference = run()
    np.testing.assert_array_equal(run(fmi_version=3), reference)
    for version in (2, 3):
        options = {"interface": "model-exchange", "tolerance": 1e-8}
        exchanged = run(fmi_version=version, fmu=options, engine=engine)
        np.testing.assert_allclose(exchanged, reference, atol=0.01, rtol=2e-4)


def test_pyfmi_says_what_it_cannot_do(plant):
    with pytest.raises(cosim.InputError, match="--engine fmpy"):
        plant({"model": "house", "fmi_version": 3, "engine": "pyfmi"})


def test_its_faults_are_logged_and_the_users_own_fmpy_logger_stays(tmp_path):
    script = """
import contextlib, sys, fmpy, cosim
from tests.plants.test_house import steady

with contextlib.suppress(Exception):
    steady(0.5, temp_air=-270)
path = cosim.export_plant(out=sys.argv[1], plant="house")
with contextlib.suppress(Exception):
    fmpy.simulate_fmu(str(path), start_values={"temp_air": 5})
"""
    command = [sys.executable, "-c", script, tmp_path / "house.fmu"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[2])
    assert done.stderr.count("temp_air is below 150 K") == 1  # cosim's instance
    assert done.stdout.count("temp_air is below 150 K") == 1  # fmpy's own logger
