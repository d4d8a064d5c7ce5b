"""The built-in FMUs against the in-process plants, and as files."""

import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict

import fmpy
import numpy as np
import pytest
from fmpy.validation import validate_fmu

import cosim
from cosim.models import rc
from cosim.plants.fmu import compiler
from cosim.plants.fmu.authoring import compiled, packed
from cosim.plants.fmu.builtin import blueprint
from cosim.plants.fmu.cache import cached
from cosim.scenario.plant import PlantSection

CHANGES = [
    {"date": "01-02", "parameters": {"h1o": 2.5, "heater": 0.6, "u_max": 20}},
    {"date": "01-03", "parameters": {"c2": 1e5, "u_max": 80}},
]
CASES = {
    "office": {},
    "slab": {"model": "office-slab"},
    "paper": {"model": "paper"},
    "paper changed": {
        "model": "paper",
        "start_temperature": 5,
        "changes": [{"date": "01-02", "parameters": {"input_factor": 40, "u_max": 10}}],
    },
    "zones": {"zones": 3, "start_temperature": 5, "changes": CHANGES},
    "stiff": {"parameters": {"c1": 1000, "h12": 40, "slab": 0.3}},
    "model exchange": {"changes": CHANGES, "fmu": {"interface": "model-exchange"}},
    "FMI 3 model exchange": {"fmi_version": 3, "fmu": {"interface": "model-exchange"}},
}


def drive(plant, boundary):
    commands = np.random.default_rng(1).uniform(-90, 90, (boundary.steps, len(plant.info.zones)))
    readings = [plant.start(boundary), *map(plant.step, commands)]
    powers = [[*r.applied, *r.heat, r.electricity, r.fuel] for r in readings]
    return np.array([r.temperature for r in readings]), np.array(powers)


@pytest.mark.parametrize("table", CASES.values(), ids=CASES)
def test_the_fmu_agrees_with_the_in_process_plant(plant, boundary, engine, table):
    conditions = boundary(days=3, seed=0)
    fmu, exact = plant(table | {"engine": engine}), plant(table | {"engine": "numpy"})
    (temperature, powers), expected = drive(fmu, conditions), drive(exact, conditions)
    assert fmu.info == exact.info
    assert np.ptp(temperature) > 3
    np.testing.assert_allclose(temperature, expected[0], atol=0.01, rtol=0)
    np.testing.assert_allclose(powers, expected[1], atol=1e-6)


@pytest.mark.parametrize("step_s", [60, 3600])
def test_other_steps_agree_too(plant, boundary, step_s):
    conditions = boundary(days=1, step_s=step_s, seed=0)
    fmu, exact = (drive(plant({"engine": e}, step_s), conditions)[0] for e in ("fmpy", "numpy"))
    np.testing.assert_allclose(fmu, exact, atol=0.01, rtol=0)


def test_the_fmus_defaults_are_the_reference_office():
    assert PlantSection().stages() == [asdict(rc.Office())]


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("name", ["office", "paper", "house"])
def test_exported_fmus_are_valid(tmp_path, name, version):
    (path := tmp_path / "a.fmu").write_bytes(packed(blueprint(name, version)))
    assert validate_fmu(str(path)) == []


def test_an_export_carries_the_scenario_into_another_master(tmp_path):
    settings = {"plant.parameters": {"h1o": 2, "u_max": 10}, "plant.start_temperature": 12}
    path = cosim.export_plant(out=tmp_path / "a.fmu", plant="office-slab", settings=settings)
    inputs = {"temp_air": 273.15, "heat_flow": 5000}
    result = fmpy.simulate_fmu(str(path), stop_time=1e7, output_interval=1e5, start_values=inputs)
    conductance = 2 + 1 / (1 / 2.5 + 1 / 0.45)
    assert result["temp_room"][[0, -1]] - 273.15 == pytest.approx([12, 10 / conductance], abs=1e-3)
    assert result["electricity"][-1] == pytest.approx(1000 / 3 * 1e7)


