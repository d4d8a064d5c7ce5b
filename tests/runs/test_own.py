"""A user's own controller, in Python and on the command line."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import cosim
from cosim.sweep.job import Contents, make_job, run_job
from cosim.sweep.plan import read_plan

pytestmark = pytest.mark.usefixtures("quick")
SHORT = {"engine": "numpy", "days": 2}
RULE = f"{Path(__file__).parents[2] / 'examples' / 'rule.py'}:Rule"


class Integral:
    """Has a state, and spoils what it is given."""

    def __init__(self, plant=None):
        self.sum = 0.0

    def step(self, observation):
        error = observation.forecast["lower"][0] + 1 - observation.temperature
        self.sum = np.clip(self.sum + error, -20, 20)
        observation.temperature[:] = observation.applied[:] = 99
        return 30 * error + self.sum


def by_hand(step, scenario=None, **options):
    with cosim.Simulation(scenario, **options) as simulation:
        observation = simulation.reset()
        while not simulation.done:
            observation = simulation.step(step(observation))
    return simulation.results()


def test_a_constant_command_costs_what_the_tariff_says():
    result = cosim.run(controller=lambda observation: -30, **SHORT)
    assert result.kpis["cost_per_m2"] == pytest.approx(2 * 0.01 * (7 * 0.3 + 17 * 0.1))


def test_by_hand_and_in_every_form_it_gives_the_figures_of_run(figures):
    options = {"world": "realistic", "settings": {"run.warmup_days": 1}, **SHORT}
    expected = figures(by_hand(Integral().step, **options).kpis)
    for form in (Integral, Integral(), Integral().step, lambda plant: Integral(plant).step):
        assert figures(cosim.run(controller=form, **options).kpis) == expected
    assert 0 < expected["discomfort_kh"] < 20


@pytest.mark.parametrize(
    "options",
    [
        {"world": "realistic"},
        {"settings": {"weather.forecast_hours": 6}},
        {"settings": {"tariff.demand": 10, "tariff.other_load": 2}},
    ],
)
def test_a_plugin_by_hand_gives_the_figures_of_run(options, figures):
    plugin = cosim.Plugin(**SHORT, **options)
    mine = figures(by_hand(lambda seen: plugin.step(**seen), **SHORT, **options).kpis)
    theirs = figures(cosim.run(**SHORT, **options).kpis)
    assert mine == {key: theirs[key] for key in mine}


def test_labels_tell_settings_and_own_controllers_apart_and_are_stored(tmp_path, figures):
    field = {"mine": Integral, "wide": {"name": "thermostat", "thermostat": {"margin_k": 0.2}}}
    both = cosim.compare(controllers=field, baseline="thermostat", out=tmp_path, **SHORT)
    alone = cosim.run(
        controller="thermostat", settings={"controller.thermostat.margin_k": 0.2}, **SHORT
    )
    assert figures(both["wide"].kpis) == figures(alone.kpis) != figures(both["thermostat"].kpis)
    for again in (cosim.load_results(tmp_path), cosim.compare(out=tmp_path, resume=True)):
        assert again.table.equals(both.table) and again.baseline == "thermostat"
        assert [result.name for result in again.results.values()] == ["mine", "wide", "thermostat"]
    with pytest.raises(cosim.InputError, match="another label"):
        cosim.compare(controllers={**field, "wide": "mpc"}, out=tmp_path, resume=True)


def test_a_repeated_name_is_pointed_out_and_a_clash_refused(caplog):
    cosim.compare(controllers=["thermostat", "thermostat"], **SHORT)
    assert "'thermostat' is named twice" in caplog.text
    for field, said in [
        ([Integral(), Integral()], "Two controllers would be called 'Integral'"),
        ({"../up": "mpc"}, "cannot label"),
        ({"report.html": "mpc"}, "cannot label"),
        ({"a": {"name": "mpc", "horizn": 3}}, "horizon"),
        ([3], "neither"),
        ([lambda plant: 3], "has no step"),
        (["absent.py:Rule"], "does not exist"),
        ([RULE + "s"], "It has: Rule"),
    ]:
        with pytest.raises(cosim.InputError, match=said):
            cosim.compare(controllers=field, **SHORT)


FAULTY = """class Rule:
    def __init__(self, plant):
        self.calls = 0

    def step(self, observation):
        self.calls += 1
        return {} if self.calls > 150 else self.calls / 10
