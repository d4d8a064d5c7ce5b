"""The one way that inner loops are compiled."""

from collections.abc import Callable
from contextlib import suppress
from pkgutil import resolve_name
from typing import Any, TypeVar, cast

import numba

from cosim.jit.kernels import Kernel

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


def kernel(function: F) -> F:
    """Compile on first use and cache on disk. Sums may be reordered; inf and NaN stay exact."""
    return _compile(function)


def lean(function: F) -> F:
    """A kernel that makes no array. Without reference counts it compiles and runs much faster."""
    return _compile(function, **_without_reference_counts())


def inlined(function: F) -> F:
    """A kernel that others call in their inner loops, where passing arrays would cost the most."""
    return _compile(function, forceinline=True, **_without_reference_counts())


def _compile(function: F, **more: Any) -> F:
    if vars(numba.config)["DISABLE_JIT"]:
        return function
    return cast(F, Kernel(function, _OPTIONS | more))


def _without_reference_counts() -> dict[str, bool]:
    """numba does not document this option. A release without it gives the same results, slower."""
    with suppress(ImportError, AttributeError):
        resolve_name("numba.core.cpu:CPUTargetOptions._nrt")
        return {"_nrt": False}
    return {}
