"""A user's code: loading it by name, and packing it for another process."""

import hashlib
import inspect
import re
import sys
from contextlib import ExitStack, suppress
from functools import reduce
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from cosim.controllers.own import is_users, raised
from cosim.errors import InputError

_MODULE = "cosim_own_"
"""Begins the name of a module that was loaded from a file, so that it hides no other."""


def names_code(text: str) -> bool:
    return ":" in text or text.lower().endswith(".py")


def load(text: str) -> tuple[str, Any]:
    """The name and the object of ``FILE.py:NAME`` or ``package.module:NAME``."""
    source, _, name = text.rpartition(":")
    if not source or not re.fullmatch(r"\w+(\.\w+)*", name):
        raise InputError(f"{text}: name the class or function too, as in rule.py:Rule.")
    path = Path(source).expanduser()
    if (is_file := source.lower().endswith(".py")) and not path.is_file():
        raise InputError(f"{path} does not exist. Name your controller as FILE.py:NAME.")
    try:
        module = _run(path.resolve()) if is_file else import_module(source)
    except (Exception, SystemExit) as error:
        if not is_file and isinstance(error, ModuleNotFoundError) and error.name in source:  # type: ignore[operator]
            raise InputError(
                f"{text}: no module '{source}' is installed. For a file, write {source}.py:{name}."
            ) from None
        raise InputError(f"{source} cannot be loaded: {raised(error)}") from error
    try:
        return name.rpartition(".")[2], reduce(getattr, name.split("."), module)
    except AttributeError:
        own = [n for n, v in vars(module).items() if getattr(v, "__module__", 0) == module.__name__]
        raise InputError(f"{source} has no '{name}'. It has: {', '.join(own) or 'none'}.") from None


def _run(path: Path) -> ModuleType:
    """It may import the files beside it, as a script may."""
    module = ModuleType(_MODULE + hashlib.sha256(bytes(path)).hexdigest()[:12])
    module.__file__, sys.modules[module.__name__] = str(path), module
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
    return module


def _modules_of(maker: Any) -> list[ModuleType]:
    """The module that defines ``maker``, and those beside it, unless they are installed."""
    home = getattr(inspect.getmodule(maker), "__file__", None)
    folder = Path(home or "notebook").resolve().parent
    return [
        module
        for name, module in sorted(sys.modules.items())
        if isinstance(module, ModuleType)
        and isinstance(file := vars(module).get("__file__"), str)
        and file.endswith(".py")
        and name == module.__name__
        and Path(file).parent == folder
        and is_users(file)
    ]


def packed(label: str, maker: Any) -> bytes:
    """``maker`` with its code, for a process that cannot import the user's files."""
    with ExitStack() as stack, suppress(Exception):
        for module in _modules_of(maker):
            if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return cloudpickle.dumps(maker)
    try:  # A module that holds a lock or an open file can still be imported there.
        return cloudpickle.dumps(maker)
    except Exception as error:
        raise InputError(
            f"{label} cannot be sent to another process ({error}). Pass its class, and open files "
            "and connections in its __init__."
        ) from None


def fingerprint(label: str, maker: Any) -> str:
    """Changes with the code. That of a file named as text is the same in every process."""
    content = packed(label, maker)
    if getattr(maker, "__module__", "").startswith(_MODULE) and hasattr(maker, "__qualname__"):
        files = [Path(module.__file__ or "").read_bytes() for module in _modules_of(maker)]
        content = b"\0".join([maker.__qualname__.encode(), *files])
    return hashlib.sha256(content).hexdigest()