def test_an_export_replaces_nothing_unasked(tmp_path):
    path = tmp_path / "a.fmu"
    path.write_text("mine")
    with pytest.raises(cosim.InputError, match="--overwrite"):
        cosim.export_plant(out=path)
    assert path.read_text() == "mine"
    assert validate_fmu(str(cosim.export_plant(out=path, overwrite=True))) == []


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"model": "ofice"}, "Did you mean 'office'"),
        ({"parameters": {"h1O": 1}}, "Did you mean 'h1o'"),
        ({"parameters": {"c1": -1}}, "'c1' must be from 1000"),
        ({"parameters": {"c1": "big"}}, "must be a number"),
        ({"model": "house", "engine": "numpy"}, "use fmpy"),
        ({"model": "paper", "zones": 2}, "zones is for office"),
        ({"floor_area_m2": 5}, "is for FMU files"),
        ({"fmu": {"weather": "own"}}, "takes interface"),
        ({"changes": [{"date": "13-01", "parameters": {}}]}, "MM-DD"),
    ],
)
def test_bad_tables_are_explained(plant, table, message):
    with pytest.raises(cosim.InputError, match=message):
        plant(table)


def test_changes_out_of_order_are_refused(plant, boundary):
    with pytest.raises(cosim.InputError, match="not in the order"):
        plant({"changes": CHANGES[::-1]}).start(boundary(days=4))


def test_ziglang_compiles_where_there_is_no_compiler(plant, boundary, tmp_path, monkeypatch):
    monkeypatch.setenv("COSIM_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(shutil, "which", lambda name: None)
    assert [command[2] for command in compiler.compilers()] == ["ziglang"]
    conditions = boundary(days=1, seed=0)
    fmu, exact = (drive(plant({"engine": e}), conditions)[0] for e in ("fmpy", "numpy"))
    np.testing.assert_allclose(fmu, exact, atol=0.01, rtol=0)
    assert list(tmp_path.glob("fmu/office-*/files/binaries/*/office.*"))


def test_a_cached_library_that_is_cut_short_is_built_again(plant, boundary, tmp_path, monkeypatch):
    monkeypatch.setenv("COSIM_CACHE_DIR", str(tmp_path))
    library = next(compiled(blueprint("office")).glob("binaries/*/office.*"))
    size = len(content := library.read_bytes())
    library.write_bytes(content[: size // 3])
    built = plant({"engine": "fmpy"})
    assert library.stat().st_size == size
    assert built.start(boundary(days=1)).temperature == pytest.approx([20])


def test_a_linear_plant_goes_on_without_a_compiler(plant, tmp_path, monkeypatch):
    monkeypatch.setenv("COSIM_CACHE_DIR", str(tmp_path))
    monkeypatch.setenv("CC", "false")
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr(compiler, "_ZIG", [sys.executable, "-Sc", "raise SystemExit('no zig')"])
    found = cosim.run(controller="thermostat", days=1)
    exact = cosim.run(controller="thermostat", days=1, engine="numpy")
    assert found.kpis["cost_per_m2"] == exact.kpis["cost_per_m2"]
    assert any("numpy" in text and "no zig" in text for text in found.info.warnings)
    with pytest.raises(cosim.RunError, match="no zig"):
        plant({"model": "house"})


def test_the_cache_survives_rivals_damage_and_a_home_that_cannot_be_written(tmp_path, monkeypatch):
    def ask(_=None):
        return cached("thing", "key", lambda folder: (folder / "a").write_text("made")) / "a"

    monkeypatch.setenv("COSIM_CACHE_DIR", str(tmp_path))
    with ThreadPoolExecutor(8) as pool:
        (file,) = set(pool.map(ask, range(32)))
    file.rename(file.with_name("b"))
    assert ask().read_text() == "made"
    file.write_text("ma")
    assert ask().read_text() == "made"
    assert len(list((tmp_path / "fmu").iterdir())) == 1
    monkeypatch.setenv("COSIM_CACHE_DIR", str(file / "below a file"))
    assert ask().read_text() == "made"
