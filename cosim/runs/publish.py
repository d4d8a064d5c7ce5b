"""What is done to a results folder as a whole: clearing it, and adding its report."""

import ctypes
import gc
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

from cosim.errors import RunError
from cosim.files.quoting import quoted
from cosim.report import write_report
from cosim.results import folder as layout
from cosim.results.comparison import Comparison
from cosim.results.lock import locked
from cosim.results.result import Result
from cosim.results.sweep import Sweep


def clear_results(folder: Path) -> None:
    """Delete the results of a run, a comparison or a sweep, and no file of the user's."""
    inner = []
    if (folder / layout.COMPARISON).exists():
        inner = [folder / name for name in layout.member_names(folder)]
        members = list(filter(layout.holds_results, inner))
        further = [layout.seed_folder(folder, seed) for seed in layout.seeds_of(folder)[1:]]
        inner += [*further, folder / layout.SEEDS]
        with ExitStack() as stack:
            for member in members:  # Nothing is deleted while any of them is being written.
                stack.enter_context(locked(member))
            for world in further:
                clear_results(world)
            for member in members:
                layout.clear(member)
    if (folder / layout.SWEEP).exists():
        inner = [folder / layout.CASES]
        for case in inner[0].glob("case-*.json"):
            case.unlink()
    for path in inner:
        with suppress(OSError):
            path.rmdir()
    if layout.holds_results(folder):
        with locked(folder):
            layout.clear(folder)


def publish_report(results: Result | Comparison | Sweep) -> None:
    """Write ``report.html`` into the folder of ``results``, if they have one."""
    if results.folder is None:
        return
    _release_memory()

    path = results.folder / layout.REPORT
    try:
        write_report(results, path)
    except OSError as error:
        raise RunError(
            f"The results are complete, but {path} cannot be written: {error.strerror}. "
            f"Write it later with: cosim report {quoted(results.folder)}"
        ) from None


def _release_memory() -> None:
    """glibc keeps what a run and its compiling have freed, and the report would come on top."""
    gc.collect()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
