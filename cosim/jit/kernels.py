"""A function that numba compiles when it is first needed, and keeps in its cache."""

import gc
import hashlib
import logging
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property, update_wrapper
from pathlib import Path
from pickle import UnpicklingError
from typing import Any

import numba
from numba.core import event
from numba.extending import typeof_impl

from cosim.clock import STEP_CLOCK
from cosim.jit.keys import ingredients, settings
from cosim.user_cache import cache_folder

KEPT_DAYS = 180
"""Each update leaves files behind. Older ones are deleted; one still in use is compiled again."""
TELL_EVERY_S = 3.0


class Kernel:
    """Python and other kernels call it like the function that it wraps."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        update_wrapper(self, function)
        self.py_func, self.options = function, options
        self._call: Callable[..., Any] = self._first_call

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        try:
            return self._call(*arguments, **keywords)
        except (OSError, EOFError, UnpicklingError):  # A full disk, or a file that is cut short.
            with suppress(OSError):
                for file in Path(self.cached.stats.cache_path).glob(f"*_{self._key}-*"):
                    file.unlink()
            self._call = self._jit()
            return self._call(*arguments, **keywords)

    @cached_property
    def cached(self) -> Any:
        """As Python calls it. numba names its files after the function, so that gets the key."""
        self.py_func.__qualname__ += f"_{self._key}"
        config = vars(numba.config)
        chosen = config["CACHE_DIR"]
        config["CACHE_DIR"] = chosen or str(_folder())
        try:
            return self._jit(cache=True)
        finally:
            config["CACHE_DIR"] = chosen

    @cached_property
    def inner(self) -> Any:
        """As other kernels call it. Its code is stored with theirs."""
        return self._jit(no_cpython_wrapper=True)

    @cached_property
    def _key(self) -> str:
        made_of = settings(self.options), list(ingredients(self.py_func))
        return hashlib.sha256(repr(made_of).encode()).hexdigest()[:12]

    def _jit(self, **more: Any) -> Any:
        return numba.njit(**self.options, **more)(self.py_func)

    def _first_call(self, *arguments: Any, **keywords: Any) -> Any:
        STEP_CLOCK.hold()  # The first dispatcher of a process sets up the compiler.
        try:
            self._call = self.cached
        finally:
            STEP_CLOCK.release()
        collecting = gc.isenabled()
        gc.disable()  # The compiler makes millions of objects, and keeps most of them.
        try:
            return self._call(*arguments, **keywords)
        finally:
            if collecting:
                gc.enable()


@typeof_impl.register(Kernel)
def _type_of(kernel: Kernel, _: Any) -> Any:
    return numba.typeof(kernel.inner)


@cache
def _folder() -> Path:
    folder, oldest = cache_folder("loops"), time.time() - KEPT_DAYS * 86_400
    with suppress(OSError):
        for file in folder.rglob("*.*"):
            if file.stat().st_mtime < oldest:
                file.unlink()
    return folder


class _Notice(event.Listener):
    """Says why nothing moves, while kernels are not found in the cache."""

    count, told_at = 0, 0.0

    def on_start(self, compiling: event.Event) -> None:
        if not compiling.data["dispatcher"].__module__.startswith("cosim."):
            return
        self.count += 1
        if self.count == 1 or time.monotonic() > self.told_at + TELL_EVERY_S:
            self.told_at = time.monotonic()
            first = "Compiling loops. Later runs will find them ready."
            later = f"Compiling loops: {self.count} so far"
            logging.getLogger("cosim").info(first if self.count == 1 else later)

    def on_end(self, compiling: event.Event) -> None:
        """There is nothing more to say."""


class _Untimed(event.Listener):
    """numba holds its lock while it compiles a kernel, or loads one from the cache."""

    def on_start(self, lock: event.Event) -> None:
        STEP_CLOCK.hold()

    def on_end(self, lock: event.Event) -> None:
        STEP_CLOCK.release()


event.register("numba:compile", _Notice())
event.register("numba:compiler_lock", _Untimed())
