"""The user's cache of compiled FMUs, and of what else is slow to make."""

import atexit
import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path


def cached(name: str, key: str, fill: Callable[[Path], object], holds: str) -> Path:
    """The folder for ``key``, which ``fill`` makes unless it ``holds`` that file already.

    It appears whole or not at all, so runs side by side may ask for it at once.
    """
    folder = _root() / f"{name}-{hashlib.sha256(key.encode()).hexdigest()[:20]}"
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


def _root() -> Path:
    root = Path(os.environ.get("COSIM_CACHE_DIR") or user_cache_path("cosim")).absolute() / "fmu"
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        return _stand_in()
    return root


@cache
def _stand_in() -> Path:
    """A cache for this process alone, where the home folder cannot be written."""
    folder = tempfile.mkdtemp(prefix="cosim-cache-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder).resolve()
