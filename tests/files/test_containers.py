"""Tables inside JSON, archives and workbooks, and the limits on their size."""

import gzip
import io
import json
import struct
import zipfile
from datetime import datetime

import openpyxl
import pytest

from cosim import InputError
from cosim.files import containers, nested
from cosim.files import table as tables
from cosim.files.read import read_table
from cosim.files.settings import TableSettings
from cosim.files.stamps import read_stamps

TIMES = [f"2023-01-20 0{h}:00" for h in range(6)]
PRICES = [0.5, -1.25, 3.0, 4.0, 5.0, 6.0]
RECORDS = [{"time": t, "price": p} for t, p in zip(TIMES, PRICES, strict=True)]
ROWS = [[datetime.fromisoformat(t), p] for t, p in zip(TIMES, PRICES, strict=True)]
HEADER = ["time", "price"]


def as_csv(rows):
    return "".join(f"{t},{p}\n" for t, p in [HEADER, *rows]).encode()


def zipped(members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def workbook(**sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(data)
    return data.getvalue()


@pytest.fixture
def read(tmp_path):
    def call(content, **keys):
        data = content if isinstance(content, bytes) else json.dumps(content).encode()
        (tmp_path / "download").write_bytes(data)
        return read_table(tmp_path / "download", TableSettings(**keys))

    return call


def assert_right(table):
    assert table.numbers("price").tolist() == PRICES
    assert read_stamps(table).time.tolist() == [1674172800 + 3600 * h for h in range(6)]


CONTENTS = {
    "records": RECORDS,
    "nested": {"data": {"homes": [{"today": RECORDS[:3], "tomorrow": RECORDS[3:]}]}},
    "columns": {"hourly": {"time": TIMES, "price": PRICES}},
    "maps of times": {"price": dict(zip(TIMES, PRICES, strict=True))},
    "JSON Lines": "\n".join(map(json.dumps, RECORDS)).encode(),
    "gzip": gzip.compress(as_csv(ROWS)),
    "zip": zipped({"a/prices.csv": as_csv(ROWS), "terms.pdf": "%PDF" * 999, "readme.txt": "Hi"}),
    "zip of parts": zipped({"2.csv": as_csv(ROWS[3:]), "1.csv": as_csv(ROWS[:3])}),
    "workbook": workbook(Notes=[["Made up"]], Data=[["Prices"], [], HEADER, *ROWS]),
    "sheets": workbook(A=[HEADER, *ROWS[:3]], B=[HEADER, *ROWS[3:]]),
    "zipped workbook": zipped({"a.xlsx": workbook(Data=[HEADER, *ROWS])}),
}


@pytest.mark.parametrize("kind", CONTENTS)
def test_the_table_inside(read, kind):
    assert_right(read(CONTENTS[kind]))


@pytest.mark.parametrize("kind", ["list", "file", "sheet"])
def test_rival_parts_are_listed(read, kind):
    other = [[t, 9] for t, _ in ROWS]
    content = {
        "list": {"east": [record | {"price": 9} for record in RECORDS], "west": RECORDS},
        "file": zipped({"east": as_csv(other), "west": as_csv(ROWS)}),
        "sheet": workbook(east=[HEADER, *other], west=[HEADER, *ROWS]),
    }[kind]
    with pytest.raises(InputError, match=f"the {kind} to read could be any of 'east', 'west'"):
        read(content)
    assert_right(read(content, part="west"))


@pytest.mark.parametrize("kind", ["JSON Lines", "gzip", "zip", "workbook"])
def test_a_cut_off_download_is_refused(read, kind):
    with pytest.raises(InputError, match="cut off"):
        read(CONTENTS[kind][:-15])


@pytest.mark.parametrize(
    ("kind", "module", "limit", "message"),
    [
        ("gzip", containers, "MAX_BYTES", "unpacked, it has more than"),
        ("zip", containers, "MAX_BYTES", "unpacked, it has more than"),
        ("zip", containers, "MAX_MEMBERS", "more than 2 files"),
        ("workbook", containers, "MAX_WORKBOOK_BYTES", "unpacked, it has more than"),
        ("workbook", tables, "MAX_CELLS", "sheet 'Data' has more than 2 cells"),
        ("records", nested, "MAX_JSON_CHARS", "JSON may have up to"),
        ("records", nested, "MAX_JSON_OBJECTS", "JSON may have up to"),
        ("columns", tables, "MAX_ROWS", "more than 2 rows"),
    ],
)
def test_limits(read, monkeypatch, kind, module, limit, message):
    monkeypatch.setattr(module, limit, 2)
    with pytest.raises(InputError, match=message):
        read(CONTENTS[kind])


@pytest.mark.parametrize(("size", "message"), [(3 * 10**9, "which is the limit"), (9, "damaged")])
def test_the_size_in_an_archives_index_is_checked_first_and_not_exceeded(read, size, message):
    data = bytearray(zipped({"a.csv": as_csv(ROWS)}))
    struct.pack_into("<I", data, data.index(b"PK\x01\x02") + 24, size)
    with pytest.raises(InputError, match=message):
        read(bytes(data))


def test_json_that_is_no_table(read):
    with pytest.raises(InputError, match="nested too deeply"):
        read(b'{"a":' * 100_000 + b"1" + b"}" * 100_000)
    with pytest.raises(InputError, match="no list of times and numbers"):
        read({"error": "rate limit"})
