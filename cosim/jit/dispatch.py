"""numba's dispatcher, changed so that a first run compiles less, and on several cores."""

import gc
import itertools
import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from numba import types
from numba.core import bytecode, event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from cosim.clock import STEP_CLOCK
from cosim.jit import ahead
from cosim.jit.store import Store, claimed

PATIENCE_S = 120.0
"""How long to wait for another process that is compiling the same kernel."""

# Symbols are told apart by a count, and here the code of several processes is linked together.
bytecode.FunctionIdentity._unique_ids = itertools.count(secrets.randbits(40))


class _Stored(CPUDispatcher):
    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        super().__init__(function, targetoptions=options)
        self.store = self._cache = Store(self)

    def compile(self, sig: Any) -> Any:
        with global_compiler_lock:
            if sig in self.overloads or (file := self.store.file(sig)).exists():
                return super().compile(sig)
            with claimed(file, PATIENCE_S), _no_collecting():
                return super().compile(sig)


class _Inner(_Stored):
    """A kernel as other kernels call it. Code to unpack Python's arguments would be wasted."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        # numba would compile it once for each constant that it is called with.
        return super().get_call_template(tuple(map(types.unliteral, args)), kws)


class Kernel(_Stored):
    """A kernel as Python calls it."""

    @cached_property
    def _inner(self) -> _Inner:
        return _Inner(self.py_func, self.targetoptions | {"no_cpython_wrapper": True})

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._inner)

    def compile(self, sig: Any) -> Any:
        with global_compiler_lock:
            ahead.called(self, sig)
            return super().compile(sig)


@contextmanager
def _no_collecting() -> Iterator[None]:
    """The compiler makes millions of objects, and keeps most of them."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


class _Untimed(event.Listener):
    """numba holds its lock while it compiles a kernel, or loads one from the cache."""

    def on_start(self, lock: event.Event) -> None:
        STEP_CLOCK.hold()

    def on_end(self, lock: event.Event) -> None:
        STEP_CLOCK.release()


event.register("numba:compiler_lock", _Untimed())
