"""Files as the first release wrote them. They are never made again: later releases open them."""

import json
import shutil
from pathlib import Path

import pytest

import cosim
from cosim.sweep.plan import read_plan

V1 = Path(__file__).parents[1] / "fixtures" / "results-v1"


@pytest.mark.parametrize(
    ("name", "days"), [("comparison/lmpc", 2), ("stopped", 2), ("identified", 1)]
)
def test_a_run_opens_and_its_tables_give_its_figures(name, days):
    result = cosim.load_results(V1 / name)
    steps = result.timeseries.query("scored == 1")
    bought = steps["electricity"] * steps["electricity_price"] + steps["fuel"] * steps["fuel_price"]
    cost = json.loads((V1 / name / "kpis.json").read_text())["cost_per_m2"]
    assert result.kpis["cost_per_m2"] == cost > 0
    assert bought.sum() * result.info.step_s / 3.6e6 == pytest.approx(cost, rel=1e-5)
    assert result.days["scored"].sum() == days
    assert result.complete == (name != "stopped")
    assert (result.model_fit is not None) == (name == "identified")


def test_a_comparison_opens():
    table = cosim.load_results(V1 / "comparison").table
    assert list(table.index) == ["lmpc", "thermostat"]
    assert table.loc["thermostat", "cost_saving"] == 0


def test_a_sweep_and_its_file_open():
    sweep = cosim.load_results(V1 / "sweep")
    assert list(sweep.table["status"]) == ["done", "done", "failed"]
    assert [case.values for case in read_plan(V1 / "sweep.toml").cases] == [
        case["values"] for case in sweep.cases
    ]


def test_a_checkpoint_resumes(quick, tmp_path):
    folder = shutil.copytree(V1 / "stopped", tmp_path / "stopped")
    before = cosim.load_results(folder).days
    after = cosim.run(out=folder, resume=True)
    assert after.complete and after.kpis["fallback_steps"] == 0
    # The step times are those of the first two days, so these were not run again.
    assert list(after.days["step_ms_mean"][:2]) == list(before["step_ms_mean"])


@pytest.mark.parametrize("name", ["comparison/lmpc", "identified"])
def test_a_stored_scenario_runs_from_its_learned_controller(quick, name):
    before = cosim.load_results(V1 / name)
    after = cosim.run(V1 / name / "scenario.toml", learned=V1 / name, days=2)
    assert (after.kpis["fallback_steps"], after.kpis["baseline_days"]) == (0, 0)
    assert "identification" not in set(after.days["phase"])
    assert after.days["stored_days"].iloc[-1] > before.days["stored_days"].iloc[-1]


@pytest.mark.parametrize("name", ["comparison", "stopped", "sweep"])
def test_a_report_is_made_from_them(tmp_path, name):
    from cosim.report import write_report

    write_report(cosim.load_results(V1 / name), tmp_path / "report.html")
    assert "mpc" in (tmp_path / "report.html").read_text(encoding="utf-8")
