"""Options and dotted keys, laid over a scenario."""

import numpy as np
import pytest

import cosim
from cosim import Scenario


def test_options_change_what_they_name_and_nothing_else(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first = Scenario().with_options(days=7, seed=np.int64(3), settings={"controller.horizon": 24})
    second = first.with_options(days=None, seed=0, weather="site.epw")
    assert (second.run.days, second.run.seed, second.controller.horizon) == (7, 0, 24)
    assert second.weather.source == str(tmp_path.resolve() / "site.epw")
    assert first.run.seed == 3


def test_a_dotted_key_reaches_into_lists():
    scenario = Scenario().with_options(settings={"tariff.electricity.periods.0.value": 0.5})
    assert scenario.tariff.electricity.periods[0].value == 0.5
    assert scenario.tariff.electricity.value == 0.1


def test_a_built_in_site_drops_the_corrections_of_the_file_that_it_replaces():
    own = {"weather.shift_minutes": 30, "weather.temp_unit": "F"}
    station = Scenario().with_options(weather="station.csv", forecast="perfect", settings=own)
    plain = Scenario().with_options(weather="miami", forecast="perfect")
    assert station.with_options(weather="Miami") == plain
    assert station.with_options(weather="next-year.csv").weather.temp_unit == "F"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"dayz": 3}, "'dayz' is not an option"),
        ({"days": 0}, "--days: must be"),
        ({"forecast": "noise"}, "--forecast: 'noise' is not known. Did you mean 'noisy'"),
        ({"settings": {"run.seed.x": 1}}, "is not a setting"),
        ({"settings": {"horizon": 1}}, r"belongs under \[controller\]"),
        ({"settings": {"": 1}}, "is not a setting"),
        ({"settings": {"run.step_s": 700}}, "does not divide an hour"),
    ],
)
def test_a_wrong_option_is_named(options, words):
    with pytest.raises(cosim.InputError, match=words):
        Scenario().with_options(**options)
