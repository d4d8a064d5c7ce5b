"""Files that are either whole or absent, and the JSON records among them."""

import json
import math
import os
from pathlib import Path
from typing import Any

from cosim.errors import InputError


def write_atomic(path: Path, content: bytes | str) -> None:
    """Replace ``path`` in one step. If the write fails, the old file stays as it was."""
    scratch = path.with_name(f".{path.name}.tmp")
    try:
        with scratch.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_json(path: Path, record: dict[str, Any]) -> None:
    write_atomic(path, json.dumps(plain(record), indent=2) + "\n")


def plain(value: Any) -> Any:
    """``value`` in JSON's own types. A number that is not finite becomes ``None``."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [plain(inner) for inner in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def read_json(path: Path, version: int) -> dict[str, Any]:
    """Read a record whose ``format_version`` is at most ``version``."""
    try:
        record = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged ({error}). Restore it, or run again.") from None
    check_version(path, record.get("format_version") if isinstance(record, dict) else None, version)
    return dict(record)


def check_version(path: Path | str, found: object, known: int) -> None:
    """Refuse a file that names no format version, or one from a later release."""
    if not isinstance(found, int) or found < 1:
        raise InputError(f"{path} has no valid format_version, so cosim did not write it.")
    if found > known:
        raise InputError(
            f"{path} has format version {found}, and this release reads up to {known}. "
            "Upgrade cosim."
        )
