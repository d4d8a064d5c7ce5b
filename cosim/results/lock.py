"""One writer to a results folder at a time. The system frees the lock of a process that dies."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from cosim.errors import InputError

LOCK = ".lock"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other runs out of ``folder``, or raise :class:`InputError` if one is in it."""
    lock = FileLock(folder / LOCK, timeout=0, thread_local=False)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(
            f"Another run is writing to {folder}. Wait for it, or choose another --out."
        ) from None
    except (OSError, NotImplementedError):
        pass  # Some network file systems have no locks. The first write tells of other faults.
    try:
        yield
    finally:
        _remove(folder / LOCK)  # Before the release, so that it cannot be the next run's file.
        lock.release()
        if sys.platform == "win32":  # Which removes no file that anyone holds open.
            _remove(folder / LOCK)


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
