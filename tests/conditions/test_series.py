import random

import numpy as np
import pandas as pd
import pytest

from cosim import InputError

YEAR = pd.date_range("2021-01-01", periods=8760, freq="h")
WEEK = YEAR[:168]
PRICES = np.round(np.random.default_rng(0).normal(0.1, 0.2, 8760), 3)


@pytest.fixture
def file(tmp_path):
    def write(time, columns, **keys):
        pd.DataFrame({"time": time, **columns}).to_csv(tmp_path / "series.csv", index=False)
        return {"file": tmp_path / "series.csv", **keys}

    return write


@pytest.fixture
def prices(conditions, file):
    def read(time, values, header="price", keys=None, **period):
        profile = file(time, {header: values}, **keys or {})
        return conditions(**{"year": 2021} | period, tariff={"electricity": profile})

    return read


def test_a_market_year_on_the_local_clock(prices):
    shown = YEAR.tz_localize("Etc/GMT-1").tz_convert("Europe/Zurich").tz_localize(None)
    found = prices(shown, PRICES * 1000, "Price [EUR/MWh]", {"timezone": "Europe/Zurich"}, days=365)
    assert found.electricity_price[:8760] == pytest.approx(PRICES)
    assert found.electricity_price[8760:] == pytest.approx(np.tile(PRICES[-24:], 2))
    assert found.electricity_price.min() < 0
    with pytest.raises(InputError, match=r"\[tariff\] electricity: series.csv: its clock skips"):
        prices(shown, PRICES)


def test_a_typical_year_takes_the_same_day_of_the_year(prices):
    found = prices(YEAR.tz_localize("UTC"), PRICES, year=None, day=360, days=10)
    assert found.electricity_price[:240] == pytest.approx(np.roll(PRICES, 121)[:240])
    assert "Set year = 2021" in found.warnings[0]


def test_another_year_is_used_only_when_asked(prices):
    with pytest.raises(InputError, match=r"covers 2021-01-01.*needs 2022-01-01.*day-of-year"):
        prices(WEEK, PRICES[:168], year=2022)
    found = prices(WEEK, PRICES[:168], keys={"match": "day-of-year"}, year=2022)
    assert found.electricity_price[:168].tolist() == PRICES[:168].tolist()


def test_only_scored_days_must_be_covered(prices):
    time, values = YEAR[48:96], PRICES[48:96]
    found = prices(time, values, days=4, lead=2)
    assert found.electricity_price[:72].tolist() == [*values[:24]] * 3
    with pytest.raises(InputError, match="also needs 2021-01-01 00:00 to 2021-01-02 23:00"):
        prices(time, values, days=4)


def test_steps_finer_and_coarser_than_the_rows(prices):
    quarters = pd.date_range("2021-01-01", periods=96, freq="15min")
    values = PRICES[:96]
    assert prices(quarters, values, days=1).electricity_price[:24] == pytest.approx(
        values.reshape(24, 4).mean(axis=1)
    )
    assert prices(quarters, values, days=1, step_s=600).electricity_price[:144] == pytest.approx(
        values.repeat(3).reshape(144, 2).mean(axis=1)
    )
    both = prices(quarters.append(YEAR[24:48]), PRICES[:120], days=2)
    assert both.electricity_price[24:48].tolist() == PRICES[96:120].tolist()
    assert "gap" not in str(both.warnings)


def test_stamps_that_end_their_interval(prices):
    found = prices(YEAR[1:169], PRICES[:168], keys={"label": "end"})
    assert found.electricity_price[:168].tolist() == PRICES[:168].tolist()


def test_monthly_rows(prices):
    months = pd.date_range("2021-01-01", periods=12, freq="MS")
    found = prices(months, np.arange(1, 13) / 100, days=365)
    assert found.electricity_price[:8760].tolist() == (YEAR.month / 100).tolist()
    assert "gap" not in str(found.warnings)


@pytest.mark.parametrize("blank", [True, False])
def test_gaps(prices, blank):
    def without(rows, **period):
        lost = np.isin(np.arange(168), rows)
        if blank:
            return prices(WEEK, np.where(lost, np.nan, PRICES[:168]), **period)
        return prices(WEEK[~lost], PRICES[:168][~lost], **period)

    found = without([10, 11])
    assert found.electricity_price[9:13].tolist() == [*[PRICES[9]] * 3, PRICES[12]]
    assert "from 2021-01-01 10:00 to 2021-01-01 12:00" in str(found.warnings)
    with pytest.raises(InputError, match="no values from 2021-01-05 00:00 to 2021-01-06 00:00"):
        without(range(96, 120))
    assert without(range(96, 120), days=2).electricity_price[:48].tolist() == PRICES[:48].tolist()


@pytest.mark.parametrize(
    ("header", "value"),
    [
        ("price (ct/kWh)", 25),
        ("price_eur_per_mwh", 250),
        ("Preis [€/MWh]", 250),
        ("price_p_kwh", 25),
        ("Day-ahead (EUR/kWh)", 0.25),
        ("value", 0.25),
        ("Prix (c€/kWh)", 25),
        ("Preis in Eurocent/kWh", 25),
        ("Preis (Cent € / kWh)", 25),
        ("Tarif (Rp./kWh)", 25),
        ("Hinta (snt/kWh)", 25),
        ("Price (GBp/kWh)", 25),
        ("Price (GBP/kWh)", 0.25),
        ("Price per kWh", "25.0p"),
        ("Price per kWh (cents)", 25),
        ("Price (p) per kWh", 25),
        ("Price", "25 ct/kWh"),
        ("Price (EUR/100 kWh)", 25),
        ("Tariff C (EUR/kWh)", 0.25),
        ("Price w/ VAT", 0.25),
        ("Price GR (EUR/MWh)", 250),
        ("Price CT ($/kWh)", 0.25),
        ("DE/AT/LU [€/MWh]", 250),
        ("Price ($/MMBtu)", 0.25 * 293.071),
        ("Price (p/therm)", 25 * 29.3071),
    ],
)
def test_price_units(prices, header, value):
    assert prices(WEEK, value, header).electricity_price == pytest.approx(0.25)


