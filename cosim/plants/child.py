"""Any plant in a process of its own, so that its crash or stall cannot take the run with it."""

import contextlib
import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import weakref
from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from cosim.arrays import Array
from cosim.errors import InputError, RunError
from cosim.plants.base import Boundary, Plant
from cosim.plants.clock import describe_step, start_time_s
from cosim.plants.wire import unpacked
from cosim.signals import PlantInfo, Reading

LOG = "console.log"
"""The file in the child's folder that takes its standard output and standard error."""

LOG_LINES = 15
MAX_LOG_BYTES = 20_000_000
CLOSE_TIMEOUT_S = 3.0

T = TypeVar("T")


class ChildPlant(Plant):
    """The plant that ``factory()`` builds, in a child process that starts on first use.

    ``factory`` must be importable, such as a ``functools.partial`` of a class. The child works in
    a new folder, which is also its ``tempfile.gettempdir()`` and is removed however the child
    ends. A fault raises an error with the simulated time, the end of the child's console output
    and the end of each file in that folder that matches a pattern in ``logs``. The advice
    ``before_new_year`` is added if the simulation fails at once, before 1 January.
    """

    def __init__(
        self,
        factory: Callable[[], Plant],
        *,
        name: str,
        timeout_s: float = 120.0,
        start_timeout_s: float | None = None,
        logs: tuple[str, ...] = (),
        environment: Mapping[str, str] | None = None,
        info: PlantInfo | None = None,
        warnings: tuple[str, ...] = (),
        before_new_year: str = "",
    ) -> None:
        self.warnings, self._before_new_year = warnings, before_new_year
        self._factory, self._name = factory, name
        if info is not None:
            self.info = info
        self._timeout_s = timeout_s
        self._start_timeout_s = start_timeout_s or max(5 * timeout_s, 30.0)
        self._logs, self._environment = (LOG, *logs), dict(environment or {})
        self._child: _Child | None = None
        self._boundary: Boundary | None = None
        self._k = 0

    @cached_property
    def info(self) -> PlantInfo:  # type: ignore[override]
        return self._ask("info", None)

    def start(self, boundary: Boundary) -> Reading:
        self._boundary, self._k = boundary, 0
        return self._ask("start", boundary)

    def step(self, command: Array | None) -> Reading:
        reading = unpacked(self._ask("step", None if command is None else command.tolist()))
        self._k += 1
        return reading

    def notes(self) -> list[str]:
        return self._ask("notes", None)

    def close(self) -> None:
        if self._child is not None:
            self._child = None
            self._stop()

    def _ask(self, request: str, argument: object) -> Any:
        if self._child is None:
            self._child = _Child(self._environment)
            self._stop = weakref.finalize(self, self._child.stop)
            self._ask("build", self._factory)
        child = self._child
        timeout_s = self._timeout_s if request == "step" else self._start_timeout_s
        status, answer = child.exchange(request, argument, timeout_s)
        if status == "done":
            return answer
        log = _tails(child.folder, self._logs)
        self.close()
        if status == "refused":
            raise InputError(f"{answer}{log}")
        when = "while loading"
        if self._boundary is not None:
            moment = describe_step(self._boundary, self._k)
            when = f"at {moment}" if request == "step" else f"while starting at {moment}"
            if self._before_new_year and start_time_s(self._boundary) < 0 and self._k < 2:
                answer = f"{answer} {self._before_new_year}"
        raise RunError(f"{self._name} failed {when}: {answer}{log}")


def run_in_child(function: Callable[[], T], failure: str, timeout_s: float) -> T:
    """The result of ``function()``, from a child process. ``failure`` begins any error."""
    child = _Child({})
    try:
        status, answer = child.exchange("call", function, timeout_s)
        if status == "done":
            return answer
        log = _tails(child.folder, (LOG,))
    finally:
        child.stop()
    raise InputError(answer + log) if status == "refused" else RunError(f"{failure}: {answer}{log}")


