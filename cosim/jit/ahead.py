"""Compiling on the other cores what a first run is about to call, and saying how far it is.

numba learns a kernel's types from its first call, so ``calls.json`` lists each controller's calls
beforehand; ``python benchmarks/first_run.py --record`` writes it. The run compiles them from the
first, and its helpers from the last. A list that is out of date costs time, and nothing else.
"""

import atexit
import json
import logging
import os
import subprocess
import sys
import threading
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from pkgutil import resolve_name
from time import monotonic
from typing import Any

from cosim.jit import store
from cosim.jit.keys import spelled, typed

CALLS = Path(__file__).with_name("calls.json")
MAX_HELPERS = 4
KERNELS_PER_HELPER = 4
"""For fewer, a helper would not have started before the run has done them itself."""
TELL_EVERY_S = 3.0

history: list[list[Any]] = []
"""The kernels that Python has called in this process, with their types."""

_log = logging.getLogger("cosim")
_awaited: dict[str, list[Path]] = {}
_held = ExitStack()
atexit.register(_held.close)
_told_at: float | None = None
_is_helper = False


def expect(*controllers: str) -> None:
    """Start helpers now, if much of what these controllers will call has to be compiled."""
    groups = [name for name in controllers if name in _groups() and name not in _awaited]
    for group in groups:
        files = (kernel.store.file(types) for kernel, types in _resolved(group))
        _awaited[group] = [file for file in files if not file.exists()]
    _start_helpers(groups, sum(len(_awaited[group]) for group in groups) // KERNELS_PER_HELPER)


def called(kernel: Any, signature: Any) -> None:
    """Take note that Python calls ``kernel`` with these types for the first time."""
    name = f"{kernel.__module__}:{kernel.__qualname__}"
    history.append([name, list(map(spelled, signature))])
    if _is_helper or kernel.store.file(signature).exists():
        return
    expect(*[group for group, calls in _groups().items() if name in dict(calls)][:1])
    _tell()


def assist(groups: list[str]) -> None:
    """Be a helper, until all of ``groups`` are taken or the run has closed the standard input."""
    global _is_helper
    _is_helper = True
    calls = [call for group in groups for call in _resolved(group)]
    threading.Thread(target=lambda: (os.read(0, 1), os._exit(0)), daemon=True).start()
    for kernel, types in reversed(calls):
        file = kernel.store.file(types)
        with store.claimed(file.with_name(f"helper-{file.name}"), 0) as alone:
            with store.claimed(file, 0) as free:
                wanted = alone and free and not file.exists()
            if wanted:
                with suppress(Exception):  # The run will meet a real fault itself.
                    kernel.compile(types)
    os._exit(0)


@cache
def _groups() -> dict[str, list[tuple[str, list[Any]]]]:
    return dict(json.loads(CALLS.read_bytes())) if CALLS.exists() else {}


def _resolved(group: str) -> list[tuple[Any, tuple[Any, ...]]]:
    found = []
    for name, spellings in _groups()[group]:
        with suppress(ImportError, AttributeError, KeyError):
            kernel = resolve_name(name)
            if hasattr(kernel, "store") and kernel.py_func.__code__.co_argcount == len(spellings):
                found.append((kernel, tuple(map(typed, spellings))))
    return found


def _start_helpers(groups: list[str], useful: int) -> None:
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    count = min(cores - 1, useful, MAX_HELPERS)
    # Of the many runs of a sweep, only the first brings helpers.
    if count < 1 or not _held.enter_context(store.claimed(store.folder() / groups[0], 0)):
        return
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path),
        "COSIM_CACHE_DIR": str(store.folder().parent),
    }
    for _ in range(count):
        with suppress(OSError):
            helper = subprocess.Popen(
                [sys.executable, "-P", "-m", "cosim.jit", *groups],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                env=environment,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
            _held.enter_context(helper)
            _held.callback(helper.kill)


def _tell() -> None:
    global _told_at
    files = [file for group in _awaited.values() for file in group]
    if _told_at is None:
        _log.info("Compiling loops. Later runs will find them ready.")
    elif monotonic() < _told_at + TELL_EVERY_S:
        return
    elif (done := sum(file.exists() for file in files)) < len(files):
        _log.info("Compiling loops: %d of %d", done, len(files))
    _told_at = monotonic()
