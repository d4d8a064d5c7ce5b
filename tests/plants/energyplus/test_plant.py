import os
import signal
import subprocess
import sys
import tempfile
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from cosim.errors import InputError, RunError
from cosim.scenario.plant import PlantSection
from cosim.wiring.energyplus import build_energyplus, named_files

UA = 100 / 2.2  # W/K of one box
AREA = 400
COPIES = np.array([1, 3])


def hold(plant, command, steps=30):
    for _ in range(steps):
        reading = plant.step(None if command is None else np.array(command, dtype=float))
    return reading


@pytest.mark.parametrize(("outside", "inside"), [(0.0, [18, 22]), (35.0, [24, 26])])
def test_set_points_draw_the_closed_form_heat(boxes, plant_of, boundary, outside, inside):
    plant = plant_of(boxes())
    plant.start(boundary(temp_air=outside))
    reading = hold(plant, [18, 24, 22, 26])
    heat = COPIES * UA * (np.array(inside) - outside) / AREA
    assert plant.info.floor_area_m2 == AREA
    assert reading.temperature == approx(inside, abs=1e-3)
    assert reading.heat == approx(heat, rel=0.005)
    assert (reading.electricity, reading.fuel) == approx((0, abs(heat.sum())), rel=0.005)


def test_the_operative_temperature_is_held_and_read(boxes, plant_of, boundary):
    path = boxes(swap=("Smooth, 2, 0.00001", "Smooth, 0.2, 0.9"))
    heat = {}
    for temperature in ("air", "operative"):
        plant = plant_of(path, temperature=temperature)
        plant.start(boundary())
        reading = hold(plant, [20, 24, 20, 24])
        plant.close()
        assert reading.temperature == approx([20, 20], abs=0.05)
        heat[temperature] = reading.heat[0]
    # Under a cold roof, the air has to be warmer.
    assert 1.05 < heat["operative"] / heat["air"] < 1.3


def test_the_engines_first_meter_can_be_paid_for(boxes, plant_of, boundary):
    path = boxes("Schedule:Constant, On, , 1; Lights, Lamps, Back, On, Watts/Area, , 4;")
    plant = plant_of(path, electricity_meters=("Electricity:Facility",))
    plant.start(boundary())
    assert plant.step(None).electricity == approx(3)


def test_a_heat_flow_gives_the_closed_form_temperature(boxes, plant_of, boundary):
    plant = plant_of(boxes(), actuator="heat_flow", heating_efficiency=2.5)
    plant.start(boundary())
    heat = COPIES * UA * np.array([18, 25]) / AREA
    reading = hold(plant, heat, 140)
    assert reading.temperature == approx([18, 25], abs=0.1)
    assert reading.heat == approx(heat)
    assert (reading.electricity, reading.fuel) == approx((heat.sum() / 2.5, 0))


def test_a_command_acts_in_its_own_step_and_none_hands_back(boxes, plant_of, boundary):
    plant = plant_of(boxes())
    assert plant.start(boundary()).temperature == approx([15, 15], abs=1e-3)
    assert hold(plant, [22, 26, 19, 26], 1).temperature == approx([22, 19], abs=0.05)
    reading = hold(plant, None, 40)
    assert reading.applied == approx([15, 27, 15, 27])
    assert reading.temperature == approx([15, 15], abs=0.01)


def test_a_long_step_shows_the_engines_own_steps(boxes, plant_of, boundary):
    fine, coarse = plant_of(boxes()), plant_of(boxes(), step_s=3600)
    fine.start(given := boundary(temp_air=None))
    steps = [fine.step(None).samples for _ in range(144)]
    fine.close()
    coarse.start(replace(given, steps=24))
    hours = [coarse.step(None).samples for _ in range(24)]
    assert hours[0].elapsed_s.tolist() == list(range(300, 3601, 300))
    for name in ("temperature", "fuel"):
        sampled = np.concatenate([getattr(hour, name) for hour in hours])
        assert sampled == approx(np.concatenate([getattr(step, name) for step in steps]))


def test_crossed_and_wild_set_points_are_mended(boxes, plant_of, boundary):
    plant = plant_of(boxes())
    plant.start(boundary())
    assert hold(plant, [24, 20, -5, 80], 3).applied == approx([24, 24, 10, 35])


def test_the_building_meets_each_steps_own_weather(boxes, plant_of, boundary):
    plant, given = plant_of(boxes()), boundary(day=-1, days=2, temp_air=None)
    plant.start(given)
    heat = np.array([plant.step(np.array([30.0, 35, 30, 35])).heat[0] for _ in range(288)])
    outside = given.weather.take(("temp_air",), -144, 288)[:, 0]
    # The roof is 3 m up, where the engine takes the air as 0.01 K colder.
    assert (30 - heat * AREA / UA)[12:] == approx(outside[12:], abs=0.06)


