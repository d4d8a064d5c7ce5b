"""A made-up file of each known source, as downloaded and as saved again, against its truth.

In a sample, ``¦`` parts the cells and ``DATE`` stands for the spelling of the date. ``s`` and ``e``
are a row's start and end on the source's clock, and ``us`` and ``ue`` the same in UTC.
"""

import csv
import io
from datetime import UTC, datetime, timedelta
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
import pvlib
import pytest

from cosim import InputError, load_weather
from cosim.conditions.reading import read_series
from cosim.files.read import LAYOUTS
from cosim.files.settings import SeriesSettings, time_zone
from cosim.files.sources import meters
from cosim.logs.read import read_log
from cosim.logs.settings import LogSettings


class Sample(NamedTuple):
    layout: str
    zone: str
    date: str
    head: str
    row: str
    minutes: int = 60
    keys: dict = {}  # noqa: RUF012


SAVED = {
    "as downloaded": {},
    "German": {"separator": ";", "decimal": ",", "encoding": "cp1252", "date": "%d.%m.%Y"},
    "Unicode text": {"separator": "\t", "encoding": "utf-16", "end": "\r\n", "date": "%m/%d/%Y"},
    "bars": {"separator": "|", "encoding": "utf-8-sig", "end": "\r", "date": "%d-%b-%y"},
}


def save(path, sample, starts, values, separator=",", decimal=".", end="\n", **how):
    zone, step = time_zone(sample.zone), timedelta(minutes=sample.minutes)
    form = sample.row.replace("DATE", how.get("date", sample.date))
    rows = [line.split("¦") for line in sample.head.split("\n")]
    for i, us in enumerate(starts):
        s, ue = us.astimezone(zone), us + step
        fields = {"s": s, "e": ue.astimezone(zone), "us": us, "ue": ue, "unix": int(us.timestamp())}
        fields |= {"he": s.hour + 1, "quarter": s.minute // 15 + 1, "flag": "NY"[s.fold]}
        fields |= {key: f"{v[i]:.6g}".replace(".", decimal) for key, v in values.items()}
        text = form.format(**fields, unix_end=int(ue.timestamp()), iso=s.isoformat())
        rows += [line.split("¦") for line in text.split("\n")]
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=end).writerows(rows)
    path.write_bytes(text.getvalue().encode(how.get("encoding", "utf-8")))
    return path


def rows_from(first, days, minutes):
    return [first + timedelta(minutes=n) for n in range(0, days * 1440, minutes)]


