"""Where cosim keeps what it has compiled."""

import atexit
import logging
import os
import shutil
import tempfile
import uuid
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path


def cache_folder(name: str) -> Path:
    """A folder that can be written: in ``$COSIM_CACHE_DIR``, the user's cache, or a stand-in."""
    try:
        folder = Path(os.environ.get("COSIM_CACHE_DIR") or user_cache_path("cosim")) / name
        folder.mkdir(parents=True, exist_ok=True)
        # tempfile would try two billion names in a folder that Windows denies it.
        probe = folder / f".probe-{uuid.uuid4().hex}"
        probe.touch()
        probe.unlink()
    except (OSError, RuntimeError, KeyError):  # The last two mean a user with no home at all.
        folder = _stand_in() / name
        folder.mkdir(exist_ok=True)
    return folder.absolute()


@cache
def _stand_in() -> Path:
    """A cache for this process alone."""
    logging.getLogger("cosim").warning(
        "cosim's cache cannot be written, so every run compiles anew. "
        "Set COSIM_CACHE_DIR to a folder that can be."
    )
    folder = tempfile.mkdtemp(prefix="cosim-cache-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder).resolve()
