"""What a results folder holds, and what keeps it and its neighbours safe."""

import csv
import json

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.results.tables import StepLines, parse_step_lines, records_csv

pytestmark = pytest.mark.usefixtures("quick")
SHORT = {"engine": "numpy", "days": 2}
THERMOSTAT = SHORT | {"controller": "thermostat"}


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_folder_reads_back_as_the_run_in_memory(tmp_path, figures):
    kept = cosim.run(**SHORT)
    cosim.run(out=tmp_path, **SHORT)
    read = cosim.load_results(tmp_path)
    assert figures(read.kpis) == figures(kept.kpis)
    assert read.kpis == json.loads((tmp_path / "kpis.json").read_text())
    assert read.info == kept.info
    for table, timed in (("timeseries", "step_ms"), ("days", "step_ms_mean")):
        one, other = (getattr(result, table).drop(columns=timed) for result in (read, kept))
        pd.testing.assert_frame_equal(one, other, check_index_type=False, rtol=1e-6)


def test_the_stored_scenario_repeats_the_run(tmp_path, figures):
    first = cosim.run(out=tmp_path, start="07-02", seed=3, forecast="persistence", **SHORT)
    assert figures(cosim.run(tmp_path / "scenario.toml").kpis) == figures(first.kpis)


def test_results_are_replaced_only_when_asked_and_only_by_a_run_that_can_start(tmp_path):
    cosim.run(out=tmp_path, **THERMOSTAT)
    (tmp_path / "notes.txt").write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(cosim.InputError, match="already holds results"):
        cosim.run(out=tmp_path, **THERMOSTAT)
    with pytest.raises(cosim.InputError, match="already holds results"):
        cosim.compare(out=tmp_path, **SHORT)
    with pytest.raises(cosim.InputError, match=r"missing\.epw"):
        cosim.run(out=tmp_path, overwrite=True, weather=tmp_path / "missing.epw", **THERMOSTAT)
    assert contents(tmp_path) == before

    cosim.compare(controllers="thermostat", out=tmp_path, overwrite=True, **SHORT)
    assert isinstance(cosim.load_results(tmp_path), cosim.Comparison)
    cosim.run(out=tmp_path, overwrite=True, **THERMOSTAT)
    assert contents(tmp_path).keys() == before.keys()
    assert (tmp_path / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("name", ["scenario.toml", "timeseries.csv"])
def test_a_file_of_the_users_is_never_replaced(tmp_path, name):
    (tmp_path / name).write_text("# mine")
    with pytest.raises(cosim.InputError, match=f"its {name} would be replaced"):
        cosim.run(out=tmp_path, overwrite=True, **THERMOSTAT)
    with pytest.raises(cosim.InputError, match="is a file"):
        cosim.run(out=tmp_path / name / "inside", **THERMOSTAT)
    assert contents(tmp_path) == {tmp_path / name: b"# mine"}


def test_two_runs_cannot_write_one_folder(tmp_path):
    pytest.importorskip("fcntl")

    def intrude(name, done, total):
        if done == 1:
            with pytest.raises(cosim.InputError, match="Another run is writing"):
                cosim.run(out=tmp_path, overwrite=True, **THERMOSTAT)

    assert len(cosim.run(out=tmp_path, progress=intrude, **THERMOSTAT).timeseries) == 288


def test_damaged_results_give_a_message_or_figures_and_never_a_traceback(tmp_path):
    cosim.run(out=tmp_path, **THERMOSTAT)
    random, refused = np.random.default_rng(0), set()
    for name in ("run.json", "kpis.json", "days.csv", "timeseries.csv"):
        whole = (tmp_path / name).read_bytes()
        for attempt in range(12):
            cut = random.integers(len(whole))
            garbled = whole[:cut] + random.bytes(2) + whole[cut + 2 :]
            (tmp_path / name).write_bytes(garbled if attempt % 2 else whole[:cut])
            try:
                assert len(cosim.load_results(tmp_path).timeseries) == 288
            except cosim.InputError:
                refused.add(name)
        (tmp_path / name).write_bytes(whole)
    assert len(refused) == 4


def test_a_later_format_asks_for_an_upgrade(tmp_path):
    (tmp_path / "run.json").write_text('{"format_version": 99}')
    with pytest.raises(cosim.InputError, match="reads up to"):
        cosim.load_results(tmp_path)


@pytest.mark.parametrize("name", ["=1+1", "+x", "-x", "@x", " =x", "\tx"])
def test_a_name_that_looks_like_a_formula_stays_text(name):
    text = records_csv([{name: name, "cost": -1.5, "odd": 'a,"b"\nc'}])
    assert list(csv.reader(text.splitlines(keepends=True))) == [
        [f"'{name}", "cost", "odd"],
        [f"'{name}", "-1.5", 'a,"b"\nc'],
    ]


def test_commands_are_logged_to_the_last_digit():
    table = np.random.default_rng(0).normal(size=(24, 4))
    table[:, 1], table[3, 0], table[:, 3] = 1 / 3, np.nan, np.nan
    lines = StepLines(["command_a", "command_b", "fuel", "heat"], 3600)
    read = parse_step_lines(lines.format(pd.Timestamp("2001-01-01").date(), table).splitlines())
    np.testing.assert_array_equal(read[:, :2], table[:, :2])
    np.testing.assert_allclose(read, table, rtol=1e-6)
