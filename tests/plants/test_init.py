"""``cosim inspect`` and ``cosim init``."""

import json
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest

import cosim
from cosim.drafting.guess import names
from cosim.drafting.trials.fmu import open_fmu
from cosim.drafting.trials.lab import Trial
from cosim.plants.fmu.description import Variable, describe
from cosim.plants.fmu.units import UNITS
from cosim.plants.fmu.wiring import Meter, Port
from cosim.scenario.plant import PlantSection
from cosim.wiring.plausibility import doubt_totals

SHORT = {"controller": "thermostat", "days": 2, "start": "02-01"}
FIXED_RULE = {"controller.thermostat.ramp_h_per_k": 0}


def test_inspect_keeps_its_contract(cli):
    status, out, _ = cli("inspect", "house", "--json")
    found = json.loads(out)
    assert (status, found["runnable"], found["problems"]) == (0, True, [])
    assert ("wind_speed", "m/s") in [(s["name"], s["unit"]) for s in found["inputs"]]
    assert ("electricity", "J") in [(s["name"], s["unit"]) for s in found["outputs"]]


@pytest.mark.parametrize("command", ["inspect", "init"])
def test_what_is_no_model_gets_status_2(cli, tmp_path, command):
    (tmp_path / "text.fmu").write_text("version https://git-lfs.github.com/spec/v1")
    for name, cause in {"gone.fmu": "not exist", "text.fmu": "LFS", "a.txt": "not a plant"}.items():
        status, _, errors = cli(command, name)
        assert status == 2
        assert cause in errors


@pytest.mark.parametrize(("name", "zones", "version"), [("office", 3, 2), ("house", 1, 3)])
def test_an_unedited_scenario_gives_the_built_in_plants_results(cli, name, zones, version):
    settings = {"plant.zones": zones}
    cosim.export_plant(None, "models/b.fmu", fmi_version=version, plant=name, settings=settings)
    assert cli("init", "models/b.fmu", "--out", "work/a.toml")[0] == 0
    lead = {"run.warmup_days": 21 * (name == "office")}  # Its model is known, so it has no others.
    known = cosim.run(plant=name, settings=settings | lead | FIXED_RULE, **SHORT).kpis
    unknown = cosim.run("work/a.toml", world="ideal", settings=FIXED_RULE, **SHORT).kpis
    for key in ("cost_per_m2", "discomfort_kh", "peak_kw_per_m2"):
        assert unknown[key] == pytest.approx(known[key], rel=1e-6)


def test_a_bare_fmu_runs_with_a_warning_unless_a_guess_is_doubtful(cli, room_fmu):
    cosim.export_plant(out="office.fmu")
    options = ("--controller", "thermostat", "--days", 1)
    status, _, errors = cli("run", "--plant", "office.fmu", *options)
    assert status == 0
    assert "temp_room (temperature)" in errors
    status, _, errors = cli("run", "--plant", room_fmu(), *options)
    assert status == 2
    assert "floor_area_m2" in errors
    assert "cosim init" in errors


def test_boptest_resources_are_used_and_guesses_are_marked(room_fmu, tmp_path):
    resources = {
        "resources/kpis.json": '{"AirZoneTemperature[1]": ["TRoo"], "GasPower": ["PGas"]}',
        "resources/config.json": '{"area": 48}',
    }
    path = cosim.init_scenario(room_fmu(lambda m: m.update(resources)), tmp_path / "a.toml")
    text = path.read_text(encoding="utf-8")
    table = tomllib.loads(text)["plant"]
    assert table["floor_area_m2"] == 48
    assert table["outputs"] == {"TRoo": {"signal": "temperature", "zone": "room"}, "PGas": "fuel"}
    assert table["actuators"] == {
        "oveHea_u": {"kind": "heat_flow", "mode": "heating", "applied": "oveHea_y"},
        "yCoo": {"kind": "modulation", "mode": "cooling"},
    }
    assert "oveTSetHea_u: oveHea_u sets its heat directly" in text
    guessed = [line for line in text.splitlines() if line.startswith(("TRoo", "TOut", "ove"))]
    assert len(guessed) == 3
    assert all("# GUESS" in line for line in guessed)
    with pytest.raises(cosim.InputError, match="--overwrite"):
        cosim.init_scenario("house", path)


