"""A learned controller is saved, and starts another run."""

import pytest

import cosim

pytestmark = pytest.mark.usefixtures("quick")
NEXT = {"engine": "numpy", "start": "01-08", "days": 2}


@pytest.fixture
def earlier(tmp_path):
    return cosim.run(engine="numpy", days=3, out=tmp_path / "earlier")


def test_the_history_carries_over_from_a_folder_or_a_file(earlier, tmp_path, figures):
    fresh = cosim.run(**NEXT)
    from_folder = cosim.run(learned=earlier.folder, **NEXT)
    from_file = cosim.run(learned=earlier.save_controller(tmp_path / "kept.npz"), **NEXT)
    assert figures(from_folder.kpis) == figures(from_file.kpis) != figures(fresh.kpis)
    assert from_file.days["stored_days"].iloc[0] > fresh.days["stored_days"].iloc[0]


def test_in_a_comparison_it_goes_to_the_controller_that_learned_it(earlier, figures):
    both = cosim.compare(learned=earlier.folder, **NEXT)
    assert figures(both["lmpc"].kpis) == figures(cosim.run(learned=earlier.folder, **NEXT).kpis)
    assert "learned" not in both["thermostat"].scenario_toml


def test_it_is_refused_where_it_does_not_fit(earlier):
    for options, words in [
        ({"controller": "mpc"}, "controller = 'lmpc'"),
        ({"settings": {"run.step_s": 900}}, "step_s = 600"),
        ({"settings": {"plant.zones": 2}}, "zones"),
        ({"out": earlier.folder, "overwrite": True}, "would delete the learned controller"),
    ]:
        with pytest.raises(cosim.InputError, match=words):
            cosim.run(learned=earlier.folder, **NEXT, **options)
    assert cosim.load_results(earlier.folder).complete


def test_a_comparison_names_the_runs_that_can_be_started_from(tmp_path):
    cosim.compare(controllers="mpc-short,thermostat", days=1, out=tmp_path / "both")
    with pytest.raises(cosim.InputError, match=r"holds a comparison.*both.mpc-short"):
        cosim.run(controller="mpc-short", days=1, learned=tmp_path / "both")
