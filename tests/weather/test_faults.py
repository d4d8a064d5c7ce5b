import random
import re

import numpy as np
import pandas as pd
import pytest

from cosim import InputError
from cosim.weather.sites import locate

HOUR = pd.Timedelta(hours=1)


def said(weather):
    return "\n".join(weather.warnings)


@pytest.mark.parametrize("columns", [["ghi", "dni", "dhi"], ["ghi"]])
@pytest.mark.parametrize(("label", "rows"), [("start", 0), ("end", 1)])
def test_the_sun_tells_what_a_stamp_means(sky, load, columns, label, rows):
    days = sky()
    data = days.data[["temp_air", *columns]]
    weather = load(days.csv(data, days.start + rows * HOUR))
    assert f'label = "{label}"' in said(weather)
    assert weather.columns["wall"] == pytest.approx(load(days.csv(data)).columns["wall"])


@pytest.mark.parametrize("kind", ["epw", "mos", "csv"])
def test_a_shift_is_reported_with_the_setting_that_cures_it(sky, load, kind):
    days = sky()
    right = load(getattr(days, kind)())
    days.start += 2 * HOUR
    text = getattr(days, kind)()
    cure = re.search(r"too late.*shift_minutes = (-\d+)", said(load(text)))
    assert cure[1] == "-120"
    cured = load(text, shift_minutes=-120)
    assert "too late" not in said(cured)
    assert cured.columns["wall"] == pytest.approx(right.columns["wall"])


def test_hidden_daylight_saving_is_noticed(sky, load):
    days = sky("2021-02-15", 90)
    stamps = days.start + HOUR / 2 + HOUR * (days.start > "2021-04-10").astype(int)
    assert "later in summer" in said(load(days.csv(stamps=stamps)))


def test_local_clock_time_with_its_zone(sky, load):
    days = sky("2021-10-29")
    shown = (days.start - HOUR / 2).tz_localize("UTC").tz_convert("Europe/Zurich")
    text = days.csv(stamps=shown.tz_localize(None))
    with pytest.raises(InputError, match="repeats an hour at 2021-10-31"):
        load(text)
    expected = load(days.csv()).columns["ghi"]
    site = {"latitude": 47.4, "longitude": 8.5}
    for weather in (
        load(text, timezone="Europe/Zurich"),
        load(text.replace("utc_offset_h: 1", "timezone: Europe/Zurich")),
        load(days.csv(stamps=shown, details=False), **site),
        load(days.csv(stamps=shown.tz_convert("UTC"), details=False), **site),
    ):
        assert weather.columns["ghi"] == pytest.approx(expected)


@pytest.mark.parametrize("kind", ["epw", "mos", "csv"])
def test_missing_codes_are_filled_or_refused_by_date(sky, load, kind):
    days = sky()
    whole = load(getattr(days, kind)())
    days.data.loc[30:31, "temp_air"] = 99.9
    days.data.loc[34:37, ["ghi", "dni", "dhi"]] = 9999
    days.data.loc[10:60, "wind_speed"] = 999
    weather = load(getattr(days, kind)())
    for count, name in [(2, "temp_air"), (4, "ghi"), (51, "wind_speed")]:
        assert f"filled {count} missing values of {name}" in said(weather)
    assert weather.columns["temp_air"] == pytest.approx(whole.columns["temp_air"], abs=0.1)
    assert weather.columns["ghi"] == pytest.approx(whole.columns["ghi"], rel=0.05)
    assert weather.columns["wind_speed"] == pytest.approx(3)
    days.data.loc[30:40, "temp_air"] = 99.9
    with pytest.raises(InputError, match=r"site.dat: temp_air is missing.*06-08 0.* \(11 h\)"):
        load(getattr(days, kind)())
    assert load(getattr(days, kind)(), max_gap_hours=12).days == 4


def test_blank_nights_are_no_gap_but_blank_winter_days_are(sky, load):
    days = sky("2021-12-10", site=(62, 8.5, 1))
    data = days.data[["temp_air", "ghi"]].replace(0, np.nan)
    assert "filled" not in said(load(days.csv(data)))
    data.loc[24:71, "ghi"] = np.nan
    with pytest.raises(InputError, match="ghi is missing"):
        load(days.csv(data))


