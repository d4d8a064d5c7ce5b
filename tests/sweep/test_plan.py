"""From a sweep file to its cases."""

from pathlib import Path

import pytest

import cosim
from cosim.sweep.job import Contents, make_job
from cosim.sweep.plan import read_plan


@pytest.fixture
def plan(tmp_path):
    def read(text):
        (tmp_path / "sweep.toml").write_text(text)
        return read_plan(tmp_path / "sweep.toml")

    return read


def test_every_combination_is_a_case_over_the_scenario_and_the_settings(plan, tmp_path):
    (tmp_path / "base.toml").write_text("[run]\ndays = 9\nstep_s = 900")
    for name in ("b.epw", "a.epw"):
        (tmp_path / name).touch()
    crossed = plan("""
        scenario = "base.toml"
        settings = { days = 3 }
        [vary]
        weather = ["*.epw", "miami"]
        controller.name = ["LMPC", "thermostat"]
        comfort.occupied = [[21, 25], [20, 26]]
    """)
    assert (crossed.axes, crossed.baseline) == (
        ["weather", "controller", "comfort.occupied"],
        "thermostat",
    )
    scenarios = [case.scenario for case in crossed.cases]
    assert [
        (Path(s.weather.source).name, s.controller.name, s.comfort.occupied[0]) for s in scenarios
    ] == [
        (weather, controller, lower)
        for weather in ("a.epw", "b.epw", "miami")
        for controller in ("lmpc", "thermostat")
        for lower in (21, 20)
    ]
    assert {(s.run.days, s.run.step_s) for s in scenarios} == {(3, 900)}
    assert Path(scenarios[0].weather.source).parent == tmp_path.resolve()


def test_the_climates_example_has_16_sites_and_3_controllers():
    pytest.importorskip("pyenergyplus")
    cases = read_plan(Path(__file__).parents[2] / "examples" / "climates.toml").cases
    assert len(cases) == 48
    assert len({case.scenario.weather.source for case in cases}) == 16


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[vary]", "is empty"),
        ("[vary]\nseed = []", "the list is empty"),
        ("[varies]\nseed = [1]", "Did you mean 'vary'"),
        ("[vary]\nseed = [1]\nrun.seed = [2]", "stands twice"),
        ('[vary]\ncontroller = ["lmpc", "termostat"]', "Did you mean 'thermostat'"),
        ("[vary]\ncomfort.price = [1]", "unknown key"),
        ('[vary]\nweather = ["*.epw"]', "matches no file"),
        ('baseline = "mpc"\n[vary]\ncontroller = ["lmpc"]', "add the baseline"),
        (f"[vary]\nseed = {[*range(200)]}\ndays = {[*range(1, 200)]}", "the limit is 10,000"),
    ],
    ids=range(9),
)
def test_a_mistake_is_named_before_anything_runs(plan, text, words):
    with pytest.raises(cosim.InputError, match=words):
        plan(text)


def test_a_case_is_known_by_its_settings_and_the_content_of_its_files(tmp_path):
    def case(name, content, **options):
        (tmp_path / name).write_text(content)
        scenario = cosim.Scenario().with_options(weather=tmp_path / name, **options)
        return make_job(scenario, Contents()).case

    first = case("a.epw", "one")
    assert case("moved.epw", "one") == first
    assert len({first, case("a.epw", "two"), case("a.epw", "one", seed=1)}) == 3
