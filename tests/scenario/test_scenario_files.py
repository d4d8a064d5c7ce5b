"""Scenario files as people save and type them."""

import random
from pathlib import Path

import pytest

import cosim
from cosim import Scenario

EXAMPLES = Path(__file__).parents[2] / "examples"
CLEAN = """\
# Büro, 21 °C
[run]
start = "07-01"
days = 28

[weather]
source = "data/Zürich.epw"
forecast = "persistence"

[comfort]
occupied = [20.5, 26]
discomfort_price = 0.125

[controller]
name = "mpc"
"""


@pytest.fixture
def load(tmp_path):
    def read(content):
        path = tmp_path / "office.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return Scenario.load(path)

    return read


def test_values_are_read_and_paths_are_relative_to_the_file(load, tmp_path):
    scenario = load(CLEAN)
    assert (scenario.run.start, scenario.run.days) == ("07-01", 28)
    assert (scenario.comfort.occupied, scenario.comfort.discomfort_price) == ((20.5, 26), 0.125)
    assert Path(scenario.weather.source) == tmp_path.resolve() / "data" / "Zürich.epw"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_any_common_encoding_gives_the_same(load, encoding):
    assert load(CLEAN.replace("\n", "\r\n").encode(encoding)) == load(CLEAN)


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("\n", "\r"),
        ("\n", "  \n\n"),
        ("[run]", "[RUN]"),
        ("days", "Days"),
        ('"mpc"', '"MPC"'),
        ('"mpc"', "“mpc”"),
        ("days = 28", "days\xa0=\xa028"),
        ("days = 28", "days = 28;"),
        ("days = 28", 'days = "28"'),
        ("days = 28", "days = 28.0"),
        ("0.125", "0,125"),
        ("data/", "data\\"),
        ("07-01", "7-1"),
        ("07-01", "1 July"),
        ("07-01", "Jul 1"),
    ],
)
def test_another_spelling_gives_the_same(load, clean, typed):
    assert load(CLEAN.replace(clean, typed)) == load(CLEAN)


@pytest.mark.parametrize("name", ["data\\newark.epw", "data\\tucson\\bureau.epw"])
def test_a_windows_path_is_not_read_as_escapes(load, tmp_path, name):
    scenario = load(CLEAN.replace("data/Zürich.epw", name))
    assert Path(scenario.weather.source) == tmp_path.resolve() / name.replace("\\", "/")


@pytest.mark.parametrize(
    ("clean", "typed", "words"),
    [
        ("07-01", "01/07", r"\[run\] start: '01/07' could have the day or the month first"),
        ("07-01", "13-01", "is not a date"),
        ("days = 28", "days = 1,000", "line 4.*no thousands separator"),
        ("days = 28", "days = true", "must be a number, not true"),
        ("days = 28", "days = 2.5", "must be a whole number"),
        ("days = 28", "days = 28\nDAYS = 7", "stands twice"),
        ("days", "dayz", r"office.toml, \[run\] dayz: unknown key. Did you mean 'days'"),
        ("days", "horizon", r"belongs under \[controller\]"),
        ("[comfort]", "[confort]", "Did you mean 'comfort'"),
        ('"mpc"', '"lpmc"', "Did you mean 'lmpc'"),
        ('"mpc"', "mpc", "line 15.*need quotes"),
        ("[20.5, 26]", "[26, 20.5]", r"\[comfort\] occupied: the comfort band .* is empty"),
        ("[20.5, 26]", "[20,5, 26]", "decimal point"),
        ("[20.5, 26]", "[68, 78]", "°C"),
        ("0.125", "nan", "finite"),
        ("0.125", '"0,125"', "decimal point"),
        ("# Büro", "format_version = 2 #", "reads up to"),
        ("# Büro", 'format_version = "1" #', "Write format_version = 1"),
    ],
)
def test_a_mistake_or_an_ambiguity_is_named(load, clean, typed, words):
    with pytest.raises(cosim.InputError, match=words):
        load(CLEAN.replace(clean, typed))


@pytest.mark.parametrize("typed", ["2019/7/13", "13.07.2019", "7/13/2019", "July 13, 2019"])
def test_a_date_with_one_reading_is_read(load, typed):
    assert load(CLEAN.replace("07-01", typed)).run.start == "2019-07-13"


def test_an_empty_or_oversized_file_is_refused(load):
    with pytest.raises(cosim.InputError, match="is empty"):
        load("\n")
    with pytest.raises(cosim.InputError, match="the limit"):
        load(CLEAN + "#" * 20_000_000)


def test_a_cut_or_garbled_file_gives_a_scenario_or_a_message(load):
    whole, dice, outcomes = Scenario().to_toml().encode(), random.Random(0), []
    pieces = [b"", b'"', b"[", b"]", b"{", b"=", b"\n", b"-", b".", b"\\", b"\xff", b"9" * 30]
    for attempt in range(400):
        at = dice.randrange(len(whole))
        rest = dice.choice(pieces) + whole[at + dice.randrange(8) :] if attempt % 4 else b""
        try:
            outcomes.append(type(load(whole[:at] + rest)))
        except cosim.InputError:
            outcomes.append(None)
    assert set(outcomes) == {Scenario, None}


def test_a_saved_scenario_is_the_same_from_any_folder(load, tmp_path):
    scenario = load(CLEAN)
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "elsewhere" / "s.toml").write_text(scenario.to_toml(), encoding="utf-8")
    assert Scenario.load(tmp_path / "elsewhere" / "s.toml") == scenario


def test_the_office_example_spells_out_the_defaults():
    field = {"compare.controllers": ["lmpc", "schedule", "thermostat"]}
    demo = Scenario().with_options(world="realistic", settings=field)
    assert Scenario.load(EXAMPLES / "office.toml") == demo
