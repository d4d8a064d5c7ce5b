from pathlib import Path

from pytest import approx

import cosim
from cosim.report import plot_plan

EXAMPLE = Path(__file__).parents[3] / "examples" / "energyplus-small-office.toml"


def test_a_spring_week_is_more_comfortable_than_builtin_and_as_well_ventilated():
    short = {"controller.identification.days": 7}
    comparison = cosim.compare(
        EXAMPLE, controllers="lmpc,builtin", start="03-19", days=7, settings=short
    )
    lmpc, builtin = (comparison.results[name].kpis for name in ("lmpc", "builtin"))
    assert len(lmpc["discomfort_kh_by_zone"]) == 5
    assert lmpc["baseline_days"] == 0
    assert lmpc["objective_per_m2"] < builtin["objective_per_m2"]
    assert lmpc["cost_per_m2"] < 1.03 * builtin["cost_per_m2"]
    assert lmpc["discomfort_kh"] <= builtin["discomfort_kh"] / 2
    # The model's dampers are shut for its people's first hour, and on weekdays for their last two.
    assert lmpc["unventilated_h"] == approx(5 * 3 + 1) == builtin["unventilated_h"]
    assert lmpc["unventilated_person_h"] == approx(builtin["unventilated_person_h"])
    assert lmpc["humid_h"] <= builtin["humid_h"]
    check_plans(comparison["lmpc"])


def check_plans(result):
    """They begin with the logged set points and fans, and the fans' later steps are left open."""
    assert {"dearest", "peak"} <= result.telling_plans.keys()
    for plan in result.telling_plans.values():
        commands = plan.frame.filter(like="command_")
        logged = result.timeseries.loc[commands.index[0], commands.columns]
        assert commands.iloc[0].to_numpy() == approx(logged.to_numpy(float), nan_ok=True)
        planned = [a["kind"] == "setpoint" for a in result.info.actuators]
        assert list(commands.iloc[1:].notna().any()) == planned
        assert "°C" in plan.reason and "air and water systems" in plan.reason
        assert plan.zone in plot_plan(result, commands.index[0]).layout.yaxis.title.text
