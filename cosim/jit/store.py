"""Compiled kernels in the user's cache: a file each, named by all that went into it."""

import hashlib
import os
import pickle
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numba
import numpy as np
from filelock import FileLock, Timeout
from numba.core import caching, compiler, serialize

from cosim.jit.keys import ingredients, settings, spelled
from cosim.user_cache import cache_folder

KEPT_DAYS = 60
"""A kernel that has not been used for so long is deleted."""


def folder() -> Path:
    return _folder(os.environ.get("COSIM_CACHE_DIR"))


@cache
def _folder(setting: str | None) -> Path:
    return cache_folder("loops")


class Store(caching.NullCache):
    """What a numba dispatcher asks for a kernel before it compiles one, and gives it afterwards."""

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel

    def file(self, signature: Any) -> Path:
        key = hashlib.sha256(self._digest + repr(list(map(spelled, signature))).encode())
        return folder() / f"{self._kernel.__name__}-{key.hexdigest()[:24]}.nbc"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        file = self.file(sig)
        try:
            content = file.read_bytes()
        except OSError:
            return None
        if content[:32] != hashlib.sha256(content[32:]).digest():
            return None
        with suppress(OSError):
            os.utime(file)
        target_context.refresh()
        return compiler.CompileResult._rebuild(target_context, *pickle.loads(content[32:]))

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:  # It holds addresses of this process.
            return
        content, scratch = serialize.dumps(cres._reduce()), folder() / f".{uuid.uuid4().hex}"
        with suppress(OSError):  # A full disk only costs the next run some time.
            scratch.write_bytes(hashlib.sha256(content).digest() + content)
            scratch.replace(self.file(sig))
        _prune()

    @cached_property
    def _digest(self) -> bytes:
        kernel = self._kernel
        tools = sys.version_info[:3], numba.__version__, np.__version__
        tuned = sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_"))
        machine = kernel.targetctx.codegen().magic_tuple()
        code = settings(kernel.targetoptions), list(ingredients(kernel.py_func))
        return hashlib.sha256(repr((tools, tuned, machine, code)).encode()).digest()


@contextmanager
def claimed(file: Path, patience_s: float) -> Iterator[bool]:
    """Whether this process alone is making ``file``, once it has waited for any other that is."""
    lock, alone = FileLock(file.with_suffix(".lock"), timeout=patience_s), True
    try:
        lock.acquire()
    except Timeout:
        alone = False
    except (OSError, NotImplementedError):
        pass  # Without locks, a kernel may be compiled twice.
    try:
        yield alone
    finally:
        lock.release()


@cache
def _prune() -> None:
    oldest = time.time() - KEPT_DAYS * 86_400
    with suppress(OSError):
        for file in folder().iterdir():
            if file.stat().st_mtime < oldest:
                file.unlink()
