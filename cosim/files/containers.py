"""The text inside a zip archive, a gzip file or an Excel workbook."""

import codecs
import csv
import gzip
import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Mapping
from datetime import date, datetime, time, timedelta
from pathlib import Path, PurePosixPath
from typing import Any

from cosim.errors import InputError
from cosim.files.settings import TableSettings
from cosim.files.table import check_size
from cosim.files.text import MAX_BYTES, about, decode, read_bytes

MAX_MEMBERS = 10_000
MAX_WORKBOOK_BYTES = 100_000_000
"""Unpacked. A year of 15-minute rows with 50 columns fits."""

_ZIP, _GZIP = (b"PK\x03\x04", b"PK\x05\x06"), b"\x1f\x8b"
_SHEET_ROWS = 2**20
_MINOR_SHARE = 0.2
"""A part below this share of the largest is notes or a summary, and no rival."""
_NOT_DATA = {".pdf", ".html", ".htm", ".png", ".jpg", ".doc", ".docx", ".md", ".xml"}
_DAMAGED = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


def open_text(path: Path | str, settings: TableSettings) -> tuple[str, str]:
    """A file's text, a workbook's as CSV; and the name of the part that was taken, if any."""
    path, part = Path(path), ""
    data = read_bytes(path)
    with about(path.name):
        try:
            if data.startswith(_GZIP):
                data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
                _check_bytes(len(data), MAX_BYTES)
            if data.startswith(_ZIP) and not _is_workbook(data):
                data, part = _member(data, settings.part)
            if data.startswith(_ZIP) and _is_workbook(data):
                return _sheet(data, None if part and settings.part else settings.part)
        except InputError:
            raise
        except _DAMAGED as error:
            raise InputError(
                f"it is packed, but damaged, cut off or locked ({str(error)[:80]}). Get the file "
                "again, or unpack it."
            ) from None
    return decode(data, part or path.name, settings.encoding), part


def choose_part(sizes: Mapping[str, int], wanted: str | None, what: str) -> str:
    """The part that ``wanted`` names, or else the only one that is not small beside the rest."""
    found = _candidates(sizes, wanted, what)
    if len(found) > 1:
        raise _unclear(what, "could be any of", found)
    return found[0]


def _candidates(sizes: Mapping[str, int], wanted: str | None, what: str) -> list[str]:
    most = max(sizes.values(), default=0)
    if not most:
        raise InputError(f"it has no {what} with data.")
    if wanted is None:
        return [name for name, size in sizes.items() if size > _MINOR_SHARE * most]
    found = [name for name in sizes if name == wanted]
    found = found or [name for name in sizes if wanted.casefold() in name.casefold()]
    if not found:
        raise _unclear(what, f"is not {wanted!r}, but one of", list(sizes))
    return found


def _unclear(what: str, cause: str, names: list[str]) -> InputError:
    listing = ", ".join(map(repr, names[:25])) + ", …" * (len(names) > 25)
    return InputError(f'the {what} to read {cause} {listing}. Name it with part = "NAME".')


def _check_bytes(size: int, limit: int) -> None:
    if size > limit:
        raise InputError(
            f"unpacked, it has more than {limit / 1e6:g} MB, which is the limit. Cut it to what "
            "you need."
        )


def _archive(data: bytes) -> zipfile.ZipFile:
    if data.count(b"PK\x01\x02") > MAX_MEMBERS:
        raise InputError(f"it holds more than {MAX_MEMBERS:,} files. Unpack the one you need.")
    archive = zipfile.ZipFile(io.BytesIO(data))
    # Only these two are unpacked in pieces, so that a wrong size in the index does no harm.
    if {m.compress_type for m in archive.infolist()} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
        raise InputError("it is packed by an unusual method. Unpack it first.")
    return archive


def _is_workbook(data: bytes) -> bool:
    return "xl/workbook.xml" in _archive(data).namelist()


def _member(data: bytes, wanted: str | None) -> tuple[bytes, str]:
    archive = _archive(data)
    sizes = {
        member.filename: member.file_size
        for member in archive.infolist()
        if not (member.is_dir() or member.filename.startswith("__MACOSX"))
        and PurePosixPath(member.filename).suffix.lower() not in _NOT_DATA
    }
    sizes = sizes or {m.filename: m.file_size for m in archive.infolist() if ".xml" in m.filename}
    # A weather bundle holds the same year in several programs' formats.
    epw = {name: size for name, size in sizes.items() if name.lower().endswith(".epw")}
    sizes = sizes if wanted or not epw else epw
    names = sorted(_candidates(sizes, wanted, "file"))
    _check_bytes(sum(sizes[name] for name in names), MAX_BYTES)
    contents = {}
    for name in names:
        with archive.open(name) as file:
            contents[name] = file.read(sizes[name] + 1)
    return _one(contents, "file")


def _one(parts: dict[str, bytes], what: str) -> tuple[bytes, str]:
    """The only part; or all of them, if they carry one table on, as a sheet for each month does."""
    names = list(parts)
    if len(names) == 1:
        return parts[names[0]], names[0]
    tops = [re.match(rb"([^\0\n]{5,})\n([^,;\t\n]+)", text) for text in parts.values()]
    headers, starts = ({top[i] for top in tops if top} for i in (1, 2))
    if len(headers) != 1 or len(starts) != len(names):
        raise _unclear(what, "could be any of", names)
    texts = (text.removeprefix(codecs.BOM_UTF8) for text in parts.values())
    return b"\n".join(texts), f"{names[0]} to {names[-1]}"


def _sheet(data: bytes, wanted: str | None) -> tuple[str, str]:
    import openpyxl  # Only here, because loading it would slow the start of every run.

    archive = _archive(data)
    _check_bytes(sum(member.file_size for member in archive.infolist()), MAX_WORKBOOK_BYTES)
    archive.testzip()  # In pieces: openpyxl would unpack a file that is larger than it says whole.
    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=True, keep_links=False
            )
            shown = [s for s in book.worksheets if wanted or s.sheet_state == "visible"]
            if wanted:
                shown = [book[t] for t in _candidates({s.title: 1 for s in shown}, wanted, "sheet")]
            sheets = {sheet.title: _rows(sheet) for sheet in shown}
    except InputError:
        raise
    except (LookupError, TypeError, AttributeError, SyntaxError, ArithmeticError) as error:
        raise ValueError(error) from None
    sizes = {title: sum(map(bool, rows)) for title, rows in sheets.items()}
    text, title = _one({t: _as_csv(sheets[t]) for t in _candidates(sizes, None, "sheet")}, "sheet")
    return text.decode(), title


def _as_csv(rows: list[list[str]]) -> bytes:
    width, text = max(map(len, rows)), io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerows(row + [""] * (width - len(row)) for row in rows)
    return text.getvalue().encode(errors="replace")


def _rows(sheet: Any) -> list[list[str]]:
    sheet.reset_dimensions()  # Many programs declare a wrong size.
    rows: list[list[str]] = []
    widest = 0
    for values in sheet.iter_rows(values_only=True):
        widest = max(widest, len(values))
        check_size(f"its sheet {sheet.title!r}", len(rows) + 1, widest)
        if len(rows) >= _SHEET_ROWS:
            raise ValueError("more rows than a sheet can have")
        cells = [_cell(value) for value in values]
        rows.append(cells if any(cells) else [])
    return rows


def _cell(value: object) -> str:
    if isinstance(value, datetime):
        # A sheet keeps time as a fraction of a day, which filling down leaves just short.
        return (value + timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else " ".join(str(value).split())
