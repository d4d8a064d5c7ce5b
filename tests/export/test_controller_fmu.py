import json
import os
import runpy
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu
from pytest import approx

import cosim
from cosim import Simulation
from cosim.assembly import build
from cosim.export.plant import export_plant

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="they use a POSIX shell")

EXAMPLES = Path(__file__).parents[2] / "examples"
Fmu = runpy.run_path(str(EXAMPLES / "couple_fmus.py"))["Fmu"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fmus")
    export_plant(cosim.Scenario(), folder / "office.fmu")
    for name in ("lmpc", "thermostat"):
        cosim.export_controller(out=folder / f"{name}.fmu", controller=name, engine="numpy")
    return folder


@pytest.fixture
def start():
    with ExitStack() as stack:
        yield lambda path: Fmu(str(path), stack)


@pytest.fixture
def log(capsys):
    """fmpy has one logger per process, and other tests may have set it to standard error."""
    return lambda: "".join(capsys.readouterr())


def test_it_passes_validation(tmp_path):
    # Hourly steps make the forecast short: fmpy parses each variable's name slowly.
    path = cosim.export_controller(
        out=tmp_path / "c.fmu", plant="house", settings={"run.step_s": 3600}
    )
    assert validate_fmu(str(path)) == []


def test_the_fmpy_script_gives_the_in_process_figures(folder):
    cosim.run(controller="thermostat", engine="numpy", days=16, out=folder / "conditions")
    script = [sys.executable, EXAMPLES / "couple_fmus.py", "lmpc.fmu", "office.fmu"]
    printed = subprocess.check_output([*script, "conditions/timeseries.csv"], cwd=folder)
    expected = cosim.run(engine="numpy", forecast="perfect", days=14).kpis
    for key, value in json.loads(printed).items():
        assert value == approx(expected[key], rel=1e-3, abs=0.01 * (key == "discomfort_kh"))


def test_the_fmpy_script_gives_the_papers_building_its_sun(tmp_path, start):
    example = runpy.run_path(str(EXAMPLES / "couple_fmus.py"))
    options = {"plant": "paper", "controller": "thermostat", "engine": "numpy", "start": "07-02"}
    cosim.run(days=3, out=tmp_path / "run", **options)
    controller = start(cosim.export_controller(out=tmp_path / "c.fmu", **options))
    export_plant(cosim.Scenario().with_options(plant="paper"), tmp_path / "paper.fmu")
    conditions = example["read_conditions"](tmp_path / "run/timeseries.csv")
    found = example["couple"](controller, start(tmp_path / "paper.fmu"), conditions)
    expected = cosim.run(days=1, **options).kpis["energy_kwh_per_m2"]
    assert found["energy_kwh_per_m2"] == approx(expected, rel=1e-3)
    with pytest.raises(KeyError, match="misspelt"):
        controller.set("misspelt", 0)


def test_the_own_loop_example_gives_the_in_process_figures(folder, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["", str(folder / "office.fmu")])
    found = runpy.run_path(str(EXAMPLES / "own_loop.py"))
    expected = cosim.run(engine="numpy", forecast="perfect", days=7).kpis
    assert found["cost"] / found["area"] == approx(expected["cost_per_m2"], rel=1e-3)


def test_a_trained_controller_repeats_its_commands_under_noisy_forecasts(cli, tmp_path, start):
    options = {"engine": "numpy", "controller": "lmpc-history", "settings": {"plant.zones": 2}}
    cosim.run(days=3, out="trained", **options)
    assert cli("export", "controller", "trained", "--out", "a b%/c.fmu")[0] == 0
    scenario = cosim.Scenario().with_options(start="01-04", days=1, **options)
    untrained = Simulation.of(build(scenario)).run_day()
    setup = build(scenario.with_options(learned="trained"))
    day = Simulation.of(setup).run_day()
    assert np.abs(day.command - untrained.command).max() > 0.1
    shutil.rmtree("trained")

    controller, channels = start(tmp_path / "a b%" / "c.fmu"), cosim.signals.CHANNELS
    for k in range(144):
        outlook = setup.forecaster.outlook(k)
        controller.set("temperature", day.temperature[k])
        for i, name in enumerate(channels):
            if f"forecast.{name}" not in controller.references:
                continue
            controller.set(f"measured.{name}", setup.conditions.disturbance[k - 1, i])
            controller.set(f"forecast.{name}", outlook.disturbance[:, i])
        for name in ("lower", "upper", "electricity_price"):
            controller.set(f"forecast.{name}", getattr(outlook, name).ravel())
        controller.fmu.doStep(3 * 86_400 + 600 * k, 600)
        command = controller.fmu.getReal(controller.references["command"])
        assert command == approx(day.command[k], abs=1e-6)


def test_shorter_steps_hold_the_command_and_reset_starts_again(folder, start):
    controller = start(folder / "thermostat.fmu")
    controller.set("forecast.lower", np.full(288, 21.0))
    commands = []
    for i, room in enumerate([21.5, 30, 30, 21.75]):
        controller.set("temperature", room)
        controller.fmu.doStep(200 * i, 200)
        commands.append(controller.get("command"))
    assert commands == approx([30, 30, 30, 15])  # 60 W/m² per K below 22 °C
    controller.fmu.reset()
    assert (controller.get("command"), controller.get("temperature")) == (0, 20)
    controller.fmu.doStep(0, 600)
    assert controller.get("command") == 60


@pytest.mark.parametrize(
    ("room", "time", "size", "message"),
    [
        (293.15, 0, 600, "temperature is 293.15, which is no air temperature"),
        (20, 3600, 600, "starts at a midnight"),
        (20, 0, 900, "would skip a command"),
    ],
)
def test_misuse_is_an_error_in_the_log(folder, start, log, room, time, size, message):
    controller = start(folder / "thermostat.fmu")
    controller.set("temperature", room)
    with pytest.raises(FMICallException):
        controller.fmu.doStep(time, size)
    assert message in log()


def test_a_missing_reading_is_bridged_and_shown_in_the_status(folder, start, log):
    controller = start(folder / "lmpc.fmu")
    reference = controller.references["status"]
    seen = []
    for i, room in enumerate([20.5, np.nan, 20.5]):
        controller.set("temperature", room)
        controller.fmu.doStep(600 * i, 600)
        assert -60 <= controller.get("command") <= 60
        seen.append((controller.get("faults"), controller.fmu.getString(reference)[0].decode()))
    missing = "There is no temperature of room. An estimate stands in."
    assert seen == [(0, ""), (1, missing), (0, "")]
    assert missing in log()


def test_a_heater_that_loses_power_is_named_in_the_status(folder, start, tmp_path):
    example = runpy.run_path(str(EXAMPLES / "couple_fmus.py"))
    cosim.run(controller="thermostat", engine="numpy", days=11, out=tmp_path)
    controller, office = start(folder / "lmpc.fmu"), start(folder / "office.fmu")
    shares, deliver = iter([1.0] * 6 * 144 + [0.7] * 3 * 144), office.set
    office.set = lambda name, x: deliver(name, x * next(shares) if name == "heat_flow" else x)
    example["couple"](controller, office, example["read_conditions"](tmp_path / "timeseries.csv"))
    status = controller.fmu.getString(controller.references["status"])[0].decode()
    assert "the heater gives about 30 % less" in status


def test_a_dead_child_is_an_error_and_not_the_hosts_end(folder, start, log, monkeypatch):
    python = folder / "python"
    python.write_text(f'#!/bin/sh\necho $$ > "{folder}/pid"\nexec "{sys.executable}" "$@"\n')
    python.chmod(0o755)
    monkeypatch.setenv("COSIM_PYTHON", str(python))
    controller = start(folder / "thermostat.fmu")
    controller.fmu.doStep(0, 600)
    assert "still have their start values: forecast.lower" in log()
    os.kill(int((folder / "pid").read_text()), signal.SIGKILL)
    with pytest.raises(FMICallException):
        controller.fmu.doStep(600, 600)
    assert "process has ended" in log()


def test_the_hosts_own_python_does_not_disturb_it(folder, start, tmp_path, monkeypatch):
    (tmp_path / "numpy.py").write_text("raise ImportError('made for another Python')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setenv("PYTHONHOME", str(tmp_path))
    controller = start(folder / "thermostat.fmu")
    controller.fmu.doStep(0, 600)
    assert controller.get("command") == 60


def test_a_python_that_has_cosim_only_on_its_path_starts(folder, start, tmp_path, monkeypatch):
    (python := tmp_path / "python").write_text(f'#!/bin/sh\nexec "{sys.executable}" -S "$@"\n')
    python.chmod(0o755)
    monkeypatch.setenv("COSIM_PYTHON", str(python))
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(EXAMPLES.parent), *sys.path]))
    assert start(folder / "thermostat.fmu").get("temperature") == 20


@pytest.mark.parametrize("python", ["no-such-python", "false"])
def test_a_host_without_cosim_is_told_the_way_out(folder, log, monkeypatch, python):
    monkeypatch.setenv("COSIM_PYTHON", python)
    with pytest.raises(Exception, match="instantiate"):
        fmpy.simulate_fmu(str(folder / "thermostat.fmu"))
    assert "COSIM_PYTHON to a Python that has cosim" in log()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--out", "c.fmu", "--controller", "oracle"], "cannot work in another master"),
        (["--out", "c.zip"], "ends in .fmu"),
        (["--out", "mine.fmu"], "--overwrite"),
        ([".", "--out", "c.fmu"], "holds no finished run"),
    ],
)
def test_bad_exports_are_refused(cli, arguments, message):
    Path("mine.fmu").write_text("mine")
    status, _, error = cli("export", "controller", *arguments)
    assert (status, Path("mine.fmu").read_text()) == (2, "mine")
    assert message in error
