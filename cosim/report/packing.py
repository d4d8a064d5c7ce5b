"""Figures as compact text, which assets/page.js reads back.

A long array becomes whole numbers, then their differences, then byte planes. A smooth signal
leaves most planes empty, so deflate brings it to about one byte per value. Equal arrays are
stored once.
"""

import base64
import hashlib
import json
import zlib
from typing import Any

import numpy as np

from cosim.arrays import Array
from cosim.files.atomic import plain

SHORT = 64
"""An array of at most this many values stays JSON."""
MISSING = -(2**31)


class Packer:
    def __init__(self) -> None:
        self._deflate = zlib.compressobj(4)
        self._chunks: list[bytes] = []
        self._offsets: dict[bytes, int] = {}
        self._size = 0

    def add(self, value: Any) -> Any:
        """``value`` in JSON's types, with a reference in place of each long array."""
        if isinstance(value, dict):
            return {key: self.add(inner) for key, inner in value.items()}
        if isinstance(value, list):
            return [self.add(inner) for inner in value]
        if isinstance(value, np.ndarray) and value.size > SHORT:
            return self._store(value)
        return plain(value)

    def finish(self, tree: Any) -> str:
        """Base64 of the deflated arrays, then ``tree`` as JSON, then the arrays' byte count."""
        tail = json.dumps(tree, separators=(",", ":")).encode() + self._size.to_bytes(4, "little")
        packed = b"".join([*self._chunks, self._deflate.compress(tail), self._deflate.flush()])
        return base64.b64encode(packed).decode()

    def _store(self, values: Array) -> dict[str, Any]:
        known = np.isfinite(values)
        scale = _scale(values[known])
        whole = np.where(known, np.rint(values * scale), MISSING).astype("<i4").ravel()
        # Differences wrap around, and so does their sum in the browser.
        changes = np.diff(whole, prepend=np.int32(0))
        unsigned = (changes << 1) ^ (changes >> 31)
        planes = unsigned.astype("<i4").view(np.uint8).reshape(-1, 4).T.tobytes()
        key = hashlib.sha256(planes).digest()
        if key not in self._offsets:
            self._offsets[key] = self._size
            self._chunks.append(self._deflate.compress(planes))
            self._size += len(planes)
        return {"packed": self._offsets[key], "shape": list(values.shape), "scale": scale}


def _scale(values: Array) -> float:
    """The least power of ten that makes the values whole, as far as 31 bits allow."""
    largest = float(np.abs(values).max(initial=1e-9))
    most = min(int(np.floor(np.log10(2e9 / largest))), 9)
    for decimals in range(most):
        if np.array_equal(np.round(values, decimals), values):
            return 10.0**decimals
    return 10.0**most