BERLIN, CHICAGO, NEW_YORK = "Europe/Berlin", "America/Chicago", "America/New_York"
ISO, DOTS, US = "%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y"
# fmt: off
PRICES = [
    Sample("ENTSO-E", BERLIN, DOTS, "MTU (CET/CEST)¦Day-ahead Price [EUR/MWh]¦Currency¦BZN|AT",
           "{s:DATE %H:%M} - {e:DATE %H:%M}¦{mwh}¦EUR¦"),
    Sample("ENTSO-E", "UTC", "%d/%m/%Y",
           "MTU (UTC)¦Area¦Sequence¦Day-ahead Price (EUR/MWh)¦Intraday Price (EUR/MWh)",
           "{s:DATE %T} - {e:DATE %T}¦BZN|NL¦Without sequence¦{mwh}¦{other}", 15),
    Sample("Nord Pool elspot", BERLIN, "%d-%m-%Y", "Elspot Prices in NOK/MWh¦¦¦\n¦Hours¦SYS¦Oslo",
           "{s:DATE}¦{s:%H}\xa0-\xa0{e:%H}¦{other}¦{mwh}", keys={"column": "Oslo"}),
    Sample("Nord Pool data portal", BERLIN, DOTS,
           "Delivery Start (CET)¦Delivery End (CET)¦FI Price (EUR)",
           "{s:DATE %T}¦{e:DATE %T}¦{mwh}"),
    Sample("Nord Pool API", BERLIN, ISO, "deliveryStart¦deliveryEnd¦SE2",
           "{us:DATE %T}Z¦{ue:DATE %T}Z¦{mwh}"),
    Sample("Energinet", BERLIN, ISO, "HourUTC¦HourDK¦PriceArea¦SpotPriceDKK¦SpotPriceEUR",
           "{us:DATE %H:%M}¦{s:DATE %H:%M}¦DK1¦{other}¦{mwh}",
           keys={"column": "SpotPriceEUR", "timezone": "Europe/Copenhagen"}),
    Sample("SMARD", BERLIN, DOTS, "Datum von¦Datum bis¦Österreich [€/MWh] Originalauflösungen",
           "{s:DATE %H:%M}¦{e:DATE %H:%M}¦{mwh}"),
    Sample("Energy-Charts", BERLIN, "", "unix_seconds¦price", "{unix}¦{mwh}"),
    Sample("aWATTar", BERLIN, "", "start_timestamp¦end_timestamp¦marketprice¦unit",
           "{unix}000¦{unix_end}000¦{mwh}¦Eur/MWh"),
    Sample("Tibber", BERLIN, "", "total¦energy¦tax¦startsAt", "{kwh}¦{other}¦{other}¦{iso}"),
    Sample("Octopus API", "UTC", ISO, "value_exc_vat¦value_inc_vat¦valid_from¦valid_to",
           "{other}¦{cents}¦{s:DATE %T}Z¦{e:DATE %T}Z", 30),
    Sample("Octopus Agile", "Europe/London", "%d/%m/%Y",
           "Period from¦Period to¦Agile Import price (p/kWh)¦Agile Export price (p/kWh)",
           "{s:DATE %H:%M}¦{e:DATE %H:%M}¦{cents}¦{other}", 30),
    Sample("EMHASS", BERLIN, "", "timestamp¦unit_prod_price¦unit_load_cost", "{iso}¦{other}¦{kwh}"),
    Sample("AEMO", "UTC+10", "%Y/%m/%d", "REGION¦SETTLEMENTDATE¦TOTALDEMAND¦RRP¦PERIODTYPE",
           "VIC1¦{e:DATE %T}¦{other}¦{mwh}¦TRADE", 30),
    Sample("CAISO OASIS", "UTC", ISO, "INTERVALSTARTTIME_GMT¦INTERVALENDTIME_GMT¦LMP_TYPE¦MW",
           "{s:DATE %T}-00:00¦{e:DATE %T}-00:00¦MCC¦{other}\n"
           "{s:DATE %T}-00:00¦{e:DATE %T}-00:00¦LMP¦{mwh}"),
    Sample("ComEd", CHICAGO, "", "millisUTC¦price", "{unix_end}000¦{cents}", 30),
    Sample("ERCOT", CHICAGO, US, "DeliveryDate¦HourEnding¦SettlementPointPrice¦DSTFlag",
           "{s:DATE}¦{he:02}:00¦{mwh}¦{flag}"),
    Sample("ERCOT", CHICAGO, US,
           "DeliveryDate¦DeliveryHour¦DeliveryInterval¦SettlementPointPrice¦DSTFlag",
           "{s:DATE}¦{he}¦{quarter}¦{mwh}¦{flag}", 15),
    Sample("NYISO OASIS", NEW_YORK, "%m/%d/%y",
           "Eastern Date Hour¦Eastern Date Hour Time Zone¦DAM Zonal LBMP¦DAM Zonal Price Version",
           "{s:DATE %H:%M}¦{s:%Z}¦{mwh}¦1"),
    Sample("NYISO", NEW_YORK, US,
           "Time Stamp¦Name¦PTID¦LBMP ($/MWHr)¦Marginal Cost Losses ($/MWHr)",
           "{s:DATE %H:%M}¦WEST¦61752¦{mwh}¦{other}\n{s:DATE %H:%M}¦NORTH¦61755¦{other}¦{other}",
           keys={"where": {"Name": "west"}}),
    Sample("SPP", CHICAGO, US, "Interval¦GMTIntervalEnd¦Settlement Location¦LMP¦MLC",
           "{e:DATE %T}¦{ue:DATE %T}¦HUB¦{mwh}¦{other}"),
    Sample("PJM Data Miner", NEW_YORK, US,
           "datetime_beginning_utc¦datetime_beginning_ept¦system_energy_price_da¦total_lmp_da",
           "{us:DATE %I:%M:%S %p}¦{s:DATE %I:%M:%S %p}¦{other}¦{mwh}"),
]
SITE = {"latitude": 50.0, "longitude": 10.0, "utc_offset_h": 1}
WEATHER = [
    Sample("KNMI hourly", "UTC", "%Y%m%d", "# STN¦YYYYMMDD¦HH¦FH¦T¦Q¦RH¦U",
           "260¦{s:DATE}¦{he}¦50¦{tenths}¦{j_cm2}¦0¦70", keys=SITE),
    Sample("DWD test reference year", "UTC+1", "", "RW¦HW¦MM¦DD¦HH¦t¦WG¦B¦D",
           "4000000¦2585000¦{s:%m}¦{s:%d}¦{he}¦{c}¦5¦{half}¦{half}"),
    Sample("ERA5", "UTC", ISO, "valid_time¦u10¦v10¦t2m¦ssrd¦latitude¦longitude",
           "{e:DATE %T}¦3¦-4¦{k}¦{j_m2}¦50¦10", keys={"utc_offset_h": 1}),
    Sample("NASA POWER", "UTC", "",
           "NASA/POWER\nDates: 06/13/2022 through 06/15/2022 in UTC\n"
           "Location: Latitude 50.0 Longitude 10.0\nALLSKY_SFC_SW_DWN  Irradiance (MJ/hr)\n"
           "YEAR¦MO¦DY¦HR¦ALLSKY_SFC_SW_DWN¦T2M¦WS10M",
           "{s:%Y¦%m¦%d¦%H}¦{mj}¦{c}¦5", keys={"utc_offset_h": 1}),
    Sample("PVGIS hourly", "UTC", "%Y%m%d", "Slope: 0 deg.\ntime¦G(i)¦H_sun¦T2m¦WS10m",
           "{s:DATE:%H}30¦{w}¦0¦{c}¦5", keys=SITE),
    Sample("Open-Meteo", "UTC+2", ISO,
           "latitude¦longitude¦utc_offset_seconds¦timezone\n50.0¦10.0¦7200¦Europe/Berlin\n\n"
           "time¦temperature_2m (°F)¦wind_speed_10m (km/h)¦shortwave_radiation (W/m²)¦"
           "shortwave_radiation_instant (W/m²)", "{e:DATE %H:%M}¦{f}¦18¦{w}¦{half}"),
    Sample("Meteostat", "UTC", ISO, "time¦temp¦rhum¦wspd¦coco¦ghi", "{e:DATE %T}¦{c}¦70¦18¦2¦{w}",
           keys=SITE),
    Sample("NOAA local climatological data", "UTC+1", ISO,
           "DATE¦REPORT_TYPE¦HourlyDryBulbTemperature¦HourlyStationPressure¦HourlyWindSpeed¦ghi",
           "{s:DATE %H}:30¦FM-15¦{f}s¦29¦{mph}¦{w}\n{s:DATE %H}:41¦FM-16¦0¦29¦0¦0", keys=SITE),
]
LOGS = [
    Sample("EnergyPlus output", "UTC-5", "%m/%d",
           "Date/Time¦Z:Zone Mean Air Temperature [C](Hourly)¦Z:Heating Energy [J](Hourly)",
           " {s:DATE}  {he:02}:00:00¦21¦{joules}",
           keys={"columns": {"applied_hvac": "Z:Heating Energy [J](Hourly)"}}),
    Sample("ecobee", "UTC-5", ISO, "Date¦Time¦Current Temp (F)¦Heat Stage 1 (sec)",
           "{s:DATE}¦{s:%T}¦{f}¦{seconds}",
           keys={"columns": {"applied_hvac": "Heat Stage 1"}, "rated_kw": {"applied_hvac": 5}}),
    Sample("Home Assistant", "UTC", ISO, "entity_id¦state¦last_changed",
           "sensor.room¦21¦{s:DATE %T}\nsensor.heat¦{w}¦{s:DATE %T}",
           keys={"columns": {"temperature_room": "sensor.room", "applied_hvac": "sensor.heat"},
                 "units": {"applied_hvac": "W"}}),
]
# fmt: on