"""


@pytest.mark.parametrize(
    ("fault", "said"),
    [("1 / 0", "ZeroDivisionError"), ("[1, 2]", "2 value"), ("float('nan')", "'hvac' is nan")],
)
def test_a_fault_names_the_step_and_the_line_and_keeps_the_days(cli, fault, said, figures):
    Path("rule.py").write_text(FAULTY.format(fault))
    status, _, err = cli(
        "run", "--controller=rule.py:Rule", "--engine=numpy", "--days=2", "--out=o"
    )
    assert status == 1 and "Traceback" not in err
    assert "Rule failed at step 150 (01:00 on day 2" in err and said in err
    assert f"rule.py, line 7: return {fault} if" in err
    assert cosim.load_results("o").kpis["days"] == 1

    assert "never runs code" in cli("run", "--resume", "--out=o")[2]
    Path("rule.py").write_text(FAULTY.format("self.calls / 20"))
    status, out, _ = cli(*re.search(r"To continue: cosim (.*)", err)[1].split(), "--json")
    assert figures(json.loads(out)) == figures(cosim.run(controller="rule.py:Rule", **SHORT).kpis)


def test_the_command_line_takes_files_labels_and_tables(cli):
    field = f"{RULE},tight={{name='thermostat', thermostat={{margin_k=2}}}},thermostat"
    status, out, _ = cli("compare", "--controllers", field, "--engine=numpy", "--days=2")
    assert status == 0
    assert "Rule against thermostat: cost" in out
    assert re.search(r"tight against thermostat: .* energy \+", out)
    verb, one, other = re.search(r"tight (.+) Rule in .*: (\S+) against (\S+)", out).groups()
    assert verb == ("beats" if float(one) < float(other) else "loses to")


@pytest.mark.parametrize(
    ("command", "text"),
    [
        ("run", '[controller]\nname = "rule.py:Rule"'),
        ("compare", '[compare]\ncontrollers = ["rule.py:Rule"]'),
        ("sweep", '[vary]\ncontroller = ["rule.py:Rule"]'),
    ],
)
def test_a_file_never_runs_code(cli, command, text):
    Path("rule.py").write_text("open('ran', 'w').close()")
    Path("s.toml").write_text(text)
    status, _, err = cli(command, "s.toml")
    assert status == 2 and "never runs" in err
    assert not Path("ran").exists()


def test_a_sweeps_case_carries_the_code_and_changes_with_it(tmp_path, figures):
    def job():
        sweep = {"settings": SHORT, "vary": {"controller": ["thermostat", Integral]}}
        cases = read_plan(sweep, f"{tmp_path / 'rule.py'}:Rule").cases
        assert [case.values["controller"] for case in cases] == ["thermostat", "Integral", "Rule"]
        return make_job(cases[2].scenario, Contents(), cases[2].own)

    (tmp_path / "rule.py").write_text(FAULTY.format(0))
    first = job()
    assert first.case == job().case
    expected = cosim.run(controller=f"{tmp_path / 'rule.py'}:Rule", **SHORT).kpis
    (tmp_path / "rule.py").write_text(FAULTY.format(9))
    assert first.case != job().case
    kpis = run_job(first)["kpis"]
    assert kpis["controller"] == "Rule" and figures(kpis) == figures(expected)


def test_the_manuals_examples_run_and_agree(figures):
    page = (Path(__file__).parents[2] / "docs" / "own-controller.md").read_text(encoding="utf-8")
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.S)), names := {})
    assert figures(names["result"].kpis) == figures(names["both"]["Rule"].kpis)