class _Child:
    """The process, its folder, and a watchdog that ends it when an answer is overdue."""

    def __init__(self, environment: Mapping[str, str]) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="cosim-")).resolve()
        inherited = {
            **os.environ,
            **dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(self.folder)),
            "PYTHONPATH": os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path),
        }
        with (self.folder / LOG).open("ab") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-m", "cosim.plants.worker", str(self.folder), str(os.getpid())],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                cwd=self.folder,
                env=inherited | dict(environment),
                start_new_session=True,  # Ctrl-C reaches only the parent, which closes the child.
            )
        assert self._process.stdin is not None and self._process.stdout is not None
        self._requests, self._answers = self._process.stdin, self._process.stdout
        self._waiting_for: object | None = None
        self._allowance_s = 0.0
        self._stalled = False
        self._stopped = threading.Event()
        threading.Thread(target=self._watch, daemon=True).start()

    def exchange(self, request: str, argument: object, timeout_s: float) -> tuple[str, Any]:
        """Send a request, and return ``done``, ``refused`` or ``failed`` with the answer."""
        message = pickle.dumps((request, argument), pickle.HIGHEST_PROTOCOL)
        self._allowance_s = timeout_s
        self._waiting_for = object()
        try:
            self._requests.write(message)
            self._requests.flush()
            answer = pickle.load(self._answers)
        except (EOFError, OSError, pickle.UnpicklingError):
            return "failed", self._cause_of_death(timeout_s)
        self._waiting_for = None
        return answer

    def stop(self) -> None:
        self._stopped.set()
        with contextlib.suppress(OSError):
            self._requests.close()
        try:
            if self._waiting_for is None:
                with contextlib.suppress(subprocess.TimeoutExpired):
                    self._process.wait(CLOSE_TIMEOUT_S)
        finally:
            self._kill()
            self._process.wait()
            self._answers.close()
            shutil.rmtree(self.folder, ignore_errors=True)

    def _watch(self) -> None:
        # Counting ticks, not the clock, forgives a pause of this process (Ctrl-Z, a closed lid).
        tick_s, waited_s, watched = 0.1, 0.0, None
        while not self._stopped.wait(tick_s):
            request = self._waiting_for
            waited_s = waited_s + tick_s if request is watched else 0.0
            watched = request
            self._trim_log()
            if request is not None and waited_s >= self._allowance_s:
                self._stalled = True
                self._kill()
                return

    def _trim_log(self) -> None:
        """Keep a talkative plant from filling the disk. Only the log's end is ever shown."""
        with contextlib.suppress(OSError):
            if (self.folder / LOG).stat().st_size > MAX_LOG_BYTES:
                os.truncate(self.folder / LOG, 0)

    def _kill(self) -> None:
        """End the child and whatever it started."""
        with contextlib.suppress(OSError):
            if sys.platform == "win32":
                self._process.kill()
            else:
                os.killpg(self._process.pid, signal.SIGKILL)

    def _cause_of_death(self, timeout_s: float) -> str:
        code = self._process.wait()
        if self._stalled:
            return (
                f"it stalled, with no answer in {timeout_s:g} s. "
                "If it is only slow, raise timeout_s in the scenario."
            )
        if code < 0:
            return f"its process crashed ({signal.strsignal(-code)})."
        if code >= 0xC0000000:  # Windows gives the fault as the exit status.
            return f"its process crashed (0x{code:X})."
        return f"its process ended with exit status {code}."


def _tails(folder: Path, patterns: tuple[str, ...]) -> str:
    """The last lines of each log that is not empty."""
    text = ""
    for path in (path for pattern in patterns for path in sorted(folder.rglob(pattern))):
        with path.open("rb") as file:
            file.seek(max(path.stat().st_size - 8192, 0))
            lines = file.read().decode(errors="replace").splitlines()
        shown = ["".join(filter(str.isprintable, line))[:300] for line in lines if line.strip()]
        if shown:
            title = "Its log" if path.name == LOG else path.name
            text += f"\n{title} ends:\n  " + "\n  ".join(shown[-LOG_LINES:])
    return text
