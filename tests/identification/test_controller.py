import json
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import cosim
from cosim import Simulation
from cosim.assembly import build, plant_of
from cosim.results.state import load_state, save_state

IDENTIFICATION = "controller.identification."
FIXTURE = Path(__file__).with_name("office-v1.model.json")
KNOWN = {IDENTIFICATION + "always": False}


@pytest.fixture(scope="module")
def quick(office):
    return office.with_options(settings={IDENTIFICATION + "days": 6})


def objective(result):
    return result.kpis["cost_per_m2"] + 0.05 * result.kpis["discomfort_kh"]


def test_the_identified_controller_matches_the_one_that_knows_the_model(office):
    chosen = office.with_options(start="01-15", days=10)
    found = cosim.run(chosen)
    known = cosim.run(chosen, settings=KNOWN | {"run.warmup_days": 14})
    assert list(found.days.phase) == ["identification"] * 14 + ["control"] * 10
    assert found.kpis["fallback_steps"] == 0
    assert objective(found) < 1.05 * objective(known)


@pytest.mark.parametrize("start", ["01-01", "11-01"])
def test_heat_from_the_excitation_is_spent_before_scoring_begins(office, start):
    chosen = cosim.Scenario().with_options(engine="numpy", start=start, days=5)
    known = cosim.run(chosen, settings={"run.warmup_days": 21}).kpis["energy_kwh_per_m2"]
    settled = cosim.run(chosen, settings={IDENTIFICATION + "always": True})
    assert list(settled.days.phase) == ["identification"] * 14 + ["warm-up"] * 7 + ["control"] * 5
    assert settled.kpis["energy_kwh_per_m2"] == pytest.approx(known, rel=0.03)
    unsettled = cosim.run(office, start=start, days=5)
    assert unsettled.kpis["energy_kwh_per_m2"] != pytest.approx(known, rel=0.1)


def test_without_a_model_that_passes_the_baseline_runs_and_the_result_says_so(quick):
    result = cosim.run(quick, settings={IDENTIFICATION + "max_error_k": 1e-6})
    scored = result.timeseries[result.timeseries.scored == 1]
    assert list(result.days.phase[-2:]) == ["baseline"] * 2
    assert result.kpis["fallback_steps"] == 288
    assert "the thermostat ran the building" in result.info.warnings[-1]
    busy = scored[scored.lower_room == 21]
    rule = 60 * ((22 - busy.temperature_room).clip(0, 1) - (busy.temperature_room - 24).clip(0, 1))
    assert busy.command_hvac.to_numpy() == pytest.approx(rule.to_numpy(), abs=1e-3)


def test_refits_follow_a_building_that_changes(quick):
    change = [{"date": "01-17", "parameters": {"heater": 0.7}}]
    settings = {"plant.changes": change, IDENTIFICATION + "refit_days": 5}
    settings[IDENTIFICATION + "window_days"] = 5
    setup = build(quick.with_options(start="01-15", days=11, settings=settings))
    simulation, gains, stored = Simulation.of(setup), [], []
    for _ in range(17):
        stored.append(simulation.run_day().summary.get("stored_days", 0))
        if model := setup.controller.learner.model:
            gains.append(model.linear(600).system.B[0, 0, 0])
    assert gains[-1] / gains[0] == pytest.approx(0.7, rel=0.03)
    assert stored[6:] == list(range(11))


def test_an_unmodelled_heat_loss_leaves_no_steady_offset(quick):
    settings = {"controller.model": FIXTURE, IDENTIFICATION + "refit_days": 0}
    leaky = settings | {"plant.parameters": {"h1o": 1.15}, "comfort.unoccupied": [21, 25]}
    series = cosim.run(quick, start="01-15", days=4, forecast="perfect", settings=leaky).timeseries
    assert (21 - series.temperature_room[144:]).clip(0).mean() < 0.01