def each(samples):
    return pytest.mark.parametrize("sample", samples, ids=lambda sample: sample.layout)


saved = pytest.mark.parametrize("how", SAVED.values(), ids=SAVED)


def test_every_layout_has_a_sample():
    others = [layout for layout in LAYOUTS if layout not in meters.LAYOUTS]  # See test_loads.py.
    assert {s.layout for s in (*PRICES, *WEATHER, *LOGS)} == {layout.name for layout in others}


@pytest.mark.parametrize(("season", "how"), [("spring", "German"), *product(["autumn"], SAVED)])
@each(PRICES)
def test_prices_across_a_clock_change(tmp_path, sample, season, how):
    american = "America" in sample.zone
    day = {"spring": ((3, 25), (3, 11)), "autumn": ((10, 28), (11, 4))}[season][american]
    starts = rows_from(datetime(2023, *day, 12, tzinfo=UTC), 2, sample.minutes)
    kwh = np.random.default_rng(0).integers(-200, 2500, len(starts)) / 1e5
    values = {"kwh": kwh, "cents": 100 * kwh, "mwh": 1000 * kwh, "other": 1.5 + kwh}
    path = save(tmp_path / "a.csv", sample, starts, values, **SAVED[how])
    read = read_series(path, SeriesSettings(**sample.keys), "electricity", "price", 0)
    assert read.layout == sample.layout
    assert read.series.edges[:-1].tolist() == [start.timestamp() for start in starts]
    assert read.series.values == pytest.approx(kwh)


