"""A building changes and nobody says so: in a run, after a stop, and in another master."""

import numpy as np
import pytest

import cosim
from cosim.report import plot_timeline, write_report

CHANGE = {"date": "01-06", "parameters": {"heater": 0.7}, "told": False}
SCENARIO = cosim.Scenario().with_options(
    engine="numpy", world="realistic", days=11, settings={"plant.changes": [CHANGE]}
)
WORDS = "the heater gives about 30 % less"


@pytest.fixture(scope="module")
def untold(tmp_path_factory):
    return cosim.run(SCENARIO, out=tmp_path_factory.mktemp("untold"))


def test_the_day_is_marked_and_the_change_is_named(untold):
    days = cosim.load_results(untold.folder).days
    (day,) = days.index[days["model_changed"] == 1]
    assert 6 < day.day <= 9 and days.loc[day, "model_change"] == WORDS
    assert days["stored_days"].iloc[-1] == 10
    (mark,) = plot_timeline(untold).layout.shapes
    assert mark.x0 == str(day)
    write_report(untold, untold.folder / "page.html")
    page = (untold.folder / "page.html").read_text()
    assert f"On {day.day} January, lmpc changed its model: {WORDS}." in page


def test_only_oracle_and_a_told_controller_are_given_the_new_model(untold):
    told = cosim.run(SCENARIO, days=6, settings={"plant.changes": [CHANGE | {"told": True}]})
    assert told.days["model_changed"].tolist() == [0] * 5 + [1]
    ours, theirs = (r.timeseries["command_hvac"].to_numpy()[: 6 * 144] for r in (untold, told))
    assert np.array_equal(ours[:720], theirs[:720]) and not np.allclose(ours, theirs)
    assert cosim.run(SCENARIO, controller="oracle").kpis["discomfort_kh"] < 0.05


@pytest.mark.parametrize("stop", [7, 9])
def test_a_resumed_run_keeps_the_evidence_and_the_adopted_model(untold, tmp_path, stop):
    def interrupt(name, done, total):
        if done == stop:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cosim.run(SCENARIO, out=tmp_path, progress=interrupt)
    assert cosim.load_results(tmp_path).days["model_changed"].sum() == (stop == 9)
    resumed = cosim.run(out=tmp_path, resume=True)
    assert resumed.days["model_changed"].equals(untold.days["model_changed"])
    commands = (result.timeseries["command_hvac"] for result in (resumed, untold))
    assert np.allclose(*commands, atol=1e-6)


def test_a_plugin_notices_and_keeps_it_when_saved(tmp_path):
    plugin = cosim.Plugin(SCENARIO, settings={"controller.history": "discard"})
    with cosim.Simulation(SCENARIO) as simulation:
        seen = simulation.reset()
        while not simulation.done:
            meters = {name: getattr(seen, name) for name in ("applied", "electricity")}
            command = plugin.step(seen.temperature, seen.measured, seen.forecast, **meters)
            seen = simulation.step(command)
    plugin.save(tmp_path / "plugin.npz")
    for each in (plugin, cosim.Plugin.load(tmp_path / "plugin.npz")):
        assert f"The building has changed: {WORDS}." in each.status
    assert plugin._controller.day_summary()["stored_days"] <= 3


def test_an_identified_model_follows_too_and_waits_for_a_new_log():
    settings = {"controller.identification." + k: v for k, v in (("always", True), ("days", 6))}
    settings["plant.changes"] = [{"date": "01-22", "parameters": {"h1o": 1.5}, "told": False}]
    result = cosim.run(SCENARIO, start="01-22", days=5, world="ideal", settings=settings)
    days = result.days
    (day, *_) = days.index[days["model_changed"] == 1]
    assert 22 < day.day <= 25 and "more heat to outdoors" in days.loc[day, "model_change"]
