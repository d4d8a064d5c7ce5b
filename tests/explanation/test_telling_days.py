"""The plans that a run stores, and their pictures."""

from dataclasses import replace

import pandas as pd
import pytest
from pytest import approx

import cosim
from cosim.controllers.outlining import Problem
from cosim.report import plot_plan
from cosim.report.run_page import run_page
from cosim.report.runs import gather
from cosim.results import store

pytestmark = pytest.mark.usefixtures("quick")

WEEK = {"engine": "numpy", "start": "01-04", "days": 6, "world": "realistic"}
CHARGED = {"tariff.demand": [{"price": 15}], "plant.zones": 2, "run.step_s": 1800}


def same(one, other):
    pd.testing.assert_frame_equal(one.frame, other.frame)
    pd.testing.assert_frame_equal(one.theta_covariance, other.theta_covariance)
    pd.testing.assert_frame_equal(one.stored_days, other.stored_days)
    assert (one.reason, one.zone, dict(one.state)) == (other.reason, other.zone, dict(other.state))


def test_the_stored_plans_are_those_of_the_record_days_as_a_replay_finds_them(tmp_path):
    lax = {"run.warmup_days": 1, "comfort.discomfort_price": 0.002}
    result = cosim.run(out=tmp_path, settings=CHARGED | lax, **WEEK)
    days, replaying = result.days.query("scored == 1"), replace(result, _read_told=list)
    records = {"dearest": "cost_energy_per_m2", "least comfortable": "discomfort_kh"}
    records["peak"] = "demand_peak_kw_per_m2_1"
    assert result.telling_plans.keys() == records.keys()
    for name, column in sorted(records.items(), key=lambda item: days[item[1]].idxmax()):
        same(result.telling_plans[name], replaying.plan_at(days[column].idxmax()))


def test_a_run_solves_nothing_for_them_until_they_are_asked_for(monkeypatch):
    solves, solved = [], Problem.solved
    monkeypatch.setattr(Problem, "solved", lambda self: solves.append(self) or solved(self))
    result = cosim.run(**WEEK)
    assert not solves
    assert result.telling_plans and 1 <= len(solves) <= 3


@pytest.mark.parametrize("checkpoint_s", [0.0, 1e9])
def test_they_outlast_a_resume(tmp_path, monkeypatch, checkpoint_s):
    """The last checkpoint is of the day of the stop, or of the first day."""

    def interrupt(_, done, __):
        if done == 5:
            raise KeyboardInterrupt

    monkeypatch.setattr(store, "CHECKPOINT_EVERY_S", checkpoint_s)
    monkeypatch.setattr(store, "CHECKPOINT_TIME_SHARE", 1e9)
    asked = WEEK | {"settings": {"run.step_s": 1800}}
    with pytest.raises(KeyboardInterrupt):
        cosim.run(out=tmp_path, progress=interrupt, **asked)
    resumed, whole = cosim.run(out=tmp_path, resume=True), cosim.run(**asked)
    assert resumed.telling_plans.keys() == whole.telling_plans.keys()
    assert min(plan.frame.index[0] for plan in whole.telling_plans.values()) < whole.days.index[5]
    for name, plan in whole.telling_plans.items():
        same(resumed.telling_plans[name], plan)


def test_the_report_takes_them_from_the_folder_and_does_without(tmp_path):
    def section():
        result = replace(cosim.load_results(tmp_path), _replay=None)
        return [s for s in run_page(gather(result)).sections if s.anchor == "plans"]

    plan = cosim.run(out=tmp_path, **WEEK | {"days": 2}).telling_plans["dearest"]
    _, table, chart = section()[0].blocks
    assert table.rows[0][0].startswith("Dearest day") and table.rows[0][2] == plan.reason
    assert list(chart.views) == [row[0] for row in table.rows]
    (tmp_path / "plans.json").write_text('{"format_version": 2, "plans": [{}]}')
    with pytest.raises(cosim.InputError, match=r"plans.json is damaged.*delete it"):
        section()
    (tmp_path / "plans.json").unlink()
    assert not section()


def test_the_picture_sets_the_plan_against_what_happened():
    result = cosim.run(settings=CHARGED, **WEEK | {"days": 2})
    plan, figure = result.plan_at("01-04 05:00"), plot_plan(result, "01-04 05:00", "room_2")
    steps, room = result.timeseries, "temperature_room_2"
    drawn = {(trace.name, trace.yaxis): trace for trace in figure.data}
    assert plan.reason in figure.layout.title.text.replace("<br>", " ")
    assert drawn["plan", "y"].x0 == "2001-01-04 05:00:00"
    assert drawn["plan", "y"].y == approx(plan.frame[room].to_numpy(), abs=0.006)
    assert drawn["tube", "y"].y == approx(plan.frame["high_room_2"].to_numpy(), abs=0.006)
    command = f"command_{result.info.actuators[1]['name']}"
    for panel, column in (("y", room), ("y2", command)):
        happened = drawn["what happened", panel]
        assert happened.y == approx(steps[column][happened.x0 :][:55].to_numpy(), abs=0.006)
    apart = (steps[room] - plan.frame[room]).dropna()
    assert figure.data[-1].z[1] == approx(apart.to_numpy(), abs=0.006)
    with pytest.raises(cosim.InputError, match="room_1, room_2"):
        plot_plan(result, "01-04 05:00", "attic")


def test_a_controller_without_plans_has_a_picture_that_says_so():
    result = cosim.run(controller="thermostat", **WEEK | {"days": 1})
    figure = plot_plan(result, "01-04 23:50")
    assert not result.telling_plans and "no plan" in figure.layout.title.text
    assert not {"plan", "tube"} & {trace.name for trace in figure.data}