def test_units_are_converted(sky, load):
    days = sky()
    data = pd.DataFrame(
        {
            "Outdoor Temp [°F]": days.data.temp_air * 1.8 + 32,
            "Solar Radiation (MJ/m²)": days.data.ghi * 0.0036,
            "Wind Speed (km/h)": 10.8,
            "Pressure": 990,
        }
    )
    weather, plain = load(days.csv(data)), load(days.csv())
    for name in ("temp_air", "ghi", "wind_speed"):
        assert weather.columns[name] == pytest.approx(plain.columns[name])
    assert weather.columns["pressure"] == pytest.approx(99_000)
    assert weather.summary()["south_wall_kwh_m2"] == pytest.approx(days.wall_kwh, rel=0.1)


@pytest.mark.parametrize(
    ("start", "offset"), [("2021-06-07", 50), ("2021-01-07", 20), ("2021-03-20", 22)]
)
def test_fahrenheit_without_a_unit_is_refused(sky, load, start, offset):
    days = sky(start)
    days.data["temp_air"] += offset
    with pytest.raises(InputError, match="like °F"):
        load(days.csv())
    with pytest.raises(InputError, match="like °F"):
        load(days.csv(details=False), latitude=47.4, longitude=8.5, utc_offset_h=1)
    mean = load(days.csv(), temp_unit="F").summary()["temp_mean_c"]
    assert mean == pytest.approx((offset + 10 - 32) / 1.8, abs=0.01)


def test_doubtful_columns_are_not_guessed(sky, load):
    days = sky()
    data = days.data.rename(columns={"temp_air": "Sensor 7"})
    with pytest.raises(InputError, match=r"columns\.temp_air"):
        load(days.csv(data))
    assert load(days.csv(data), columns={"temp_air": "sensor 7"}).days == 4
    with pytest.raises(InputError, match="any of the columns"):
        load(days.csv(days.data.assign(t_out=3)))
    with pytest.raises(InputError, match="not in W/m²"):
        load(days.csv(days.data[["temp_air", "ghi"]] / [1, 1000]))
    with pytest.raises(InputError, match="not a known unit"):
        load(days.csv(days.data.rename(columns={"ghi": "ghi (lux)"})))


def test_a_wrong_hemisphere_is_noticed(sky, load):
    assert "sign of the latitude" in said(load(sky().csv(), latitude=-47.4))
    year = sky("2021-01-01", days=365, site=(36, 15, 1)).csv()
    assert "more sun than reaches" in said(load(year, latitude=-36))
    assert "atmosphere" not in said(load(year))
    assert "longitude -79.9" in said(load(sky(site=(36, 79.9, 5)).csv(), longitude=-79.9))


def test_daily_rows_are_refused(sky, load):
    with pytest.raises(InputError, match="24 h apart"):
        load(sky(minutes=1440).csv())


def garble(text, rng):
    data = bytearray(text.encode())
    for _ in range(rng.choice([1, 1, 3, 20])):
        at = rng.randrange(min(len(data), rng.choice([400, 10**9])) + 1)
        junk = rng.choice([b"", b",", b";", b'"', b"\n", b"-", b"9" * 12, b"e99", b".", b"nan"])
        data[at : at + rng.choice([0, 1, 1, 4, 200])] = rng.choice([junk, rng.randbytes(2)])
    return data[: rng.choice([None, None, rng.randrange(len(data) + 1)])].decode("latin-1")


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("kind", ["csv", "epw", "mos", "nsrdb", "sam", "greensboro", "miami"])
def test_garbled_files_give_weather_or_an_input_error(sky, load, kind):
    if hasattr(sky, kind):
        text = getattr(sky(days=2), kind)()
    else:
        text = "".join(locate(kind).read_text().splitlines(keepends=True)[:50])
    rng, outcomes = random.Random(kind), set()
    for _ in range(60):
        try:
            weather = load(garble(text, rng), "latin-1", step_s=3600)
        except InputError as error:
            assert str(error).startswith("site.dat")
            outcomes.add("refused")
        else:
            assert all(np.isfinite(column).all() for column in weather.columns.values())
            outcomes.add("read")
    assert outcomes == {"read", "refused"}


def test_polar_day_and_night(sky, load):
    day, night = (sky(start, site=(78.2, 15.6, 1)) for start in ("2021-06-10", "2021-12-10"))
    columns = ["temp_air", "ghi"]
    assert 'label = "start"' in said(load(day.csv(day.data[columns], day.start)))
    dark = load(night.csv(night.data[columns]))
    assert "too little sun" in said(dark)
    assert not dark.columns["wall"].any()
