"""TOML files as people save them, and dotted keys into their tables."""

import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from cosim.errors import InputError
from cosim.files.atomic import check_version
from cosim.files.text import read_text

MAX_BYTES = 20_000_000
"""Enough for the matrices of the largest plant and of its controller."""
_MAX_REPAIRS = 200

_TYPESET = str.maketrans({"“": '"', "”": '"', "„": '"', "‘": "'", "’": "'", "\xa0": " ", "−": "-"})
_END = r"(?=\s*(?:#.*)?$)"
_REPAIRS = (
    (re.compile(rf"\s*;{_END}"), ""),
    (re.compile(r"(?i)(=\s*)(true|false)\b"), lambda match: match[1] + match[2].lower()),
    # A comma before exactly three digits could also part thousands, so it stays an error.
    (re.compile(rf"(=\s*[-+]?\d+),(\d\d?|\d{{4,}}){_END}"), r"\1.\2"),
    (re.compile(rf"(=\s*[-+]?0),(\d+){_END}"), r"\1.\2"),
    (re.compile(r"\\"), "/"),
)


def read_toml(path: Path, version: int) -> dict[str, Any]:
    """The tables of a file whose optional ``format_version`` is at most ``version``.

    A line that is not TOML is repaired where it can mean only one thing: typeset quotes, ``True``,
    a decimal comma, a closing semicolon, or the backslashes of a Windows path.
    """
    text = read_text(path, max_bytes=MAX_BYTES)
    if not text.strip():
        raise InputError(f"{path} is empty. Was it saved in full?")
    document = _parse(text.split("\n"), path.name)
    for key in [key for key in document if key.lower() == "format_version"]:
        found = document.pop(key)
        if not isinstance(found, int) or found < 1:
            raise InputError(f"{path.name}: {key} is {found!r}. Write format_version = {version}.")
        check_version(path.name, found, version)
    return document


def _parse(lines: list[str], name: str) -> dict[str, Any]:
    for repairs_left in range(_MAX_REPAIRS, -1, -1):
        try:
            return tomllib.loads("\n".join(lines))
        except (ValueError, RecursionError) as error:
            cause, _, place = str(error).partition(" (at ")
        found = re.match(r"line (\d+)", place)
        number = min(int(found[1]), len(lines)) if found else len(lines)
        line = repaired = lines[number - 1]
        repaired = repaired.translate(_TYPESET)
        for pattern, replacement in _REPAIRS:
            if repaired == line:
                repaired = pattern.sub(replacement, repaired)
        if repaired == line or not repairs_left:
            break
        lines[number - 1] = repaired
    shown = f": {line.strip()[:100]!r}" if line.strip() else ""
    raise InputError(f"{name}, line {number}{shown} is not valid TOML ({cause}). {_advice(line)}")


def _advice(line: str) -> str:
    if re.search(rf"=\s*[-+]?\d+,\d+{_END}", line):
        return "Write numbers with a decimal point and no thousands separator."
    if re.search(r"=\s*[^\s\"'\[{]", line):
        return 'Text and MM-DD dates need quotes, as in name = "lmpc"; a key may stand once.'
    if "=" not in line and "[" not in line and line.strip():
        return "Write key = value, or start a title or a comment with #."
    return "Check its quotes and brackets, and that each key and table stands once."


def parse_value(text: str) -> Any:
    """A value typed on the command line: TOML where it is TOML, and otherwise text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text


def set_key(document: dict[str, Any], key: str, value: Any) -> None:
    """Set ``a.b.c`` in nested tables. A number picks from a list; quotes keep a name whole."""
    parts = [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|([^."]+)', key.strip())]
    if not parts:
        raise InputError(f"'{key}' is not a setting. Write it as table.key, such as run.days.")
    node: Any = document
    for depth, part in enumerate(parts, 1):
        place: Any = part
        if isinstance(node, list) and part.isdecimal() and int(part) < len(node):
            place = int(part)
        elif not isinstance(node, dict):
            raise InputError(
                f"'{key}' is not a setting: {'.'.join(parts[: depth - 1])} has no '{part}'. "
                "Set it as a whole."
            )
        elif part not in node and depth <= 2:
            place = part.lower()
        if depth == len(parts):
            node[place] = as_document(value)
        else:
            node = node[place] if isinstance(node, list) else node.setdefault(place, {})


def flatten(value: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each leaf of nested tables, under the dotted key that :func:`set_key` takes."""
    if not isinstance(value, Mapping):
        yield prefix, value
        return
    for key, inner in value.items():
        part = f'"{key}"' if "." in key and prefix else key
        yield from flatten(inner, f"{prefix}.{part}" if prefix else part)


def as_document(value: Any) -> Any:
    """A Python value in the types that a TOML file gives."""
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json", exclude_none=True, by_alias=True)
    if isinstance(value, Mapping):
        return {key: as_document(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple | range):
        return [as_document(inner) for inner in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value
