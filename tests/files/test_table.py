import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cosim.errors import InputError
from cosim.files import table as tables
from cosim.files.read import parse_table, read_table
from cosim.files.settings import TableSettings
from cosim.files.text import read_text
from cosim.files.units import split_unit, to_celsius

HEADER = "Time,Temp (°C),Power"
ROWS = [
    "2021-03-01 00:00,-1.5,1200.5",
    "2021-03-01 01:00,2.25,0",
    "2021-03-01 02:00,3,1500",
    "2021-03-01 03:00,4,7",
    "2021-03-01 04:00,5,8",
]
CLEAN = "\n".join([HEADER, *ROWS]) + "\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def parse(text, **keys):
    return parse_table(text, "log.csv", TableSettings(**keys))


def assert_clean(table):
    assert table.numbers("temp").tolist() == [-1.5, 2.25, 3, 4, 5]
    assert table.numbers("power").tolist() == [1200.5, 0, 1500, 7, 8]
    assert table.unit("temp") == "°c"
    assert not table.warnings


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_any_encoding_and_line_end(tmp_path, encoding, line_end):
    path = tmp_path / "log.csv"
    path.write_bytes(CLEAN.replace("\n", line_end).encode(encoding))
    assert_clean(read_table(path))


RESAVED = {
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace("1200", "1.200").replace("1500", "1.500"),
    "thousands spaces": GERMAN.replace("1200", "1\xa0200"),
    "thousands commas": CLEAN.replace("1200.5", '"1,200.5"').replace("1500", '"1,500"'),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(" (", "(").replace(" ", "T").replace(",", "   "),
    "separator line": "sep=;\n" + GERMAN,
    "quotes": "".join('"' + line.replace(",", '","') + '"\n' for line in [HEADER, *ROWS]),
    "capitals": CLEAN.upper(),
    "title": "Room 12, March 2021,,\n,,\nExported,2021-04-01 10:00,\n" + CLEAN,
    "header as a comment": "# " + CLEAN,
    "group names": "Details,Values,\n" + CLEAN,
    "row of units": "\n".join(["Time,Temp,Power", ",°C,W", ",Avg,Smp", *ROWS]),
    "units twice": "\n".join([HEADER, ",°C,W", *ROWS]),
    "empty rows": CLEAN.replace("\n", "\n,,\n \n"),
    "header repeated": "\n".join([HEADER, *ROWS[:4], HEADER, *ROWS[4:]]),
    "total": CLEAN + "Total,12.75,2715.5\n",
    "closing separators": CLEAN.replace("\n", ",\n"),
    "typeset minus": CLEAN.replace("-1.5", "−1.5"),
    "accountants' minus": CLEAN.replace("-1.5", "(1.5)"),
    "units in cells": CLEAN.replace(" (°C)", "").replace("2.25", "2.25 °C"),
    "remark of two lines": "\n".join([HEADER + ",Note", *(r + ',"a,\nb"' for r in ROWS)]),
}


@pytest.mark.parametrize("text", RESAVED.values(), ids=RESAVED)
def test_resaved_forms_give_the_clean_table(text):
    assert_clean(parse(text))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2.25", "about 2", "line 3, column 'temp': 'about 2' is not a number"),
        ("2.25", "2,25", "line 3 has 4 cells"),
        ("2.25", '"2,25"', "line 3.*decimal point"),
        ("2.25", '"2.25', "line 3.*never closed"),
        ("2021-03-01 02:00", "", "line 4.*has no time"),
        ("2021-03-01 00:00", "oops", "line 2.*has no time"),
        ("Power", "TEMP (K)", "could be any of the columns"),
        ("Temp", "Tmep", "no column 'temp'"),
    ],
)
def test_faults_are_named(old, new, message):
    with pytest.raises(InputError, match=message):
        parse(CLEAN.replace(old, new)).numbers("temp")


def test_a_mark_that_may_part_thousands_is_not_guessed():
    text = "Time;Power\n2021-03-01 00:00;1.200\n2021-03-01 01:00;850\n"
    with pytest.raises(InputError, match="Set decimal"):
        parse(text).numbers("power")
    assert parse(text, decimal=",").numbers("power").tolist() == [1200, 850]
    assert parse(text, decimal=".").numbers("power").tolist() == [1.2, 850]


@pytest.mark.parametrize("mark", ["", "NA", "n/a", "nan", "inf", "-", "#DIV/0!", "-9999", "-999.0"])
def test_marks_for_missing_are_nan(mark):
    assert np.isnan(parse(CLEAN.replace("2.25", mark)).numbers("temp")).tolist() == [0, 1, 0, 0, 0]


def test_a_cut_last_line_is_left_out():
    table = parse(CLEAN + "2021-03-01 05:00,1")
    assert len(table.lines) == 5
    assert "cut off" in table.warnings[0]


def test_columns_may_be_named_by_numbers_or_not_at_all():
    assert parse("\n".join(["Time,101,102", *ROWS])).numbers("102")[0] == 1200.5
    assert parse("\n".join(["Prices", *ROWS])).numbers("column 2")[0] == -1.5


@pytest.mark.parametrize(
    ("header", "parts"),
    [
        ("Temp [deg F]", ("Temp", "degf")),
        ("temp_c", ("temp", "c")),
        ("T °C", ("T", "°c")),
        ("ghi_w_m2", ("ghi", "w/m2")),
        ("Global (GHI) W/m^2", ("Global", "w/m2")),
        ("Wind in km/h", ("Wind", "km/h")),
        ("temp_air", ("temp_air", "")),
    ],
)
def test_units_in_headers(header, parts):
    assert split_unit(header) == parts


def test_temperature_scales():
    assert to_celsius(np.array([68.0]), "°f", what="T") == pytest.approx(20)
    assert to_celsius(np.array([293.15]), "", what="T") == pytest.approx(20)
    with pytest.raises(InputError, match="look like °F"):
        to_celsius(np.array([68.0, 70.0]), "", what="T", indoor=True)


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"PK\x03\x04", "workbook"), (b"\x1f\x8b", "gzip"), (b"a,b\n\0\0\1\2" * 9, "binary")],
)
def test_files_that_are_not_text(tmp_path, content, message):
    (tmp_path / "a.csv").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / "a.csv")


def test_limits(tmp_path, monkeypatch):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(201_000_000)
    with pytest.raises(InputError, match="limit for this kind of file is 200 MB"):
        read_text(tmp_path / "big.csv")
    with pytest.raises(InputError, match="a folder"):
        read_text(tmp_path)
    with pytest.raises(InputError, match="5,000 columns"):
        parse("1," * 6000)
    monkeypatch.setattr(tables, "MAX_ROWS", 3)
    with pytest.raises(InputError, match="more than 3 rows"):
        parse(CLEAN)


@settings(derandomize=True, deadline=None, max_examples=80, database=None)
@given(st.lists(st.integers(-(10**8), 10**8), min_size=2, max_size=8), st.sampled_from(", '"))
def test_numbers_survive_any_grouping(cents, group):
    cents = [cent for cent in cents if cent < -10_000_000 or cent > -90_000] + [1, 2]
    for decimal in ".,":
        mark = "." if group == decimal else group
        cells = [f"{c / 100:,.2f}".translate({44: mark, 46: decimal}) for c in cents]
        text = "t;x\n" + "".join(f"2021-01-01 {h:02d}:00;{c}\n" for h, c in enumerate(cells))
        assert parse(text).numbers("x").tolist() == [cent / 100 for cent in cents]
