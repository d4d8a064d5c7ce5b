"""Validation of a TOML document, with one message that names the key and the way out."""

import re
from collections.abc import Iterable, Iterator, Mapping
from difflib import get_close_matches
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin

from pydantic import BaseModel, ValidationError

from cosim.errors import InputError

Model = TypeVar("Model", bound=BaseModel)
Place = tuple[str | int, ...]

_MAX_SHOWN = 5
_PLAIN_WORDS = {
    "model_type": "must be a table",
    "dict_type": "must be a table",
    "tuple_type": "must be a list, in square brackets",
    "list_type": "must be a list, in square brackets",
    "string_type": "must be text, in quotes",
    "int_parsing": "must be a whole number",
    "int_from_float": "must be a whole number",
    "float_parsing": "must be a number",
}


def validate(
    model: type[Model],
    document: dict[str, Any],
    *,
    base: Path,
    origin: str = "",
    names: Mapping[str, str] | None = None,
) -> Model:
    """Validate ``document``, whatever the letter case of its keys and of its fixed choices.

    Paths are taken from ``base``. A message starts with ``origin``, and calls a dotted key by its
    entry in ``names`` if it has one.
    """
    walk = _Walk()
    folded = walk.fold(model, document, ())
    problems = walk.problems
    if not problems:
        try:
            return model.model_validate(folded, context={"base": base.resolve()})
        except ValidationError as failure:
            for error in failure.errors():
                place = _in_document(error["loc"], folded, missing=error["type"] == "missing")
                problems.setdefault(place, _explain(error, walk.keys.get(place[:-1], ()), model))
        except (OSError, RuntimeError, OverflowError) as error:
            problems[()] = f"a path or a number cannot be used ({error})"
    lines = []
    for place, problem in list(problems.items())[:_MAX_SHOWN]:
        where = (names or {}).get(".".join(map(str, place))) or _show(place)
        prefix = ", ".join(part for part in (origin, where) if part)
        end = "" if problem.endswith((".", "?")) else "."
        lines.append(f"{prefix}: {problem}{end}" if prefix else problem + end)
    raise InputError("\n".join(lines))


class _Walk:
    """Follows a document along its annotations, and notes the keys that each table takes."""

    def __init__(self) -> None:
        self.keys: dict[Place, list[str]] = {}
        self.problems: dict[Place, str] = {}

    def fold(self, annotation: Any, value: Any, place: Place) -> Any:
        kinds = list(_alternatives(annotation))
        if isinstance(value, bool) and bool not in kinds and (int in kinds or float in kinds):
            self.problems[place] = f"must be a number, not {str(value).lower()}"
        for kind in kinds:
            outer, inner = get_origin(kind), get_args(kind)
            if isinstance(value, str) and outer is Literal:
                value = _spelled(value, inner)
            elif isinstance(value, list) and outer in (list, tuple):
                return [self.fold(inner[0], item, (*place, i)) for i, item in enumerate(value)]
            elif isinstance(value, dict) and outer is dict:
                return {
                    self.fold(inner[0], key, place): self.fold(inner[1], item, (*place, key))
                    for key, item in value.items()
                }
            elif isinstance(value, dict) and not outer and _is_table(kind):
                return self._table(kind, value, place)
        return value

    def _table(self, model: type[BaseModel], table: dict[str, Any], place: Place) -> dict[str, Any]:
        fields = _fields(model)
        self.keys[place] = list(fields)
        folded = {}
        for given, value in table.items():
            key = _spelled(given, fields)
            if key in folded:
                self.problems[*place, key] = "stands twice, in different letter case. Keep one"
            folded[key] = self.fold(fields.get(key), value, (*place, key))
        return folded


def _is_table(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, BaseModel)


def _fields(model: type[BaseModel]) -> dict[str, Any]:
    return {field.alias or name: field.annotation for name, field in model.model_fields.items()}


def _alternatives(annotation: Any) -> Iterator[Any]:
    if get_origin(annotation) is Annotated:
        yield from _alternatives(get_args(annotation)[0])
    elif get_origin(annotation) in (Union, UnionType):
        for member in get_args(annotation):
            yield from _alternatives(member)
    else:
        yield annotation


def _spelled(given: str, known: Iterable[Any]) -> str:
    """The one of ``known`` that differs from ``given`` in letter case at most, else ``given``."""
    same = [word for word in known if str(word).casefold() == str(given).strip().casefold()]
    return same[0] if len(same) == 1 else given


def _in_document(location: Place, node: Any, *, missing: bool) -> Place:
    """``location`` without the steps that pydantic adds for unions and short forms."""
    place = []
    for depth, step in enumerate(location, 1):
        in_table = isinstance(node, dict) and step in node
        if in_table or (isinstance(node, list) and isinstance(step, int) and step < len(node)):
            place.append(step)
            node = node[step]
        elif missing and depth == len(location):
            place.append(step)
    return tuple(place)


def _show(place: Place) -> str:
    words = [f"#{step + 1}" if isinstance(step, int) else step for step in place]
    if len(words) < 2:
        return "".join(words)
    return f"[{words[0]}] " + ".".join(words[1:]).replace(".#", " #")


def _suggest(given: object, known: Iterable[str]) -> str:
    known = list(known)
    close = get_close_matches(str(given).lower(), known, n=1)
    return f"Did you mean '{close[0]}'?" if close else f"Use one of: {', '.join(known)}."


def _explain(error: Mapping[str, Any], keys: Iterable[str], root: type[BaseModel]) -> str:
    kind, given, message = error["type"], error["input"], error["msg"]
    if isinstance(given, str) and re.fullmatch(r"-?\d+,\d+", given) and kind != "extra_forbidden":
        return f"{given!r} is not a number. Write it with a decimal point, not a comma"
    if kind == "extra_forbidden":
        key = str(error["loc"][-1])
        homes = [
            table
            for table, model in _fields(root).items()
            if _is_table(model) and key.lower() in _fields(model)
        ]
        if homes and not get_close_matches(key.lower(), list(keys), cutoff=0.8):
            return f"unknown key here. It belongs under [{homes[0]}]"
        return f"unknown key. {_suggest(key, keys) if keys else 'Remove it'}"
    if kind == "literal_error":
        choices = error["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        return f"{given!r} is not known. {_suggest(given, choices)}"
    if kind == "missing":
        return "is needed, but not given"
    if kind == "too_long" and isinstance(given, list):
        return (
            f"takes {error['ctx']['max_length']} values at most, but has {len(given)}. "
            "Write numbers with a decimal point, not a comma"
        )
    if kind in ("value_error", "assertion_error"):
        return str(message.split(", ", 1)[1])
    rule = _PLAIN_WORDS.get(kind) or message.replace("Input should", "must")
    return f"{rule}, but is {repr(given)[:80]}"
