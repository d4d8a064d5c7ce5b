"""The one way that inner loops are compiled."""

import hashlib
import logging
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from cosim.clock import STEP_CLOCK

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}
_LEAN: dict[str, Any] = _OPTIONS | {"_nrt": False}
_PACKAGE = Path(__file__).parent
_IMPORT = re.compile(r"^from (cosim[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


class _Notice(event.Listener):
    """Says why nothing moves, the first time that a kernel is not found in the cache."""

    told = False

    def on_start(self, compilation: event.Event) -> None:
        if not self.told and compilation.data["dispatcher"].__module__.startswith("cosim."):
            self.told = True
            logging.getLogger("cosim").info("Compiling loops. Later runs will find them ready.")

    def on_end(self, compilation: event.Event) -> None:
        """There is nothing more to say."""


class _Untimed(event.Listener):
    """numba holds its lock while it compiles a kernel, or loads one from the cache."""

    def on_start(self, lock: event.Event) -> None:
        STEP_CLOCK.hold()

    def on_end(self, lock: event.Event) -> None:
        STEP_CLOCK.release()


event.register("numba:compile", _Notice())
event.register("numba:compiler_lock", _Untimed())


@cache
def _source(module: str) -> bytes:
    path = _PACKAGE.parent.joinpath(*module.split("."))
    found = [file for file in (path.with_suffix(".py"), path / "__init__.py") if file.is_file()]
    return found[0].read_bytes() if found else b""


@cache
def _stamp(module: str) -> str:
    """Changes with ``module``, and with any file from which it may take a kernel or a constant."""
    seen, left = set(), [module]
    while left:
        if (name := left.pop()) not in seen:
            seen.add(name)
            for home, names in _IMPORT.findall(_source(name).decode()):
                left += [home, *(f"{home}.{inner}" for inner in re.findall(r"\w+", names))]
    return hashlib.sha256(b"".join(map(_source, sorted(seen)))).hexdigest()[:8]


def _compile(function: F, **options: Any) -> F:
    # numba's cache watches only the function's own file, so after an update a kernel would keep
    # the old code of those that it calls. The cache's files are named after the function.
    function.__qualname__ += f"_{_stamp(function.__module__)}"
    return cast(F, numba.njit(cache=True, **options)(function))


def kernel(function: F) -> F:
    """Compile on first use and cache on disk. Sums may be reordered; inf and NaN stay exact."""
    return _compile(function, **_OPTIONS)


def lean(function: F) -> F:
    """A kernel that makes no array. Without reference counts it compiles and runs much faster."""
    return _compile(function, **_LEAN)


def inlined(function: F) -> F:
    """A kernel that others call in their inner loops, where passing arrays would cost the most."""
    return _compile(function, forceinline=True, **_LEAN)
