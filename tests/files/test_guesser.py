"""Tables of no known source: what is unambiguous is read, and the rest is refused with advice."""

import json
import re
import tomllib
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from cosim import InputError
from cosim.conditions.reading import read_series
from cosim.files.settings import SeriesSettings

HOURS = [datetime(2023, 3, 25, tzinfo=UTC) + timedelta(hours=h) for h in range(48)]
LOCAL = [hour.astimezone(ZoneInfo("Europe/Berlin")) for hour in HOURS]
CENTS = [h % 24 + 1 for h in range(48)]


def table(header, row, hours=HOURS):
    rows = (row.format(t=t, c=c, kwh=c / 100) for t, c in zip(hours, CENTS, strict=True))
    return "\n".join([header, *rows]).replace("+00:00", "")


@pytest.fixture
def read(tmp_path):
    def call(text, key="electricity", kind="price", **keys):
        (tmp_path / "a.csv").write_text(text, encoding="utf-8")
        return read_series(tmp_path / "a.csv", SeriesSettings(**keys), key, kind, 0)

    return call


def assert_right(reading):
    assert reading.series.edges[:-1].tolist() == [hour.timestamp() for hour in HOURS]
    assert reading.series.values * 100 == pytest.approx(CENTS)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time,Price Version,Price (ct/kWh)", "{t},2,{c}"),
        ("time,Export price (ct/kWh),Import price (ct/kWh)", "{t},7,{c}"),
        ("T,time,Day-ahead Price (ct/kWh)", "12.5,{t},{c}"),
        ("Prices in ct/kWh\ntime,Zone A", "{t},{c}"),
        ("time,price,unit", "{t},{c}0,EUR/MWh"),
        ("time,zone,price (ct/kWh)", "{t},BZN|AT,{c}"),
    ],
)
def test_the_column_and_its_unit(read, header, row):
    assert_right(read(table(header, row)))


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        ("time,Price A,Price B", "{t},{kwh},1", "'Price A', 'Price B'. Name the right one"),
        ("time,Export price", "{t},{kwh}", "not clear which column holds electricity"),
        ("time,Usage (kWh),Cost", "{t},3,{kwh}", "no rate per kWh"),
        ("Day-ahead Price,T", "{c},12.5", "no column of dates and times"),
        ("time,price", "{t},{c}", "may be per MWh or in cents"),
    ],
)
def test_a_choice_is_left_to_the_user(read, header, row, message):
    with pytest.raises(InputError, match=message):
        read(table(header, row))


@pytest.mark.parametrize(
    "header", ["validTo,validFrom", "till,from", "createdAt,slot", "nemTime,startTime", "a,b"]
)
def test_of_two_time_columns_only_a_name_tells_the_start(read, header):
    rows = (f"{t + timedelta(hours=1)},{t},{c}" for t, c in zip(HOURS, CENTS, strict=True))
    text = "\n".join([f"{header},price (ct/kWh)", *rows])
    if header == "a,b":
        with pytest.raises(InputError, match="any of the columns 'a', 'b' could be the time"):
            read(text)
    assert_right(read(text, time_column="b" if header == "a,b" else None))


def test_few_cents_without_a_unit_are_doubted(read):
    assert "may be per MWh or in cents" in str(read(table("time,price", "{t},2.{c}")).warnings)


@pytest.mark.parametrize("header", ["HourUTC", "time (UTC)", "GMTStart"])
def test_the_header_knows_its_clock_better_than_the_setting(read, header):
    reading = read(table(f"{header},price", "{t},{kwh}"), timezone="Europe/Berlin")
    assert_right(reading)
    assert "timezone = 'Europe/Berlin' is not applied" in str(reading.warnings)


def test_a_title_may_name_the_clock(read):
    assert_right(read(table("Time zone: Europe/Berlin\ntime,price", "{t:%F %R},{kwh}", LOCAL)))


@pytest.mark.parametrize("column", ["time", "local_time"])
def test_a_title_may_name_the_clock_of_each_column(read, column):
    head = "# Units: time in UTC, local_time in Europe/Berlin\ntime,local_time,price\n"
    rows = zip(HOURS, LOCAL, CENTS, strict=True)
    text = head + "".join(f"{utc:%F %R},{local:%F %R},{c / 100}\n" for utc, local, c in rows)
    assert_right(read(text, time_column=column, column="price"))


def test_a_second_series_at_another_pace_is_told_apart(read):
    quarters = "".join(f"\n{{t:%F %H}}:{minute:02},B,1" for minute in range(0, 60, 15))
    with pytest.raises(InputError, match="column 'Sequence' tells apart: 'A', 'B'"):
        read(table("time,Sequence,price", "{t:%F %R},A,{kwh}" + quarters))


def test_a_remark_over_two_lines_in_the_first_row(read):
    text = table("time,price,remark", "{t},{kwh},")
    assert_right(read(text.replace("0.01,", '0.01,"checked\ntwice"', 1)))


@pytest.mark.parametrize("placeholder", ["", "2023-03-26 02:00,\n"])
def test_the_advice_on_a_clock_change_gives_the_right_prices(tmp_path, placeholder):
    text = table("time,price", "{t:%F %R},{kwh}", LOCAL)
    (path := tmp_path / "a.csv").write_text(re.sub("(?=2023-03-26 03)", placeholder, text))
    with pytest.raises(InputError, match="names no time zone") as refusal:
        read_series(path, SeriesSettings(), "electricity", "price", 1)
    advised = SeriesSettings(timezone=re.search('"(.*?)"', str(refusal.value))[1])
    assert_right(read_series(path, advised, "electricity", "price", 0))


def test_a_long_table_names_the_column_that_tells_its_rows_apart(read):
    text = table("time,market,Price node,price", "{t},DA,7,0.5\n{t},DA,12,{kwh}")
    with pytest.raises(InputError, match="'Price node' tells apart: '7', '12'") as refusal:
        read(text)
    advice = re.search(r"where = \{.*\}", str(refusal.value))[0].replace('"…"', "12")
    assert_right(reading := read(text, column="price", **tomllib.loads(advice)))
    assert "Price node = 12" in reading.line
    with pytest.raises(InputError, match="no row has '13' in column 'Price node', which holds '7'"):
        read(text, where={"Price node": 13})


def test_a_day_in_each_row(read):
    header = "Date (UTC)," + ",".join(f"Hour {h}" for h in range(1, 25))
    day = ",".join(str(c / 100) for c in CENTS[:24])
    assert_right(read(f"{header}\n2023-03-25,{day}\n2023-03-26,{day}"))


def test_the_command(cli, tmp_path):
    (tmp_path / "a.csv").write_text(table("time (UTC),A (ct/kWh),B (ct/kWh)", "{t},{c},5"))
    status, _, error = cli("prices", "a.csv")
    assert status == 2
    assert "'A (ct/kWh)', 'B (ct/kWh)'" in " ".join(error.split())
    facts = json.loads(cli("prices", "a.csv", "--set", "column=A", "--json")[1])
    assert facts["mean_day"] == pytest.approx([c / 100 for c in CENTS[:24]])
    assert (facts["clock"], facts["rows"], facts["end"]) == ("UTC", 48, "2023-03-27 00:00")
    assert "mean 0.125, from 0.01 to 0.24" in cli("prices", "a.csv", "--set", "column=A")[1]
