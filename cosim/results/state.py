"""A :data:`~cosim.arrays.State` on disk: one ``.npz`` archive, with no pickle.

The member ``header`` is UTF-8 JSON: ``format_version``, ``kind`` and ``state``. In ``state``,
``{"$array": name}`` stands for the member of that name.
"""

import io
import json
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from cosim.arrays import State
from cosim.errors import InputError
from cosim.files.atomic import check_version, write_atomic
from cosim.results.migrations import upgraded

FORMAT_VERSION = 3
MAX_UNPACKED_BYTES = 2**30
_ARRAY = "$array"


def state_bytes(state: State, kind: str, *, compress: bool = False) -> bytes:
    """The archive that :func:`save_state` writes. One that is written often is not compressed."""
    members: dict[str, Any] = {}

    def refer(value: object) -> object:
        if isinstance(value, np.generic):
            return value.item()
        if not isinstance(value, np.ndarray) or value.dtype.hasobject:
            raise TypeError(f"A state holds arrays and JSON values, not {type(value).__name__}.")
        name = f"array_{len(members)}"
        members[name] = value
        return {_ARRAY: name}

    header = {"format_version": FORMAT_VERSION, "kind": kind, "state": state}
    text = json.dumps(header, default=refer)
    buffer = io.BytesIO()
    save = np.savez_compressed if compress else np.savez
    save(buffer, header=np.frombuffer(text.encode(), np.uint8), **members)
    return buffer.getvalue()


def save_state(path: Path, state: State, kind: str = "state") -> None:
    """Write ``state`` atomically. ``kind`` says what it is the state of."""
    write_atomic(path, state_bytes(state, kind))


def load_state(path: Path, kind: str = "state") -> State:
    """Read what :func:`save_state` wrote with the same ``kind``. Tuples come back as lists."""
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size > MAX_UNPACKED_BYTES:
            raise InputError(f"{path} unpacks to {size / 2**30:.1f} GiB; the limit is 1 GiB.")
        with np.load(path, allow_pickle=False) as members:
            header = json.loads(
                members["header"].tobytes(),
                object_hook=lambda item: members[item[_ARRAY]] if _ARRAY in item else item,
            )
        check_version(path, header["format_version"], FORMAT_VERSION)
        if header["kind"] != kind:
            raise InputError(f"{path} holds a {header['kind']}, but a {kind} is needed here.")
        state = dict(header["state"])
        return state if header["format_version"] == FORMAT_VERSION else upgraded(state)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}.") from None
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        KeyError,
        MemoryError,
        RuntimeError,
        TypeError,
        ValueError,
    ) as error:
        raise InputError(f"{path} is damaged, or is not a {kind} of cosim's ({error}).") from None
