"""Files that are either whole or absent, and the JSON records among them."""

import errno
import json
import logging
import math
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from cosim.errors import InputError

GET_LATER = (
    "Install a later release from where you got this one. The package 'cosim' on PyPI is "
    "another project."
)
PATIENCE_S = 600.0
"""How long a user has to close a file that must be written."""
MOMENT_S = 0.5
"""How long a virus scanner or an indexer may hold a file without anyone being told."""

_SHARING_VIOLATIONS = (32, 33)

T = TypeVar("T")


class FileInUseError(PermissionError):
    """Windows lets nobody replace a file that a program, such as a spreadsheet, holds open."""


def write_atomic(path: Path, content: bytes | str, *, wait: bool = True) -> None:
    """Replace ``path`` in one step. If the write fails, the old file stays as it was."""
    scratch = path.with_name(f".{path.name}.tmp")
    try:
        with scratch.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        when_free(path, lambda: scratch.replace(path), wait=wait)
    finally:
        scratch.unlink(missing_ok=True)


def when_free(path: Path, change: Callable[[], T], *, wait: bool = True) -> T:
    """Call ``change``. While ``path`` is open elsewhere, ask the user to close it, and ``wait``."""
    began, told, explained = time.monotonic(), False, True
    while True:
        try:
            return change()
        except PermissionError:
            waited = time.monotonic() - began
            # The file may have been closed just now, so only a second refusal counts.
            before, explained = explained, _in_use(path)
            if not (before or explained) and waited > MOMENT_S:
                raise
            if explained and waited > (PATIENCE_S if wait else 0):
                cause = f"{path.name} is open in another program, and must be closed"
                raise FileInUseError(errno.EACCES, cause) from None
            if explained and waited > MOMENT_S and not told:
                told = True
                logging.getLogger("cosim").warning(
                    "%s is open in another program. Close it there, and cosim will go on.", path
                )
        time.sleep(MOMENT_S / 5)


def _in_use(path: Path) -> bool:
    """A refused write does not say whether rights are lacking. A refused renaming does."""
    try:
        path.rename(path)
    except OSError as error:
        return getattr(error, "winerror", None) in _SHARING_VIOLATIONS
    return False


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
            f"{path} has format version {found}, and this release reads up to {known}. {GET_LATER}"
        )