@cache
def june():
    starts = rows_from(datetime(2022, 6, 12, 23, tzinfo=UTC), 3, 60)
    middles = pd.DatetimeIndex(starts) + pd.Timedelta(minutes=30)
    height = pvlib.solarposition.get_solarposition(middles, 50, 10)["elevation"].to_numpy()
    return starts, np.maximum(800 * np.sin(np.radians(height)), 0)


@saved
@each(WEATHER)
def test_weather(tmp_path, sample, how):
    starts, w = june()
    c = 15.5 + w / 100
    values = {"c": c, "tenths": 10 * c, "k": c + 273.15, "f": 1.8 * c + 32, "mph": 0 * c + 11.185}
    values |= {"w": w, "half": w / 2, "j_cm2": 0.36 * w, "j_m2": 3600 * w, "mj": 0.0036 * w}
    weather = load_weather(save(tmp_path / "a", sample, starts, values, **how), 3600, **sample.keys)
    assert weather.figures["layout"] == sample.layout
    site = weather.site
    assert (site.latitude, site.longitude) == pytest.approx((50, 10), abs=0.02)
    assert weather.figures["temp_mean_c"] == pytest.approx(c.mean(), abs=0.01)
    assert weather.columns["wind_speed"] == pytest.approx(5, abs=0.001)
    assert weather.columns["ghi"][:48] == pytest.approx(w[:48], abs=15)


@saved
@each(LOGS)
def test_logs(tmp_path, office_info, sample, how):
    starts = rows_from(datetime(2024, 1, 10, 5, tzinfo=UTC), 6, 60)
    w = np.random.default_rng(0).integers(0, 50, len(starts)) * 100.0
    values = {"w": w, "joules": 3600 * w, "seconds": 3600 * w / 5000, "f": 0 * w + 69.8}
    path = save(tmp_path / "a.csv", sample, starts, values, **how)
    log = read_log(path, LogSettings(**sample.keys), office_info, 3600, -5)
    assert sample.layout in log.reading
    assert log.columns["applied_hvac"] == pytest.approx(w / 100)
    assert log.columns["temperature_room"] == pytest.approx(21)


def test_open_meteos_instants_are_not_taken_for_means(tmp_path):
    sample = next(sample for sample in WEATHER if sample.layout == "Open-Meteo")
    starts, w = june()
    path = save(tmp_path / "a", sample, starts, {"f": 0 * w + 60, "w": w, "half": w})
    weather = load_weather(path, columns={"ghi": "shortwave_radiation_instant"})
    assert weather.reading.endswith("a stamp is an instant.")


def test_sun_on_a_tilted_plane_is_refused(tmp_path):
    sample = next(sample for sample in WEATHER if sample.layout == "PVGIS hourly")
    starts, w = june()
    tilted = sample._replace(head=sample.head.replace("0 deg", "35 deg"))
    with pytest.raises(InputError, match="tilted"):
        load_weather(save(tmp_path / "a", tilted, starts, {"c": w / 100, "w": w}), **SITE)
