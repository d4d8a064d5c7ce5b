"""The one reader of table files, for weather, prices, schedules and logs."""

import re
from dataclasses import replace
from pathlib import Path

from cosim.files.containers import open_text
from cosim.files.delimited import parse_delimited
from cosim.files.layout import Layout
from cosim.files.long import keep_rows, lengthen, widen
from cosim.files.markup import is_xml, parse_xml
from cosim.files.nem12 import is_nem12, parse_nem12
from cosim.files.nested import is_json, parse_json
from cosim.files.settings import TableSettings
from cosim.files.sources import logs, markets, meters, weather
from cosim.files.stamps import Stamps
from cosim.files.table import Table

LAYOUTS = (*markets.LAYOUTS, *meters.LAYOUTS, *weather.LAYOUTS, *logs.LAYOUTS)


def read_table(path: Path | str, settings: TableSettings | None = None) -> Table:
    """Read CSV in any common encoding and dialect, JSON, XML or a workbook, packed or not."""
    settings = settings or TableSettings()
    text, part = open_text(path, settings)
    return parse_table(text, Path(path).name, settings, part)


def parse_table(text: str, source: str, settings: TableSettings, part: str = "") -> Table:
    """Like :func:`read_table`, for text that has been read from ``part`` of a file."""
    if is_json(text):
        table, part = parse_json(text, source, None if part else settings.part)
    elif is_xml(text):
        table = parse_xml(text, source)
    elif is_nem12(text):
        table = parse_nem12(text, source, settings.decimal)
    else:
        table = parse_delimited(text, source, settings.decimal)
    known = (layout for layout in LAYOUTS if _fits(table, layout))
    layout = table.layout if table.layout.name else next(known, Layout())
    table = keep_rows(replace(table, layout=layout, part=part), settings.where or {})
    if not any(table.find(column) in table.kept for column in layout.where):
        table = keep_rows(table, layout.where)
    return widen(lengthen(layout.prepare(table) if layout.prepare else table))


def describe(table: Table, stamps: Stamps) -> str:
    """Where the rows came from and their clock, for the line that says how a file was read."""
    kept = [f"{name} = {value}" for name, value in table.kept.items()]
    part = [f"part {table.part!r}"] if table.part not in ("", "top") else []
    return ", ".join([table.layout.name or "a plain table", *part, *kept, stamps.clock])


def _fits(table: Table, layout: Layout) -> bool:
    titled = not layout.title or any(re.search(layout.title, x, re.I) for x in table.titles)
    return titled and all(map(table.matching, layout.headers))
