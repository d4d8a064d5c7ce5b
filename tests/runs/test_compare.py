import numpy as np
import pytest

import cosim

pytestmark = pytest.mark.usefixtures("quick")
SHORT = {"engine": "numpy", "days": 2}


def test_by_default_lmpc_meets_the_thermostat_and_no_file_is_written(
    tmp_path, monkeypatch, figures
):
    monkeypatch.chdir(tmp_path)
    both = cosim.compare(**SHORT)
    assert (list(both.results), both.baseline) == (["lmpc", "thermostat"], "thermostat")
    alone = cosim.run(**SHORT)
    assert figures(both["lmpc"].kpis) == figures(alone.kpis)
    saving = 1 - alone.kpis["cost_per_m2"] / both.kpis["thermostat"]["cost_per_m2"]
    assert both.table.loc["lmpc", "cost_saving"] == pytest.approx(saving)
    assert not list(tmp_path.iterdir())


def test_a_controller_that_first_identifies_is_scored_on_the_same_days_as_the_baseline():
    settings = {"controller.identification.days": 5}
    both = cosim.compare(plant="house", start="02-01", days=2, settings=settings)
    learner, baseline = both["lmpc"], both[both.baseline]
    assert list(learner.days["phase"][:5]) == ["identification"] * 5
    assert list(baseline.days["phase"][:5]) == ["warm-up"] * 5
    for result in (learner, baseline):
        scored = result.days.index[result.days["scored"] == 1]
        assert list(scored.strftime("%m-%d")) == ["02-01", "02-02"]
        assert result.kpis["steps"] == 288
    assert np.array_equal(learner.timeseries["temp_air"], baseline.timeseries["temp_air"])


@pytest.mark.parametrize(
    ("given", "baseline", "names", "chosen"),
    [
        (" Thermostat, MPC-short,thermostat,", None, ["thermostat", "mpc-short"], "thermostat"),
        (["mpc-short"], "thermostat", ["mpc-short", "thermostat"], "thermostat"),
        (["oracle", "mpc-short"], None, ["oracle", "mpc-short"], "mpc-short"),
    ],
)
def test_the_field_and_its_baseline(given, baseline, names, chosen):
    comparison = cosim.compare(controllers=given, baseline=baseline, engine="numpy", days=1)
    assert (list(comparison.results), comparison.baseline) == (names, chosen)


def test_a_controller_that_cannot_run_stops_the_comparison_before_it_begins(tmp_path):
    with pytest.raises(cosim.InputError, match="builtin"):
        cosim.compare(controllers="thermostat,builtin", out=tmp_path / "o", **SHORT)
    assert not (tmp_path / "o").exists()


def test_no_saving_is_claimed_against_a_baseline_that_costs_nothing():
    both = cosim.compare(
        controllers="mpc-short,thermostat", settings={"tariff.electricity": 0}, **SHORT
    )
    assert both.saving("mpc-short") is None
    with pytest.raises(KeyError, match="mpc-short, thermostat"):
        both["mpc"]
    with pytest.raises(KeyError, match="cost_per_m2"):
        both.saving("mpc-short", "money")


def test_the_scenario_names_the_field_unless_the_caller_does():
    listed = {"settings": {"compare.controllers": ["thermostat", "mpc-short"]}, **SHORT}
    both = cosim.compare(**listed)
    assert (list(both.results), both.baseline) == (["thermostat", "mpc-short"], "thermostat")
    assert list(cosim.compare(controllers="thermostat", **listed).results) == ["thermostat"]


def test_at_equal_comfort_the_baseline_runs_first_and_a_stop_loses_nothing(cli, tmp_path):
    order = []

    def interrupt(name, done, total):
        order.append(name)
        if (name, done) == ("mpc-short", 1):
            raise KeyboardInterrupt

    asked = {"controllers": "mpc-short,thermostat", "plant": "office-slab", **SHORT}
    with pytest.raises(KeyboardInterrupt):
        cosim.compare(equal_comfort=True, out="o", progress=interrupt, **asked)
    assert order[0] == "thermostat"
    status, out, _ = cli("compare", "--resume", "--out=o")
    assert status == 0 and "Equal comfort: mpc-short had" in out
    budgets = {
        name: cosim.Scenario.load(f"o/{name}/scenario.toml").comfort.budget_kh_per_day
        for name in ("mpc-short", "thermostat")
    }
    missed = cosim.load_results("o")["thermostat"].kpis["discomfort_kh"]
    assert missed > 0 and budgets == {"mpc-short": missed / 2, "thermostat": None}
    part = cosim.Scenario.load("o/mpc-short/scenario.toml").comfort.budget_occupied_kh_per_day
    assert part == cosim.load_results("o")["thermostat"].kpis["discomfort_occupied_kh"] / 2


def test_at_equal_comfort_lmpc_stays_within_the_baselines_discomfort():
    """Discomfort is priced so low that lmpc, left alone, takes far more."""
    cheap = {"comfort.discomfort_price": 0.0005}
    asked = {"engine": "numpy", "world": "realistic", "days": 14, "settings": cheap}
    equal = cosim.compare(equal_comfort=True, **asked).kpis
    allowed = 1.1 * equal["thermostat"]["discomfort_kh"] + 1
    assert equal["lmpc"]["discomfort_kh"] <= allowed < cosim.run(**asked).kpis["discomfort_kh"]
