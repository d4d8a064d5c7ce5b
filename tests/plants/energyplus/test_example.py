from pathlib import Path

import cosim

EXAMPLE = Path(__file__).parents[3] / "examples" / "energyplus-small-office.toml"


def test_a_spring_week_costs_a_fifth_less_than_builtin_at_no_more_discomfort():
    short = {"controller.identification.days": 7}
    comparison = cosim.compare(
        EXAMPLE, controllers="lmpc,builtin", start="03-19", days=7, settings=short
    )
    lmpc, builtin = (comparison.results[name].kpis for name in ("lmpc", "builtin"))
    assert len(lmpc["discomfort_kh_by_zone"]) == 5
    assert lmpc["baseline_days"] == 0
    assert lmpc["cost_per_m2"] <= 0.8 * builtin["cost_per_m2"]
    assert lmpc["discomfort_kh"] <= builtin["discomfort_kh"]
    assert lmpc["unventilated_h"] == builtin["unventilated_h"] == 0
