"""The user's cache of compiled FMUs, and of what else is slow to make."""

import hashlib
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

from cosim.user_cache import cache_folder


def cached(name: str, key: str, fill: Callable[[Path], object], holds: str) -> Path:
    """The folder for ``key``, which ``fill`` makes unless it ``holds`` that file already.

    It appears whole or not at all, so runs side by side may ask for it at once.
    """
    folder = cache_folder("fmu") / f"{name}-{hashlib.sha256(key.encode()).hexdigest()[:20]}"
    if (folder / holds).is_file():
        return folder
    with tempfile.TemporaryDirectory(dir=folder.parent, prefix=".making-") as scratch:
        made = Path(scratch, "new")
        made.mkdir()
        fill(made)
        if folder.exists() and not (folder / holds).is_file():
            shutil.rmtree(folder, ignore_errors=True)
        try:
            made.rename(folder)
        except OSError:
            if not (folder / holds).is_file():
                raise
    return folder
