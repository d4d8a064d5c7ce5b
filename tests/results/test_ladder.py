"""The steps of a saving, where rules stand between the plan and the plant."""

from dataclasses import replace

import pytest

import cosim
from cosim.results.findings import Findings


@pytest.fixture
def ladder(quick):
    run = cosim.run(engine="numpy", controller="thermostat", days=1)
    behind_loops = [actuator | {"kind": "setpoint"} for actuator in run.info.actuators]

    def of(**costs):
        info = {name: replace(run.info, controller=name, actuators=behind_loops) for name in costs}
        runs = {
            name: replace(run, info=info[name], kpis=run.kpis | {"cost_per_m2": cost})
            for name, cost in costs.items()
        }
        return [(rung.title, rung.saved) for rung in Findings(runs, "builtin").ladder()]

    return of


@pytest.mark.parametrize(("rules", "schedule"), [(6, 8), (8, 6)])
def test_prediction_gets_only_what_it_saves_beyond_the_cheaper_rule(ladder, rules, schedule):
    assert ladder(lmpc=5, rules=rules, schedule=schedule, builtin=10)[-1] == ("Prediction", 1)


def test_without_rules_beside_it_prediction_does_not_get_their_saving(ladder):
    assert ladder(lmpc=5, builtin=10)[-1] == ("Rules and prediction", 5)
