"""Comparisons over several seeds, and their intervals."""

import json

import numpy as np
import pytest
from scipy import stats

import cosim
from cosim.report import write_report
from cosim.results.seeds import averaged, mean_interval, share_interval

pytestmark = pytest.mark.usefixtures("quick")
SHORT = {"engine": "numpy", "days": 2, "world": "realistic"}


class Counting:
    """Would heat more in a later seed, were its state carried over."""

    def __init__(self):
        self.calls = 0

    def step(self, observation):
        self.calls += 1
        return 30 * (21 - observation.temperature) + self.calls / 50


@pytest.mark.parametrize("count", [3, 5, 20])
def test_the_interval_covers_the_true_saving_95_times_in_100(count):
    """Worlds differ ten times more than the pairs do, and are skewed. The true saving is 30 %."""
    random, trials = np.random.default_rng(count), 2000
    base = random.lognormal(0, 0.2, (trials, count))
    own = 0.7 * base + random.normal(0, 0.02, base.shape)
    found = np.array([share_interval(*pair) for pair in zip(own, base, strict=True)])
    covered = np.mean((found[:, 1] <= 0.3) & (found[:, 2] >= 0.3))
    assert covered == pytest.approx(0.95, abs=0.015)  # Three standard errors.
    assert np.median(found[:, 2] - found[:, 1]) < 0.1


def test_the_interval_of_an_amount_is_that_of_the_paired_t_test():
    own, base = np.random.default_rng(0).normal(size=(2, 6))
    expected = stats.ttest_rel(base, own).confidence_interval()
    assert mean_interval(base - own)[1:] == pytest.approx(tuple(expected))


@pytest.mark.parametrize("workers", [1, 2])
def test_figures_are_means_of_single_runs_and_are_stored(tmp_path, workers):
    field = [Counting(), "thermostat"]
    both = cosim.compare(controllers=field, seeds=3, workers=workers, seed=4, out=tmp_path, **SHORT)
    own, base = (
        [cosim.run(controller=c, seed=s, **SHORT).kpis["cost_per_m2"] for s in (4, 5, 6)]
        for c in (Counting, "thermostat")
    )
    kpis = both.kpis["Counting"]
    assert (kpis["cost_per_m2"], kpis["seeds"]) == (pytest.approx(np.mean(own)), 3)
    interval = [kpis[f"cost_saving{end}"] for end in ("", "_low", "_high")]
    assert interval == pytest.approx(share_interval(own, base))
    assert len(both["Counting"].timeseries) == 288
    assert cosim.load_results(tmp_path).table.equals(both.table)
    cosim.compare(controllers="thermostat", out=tmp_path, overwrite=True, **SHORT)
    assert [path.name for path in tmp_path.iterdir() if path.is_dir()] == ["thermostat"]


def test_a_stop_keeps_the_finished_seeds_and_resume_does_the_rest(cli, tmp_path):
    def interrupt(name, done, total):
        if done == 2:
            raise KeyboardInterrupt

    field = {"wide": {"name": "thermostat", "thermostat": {"margin_k": 0.5}}, "rule": "thermostat"}
    with pytest.raises(KeyboardInterrupt):
        cosim.compare(controllers=field, seeds=3, workers=1, out="o", progress=interrupt, **SHORT)
    assert list(cosim.load_results("o")["wide"].by_seed) == [0, 1]
    status, out, _ = cli("compare", "--resume", "--out=o", "--workers=1", "--json")
    assert status == 0 and json.loads(out)["wide"]["seeds"] == 3


def test_a_difference_inside_its_interval_is_a_tie(tmp_path):
    signs = [1, 1, -1, -1]

    def rule(offset):
        return lambda observation: 30 * (21 + offset - observation.temperature)

    worlds = [
        cosim.compare(controllers={"a": rule(0.1 * sign), "b": rule(0)}, seed=seed, **SHORT)
        for seed, sign in enumerate(signs)
    ]
    runs = {n: averaged(worlds[0][n], {i: w[n].kpis for i, w in enumerate(worlds)}) for n in "ab"}
    page = write_report(cosim.Comparison(runs, "b"), tmp_path / "r.html").read_text("utf-8")
    assert "Against b, a ties in cost" in page and "b ties with a" in page
    assert "Error bars" in page


def test_it_says_so_where_nothing_is_random(cli):
    asked = ["compare", "--controllers=thermostat", "--days=1", "--seeds=2", "--workers=1"]
    assert "Nothing that these controllers meet is random" in cli(*asked, "--engine=numpy")[1]
    assert "means over 2 seeds" in cli(*asked, "--engine=numpy", "--world=realistic")[1]
    assert cli("compare", "--seeds=0")[0] == 2
