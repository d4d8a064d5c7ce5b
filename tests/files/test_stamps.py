from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from cosim.errors import InputError
from cosim.files.gaps import fill_gaps, order_rows
from cosim.files.read import parse_table
from cosim.files.settings import TableSettings
from cosim.files.stamps import read_stamps

HOURS = [datetime(2021, 3, 1, tzinfo=UTC) + timedelta(hours=h) for h in range(72)]
SECONDS = [hour.timestamp() for hour in HOURS]


def stamps(header, cells, **keys):
    settings = TableSettings(**keys)
    text = f"{header};value\n" + "".join(f"{cell};1.5\n" for cell in cells)
    return read_stamps(parse_table(text, "a.csv", settings), settings)


@pytest.mark.parametrize(
    ("header", "spelling"),
    [
        ("time", "%Y-%m-%dT%H:%M:%S.000"),
        ("time", "%Y/%m/%d %H:%M"),
        ("time", "%d.%m.%Y %H:%M"),
        ("time", "%d/%m/%Y %H:%M"),
        ("time", "%m/%d/%Y %I:%M:%S %p"),
        ("time", "%d.%m.%y %H.%M"),
        ("time", "%d-%b-%y %H:%M"),
        ("time", "%a, %d %B %Y %H:%M"),
        ("time", "%b %d, %Y %I %p"),
        ("Zeit", "%d. März %Y %H:%M Uhr"),
        ("time", "%Y%m%d:%H%M"),
        ("MESS_DATUM", "%Y%m%d%H"),
        ("MTU", "%d.%m.%Y %H:%M - %d.%m.%Y %H:59"),
        ("Date;Time", "%Y-%m-%d;%H:%M"),
        ("Date;From;To", "%d.%m.%Y;%H:%M;%H:59"),
        ("date;hour", "%Y%m%d;%H"),
        ("Year;Month;Day;Hour", "%Y;%m;%d;%H"),
        ("Year;DOY;Time", "%Y;%j;%H%M"),
        ("end;start", "%Y-%m-%d %H:59;%Y-%m-%d %H:%M"),
    ],
)
def test_spellings(header, spelling):
    found = stamps(header, [hour.strftime(spelling) for hour in HOURS])
    assert found.standard(1).tolist() == SECONDS
    assert found.dated
    assert not found.zoned


def test_numbers_as_time():
    assert stamps("time", [f"{s:.0f}" for s in SECONDS]).standard(0).tolist() == SECONDS
    assert stamps("ts", [f"{s * 1000:.0f}" for s in SECONDS]).standard(0).tolist() == SECONDS
    serial = [f"{44256 + h / 24:.5f}" for h in range(72)]
    assert stamps("time", serial).standard(0).tolist() == SECONDS
    relative = stamps("time", range(0, 7200, 600))
    assert not relative.dated
    assert relative.time[1] == datetime(2001, 1, 1, 0, 10, tzinfo=UTC).timestamp()
    with pytest.raises(InputError, match="unit is unclear"):
        stamps("time", range(9))


def test_hours_counted_to_24_are_ends():
    found = stamps("date;hour", [f"{hour:%Y-%m-%d};{hour.hour + 1}" for hour in HOURS])
    assert found.ends
    assert (found.time - 3600).tolist() == SECONDS


def test_day_and_month_are_not_guessed():
    cells = ["01/02/2021", "01/03/2021", "01/04/2021"]
    with pytest.raises(InputError, match=r'month first\. Set date_order = "dmy" or "mdy"'):
        stamps("date", cells)
    assert np.diff(stamps("date", cells, date_order="mdy").time).tolist() == [86_400] * 2
    assert np.diff(stamps("date", cells, date_order="dmy").time)[0] == 28 * 86_400


@pytest.mark.parametrize("cell", ["2021-02-30 00:00", "2021-02-29 00:00", "2021-03-01 25:00"])
def test_impossible_stamps_are_named_by_line(cell):
    with pytest.raises(InputError, match="line 4"):
        stamps("time", ["2021-02-01 00:00", "2021-02-01 01:00", cell])


@pytest.mark.parametrize("zone", ["Europe/Zurich", "America/Denver", "Australia/Adelaide"])
@pytest.mark.parametrize("order", [1, -1])
def test_daylight_saving(zone, order):
    start = datetime(2021, 1, 1, tzinfo=UTC)
    instants = [start + timedelta(minutes=30 * n) for n in range(17_520)][::order]
    shown = [instant.astimezone(ZoneInfo(zone)) for instant in instants]
    cells = [f"{moment:%Y-%m-%d %H:%M}" for moment in shown]
    expected = [instant.timestamp() + 7200 for instant in instants]
    assert stamps("time", cells, timezone=zone).standard(2).tolist() == expected
    with pytest.raises(InputError, match="daylight saving does, but it names no time zone"):
        stamps("time", cells).standard(2)


def test_zones_in_cells_and_headers():
    zurich = [hour.astimezone(ZoneInfo("Europe/Zurich")) for hour in HOURS]
    for header, spelling in [
        ("time", "%Y-%m-%dT%H:%M%z"),
        ("time", "%Y-%m-%d %H:%M %Z"),
        ("time (UTC+1)", "%Y-%m-%d %H:%M"),
        ("MTU (CET/CEST)", "%Y-%m-%d %H:%M"),
    ]:
        assert stamps(header, [f"{m:{spelling}}" for m in zurich]).standard(0).tolist() == SECONDS
    with pytest.raises(InputError, match="CST, which is no single zone"):
        stamps("time", [f"{hour:%Y-%m-%d %H:%M} CST" for hour in HOURS])


def test_standard_time_declared_as_a_changing_zone():
    cells = [f"2021-03-28 {hour:02d}:00" for hour in range(6)]
    with pytest.raises(InputError, match=r'skips.*timezone = "UTC\+01:00"'):
        stamps("time", cells, timezone="Europe/Zurich")


def test_repeats_and_gaps():
    time = np.array([3.0, 0, 1, 1, 4, 5]) * 3600
    time, columns = order_rows(time, {"x": np.array([3.0, 0, 1, 1, np.nan, 5])})
    _, filled, notes = fill_gaps(time, columns, 3600)
    assert filled["x"].tolist() == [0, 1, 2, 3, 4, 5]
    assert "filled 2 missing values of 'x'" in notes[0]
    with pytest.raises(InputError, match="from 1970-01-01 02:00"):
        fill_gaps(time, columns, 1800)
    with pytest.raises(InputError, match="more than once, with different values"):
        order_rows(np.zeros(2), {"x": np.array([1.0, 2])})