def test_a_checkpoint_goes_on_exactly(tmp_path):
    settings = {IDENTIFICATION + "days": 5, IDENTIFICATION + "refit_days": 2}
    house = cosim.Scenario().with_options(plant="house", start="01-15", days=3, settings=settings)
    straight, stopped = build(house), build(house)
    with closing(straight.plant), closing(stopped.plant):
        unbroken, simulation = Simulation.of(straight), Simulation.of(stopped)
        for day in range(8):
            if day in (3, 6):
                save_state(tmp_path / "state.npz", simulation.controller.save())
                simulation.controller = build(
                    house, stopped.boundary.weather, stopped.plant
                ).controller
                simulation.controller.load(load_state(tmp_path / "state.npz"), resume=True)
            last = simulation.run_day()
            assert last.command == pytest.approx(unbroken.run_day().command, abs=1e-9)
    assert last.summary["phase"] == "control"


def test_controls_that_hide_their_command_give_way_to_the_thermostat(quick):
    strict = quick.with_options(days=5, settings={IDENTIFICATION + "max_error_k": 1e-6})
    plant = plant_of(strict)
    plant.info, step = replace(plant.info, has_builtin=True), plant.step
    plant.step = lambda command: (
        replace(step(np.zeros(1)), applied=np.full(1, np.nan)) if command is None else step(command)
    )
    setup = build(strict, plant=plant)
    simulation = Simulation.of(replace(setup, course=None))
    commands = np.concatenate([simulation.run_day().command for _ in range(11)])
    assert np.flatnonzero(np.isnan(commands)).tolist() == [6 * 144]
    assert setup.controller.learner.fits[-1]["day"] == 10
    assert setup.controller.learner.fits[-1]["rmse_k"] < 0.1


def test_identify_saves_a_model_that_a_scenario_can_name(cli, tmp_path):
    scenario = tmp_path / "mine.toml"
    scenario.write_text('[plant]\nengine = "numpy"\n[controller.identification]\ndays = 6\n')
    status, out, _ = cli("identify", scenario, "--json")
    found = json.loads(out)
    assert (status, found["accepted"]) == (0, True)
    assert "<html" in Path(found["plot"]).read_text()
    status, _, err = cli("identify", scenario)
    assert status == 2
    assert "--overwrite" in err

    scenario.write_text('[plant]\nengine = "numpy"\n[controller]\nmodel = "mine.model.json"\n')
    assert list(cosim.run(scenario, days=1).days.phase) == ["control"]


def test_identify_saves_no_model_that_failed(cli, tmp_path):
    strict = ["--set", IDENTIFICATION + "max_error_k=1e-6", "--set", IDENTIFICATION + "days=5"]
    status, _, err = cli("identify", "--engine", "numpy", *strict)
    assert status == 1
    assert "more than max_error_k" in err
    assert [path.name for path in tmp_path.iterdir()] == ["model.check.html"]


@pytest.mark.parametrize("version", [1, 2])
def test_a_model_of_each_format_still_forecasts_the_office(quick, excited, version):
    from cosim.identification.check import check_model

    stored = FIXTURE.with_name(f"office-v{version}.model.json")
    learner = build(quick.with_options(settings={"controller.model": stored})).controller.learner
    log = learner.actuation.log(
        excited[0].controller.learner.record(), learner.model.inputs, 600, 0
    )
    assert check_model(learner.model.linear(600), log).rmse_k < 0.02


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda m: m.update(format_version=3), "reads up to"),
        (lambda m: m.update(floor_area_m2=250), "a building of 250 m²"),
        (lambda m: m.pop("fuel"), "fuel: field required"),
        (lambda m: m["zones"]["room"].update(h_out=-1), "h_out = -1 of zone 'room'"),
        (lambda m: m["zones"]["room"].pop("c_air"), "'c_air'"),
        (lambda m: m["inputs"][0].update(name="valve"), "but this plant has"),
    ],
)
def test_a_model_that_does_not_fit_is_refused(quick, tmp_path, edit, message):
    model = json.loads(FIXTURE.read_text())
    edit(model)
    (tmp_path / "model.json").write_text(json.dumps(model))
    with pytest.raises(cosim.InputError, match=message):
        cosim.run(quick, settings={"controller.model": tmp_path / "model.json"})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"controller": "builtin"}, "needs a plant with its own controls"),
        ({"settings": {"controller.bases": {"sun": "fourier:2"}}}, "no channel 'sun'"),
        ({"settings": {"controller.bases": {"wall": "wavy:2"}}}, "wavy"),
    ],
)
def test_a_controller_that_cannot_be_built_says_why(quick, options, message):
    with pytest.raises(cosim.InputError, match=message):
        cosim.run(quick, **options)
