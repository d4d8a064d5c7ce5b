import csv
import json
from datetime import date
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim import InputError, Scenario, load_weather
from cosim.bundled import bundled
from cosim.weather.sites import locate
from cosim.weather.write import write_epw, write_mos

SHARED = Path(__file__).parents[3] / "shared" / "weather"
needs_files = pytest.mark.skipif(not SHARED.is_dir(), reason="no folder of real weather files")
EXPECTED = []
if SHARED.is_dir():
    EXPECTED = list(
        csv.DictReader((SHARED / "EXPECTED.tsv").read_text().splitlines(), delimiter="\t")
    )


@cache
def summary(source):
    return load_weather(source).summary()


@needs_files
@pytest.mark.parametrize("row", EXPECTED, ids=lambda row: row["file"])
def test_real_files_give_their_figures(row):
    found = summary(SHARED / row["file"])
    assert found["format"] == row["format"]
    for key, name in [("latitude", "lat"), ("longitude", "lon"), ("utc_offset_h", "tz")]:
        assert found[key] == pytest.approx(float(row[name]), abs=0.001)
    for key in ("mean", "min", "max"):
        assert found[f"temp_{key}_c"] == pytest.approx(float(row[f"t_{key}"]), abs=0.05)
    assert found["ghi_kwh_m2"] == pytest.approx(float(row["ghi_kwh_m2"]), abs=0.051)
    assert abs(found["sun_shift_minutes"]) <= 15


@needs_files
@pytest.mark.parametrize("pattern", ["chicago.*", "pvgis_*"])
def test_twin_files_agree_on_the_wall(pattern):
    walls = [summary(path)["south_wall_kwh_m2"] for path in SHARED.glob(pattern)]
    assert len(walls) > 1
    assert max(walls) < 1.01 * min(walls)


def test_greensboro_matches_the_reference_and_its_own_rows():
    weather = load_weather("greensboro", 3600)
    rows = pd.read_csv(locate("greensboro"), skiprows=1)
    assert weather.summary()["south_wall_kwh_m2"] == pytest.approx(1085, abs=1)
    assert weather.columns["ghi"].sum() == pytest.approx(rows["GHI (W/m^2)"].sum())
    readings = rows["Dry-bulb (C)"].to_numpy()
    assert weather.columns["temp_air"] == pytest.approx((readings + np.roll(readings, 1)) / 2)
    assert weather.typical
    assert weather.first_day.weekday() == 0
    assert not weather.warnings


def test_tmy2_is_in_tenths(load):
    found = load("".join(locate("miami").read_text().splitlines(keepends=True)[:241])).summary()
    assert found["format"] == "TMY2"
    assert 15 < found["temp_mean_c"] < 25
    assert abs(found["sun_shift_minutes"]) < 5


SITES = {"Zurich": (47.4, 8.5, 1), "Adelaide": (-34.9, 138.6, 9.5), "Svalbard": (78.2, 15.6, 1)}


@pytest.mark.parametrize("site", SITES.values(), ids=SITES)
@pytest.mark.parametrize("kind", ["csv", "epw", "mos", "nsrdb", "sam"])
def test_each_format_puts_the_sun_on_the_wall(sky, load, kind, site):
    days = sky(site=site)
    weather = load(getattr(days, kind)())
    found = weather.summary()
    assert found["format"] == kind.upper()
    assert (f"{weather.first_day:%m-%d}", weather.days) == ("06-07", 4)
    assert found["south_wall_kwh_m2"] == pytest.approx(days.wall_kwh, rel=0.005)
    assert found["temp_mean_c"] == pytest.approx(10, abs=0.01)
    assert abs(found["sun_shift_minutes"] or 0) <= 8
    assert all(np.isfinite(column).all() for column in weather.columns.values())


def test_pvgis_is_in_utc_with_an_offset(sky, load):
    year = sky("2001-01-01", 365, site=(28.6, 77.1, 5))
    rows = year.data.rename(
        columns={"temp_air": "T2m", "ghi": "G(h)", "dni": "Gb(n)", "dhi": "Gd(h)"}
    )[["T2m", "G(h)", "Gb(n)", "Gd(h)"]]
    rows = rows.iloc[np.roll(np.arange(8760), -5)]
    rows.insert(0, "time(UTC)", [f"{2005 + t.month}{t:%m%d:%H%M}" for t in year.start])
    as_csv = (
        "Latitude (decimal degrees): 28.6\nLongitude (decimal degrees): 77.1\nElevation (m): 9\n"
        "Irradiance Time Offset (h): 0.5\nmonth,year\n" + "1,2006\n" * 12 + rows.to_csv(index=False)
    )
    place = {"latitude": 28.6, "longitude": 77.1, "elevation": 9, "irradiance_time_offset": 0.5}
    outputs = {"months_selected": [], "tmy_hourly": rows.to_dict("records")}
    as_json = json.dumps({"inputs": {"location": place}, "outputs": outputs, "meta": {"inputs": 0}})
    for text in (as_csv, as_json, as_csv.replace(",", ";").replace(".", ",")):
        weather = load(text, step_s=3600)
        assert (weather.typical, weather.site.utc_offset_h) == (True, 5)
        assert weather.format.startswith("PVGIS")
        assert weather.summary()["south_wall_kwh_m2"] == pytest.approx(year.wall_kwh, rel=0.002)
        assert weather.columns["ghi"][:24].argmax() == 11
    assert load(as_csv, year=2023, step_s=3600).days == 365


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8-sig", "utf-16"])
def test_sub_hourly_epw_in_any_encoding(sky, load, encoding):
    days = sky(minutes=15)
    found = load(days.epw(), encoding).summary()
    assert (found["name"], found["step_minutes"], found["warnings"]) == ("Zürich", 15, [])
    assert found["south_wall_kwh_m2"] == pytest.approx(days.wall_kwh, rel=0.002)