@pytest.mark.parametrize(
    ("day", "options", "warm_hours"),
    [
        (0, {}, (8, 17.5)),  # A typical year starts on a Monday, whatever the model says.
        (-1, {}, None),
        (5, {}, None),
        (184, {}, (8, 17.5)),
        (184, {"own_holidays": True}, None),
        (184, {"own_daylight_saving": True}, (7, 16.5)),
    ],
)
def test_calendar(boxes, plant_of, boundary, day, options, warm_hours):
    plant = plant_of(boxes(), **options)
    plant.start(boundary(day=day))
    warm = np.flatnonzero([plant.step(None).applied[0] == approx(20) for _ in range(144)])
    assert ((warm[0] / 6, (warm[-1] + 1) / 6) if len(warm) else None) == warm_hours


def test_moving_holidays_and_daylight_saving_hold_after_new_year(boxes, plant_of, boundary):
    path = boxes(
        "RunPeriodControl:SpecialDays, A, 1st Tuesday in January, 1, Holiday;",
        ("2nd Sunday in March", "1st Thursday in Jan"),
    )
    plant = plant_of(path, own_holidays=True, own_daylight_saving=True)
    plant.start(boundary(day=-1, days=6))
    warm = np.reshape([plant.step(None).applied[0] > 19 for _ in range(6 * 144)], (6, 144))
    assert (warm.argmax(axis=1) / 6).tolist() == [0, 8, 0, 8, 7, 7]  # Sunday to Friday


def test_an_older_epjson_gives_the_same_readings_and_a_warning(boxes, plant_of, boundary):
    path = boxes()
    convert = (
        "from pyenergyplus.api import EnergyPlusAPI as E; api = E();"
        "api.runtime.run_energyplus(api.state_manager.new_state(), ['--convert-only', 'boxes.idf'])"
    )
    subprocess.run([sys.executable, "-c", convert], cwd=path.parent, capture_output=True)
    older = path.with_suffix(".epJSON")
    older.write_text(older.read_text().replace('"25.2"', '"24.1"'))
    (warning,) = build_energyplus(PlantSection(model=str(older)), 600).warnings
    assert "is for EnergyPlus 24.1" in warning
    plant = plant_of(older, zones=("front", "BACK"))
    plant.start(boundary())
    assert plant.info.zones == ("Front", "Back")
    assert hold(plant, [18, 24, 22, 26]).heat == approx(COPIES * UA * [18, 22] / AREA, rel=0.005)


def test_a_schedule_file_is_found_beside_the_model(boxes, plant_of, boundary):
    path = boxes(
        swap=("Schedule:Constant, Cooling, , 27", "Schedule:File, Cooling, , a b.csv, 1, 0")
    )
    with pytest.raises(InputError, match=r"a b\.csv does not exist"):
        plant_of(path).start(boundary())
    assert named_files(path) == [path.with_name("a b.csv")]
    path.with_name("a b.csv").write_text("28.5\n" * 8760)
    plant = plant_of(path)
    plant.start(boundary())
    assert plant.step(None).applied[1] == 28.5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"zones": ("Frnt",)}, "Did you mean 'Front'"),
        ({"fuel_meters": ("Heating:Peat",)}, "no meter 'Heating:Peat'"),
    ],
)
def test_wrong_names_are_refused(boxes, plant_of, boundary, options, message):
    with pytest.raises(InputError, match=message):
        plant_of(boxes(), **options).start(boundary())


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """The temporary folder, which must be empty at the end."""
    folder = tmp_path / "scratch"
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    yield folder
    assert not list(folder.iterdir())


def test_a_broken_model_is_refused_with_the_engines_log(boxes, boundary, scratch):
    plant = build_energyplus(
        PlantSection(model=str(boxes(swap=("Panel, Board", "Panel, Plank")))), 600
    )
    with pytest.raises(InputError, match=r"(?si)cannot start boxes\.idf.*Plank"):
        plant.start(boundary())


def test_an_older_model_that_fails_is_sent_to_the_updater(boxes, plant_of, boundary):
    path = boxes("Coil:Gone, A;", ("Version, 25.2", "Version, 22.1"))
    with pytest.raises(InputError, match="IDFVersionUpdater"):
        plant_of(path).start(boundary())


def test_a_fatal_error_names_the_time_and_spares_the_users_files(boxes, boundary, scratch):
    crossed = (
        "Schedule:Compact, Cooling, , Through: 1/1, For: AllDays, Until: 24:00, 27,"
        "Through: 12/31, For: AllDays, Until: 03:00, 27, Until: 24:00, 12"
    )
    path = boxes(swap=("Schedule:Constant, Cooling, , 27", crossed))
    before = path.read_bytes()
    plant = build_energyplus(PlantSection(model=str(path)), 600)
    plant.start(boundary(days=2))
    with pytest.raises(RunError, match=r"(?s)02 Jan 03:00.*Severe.*set-?point"):
        hold(plant, None, 288)
    assert list(path.parent.iterdir()) == [path]
    assert path.read_bytes() == before


def test_a_crash_of_the_engine_is_an_error(boxes, boundary, scratch):
    plant = build_energyplus(PlantSection(model=str(boxes())), 600)
    plant.start(boundary())
    hold(plant, None, 6)
    os.kill(plant._child._process.pid, signal.SIGSEGV)
    with pytest.raises(RunError, match=r"01 Jan 01:00.*crashed"):
        plant.step(None)
