"""What tells one compiled kernel from another: its code, and the types of its arguments."""

import inspect
from collections.abc import Iterator
from pathlib import Path
from pkgutil import resolve_name
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba import types

_PLAIN = (bool, int, float, complex, str, bytes, type(None), np.generic, np.dtype)


def spelled(kind: Any) -> Any:
    """A numba type as JSON."""
    if isinstance(kind, types.Array):
        return f"{kind.dtype}[{kind.ndim}{kind.layout}]{'' if kind.mutable else ' read-only'}"
    if hasattr(kind, "fields") and hasattr(kind, "instance_class"):  # A named tuple.
        own = kind.instance_class
        fields = dict(zip(kind.fields, map(spelled, kind), strict=True))
        return {f"{own.__module__}:{own.__qualname__}": fields}
    is_tuple = isinstance(kind, types.BaseTuple)
    return list(map(spelled, kind)) if is_tuple else str(kind)


def typed(spelling: Any) -> Any:
    """The type that :func:`spelled` wrote, if it is made of numbers, arrays and tuples."""
    if isinstance(spelling, list):
        return types.BaseTuple.from_types(list(map(typed, spelling)))
    if isinstance(spelling, dict):
        ((name, fields),) = spelling.items()
        own = resolve_name(name)
        return types.BaseTuple.from_types([typed(fields[field]) for field in own._fields], own)
    name, _, shape = spelling.partition("[")
    number = getattr(types, "boolean" if name == "bool" else name)
    if not shape:
        return number
    return types.Array(number, int(shape[0]), shape[1], readonly=shape.endswith("read-only"))


def ingredients(function: FunctionType, seen: set[FunctionType] | None = None) -> Iterator[object]:
    """All that decides what ``function`` computes, with the kernels and constants that it names.

    numba's own cache watches one file's date. After an update, a kernel would keep the old code of
    those that it calls in other files; after a mere reinstall, it would be compiled again.
    """
    seen = set() if seen is None else seen
    yield function.__module__, function.__qualname__
    if function in seen:
        return
    seen.add(function)
    names: list[str] = []

    def of(value: Any) -> Iterator[object]:
        if isinstance(value, _PLAIN):
            yield value
        elif isinstance(value, CodeType):
            names.extend(value.co_names)
            yield value.co_code, value.co_names, value.co_varnames
            yield from of(value.co_consts)
        elif isinstance(value, tuple):
            yield len(value), getattr(value, "_fields", None)
            for member in value:
                yield from of(member)
        elif isinstance(value, np.ndarray):
            yield value.dtype, value.shape, value.tobytes()
        elif hasattr(value, "py_func"):
            yield settings(value.targetoptions)
            yield from ingredients(value.py_func, seen)
        elif isinstance(value, ModuleType):
            yield value.__name__
            if value.__name__.partition(".")[0] not in ("numpy", "math", "numba"):
                members = (vars(value).get(name) for name in tuple(names))
                yield from of(tuple(m for m in members if not isinstance(m, ModuleType)))
        elif isinstance(value, type) and hasattr(value, "_fields"):
            yield value.__module__, value.__qualname__, value._fields
            yield from of(tuple(getattr(value, "_field_defaults", {}).values()))
        else:  # Whatever this is, the files that make it and use it say what it does.
            yield getattr(value, "__name__", None) or repr(value)
            for module in (inspect.getmodule(value), inspect.getmodule(function)):
                file = getattr(module, "__file__", None) or ""
                yield Path(file).read_bytes() if file.endswith(".py") else None

    yield from of((function.__code__, function.__defaults__))
    yield from of(tuple(cell.cell_contents for cell in function.__closure__ or ()))
    yield from of(tuple(function.__globals__.get(name) for name in names))


def settings(options: dict[str, Any]) -> list[tuple[str, Any]]:
    """A kernel's options, in an order that is the same in every process."""
    return sorted((k, sorted(v) if isinstance(v, set) else v) for k, v in options.items())
