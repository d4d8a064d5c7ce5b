"""The one way that inner loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile on first use and cache on disk. Sums may be reordered; inf and NaN keep their rules."""
    compile_ = numba.njit(cache=True, fastmath={"reassoc", "contract"}, error_model="numpy")
    return cast(F, compile_(function))
