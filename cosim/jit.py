"""The one way that inner loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


def kernel(function: F) -> F:
    """Compile on first use and cache on disk. Sums may be reordered; inf and NaN stay exact.

    The cache watches only the function's own file: after a change to a kernel that others call,
    delete the ``__pycache__`` folders.
    """
    return cast(F, numba.njit(cache=True, **_OPTIONS)(function))


def lean(function: F) -> F:
    """A kernel that makes no array. Without reference counts it compiles and runs much faster."""
    return cast(F, numba.njit(cache=True, _nrt=False, **_OPTIONS)(function))


def inlined(function: F) -> F:
    """A kernel that others call in their inner loops, where passing arrays would cost the most."""
    return cast(F, numba.njit(cache=True, forceinline=True, _nrt=False, **_OPTIONS)(function))
