"""Small files in real sources' layouts, against the values in their EXPECTED.tsv."""

import csv
import re
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from cosim import InputError, identify, load_weather
from cosim.conditions.load.read import read_load
from cosim.conditions.reading import read_series
from cosim.files.settings import LoadSettings, SeriesSettings
from cosim.files.times import show
from cosim.logs.read import read_log
from cosim.logs.settings import LogSettings

INPUTS = Path(__file__).parents[3] / "shared" / "inputs"
SITE_H = {
    **dict.fromkeys(("paris", "copenhagen", "berlin", "stockholm", "vienna"), 1),
    **{"london": 0, "new-york": -5, "chicago": -6, "houston": -6, "los-angeles": -8, "sydney": 10},
}


def rows(kind):
    if not INPUTS.is_dir():
        return [pytest.param({}, marks=pytest.mark.skip(reason="no folder of sample inputs"))]
    with (INPUTS / "EXPECTED.tsv").open(encoding="utf-8") as file:
        table = list(csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE))
    return [pytest.param(row, id=row["file"]) for row in table if row["kind"] == kind]


def keys(row):
    parts = row["settings"].split("; ")
    found = tomllib.loads("\n".join(part for part in parts if re.match(r"\w+ = ", part)))
    if rule := re.search(r"the rows with (\w+) = (\w+)", row["settings"]):
        found["where"] = {rule[1]: rule[2]}
    if rule := re.search(r"gives (\d+) kW", row["settings"]):
        found["rated_kw"] = {"applied_hvac": float(rule[1])}
    if "a counter in kWh" in row["settings"]:
        found["unit"] = "kWh counter"
    return found


def expected(row):
    return dict(part.split("=") for part in row["expected"].partition(" (")[0].split("; "))


def run_of(row):
    return re.match(r"site (\S+), run of (\d+) days from ([\d-]+)", row["settings"]).groups()


def seconds(stamp):
    return float(np.datetime64(stamp, "s").astype(int))


@pytest.mark.parametrize("needed_only", [False, True])
@pytest.mark.parametrize("row", rows("price"))
def test_prices(row, needed_only):
    site, days, first = run_of(row)
    given, right = keys(row), expected(row)
    if needed_only:
        several = row["file"].startswith(("nordpool", "energinet", "ercot_dam_points"))
        given = {key: given[key] for key in ("column", "where") if key in given and several}

    def read():
        settings = SeriesSettings(**given)
        return read_series(INPUTS / row["file"], settings, "electricity", "price", SITE_H[site])

    if "refuse" in right or "asks for a header" in row["expected"]:
        with pytest.raises(InputError, match=right.get("refuse", "header")):
            read()
        return
    series = read().series
    # A run repeats the nearest day for an hour that a market's summer day lacks.
    start = min(seconds(first), series.edges[-1] - int(days) * 86_400)
    mean = series.means(np.array([start]), int(days) * 86_400)
    assert mean == pytest.approx(float(right.pop("mean_per_kwh")), abs=1e-6)
    for key, price in right.items():
        at = seconds(key[3:-1]) + SITE_H[site] * 3600
        assert series.means(np.array([at]), 1) == pytest.approx(float(price), abs=1e-6)


@pytest.mark.parametrize("needed_only", [False, True])
@pytest.mark.parametrize("row", rows("load"))
def test_loads(row, needed_only):
    site, days, first = run_of(row)
    given, right = keys(row), expected(row)
    if needed_only:
        given = {key: given[key] for key in given.keys() - {"column", "scale"}}
        given |= {"unit": "kWh"} if "scale" in keys(row) else {}
    parts = read_load(INPUTS / row["file"], LoadSettings(**given), SITE_H[site])

    def mean(start, span_s):
        return sum(part.series.means(np.array([start]), span_s)[0] for part in parts)

    assert not any(part.warnings or len(part.series.gaps) for part in parts)
    watts = float(right.pop("mean_w"))
    assert mean(seconds(first), int(days) * 86_400) == pytest.approx(watts, abs=0.06)
    for key, watts in right.items():
        at = seconds(key[3:-1]) + SITE_H[site] * 3600
        assert mean(at, 1) == pytest.approx(float(watts), abs=0.5)


@pytest.mark.parametrize("row", rows("weather"))
def test_weather(row):
    weather = load_weather(INPUTS / row["file"], **keys(row))
    right = {key: float(value) for key, value in expected(row).items()}
    assert weather.figures["temp_mean_c"] == pytest.approx(right["temp_mean_c"], abs=0.002)
    assert weather.columns["wind_speed"].mean() == pytest.approx(right["wind_mean_ms"], abs=0.03)
    if "ghi_kwh_m2" not in right:
        assert "no irradiance, which is estimated" in str(weather.warnings)
        return
    assert weather.figures["ghi_kwh_m2"] == pytest.approx(right["ghi_kwh_m2"], abs=0.002)
    hours = (np.arange(weather.steps) % 144 + 0.5) / 6 - weather.site.utc_offset_h
    centre = np.average(hours, weights=weather.columns["ghi"])
    assert centre == pytest.approx(right["sun_centre_utc_h"], abs=0.03)


@pytest.mark.parametrize("row", rows("log"))
def test_logs(row, office_info):
    right, info = expected(row), office_info
    if 'mode = "cooling"' in row["settings"]:
        chiller = replace(info.actuators[0], name="heat_flow", mode="cooling", high=0.0)
        info = replace(info, actuators=(chiller,))

    def read():
        return read_log(INPUTS / row["file"], LogSettings(**keys(row)), info, 600, -5)

    if int(right["days"]) < 5:
        with pytest.raises(InputError, match=f"it holds {right['days']} whole day"):
            read()
        return
    log = read()
    watts = log.columns[f"applied_{info.actuators[0].name}"] * info.floor_area_m2
    assert log.steps * log.step_s == int(right["days"]) * 86_400
    assert watts.sum() * log.step_s / 3.6e6 == pytest.approx(float(right["heat_kwh"]), rel=0.002)
    room = log.columns["temperature_room"].mean()
    assert room == pytest.approx(float(right["room_mean_c"]), abs=0.02)
    if when := right.get("first_rise_over_1500W"):
        rise = log.start + log.step_s * (np.flatnonzero(np.diff(watts) > 1500)[0] + 1)
        assert abs(rise - seconds(f"{show(rise)[:5]}{when}")) < log.step_s


@pytest.mark.parametrize("row", rows("log")[:1])
def test_hourly_means_give_a_close_fit(row):
    found = identify(
        data=INPUTS / row["file"], settings={"controller.identification.log": keys(row)}
    )
    assert found.errors["rmse_k"] <= float(expected(row)["error_k_at_most"])
