"""Answers of ENTSO-E's API."""

import pytest

from cosim import InputError
from cosim.conditions.reading import read_series
from cosim.files.settings import SeriesSettings


def answer(*series):
    head = '<?xml version="1.0"?>\n<Publication_MarketDocument xmlns="urn:a">'
    return f"{head}{''.join(series)}</Publication_MarketDocument>"


def day(number, prices, minutes=60, curve="A03"):
    points = "".join(
        f"<Point><position>{position}</position><price.amount>{price}</price.amount></Point>"
        for position, price in prices.items()
    )
    return (
        "<TimeSeries><currency_Unit.name>EUR</currency_Unit.name><price_Measure_Unit.name>MWH"
        f"</price_Measure_Unit.name><curveType>{curve}</curveType><Period><timeInterval><start>"
        f"2025-01-0{number}T23:00Z</start><end>2025-01-0{number + 1}T23:00Z</end></timeInterval>"
        f"<resolution>PT{minutes}M</resolution>{points}</Period></TimeSeries>"
    )


@pytest.fixture
def read(tmp_path):
    def call(text, **keys):
        (path := tmp_path / "a.xml").write_text(text)
        return read_series(path, SeriesSettings(**keys), "electricity", "price", 1).series

    return call


def test_an_absent_position_repeats_the_one_before_to_the_end_of_its_day(read):
    series = read(answer(day(1, {1: 50, 4: -2})) + answer(day(2, {1: 80, 96: 9}, minutes=15)))
    assert series.values * 1e3 == pytest.approx([50] * 3 + [-2] * 21 + [80] * 95 + [9])
    assert series.edges[[0, -1]].tolist() == [1735776000, 1735776000 + 2 * 86_400]
    assert not len(series.gaps)
    assert len(read(answer(day(1, {1: 50, 4: -2}, curve="A01"))).gaps) == 1


def test_two_auctions_of_one_day_are_told_apart(read):
    text = answer(day(1, {1: 50}), day(1, {1: 70}, minutes=15))
    with pytest.raises(InputError, match="'resolution' tells apart: 'PT60M', 'PT15M'"):
        read(text)
    assert read(text, where={"resolution": "PT60M"}).values == pytest.approx([0.05] * 24)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (answer("<Reason><text>No matching data found</text></Reason>"), "No matching data"),
        (answer(day(1, {1: 50}))[:-40], "damaged or cut off"),
        (answer(day(1, {"one": 50})), "damaged"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "no entities"),
        (answer(), "neither ENTSO-E's prices nor"),
    ],
)
def test_what_holds_no_prices_is_refused(read, text, said):
    with pytest.raises(InputError, match=said):
        read(text)
