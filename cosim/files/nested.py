"""The table inside a JSON document."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from cosim.errors import InputError
from cosim.files.containers import choose_part
from cosim.files.dates import is_date
from cosim.files.table import Table, check_size
from cosim.files.text import about

MAX_JSON_CHARS = 50_000_000
MAX_JSON_OBJECTS = 1_000_000

Record = dict[str, str]

_TOO_DEEP = "its JSON is nested too deeply to be a table."


@dataclass
class _Found:
    """The rows of each list by its path, and the single values around them."""

    lists: dict[str, list[Record]] = field(default_factory=lambda: defaultdict(list))
    facts: dict[str, str] = field(default_factory=dict)


def is_json(text: str) -> bool:
    """Whether ``text`` starts as JSON does, and not as a header such as ``[time],[price]``."""
    return bool(re.match(r'\s*(?:\[\s*)*(?:\{\s*["}]|\[\s*[\[\]"\d-])', text[:2000]))


def parse_json(text: str, source: str, part: str | None) -> tuple[Table, str]:
    """The longest list of records, of rows or of equally long columns; and its path."""
    found = _Found()
    with about(source):
        try:
            _walk(load_json(text, str), "", {}, found)
        except RecursionError:
            raise InputError(_TOO_DEEP) from None
        lists = {p: rows for p, rows in found.lists.items() if any(map(_is_time, rows[0].values()))}
        if not lists:
            raise InputError("it is JSON, but holds no list of times and numbers.")
        lists = lists if part else _joined(lists)
        path = choose_part({path: len(rows) for path, rows in lists.items()}, part, "list")
    rows = lists[path]
    keys = list(dict.fromkeys(key for row in rows for key in row))
    check_size(source, len(rows), len(keys))
    leaves = Counter(map(_leaf, keys))
    names = [_leaf(key) if leaves[_leaf(key)] == 1 else key for key in keys]
    for i, name in enumerate(names):
        places = (f"{path}_units.{name}", f"units.{name}", f"parameters.{name}.units")
        unit = next(filter(None, map(found.facts.get, places)), None)
        names[i] += f" ({unit})" if unit else ""
    columns = [[row.get(key, "") for row in rows] for key in keys]
    preamble = [[f"{_leaf(key)}: {value}"] for key, value in list(found.facts.items())[:200]]
    return Table(source, names, columns, list(range(1, len(rows) + 1)), preamble, ","), path


def load_json(text: str, number: Callable[[str], Any] = float) -> Any:
    """The document in ``text``, within the limits on size. ``number`` converts its numbers."""
    if len(text) > MAX_JSON_CHARS or text.count("{") + text.count("[") > MAX_JSON_OBJECTS:
        raise InputError(
            f"JSON may have up to {MAX_JSON_CHARS / 1e6:g} MB and {MAX_JSON_OBJECTS:,} records. "
            "Cut it to what you need, or save it as CSV."
        )
    check_size("it", text.count(","), 1)
    decoder = json.JSONDecoder(parse_float=number, parse_int=number, parse_constant=number)
    documents, at, more = [], 0, re.compile(r"\S")
    # Several documents in a row are JSON Lines, or answers that were saved one after another.
    while start := more.search(text, at):
        try:
            document, at = decoder.raw_decode(text, start.start())
        except json.JSONDecodeError as error:
            raise InputError(
                f"its JSON is damaged or cut off in line {error.lineno} ({error.msg}). Get the "
                "file again."
            ) from None
        except RecursionError:
            raise InputError(_TOO_DEEP) from None
        documents.append(document)
    return documents[0] if len(documents) == 1 else documents


def _walk(node: Any, path: str, around: Record, found: _Found) -> None:
    """``around`` holds the values that tell this list's rows from those of its siblings."""
    if isinstance(node, dict):
        if rows := _from_columns(node):
            found.lists[path or "top"] += [around | row for row in rows]
            if all(map(_is_value, node.values())):
                return
            node = {k: v for k, v in node.items() if k not in rows[0]}
        _descend(node, path, around, found)
    elif isinstance(node, list) and node and all(isinstance(item, dict) for item in node):
        for item in node:
            own = _flat(item)
            found.lists[path or "top"].append(around | own)
            if len(node) == 1:
                _walk(item, path, around, found)
            else:
                labels = {k: v for k, v in own.items() if re.match(r"[^\W\d]", v)}
                inner = {k: v for k, v in item.items() if not _is_value(v)}
                _walk(inner, path, around | labels, found)
    elif isinstance(node, list) and node and all(isinstance(item, list) for item in node):
        found.lists[path or "top"] += [
            around | {f"column {i}": _text(v) for i, v in enumerate(item, 1)} for item in node
        ]


def _descend(node: dict[str, Any], path: str, around: Record, found: _Found) -> None:
    for key, value in node.items():
        place = f"{path}.{key}" if path else key
        if _is_value(value):
            found.facts.setdefault(place, _text(value))
        elif key == "coordinates" and isinstance(value, list):  # GeoJSON
            point = zip(("longitude", "latitude", "elevation"), map(_text, value), strict=False)
            found.facts.update(point)
        else:
            _walk(value, place, around, found)


def _from_columns(node: dict[str, Any]) -> list[Record]:
    """Rows from equally long lists, from maps of times or row numbers, or from one such map."""
    if len(node) > 1 and all(_is_value(v) and _is_time(key) for key, v in node.items()):
        return [{"time": key, "value": _text(value)} for key, value in node.items()]
    columns: dict[str, Any] = {}
    for key, value in node.items():
        if isinstance(value, list) and value and all(map(_is_value, value)):
            columns[key] = value
        elif isinstance(value, dict) and value and all(k[:1].isdigit() for k in value):
            stamps = columns.setdefault("time" if _is_time(min(value)) else "index", list(value))
            if all(map(_is_value, value.values())) and list(value) == stamps:
                columns[key] = list(value.values())
    length = max(map(len, columns.values()), default=0)
    columns = {key: cells for key, cells in columns.items() if len(cells) == length}
    if len(columns) < 2:
        return []
    rows = zip(*(map(_text, cells) for cells in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]


def _flat(item: dict[str, Any], prefix: str = "") -> Record:
    flat: Record = {}
    for key, value in item.items():
        if isinstance(value, dict):
            flat |= _flat(value, f"{prefix}{key}.")
        elif _is_value(value):
            flat[prefix + key] = _text(value)
    return flat


def _joined(lists: dict[str, list[Record]]) -> dict[str, list[Record]]:
    """Lists that carry each other on, as ``today`` and ``tomorrow`` do, are one."""
    joined: dict[str, list[Record]] = {}
    alike: dict[tuple[str, ...], tuple[str, set[str]]] = {}
    for path, rows in lists.items():
        stamp = next(key for key, value in rows[0].items() if _is_time(value))
        times = {row.get(stamp, "") for row in rows}
        keys = Counter(map(tuple, rows)).most_common(1)[0][0]
        first, seen = alike.setdefault((path.rpartition(".")[0], *keys), (path, set()))
        joined.setdefault(path if times & seen else first, []).extend(rows)
        seen |= times
    return joined


def _is_time(text: str) -> bool:
    return is_date(text) or bool(re.fullmatch(r"\d{8,19}(?:\.\d+)?", text))


def _is_value(node: Any) -> bool:
    return not isinstance(node, dict | list)


def _text(value: Any) -> str:
    return str(value).strip() if value is not None and _is_value(value) else ""


def _leaf(key: str) -> str:
    return key.rpartition(".")[2]
