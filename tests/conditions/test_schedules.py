from datetime import date, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from cosim import InputError
from cosim.conditions.periods import parse_dates, parse_days, parse_hours
from cosim.signals import CHANNELS


def test_the_reference_office(conditions):
    week = conditions(step_s=600)
    for k in range(7 * 144):
        day, hour = k // 144, k % 144 / 6
        busy = day < 5 and 8 <= hour < 18
        assert (week.lower[k, 0], week.upper[k, 0]) == ((21, 25) if busy else (16, 30))
        assert week.disturbance[k, CHANNELS.index("gains")] == (15 if busy else 2)
        assert week.electricity_price[k] == (0.3 if 12 <= hour < 19 else 0.1)


@pytest.mark.parametrize("year", [2021, None])
def test_time_of_use_through_a_year_with_daylight_saving(conditions, year):
    periods = [
        {"value": 2, "hours": "07-20", "days": "mon-fri"},
        {"value": 3, "hours": "17-19", "days": "weekdays", "season": "11-01..02-28"},
        {"value": -1, "hours": "22:00-06:00", "days": "sun, holidays"},
    ]
    found = conditions(
        days=365,
        year=year,
        tariff={"electricity": {"value": 1, "periods": periods}, "fuel": 0.07},
        schedule={"timezone": "Europe/Zurich", "holidays": ["12-24..01-02", date(2021, 4, 5)]},
    )
    start = datetime(year or 2018, 1, 1, tzinfo=timezone(timedelta(hours=1)))
    for k in range(8760):
        now = (start + timedelta(hours=k)).astimezone(ZoneInfo("Europe/Zurich"))
        today = f"{now:%m-%d}"
        holiday = today >= "12-24" or today <= "01-02" or today == "04-05"
        working = now.weekday() < 5 and not holiday
        price = 2 if working and 7 <= now.hour < 20 else 1
        price = 3 if working and now.month in (11, 12, 1, 2) and 17 <= now.hour < 19 else price
        price = -1 if (holiday or now.weekday() == 6) and not 6 <= now.hour < 22 else price
        assert found.electricity_price[k] == price, now
    assert set(found.fuel_price) == {0.07}


def test_a_change_within_a_step_is_averaged(conditions):
    tariff = {"electricity": {"value": 0, "periods": [{"value": 1, "hours": "06:45-08:00"}]}}
    assert conditions(tariff=tariff).electricity_price[5:9].tolist() == [0, 0.25, 1, 0]


def test_limits_per_zone(conditions):
    zones = {"Store": {"occupied": [10, 30]}, "lab": {"upper": 22}}
    found = conditions(zones=("office", "store", "lab"), comfort={"zones": zones})
    assert found.lower[10].tolist() == [21, 10, 21]
    assert found.upper[10].tolist() == [25, 30, 22]
    assert found.lower[0].tolist() == [16, 16, 16]
    with pytest.raises(InputError, match=r"no zone 'stoer'. Did you mean 'store'"):
        conditions(zones=("store",), comfort={"zones": {"stoer": {"upper": 22}}})


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"comfort": {"upper": 20}}, "empty at 01-01 08:00"),
        ({"comfort": {"occupied": [25, 21]}}, "is empty"),
        ({"comfort": {"lower": 68}}, "between -50 and 60 °C"),
        ({"tariff": {"electricity_emissions": 400}}, "kg per kWh"),
        ({"schedule": {"timezone": "Asia/Tokyo"}}, "8 h away"),
        ({"schedule": {"timezone": "Mars"}}, "not a time zone"),
    ],
)
def test_impossible_settings(conditions, tables, message):
    with pytest.raises(ValueError, match=message):
        conditions(**tables)


@pytest.mark.parametrize(
    ("parse", "text"),
    [
        (parse_hours, "08:00-12:00, 22-06"),
        (parse_days, "mon-fri, sun"),
        (parse_dates, "06-01..09-30"),
    ],
)
def test_garbled_notation_parses_or_is_refused(parse, text):
    rng, refused = np.random.default_rng(0), 0
    for _ in range(500):
        at = rng.integers(len(text))
        junk = "".join(rng.choice(list("019-.:, ²٣x"), rng.integers(3)))
        try:
            assert parse(text[:at] + junk + text[at + rng.integers(4) :])
        except InputError:
            refused += 1
    assert 0 < refused < 500
