"""Array types and shape checks shared by every layer."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cosim.errors import InputError

Array = NDArray[np.float64]
Index = NDArray[np.int64]
Mask = NDArray[np.bool_]

State = dict[str, Any]
"""What an object saves: nested dicts whose leaves are arrays or JSON values. Never pickled."""


def shaped(name: str, value: ArrayLike, shape: tuple[int, ...]) -> Array:
    """Return ``value`` broadcast to ``shape`` as a new C-ordered float array."""
    array = np.asarray(value, dtype=float)
    try:
        return np.array(np.broadcast_to(array, shape), order="C")
    except ValueError:
        raise InputError(f"{name} must have shape {shape}, but has {array.shape}.") from None
