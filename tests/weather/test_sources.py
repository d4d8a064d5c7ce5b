"""Weather that comes packed, incomplete or wet."""

import io
import zipfile
from datetime import date

import numpy as np
import pandas as pd
import pvlib
import pytest

from cosim import InputError, load_weather
from cosim.weather.sites import locate
from cosim.weather.write import write_epw


def test_a_zipped_epw_with_a_field_more_in_its_location(sky, load, tmp_path):
    text = sky().epw()
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.clm", text * 2)
        archive.writestr("a.epw", text.replace(",400\n", ",400,4A\n", 1))
    packed, plain = load_weather(tmp_path / "a.zip"), load(text)
    assert packed.site == plain.site
    assert packed.columns["ghi"].tolist() == plain.columns["ghi"].tolist()


def test_a_tail_of_missing_values_is_left_out(sky, load):
    made = sky()
    made.data.loc[48:, ["ghi", "dni", "dhi"]] = -999
    weather = load(made.csv())
    assert weather.summary()["days"] == 2
    assert "only from 2021-06-07 00:30 to 2021-06-08 23:30" in str(weather.warnings)


def test_wind_without_a_unit_is_doubted(sky, load):
    made = sky()
    weather = load(made.csv(made.data.rename(columns={"wind_speed": "wspd"})))
    assert "'wspd' names no unit, and is read as m/s" in str(weather.warnings)
    with pytest.raises(InputError, match="its usual 14 looks like km/h"):
        load(made.csv(made.data.drop(columns="wind_speed").assign(windspeed=14.4)))


def test_irradiance_from_cloud_cover_is_near_the_measured(load):
    data, site = pvlib.iotools.read_tmy3(locate("greensboro"), coerce_year=2001)
    frame = pd.DataFrame(
        {"temp_air": data["temp_air"], "cloud cover (%)": 10 * data["TotCld (tenths)"]}
    )
    place = {key: site[key] for key in ("latitude", "longitude")}
    weather = load(frame.to_csv(index_label="end time"), step_s=3600, **place)
    assert weather.figures["ghi_kwh_m2"] == pytest.approx(data["ghi"].sum() / 1000, rel=0.05)
    assert "estimated from its cloud cover" in str(weather.warnings)


def test_irradiance_from_sunshine_or_not_at_all(sky, load):
    made = sky()
    air = made.data[["temp_air"]]
    weather = load(made.csv(air.assign(**{"sunshine (min)": 60})))
    assert weather.figures["ghi_kwh_m2"] == pytest.approx(made.data["ghi"].sum() / 1000, rel=0.1)
    with pytest.raises(InputError, match="it has no irradiance"):
        load(made.csv(air))
    with pytest.raises(InputError, match=r"not clear which of 'Pyr 2 \(W/m2\)'"):
        load(made.csv(air.assign(**{"sunshine (min)": 60, "Pyr 2 (W/m2)": made.data["ghi"]})))


@pytest.mark.parametrize("engine_step_s", [600, 300])
def test_rain_and_snow_reach_the_epw_for_energyplus(sky, load, tmp_path, engine_step_s):
    lines = sky().epw().splitlines()
    rows = [line.split(",") for line in lines[8:]]
    for hour, row in enumerate(rows):
        row[30], row[33] = str(12 * (48 <= hour < 72)), str(3 * (10 <= hour < 16))
    weather = load("\n".join(lines[:8] + [",".join(row) for row in rows]))
    write_epw(weather, weather.first_day, date(2021, 6, 10), engine_step_s, tmp_path / "out.epw")
    out = pd.read_csv(io.StringIO((tmp_path / "out.epw").read_text()), skiprows=8, header=None)
    hour = np.arange(len(out)) * engine_step_s / 3600
    assert out[33].sum() == pytest.approx(18, abs=0.01)
    assert out[30].tolist() == (12 * ((hour >= 48) & (hour < 72))).tolist()
    raining = hour[out[26] == 0]
    assert (raining[0], raining[-1]) == pytest.approx((10, 16), abs=0.4)
