"""Files as each format's release wrote them. They are never made again."""

import json
import shutil
from pathlib import Path

import pytest

import cosim
from cosim.results.state import load_state
from cosim.sweep.plan import read_plan


@pytest.fixture(params=[1, 2])
def stored(request):
    return Path(__file__).parents[1] / "fixtures" / f"results-v{request.param}"


@pytest.mark.parametrize(
    ("name", "days"), [("comparison/lmpc", 2), ("stopped", 2), ("identified", 1)]
)
def test_a_run_opens_and_its_tables_give_its_figures(stored, name, days):
    result = cosim.load_results(stored / name)
    steps = result.timeseries.query("scored == 1")
    bought = steps["electricity"] * steps["electricity_price"] + steps["fuel"] * steps["fuel_price"]
    cost = json.loads((stored / name / "kpis.json").read_text())["cost_per_m2"]
    assert result.kpis["cost_per_m2"] == cost > 0
    cost -= result.kpis.get("cost_demand_per_m2") or 0
    assert bought.sum() * result.info.step_s / 3.6e6 == pytest.approx(cost, rel=1e-5)
    assert result.days["scored"].sum() == days
    assert result.complete == (name != "stopped")
    assert (result.model_fit is not None) == (name == "identified")


def test_a_comparison_opens(stored):
    table = cosim.load_results(stored / "comparison").table
    assert (table.index[0], table.index[-1]) == ("lmpc", "thermostat")
    assert table.loc["thermostat", "cost_saving"] == 0


def test_a_sweep_and_its_file_open(stored):
    sweep = cosim.load_results(stored / "sweep")
    assert list(sweep.table["status"]) == ["done", "done", "failed"]
    assert [case.values for case in read_plan(stored / "sweep.toml").cases] == [
        case["values"] for case in sweep.cases
    ]


def test_a_checkpoint_resumes(stored, quick, tmp_path):
    folder = shutil.copytree(stored / "stopped", tmp_path / "stopped")
    before = cosim.load_results(folder).days
    kept = len(load_state(folder / "checkpoint.npz", "checkpoint")["days"])
    assert kept == (2 if stored.name == "results-v1" else 1)
    after = cosim.run(out=folder, resume=True)
    assert after.complete and after.kpis["fallback_steps"] == 0
    # The step times are the stored ones, so the checkpoint's days were not run again.
    assert list(after.days["step_ms_mean"][:kept]) == list(before["step_ms_mean"][:kept])


@pytest.mark.parametrize("name", ["comparison/lmpc", "identified"])
def test_a_stored_scenario_runs_from_its_learned_controller(stored, quick, name):
    before = cosim.load_results(stored / name)
    after = cosim.run(stored / name / "scenario.toml", learned=stored / name, days=2)
    assert (after.kpis["fallback_steps"], after.kpis["baseline_days"]) == (0, 0)
    assert "identification" not in set(after.days["phase"])
    assert after.days["stored_days"].iloc[-1] > before.days["stored_days"].iloc[-1]


@pytest.mark.parametrize("name", ["comparison", "stopped", "sweep"])
def test_a_report_is_made_from_them(stored, tmp_path, name):
    from cosim.report import write_report

    write_report(cosim.load_results(stored / name), tmp_path / "report.html")
    assert "mpc" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_states_of_format_3_resume_and_start_a_run(quick, tmp_path):
    """The folder around them is of format 2."""
    stored = Path(__file__).parents[1] / "fixtures" / "state-v3"
    folder = shutil.copytree(stored / "stopped", tmp_path / "stopped")
    before = cosim.load_results(folder).days
    after = cosim.run(out=folder, resume=True)
    assert after.complete and after.kpis["fallback_steps"] == 0
    assert list(after.days["step_ms_mean"][:2]) == list(before["step_ms_mean"])
    house = stored / "identified"
    days = cosim.run(house / "scenario.toml", learned=house / "controller.npz").days
    assert "identification" not in set(days["phase"]) and days["phase"].iloc[-1] == "control"