@pytest.mark.parametrize("kind", ["epw", "nsrdb"])
def test_standard_formats_saved_by_a_spreadsheet(sky, load, kind):
    text = getattr(sky(), kind)()
    resaved = load(text.replace(",", ";").replace(".", ",").replace("\n", ";;\r\n"))
    assert resaved.columns["wall"] == pytest.approx(load(text).columns["wall"])
    assert resaved.columns["pressure"] == pytest.approx(99_000)


def test_measured_years_keep_their_dates(sky, load):
    days = sky("2019-12-30", 70)
    weather = load(days.epw("TMY3"))
    assert (weather.first_day, weather.days, weather.dated) == (date(2019, 12, 30), 70, True)
    assert not weather.warnings
    lines = [line for line in days.epw().splitlines(True) if not line.startswith("2020,2,29")]
    without = load("".join(lines))
    assert without.days == 70
    assert "no 29 February 2020" in without.warnings[0]


def test_year_sets_the_weekdays():
    weather = load_weather("greensboro", 3600, year=2024)
    assert (weather.first_day, weather.days, weather.typical) == (date(2024, 1, 1), 366, False)
    typical = load_weather("greensboro", 3600)
    assert weather.columns["temp_air"][-2000:] == pytest.approx(typical.columns["temp_air"][-2000:])


def test_a_partial_file_repeats_its_last_day_and_a_typical_year_wraps(sky, load):
    for weather, again in [
        (load(sky().epw()), slice(-144, None)),
        (load_weather("Sand Point"), slice(144)),
    ]:
        after = weather.take(("ghi",), weather.steps, 144)[:, 0]
        assert after.tolist() == weather.columns["ghi"][again].tolist()


def test_written_files_hold_the_runs_weather(sky, load, tmp_path):
    weather = load(sky().epw())
    write_epw(weather, weather.first_day, date(2021, 6, 10), 600, tmp_path / "out.epw")
    again = load_weather(tmp_path / "out.epw")
    assert again.columns["ghi"] == pytest.approx(weather.columns["ghi"], abs=5)
    assert again.summary()["sun_shift_minutes"] == pytest.approx(0, abs=3)

    write_mos(weather, 144, 288, tmp_path / "out.mos", start_s=1000)
    table = np.loadtxt(tmp_path / "out.mos", skiprows=3)
    middles = 1000 + (np.arange(288) + 0.5) * 600
    # As ReaderTMY3 looks them up: the air now, the sun half an hour ahead.
    air = np.interp(middles, table[:, 0], table[:, 1])
    light = np.interp(middles + 1800, table[:, 0], table[:, 8])
    assert air == pytest.approx(weather.columns["temp_air"][144:432], abs=0.03)
    assert light == pytest.approx(weather.columns["ghi"][144:432], abs=5)
    assert table.shape[1] == 30


def test_the_example_runs_in_closed_loop():
    example = bundled("weather") / "example.csv"
    result = cosim.run(weather=example, engine="numpy", controller="thermostat")
    assert result.kpis["steps"] == 14 * 144
    assert result.kpis["energy_kwh_per_m2"] > 0


def test_the_command(cli, sky, tmp_path):
    (tmp_path / "a.csv").write_text(sky().csv(details=False))
    status, _, error = cli("weather", "a.csv")
    assert status == 2
    assert "latitude, longitude, utc_offset_h" in error
    site = ["--set", "latitude=47.4", "--set", "longitude=8.5", "--set", "weather.utc_offset_h=1"]
    status, out, _ = cli("weather", "a.csv", *site, "--json")
    assert (status, json.loads(out)["days"]) == (0, 4)
    assert "47.400° N, 8.500° E" in cli("weather", "a.csv", *site)[1]
    assert "Did you mean 'miami'" in cli("weather", "miammi")[2]


def test_a_scenarios_whole_weather_table_can_be_given():
    table = Scenario(weather={"source": "miami", "year": 2024}).to_dict()["weather"]
    assert table.keys() >= {"forecast", "forecast_hours"}
    assert load_weather(step_s=3600, **table).steps == 366 * 24


def test_wrong_arguments():
    with pytest.raises(InputError, match="'lat' is unknown"):
        load_weather("miami", lat=3)
    with pytest.raises(InputError, match="divide an hour"):
        load_weather("miami", 700)


def test_a_leap_year_in_a_table_without_years(sky, load):
    text = sky("2020-01-01", 366, minutes=180).mos(late_s=10_800)
    typical, dated = load(text, step_s=3600), load(text, step_s=3600, year=2020)
    assert (typical.days, typical.typical, dated.days) == (365, True, 366)
    assert typical.columns["ghi"][-7000:] == pytest.approx(dated.columns["ghi"][-7000:])
