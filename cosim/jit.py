"""The one way that inner loops are compiled."""

import logging
from collections.abc import Callable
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


class _Notice(event.Listener):
    """Says why nothing moves, the first time that a kernel is not found in the cache."""

    told = False

    def on_start(self, compilation: event.Event) -> None:
        if not self.told and compilation.data["dispatcher"].__module__.startswith("cosim."):
            self.told = True
            logging.getLogger("cosim").info("Compiling the controller. Only a first run does this.")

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


def kernel(function: F) -> F:
    """Compile on first use and cache on disk. Sums may be reordered; inf and NaN stay exact.

    The cache watches only the function's own file: after a change to a kernel that others call,
    delete the ``__pycache__`` folders.
    """
    return cast(F, numba.njit(cache=True, **_OPTIONS)(function))


def lean(function: F) -> F:
    """A kernel that makes no array. Without reference counts it compiles and runs much faster."""
    return cast(F, numba.njit(cache=True, **_LEAN)(function))


def inlined(function: F) -> F:
    """A kernel that others call in their inner loops, where passing arrays would cost the most."""
    return cast(F, numba.njit(cache=True, forceinline=True, **_LEAN)(function))