@pytest.mark.parametrize(
    ("name", "signal"),
    [
        ("weaTDryBul", "temp_air"),
        ("T_amb", "temp_air"),
        ("OutdoorAirTemperature", "temp_air"),
        ("weaTBlaSky", "temp_sky"),
        ("HGloHor", "ghi"),
        ("solar_radiation", "ghi"),
        ("weaWinSpe", "wind_speed"),
        ("Q_int", "gains"),
        ("TSetOut", None),
        ("valve", None),
    ],
)
def test_signals_by_name(name, signal):
    assert names.signal_of(Variable(name, 0, "Real")) == signal


@pytest.mark.parametrize("page", ["own-fmu.md", "plants.md"])
def test_the_manuals_scenarios_run(tmp_path, page):
    text = (Path(__file__).parents[2] / "docs" / page).read_text(encoding="utf-8")
    cosim.export_plant(out=tmp_path / "building.fmu", plant="house")
    (tmp_path / "a.toml").write_text("\n".join(re.findall(r"(?s)```toml\n(.*?)```", text)), "utf-8")
    assert cosim.run(tmp_path / "a.toml", **SHORT).kpis["energy_kwh_per_m2"] > 0.1


@pytest.mark.parametrize("fault", [1, 3], ids=["crash", "error"])
def test_a_trial_that_fails_keeps_its_steps_and_the_next_one_runs(room_fmu, fault):
    path = room_fmu()
    section = PlantSection(model=path, parameters={"fault": fault, "fault_s": 3 * 3600.0})
    description = describe(path)
    bench = open_fmu(section, description, [description.variables["TRoo"]], {"TOut": 293.15})
    failed, whole = bench.run([Trial.of({}, hours=4), Trial.of({"oveHea_u": 2000}, hours=2)])
    assert np.isfinite(failed[0, :, 0]).tolist() == [True] * 12 + [False] * 4
    assert whole[1].sum() == pytest.approx(20 * (1 - np.exp(-7200 / 2e4)), rel=1e-3)


def test_meters_that_overlap_are_not_added_silently(room, quick):
    table = room()
    table["outputs"] |= {"oveHea_y": {"signal": "fuel", "scale": 1.25}}
    settings = {"plant": table, "controller.identification.days": 5, "run.step_s": 3600}
    warnings = cosim.run(settings=settings, **SHORT).info.warnings
    assert sum("counted twice" in warning and "PGas" in warning for warning in warnings) == 1


def test_a_total_beside_another_meter_is_doubted_before_the_run():
    def doubts(*listed):
        ports = [Port(Variable(name, 0, "Real"), UNITS["W"]) for name in listed]
        return list(doubt_totals([Meter(port, "electricity") for port in ports]))

    assert "Ptot is added to PFan" in doubts("Ptot", "PFan")[0]
    assert doubts("ETotFan", "ETotCoo") == doubts("Ptot") == doubts("PFan", "PPum") == []


def test_the_operative_temperature_is_scored_on_request(room, plant, boundary):
    table = room()
    table["outputs"] |= {"TOutSeen": "operative_temperature"}  # Any other temperature will do.
    for choice, expected in ((None, 20), ("operative", 7)):
        built = plant(table | {"temperature": choice}, child=False)
        assert built.start(boundary(temp_air=7)).temperature == pytest.approx([expected])
    with pytest.raises(cosim.InputError, match="operative_temperature"):
        plant(room(temperature="operative"))


def test_the_exported_office_is_drafted_with_its_own_heat(cli, quick):
    assert cli("export", "plant", "--out", "office.fmu")[0] == cli("init", "office.fmu")[0] == 0
    text = Path("office.toml").read_text()
    assert "CHECK:" not in text
    short = {"controller": "thermostat", "days": 2, "start": "02-01", "settings": FIXED_RULE}
    steps = cosim.run("office.toml", **short).timeseries
    applied = steps.filter(like="applied_").iloc[:, 0]
    assert steps["heat_room"].to_numpy() == pytest.approx(applied.to_numpy(), abs=1e-3)
    meter = 'signal = "heat", zone = "room"'
    Path("office.toml").write_text(text.replace(meter, f"{meter}, cumulative = false"))
    with pytest.raises(cosim.RunError, match="must not have cumulative = false"):
        cosim.run("office.toml", **short | {"days": 14})
