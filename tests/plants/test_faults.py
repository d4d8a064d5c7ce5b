"""FMUs that misbehave end in a message, and leave nothing behind."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import tomli_w

import cosim
from cosim import InputError, RunError

FAULTS = {
    "crash": (1, "crashed (Segmentation fault"),
    "stall": (2, "stalled, with no answer in 1 s"),
    "error status": (3, "the licence has expired"),
    "NaN": (4, "PGas is nan"),
    "exit": (5, "exit status 3"),
    "divergence": (6, "has diverged"),
}


def fail(building, conditions, error=RunError):
    with pytest.raises(error) as caught:
        building.start(conditions)
        for _ in range(conditions.steps):
            building.step(np.array([30.0]))
    return str(caught.value)


@pytest.mark.parametrize(("fault", "cause"), FAULTS.values(), ids=FAULTS)
def test_a_fault_names_its_time_and_the_log(plant, boundary, room, scratch, engine, fault, cause):
    table = room(engine=engine, parameters={"fault": fault, "fault_s": 86_400 + 7230})
    building = plant(table | {"timeout_s": 1 if fault == 2 else 120})
    message = fail(building, boundary(temp_air=5))
    assert "room.fmu failed at 02 Jan 02:00 (step 156)" in message
    assert cause in message
    assert "last words" in message
    assert not list(scratch.iterdir())


def test_an_error_inside_the_integrator_is_not_swallowed(plant, boundary, room, engine):
    options = {"interface": "model-exchange"}
    table = room(engine=engine, fmu=options, parameters={"fault": 3, "fault_s": 7230})
    message = fail(plant(table), boundary(temp_air=5))
    assert "failed at 01 Jan 0" in message
    assert "the licence has expired" in message


def test_an_fmu_that_refuses_to_be_instantiated(plant, boundary, room, room_fmu):
    def spoil(members):
        members["modelDescription.xml"] = members["modelDescription.xml"].replace(b'="{', b'="{x')

    message = fail(plant(room(room_fmu(spoil))), boundary())
    assert "failed while starting at 01 Jan 00:00" in message
    assert "token does not match" in message


@pytest.mark.parametrize(
    ("name", "given", "true"),
    [("TRoo", "degC", "K"), ("TRooF", "degC", "degF"), ("TRooF", "K", "degF")],
)
def test_a_temperature_in_the_wrong_unit(plant, boundary, room, name, given, true):
    table = room(outputs={name: {"signal": "temperature", "unit": given}, "PGas": "fuel"})
    message = fail(plant(table, child=False), boundary(), InputError)
    assert "01 Jan 00:00" in message
    assert f'unit = "{true}"' in message


def test_a_start_at_a_negative_time_is_named_as_a_possible_cause(plant, boundary, room):
    building = plant(room(parameters={"fault": 3, "fault_s": -1e9}))
    assert "later [run] start" in fail(building, boundary(first_day=-14))
    assert "later [run] start" not in fail(building, boundary())


def test_weather_in_the_wrong_unit(plant, boundary, room):
    table = room(inputs={"TOut": {"signal": "temp_air", "unit": "degC"}, "yCoo": 0})
    assert "wrong unit" in fail(plant(table, child=False), boundary(temp_air=5))


def test_a_meter_in_the_wrong_unit(plant, boundary, room):
    table = room(outputs={"TRoo": "temperature", "oveHea_y": {"signal": "fuel", "unit": "MW"}})
    assert "W per m² of floor" in fail(plant(table, child=False), boundary())


def test_a_crash_keeps_the_finished_days(cli, room, tmp_path, scratch):
    table = room(parameters={"fault": 1, "fault_s": 22.5 * 86_400})
    (tmp_path / "a.toml").write_text(tomli_w.dumps({"plant": table}))
    options = ("--controller", "thermostat", "--start", "01-21", "--days", 5, "--out", "out")
    status, _, errors = cli("run", "a.toml", *options)
    assert status == 1
    assert "23 Jan 12:00" in errors
    assert cosim.load_results(tmp_path / "out").kpis["steps"] == 2 * 144
    assert not list(scratch.iterdir())


def test_a_stalled_child_ends_with_its_killed_parent(room, tmp_path, scratch):
    (tmp_path / "a.toml").write_text(
        tomli_w.dumps({"plant": room(parameters={"fault": 2, "fault_s": -1e9})})
    )
    parent = subprocess.Popen(
        [sys.executable, "-m", "cosim", "run", "a.toml", "--controller", "builtin", "--days", "1"],
        cwd=tmp_path,
        env=os.environ | {"TMPDIR": str(scratch)},
    )

    def eventually(condition):
        return any(condition() or time.sleep(0.05) for _ in range(2400))

    try:
        assert eventually(lambda: any(log.read_text() for log in scratch.glob("*/console.log")))
    finally:
        parent.send_signal(signal.SIGKILL)
        parent.wait()
    assert eventually(lambda: not list(scratch.iterdir()))
