import json
from pathlib import Path

import numpy as np
import pytest

from cosim import paper

FIXTURE = Path(__file__).parent / "paper-v1.json"


def test_json_is_one_object_and_the_same_as_the_file(cli):
    status, out, _ = cli("paper", "spring-mass", "--iterations", 3, "--json", "--out", "study")
    record = json.loads(out)
    assert (status, record["controller"], record["violations"]) == (0, "lmpc-paper", 0)
    for day in record["iterations"]:
        assert day["optimal"] < day["closed_loop"] < day["best_shifted"]
    assert json.loads(Path("study/paper.json").read_text()) == record
    assert "Shifted against closed-loop cost" in Path("study/report.html").read_text("utf-8")

    released = json.loads(FIXTURE.read_text())
    assert released.keys() <= record.keys()
    for then, now in zip(released["iterations"], record["iterations"], strict=True):
        assert all(now[key] == pytest.approx(value, rel=1e-5) for key, value in then.items())


def test_the_table_has_a_row_per_iteration(cli):
    status, out, _ = cli("paper", "building", "--iterations", 2, "--controller", "mpc", "--seed", 3)
    days = paper.run(paper.building(), "mpc", iterations=2, seed=3).iterations
    assert status == 0
    for day in days:
        assert any(
            row.split()[:2] == [str(day.number), f"{day.optimal:.2f}"] for row in out.split("\n")
        )
    assert len(list(Path("results").glob("*/report.html"))) == 1


def test_the_printed_building_fails_with_its_diagnosis_and_writes_nothing(cli):
    status, out, err = cli("paper", "building", "--printed")
    assert (status, out) == (1, "")
    assert "≥ 22 °C at 08:00" in err
    assert not Path("results").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["house"], "building or spring-mass"),
        (["building", "--controller", "thermostat"], "lmpc-paper"),
        (["building", "--noise", "pink"], "corners"),
        (["building", "--first", "best"], "cautious"),
        (["building", "--solver", "gurobi"], "piqp"),
        (["building", "--iterations", 0], "from 1 to"),
        (["building", "--seed", -1], "seed"),
        (["building", "--horizon", 145], "from 1 to 144"),
        (["building", "--input-factor", "nan"], "input factor"),
        (["building", "--theta-scale", -1], "θ scale"),
        (["building", "--mismatch", 1], "mismatch"),
        (["building", "--start-spread", 5], "outside the limits"),
    ],
)
def test_wrong_options(cli, arguments, message):
    status, _, err = cli("paper", *arguments)
    assert status == 2
    assert message in err


def test_nothing_is_overwritten_unasked(cli):
    command = "paper", "spring-mass", "--iterations", 1, "--out"
    assert cli(*command, "study")[0] == 0
    assert cli(*command, "study")[0] == 2
    assert cli(*command, "study", "--overwrite")[0] == 0
    Path("mine").mkdir()
    Path("mine/report.html").write_text("mine")
    assert cli(*command, "mine", "--overwrite")[0] == 2
    assert Path("mine/report.html").read_text() == "mine"


def test_the_figures_show_the_study():
    study = paper.run(paper.spring_mass(), iterations=5)
    figures, last = paper.figures(study), study.iterations[-1]

    def last_drawn(figure, name):
        return [trace.y for trace in figures[figure].data if trace.name == name][-1]

    np.testing.assert_allclose(last_drawn("cost", "optimum, J*"), study.table().optimal, atol=1e-3)
    shifts = last_drawn("shifted", "shifts onto iteration 5")
    np.testing.assert_allclose(shifts, last.shifted_costs, atol=1e-3)
    drawn = last_drawn("trajectories", "closed loop")
    np.testing.assert_allclose(drawn, last.nominal.z[:, 0], atol=1e-3)
    captions = [note.text for note in figures["trajectories"].layout.annotations]
    assert captions == ["Iteration 1", "Iteration 3", "Iteration 5"]


def test_the_manuals_own_task_runs():
    page = (Path(__file__).parents[2] / "docs" / "paper.md").read_text("utf-8")
    names = {}
    exec(page.split("```python")[1].split("```")[0], names)
    study = names["study"]
    assert (study.violations, study.fallback_steps, study.above_bound) == (0, 0, [])
    assert study.mean_gap(6) < study.mean_gap(1, 1)
