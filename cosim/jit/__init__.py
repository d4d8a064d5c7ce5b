"""The one way that inner loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from cosim.jit.dispatch import Kernel

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "nopython": True,
    "fastmath": {"reassoc", "contract"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}
_LEAN: dict[str, Any] = _OPTIONS | {"_nrt": False}


def _compile(function: F, **options: Any) -> F:
    return function if vars(numba.config)["DISABLE_JIT"] else cast(F, Kernel(function, options))


def kernel(function: F) -> F:
    """Compile on first use and cache on disk. Sums may be reordered; inf and NaN stay exact."""
    return _compile(function, **_OPTIONS)


def lean(function: F) -> F:
    """A kernel that makes no array. Without reference counts it compiles and runs much faster."""
    return _compile(function, **_LEAN)


def inlined(function: F) -> F:
    """A kernel that others call in their inner loops, where passing arrays would cost the most."""
    return _compile(function, forceinline=True, **_LEAN)
