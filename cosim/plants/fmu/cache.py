"""The user's cache of compiled FMUs, and of what else is slow to make."""

import hashlib
import shutil
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from cosim.user_cache import cache_folder


def cached(name: str, key: str, fill: Callable[[Path], object]) -> Path:
    """The folder for ``key``, which ``fill`` makes unless it is there with its checksum right.

    It appears whole or not at all, so runs side by side may ask for it at once.
    """
    entry = cache_folder("fmu") / f"{name}-{hashlib.sha256(key.encode()).hexdigest()[:24]}"
    if not _is_whole(entry):
        with tempfile.TemporaryDirectory(dir=entry.parent, prefix=".making-") as scratch:
            made = Path(scratch, "new")
            (made / "files").mkdir(parents=True)
            fill(made / "files")
            (made / "checksum").write_bytes(_checksum(made / "files"))
            if entry.exists() and not _is_whole(entry):
                shutil.rmtree(entry, ignore_errors=True)
            try:
                made.rename(entry)
            except OSError:
                if not _is_whole(entry):
                    raise
    return entry / "files"


def _is_whole(entry: Path) -> bool:
    """A library that is cut short would end the process that loads it."""
    with suppress(OSError):
        return (entry / "checksum").read_bytes() == _checksum(entry / "files")
    return False


def _checksum(folder: Path) -> bytes:
    total = hashlib.sha256()
    for file in sorted(path for path in folder.rglob("*") if path.is_file()):
        total.update(bytes(file.relative_to(folder)) + hashlib.sha256(file.read_bytes()).digest())
    return total.digest()
