"""What tells one version of a kernel from another."""

import inspect
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_PLAIN = (bool, int, float, complex, str, bytes, type(None), np.generic, np.dtype)


def ingredients(function: FunctionType, seen: set[FunctionType] | None = None) -> Iterator[object]:
    """All that decides what ``function`` computes, with the kernels and constants that it names.

    numba's cache watches only the function's own file. After an update, a kernel would keep the old
    code of those that it calls in other files, and the old values of their constants.
    """
    seen = set() if seen is None else seen
    yield function.__module__, function.__name__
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
        elif hasattr(value, "py_func") and hasattr(value, "options"):
            yield settings(value.options)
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