@pytest.mark.parametrize("header", ["Price (EUR/m³)", "Price ($/ccf)", "price_eur_m3", "€/bag"])
def test_a_price_per_something_else_needs_a_scale(prices, header):
    with pytest.raises(InputError, match="not per kWh"):
        prices(WEEK, 1.2, header)
    assert prices(WEEK, 1.2, header, {"scale": 0.1}).electricity_price == pytest.approx(0.12)


@pytest.mark.parametrize(
    ("header", "value"),
    [
        ("carbon (gCO2eq/kWh)", 250),
        ("g CO₂-eq / kWh", 250),
        ("co2_kg_per_mwh", 250),
        ("Emissions (tCO2/MWh)", 0.25),
        ("Emission rate (lbs/MWh)", 250 / 0.453592),
        ("CO2 per kWh (g)", 250),
    ],
)
def test_emission_units(conditions, file, header, value):
    found = conditions(year=2021, tariff={"electricity_emissions": file(WEEK, {header: value})})
    assert found.electricity_emissions == pytest.approx(0.25)


def test_hours_as_a_market_lists_them(conditions, file):
    hours = [f"{hour:02} - {(hour + 1) % 24:02}" for hour in WEEK.hour]
    profile = file(WEEK.strftime("%Y-%m-%d"), {"Hours": hours, "Price": PRICES[:168]})
    found = conditions(year=2021, tariff={"electricity": profile})
    assert found.electricity_price[:168] == pytest.approx(PRICES[:168])


def test_a_bill_gives_its_rate_and_never_its_amounts(conditions, file):
    def read(columns):
        return conditions(year=2021, tariff={"electricity": file(WEEK, columns)}).electricity_price

    bill = {"Electricity consumption (kWh)": 2.0, "Cost (EUR)": 0.5}
    assert read(bill | {"Unit rate (EUR/kWh)": 0.25}) == pytest.approx(0.25)
    assert read(bill | {"Unit cost": 0.25}) == pytest.approx(0.25)
    for columns in (bill, {"Import (kWh)": 2.0}, {"Verbrauch": 2.0}):
        with pytest.raises(InputError, match="holds amounts"):
            read(columns)


def test_a_price_of_unclear_unit_is_refused(prices):
    with pytest.raises(InputError, match="may be per MWh or in cents"):
        prices(WEEK, 85.0)
    with pytest.raises(InputError, match="may be per MWh or in cents"):
        prices(WEEK, 25.0, "Price per kWh")
    found = prices(WEEK, 85.0, keys={"scale": 0.001, "add": 0.1})
    assert found.electricity_price == pytest.approx(0.185)


def test_one_file_for_every_schedule(conditions, file):
    time = ["2021-01-01 00:00", "2021-01-01 07:30", "2021-01-01 17:00", "2021-01-02 09:00"]
    columns = {
        "lower (°F)": [59, 68, 59, 68],
        "upper": 27,
        "gains": [0, 10, 0, 10],
        "occupancy (%)": [0, 50, 0, 100],
        "price": 0.2,
        "gas price": 0.06,
        "carbon (gCO2eq/kWh)": 250,
    }
    one = file(time, columns)
    found = conditions(
        days=2,
        year=2021,
        comfort={"lower": one, "upper": one},
        schedule={"gains": one, "occupied": one},
        tariff={"electricity": one, "fuel": one, "electricity_emissions": one},
    )
    assert found.lower[[6, 7, 17, 47], 0] == pytest.approx([15, 20, 15, 20])  # 07:30 binds 07:00.
    assert found.disturbance[6:9, -2:].tolist() == [[0, 0], [5, 0.25], [10, 0.5]]
    rates = found.electricity_price, found.fuel_price, found.electricity_emissions
    assert [rate[0] for rate in rates] == [0.2, 0.06, 0.25]


def test_an_unclear_column_is_not_guessed(conditions, file):
    for columns in ({"buy": 0.3, "sell": 0.1}, {"co2": 0.3}):
        with pytest.raises(InputError, match="not clear which column"):
            conditions(tariff={"electricity": file(WEEK, columns)})


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_garbled_files_give_prices_or_an_input_error(conditions, file):
    profile = file(WEEK[:30].tz_localize("Etc/GMT-1"), {"price": PRICES[:30]})
    clean, rng, refused = profile["file"].read_bytes(), random.Random(0), 0
    for _ in range(300):
        data, at = bytearray(clean), rng.randrange(len(clean))
        junk = rng.choice([b"", b",", b'"', b"\n", b"9", b"e999", b"-", rng.randbytes(2)])
        data[at : at + rng.choice([0, 1, 5, 60, 5000])] = junk
        profile["file"].write_bytes(data)
        try:
            found = conditions(days=1, year=2021, tariff={"electricity": profile})
        except InputError:
            refused += 1
        else:
            assert np.isfinite(found.electricity_price).all()
    assert 0 < refused < 300
