"""No controller sees the future unless it says so, and every run repeats."""

import csv

import numpy as np
import pytest

import cosim
from cosim.signals import WEATHER_CHANNELS

pytestmark = pytest.mark.usefixtures("quick")


@pytest.fixture(scope="module")
def cold_snap(tmp_path_factory):
    """Greensboro, but 12 K colder and much darker from the late morning of 3 January."""
    rows = list(csv.reader(cosim.load_weather("greensboro").path.read_text().splitlines()))
    header = rows[1]
    for row in rows[2 + 2 * 24 + 10 : 2 + 10 * 24]:
        dry = header.index("Dry-bulb (C)")
        row[dry] = f"{float(row[dry]) - 12:.1f}"
        for name in ("GHI (W/m^2)", "DNI (W/m^2)", "DHI (W/m^2)"):
            row[header.index(name)] = str(int(row[header.index(name)]) // 4)
    path = tmp_path_factory.mktemp("weather") / "cold-snap.csv"
    with path.open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    return path


def first_difference(one, other, columns):
    differs = (one[columns].to_numpy() != other[columns].to_numpy()).any(axis=1)
    assert differs.any()
    return int(differs.argmax())


def moments(cold_snap, **options):
    """The first step with other weather, and the first with another decision."""
    one, other = (
        cosim.run(engine="numpy", weather=weather, days=4, **options).timeseries
        for weather in ("greensboro", cold_snap)
    )
    return (
        first_difference(one, other, list(WEATHER_CHANNELS)),
        first_difference(one, other, ["command_hvac"]),
    )


@pytest.mark.parametrize("controller", ["lmpc", "lmpc-history", "lmpc-paper", "mpc-short"])
def test_with_persistence_later_weather_changes_no_earlier_decision(cold_snap, controller):
    weather, decision = moments(cold_snap, controller=controller, forecast="persistence")
    assert 2 * 144 < weather < decision


def test_with_a_perfect_forecast_it_does(cold_snap):
    weather, decision = moments(cold_snap, controller="lmpc", forecast="perfect")
    assert decision < weather


def test_the_same_seed_gives_the_same_run_and_another_seed_does_not(figures):
    first, again, other = (cosim.run(engine="numpy", days=3, seed=seed) for seed in (7, 7, 8))
    assert figures(first.kpis) == figures(again.kpis)
    assert first.timeseries.drop(columns="step_ms").equals(again.timeseries.drop(columns="step_ms"))
    assert not np.array_equal(first.timeseries["command_hvac"], other.timeseries["command_hvac"])


@pytest.mark.parametrize(
    ("forecast", "labelled"), [("noisy", {"oracle"}), ("perfect", {"oracle", "lmpc"})]
)
def test_whatever_sees_the_future_is_labelled(cli, forecast, labelled):
    options = ["--engine=numpy", "--days=1", f"--forecast={forecast}", "--out=o"]
    status, out, _ = cli("compare", "--controllers=lmpc,oracle,thermostat", *options)
    assert status == 0
    for name, result in cosim.load_results("o").results.items():
        assert result.kpis["sees_future"] == (name in labelled)
        assert (f"{name} (sees the future)" in out) == (name in labelled)
