"""The Python side of the controller FMU; fmus/controller/instance.h starts it and talks to it.

Both ends are on one machine, so numbers travel in its own byte order. The FMU sends the time, the
step size and all its values, as doubles. Every answer is an FMI status, the length of a message,
the index of the first value that follows and their count, as 32-bit integers; then the message and
the values. A step's message goes on after a NUL with the output ``status``. The first answer is
unasked: its index is the first output's, and it has every start value. Exported FMUs outlive
releases, so a change here that an older one cannot ignore needs a new ``PROTOCOL``.
"""

import os
import signal
import struct
import sys
import traceback
from pathlib import Path
from typing import IO

import numpy as np
from threadpoolctl import threadpool_limits

from cosim.arrays import Array
from cosim.errors import CosimError, InputError
from cosim.export.fmu import RECIPE, guid_of
from cosim.export.needs import hints
from cosim.export.plugin import Plugin
from cosim.export.recipe import Recipe
from cosim.export.variables import Layout
from cosim.files.atomic import GET_LATER

PROTOCOL = "1"
OK, WARNING, ERROR = 0, 1, 3
SOCKET_FD = 3
MAX_STATUS = 2000
"""In bytes. With a warning of the same words, it fits the FMU's buffer for a message."""
TIME_TOLERANCE_S = 1e-3
OFTEN_ZERO = ("forecast.other_load", "forecast.export_price", "forecast.peak")


class Slave:
    """Turns a master's steps, which may be shorter than the controller's, into its calls."""

    def __init__(self, path: Path) -> None:
        self._plugin, self.layout = Plugin.load(path), Layout(Recipe.read(path))
        self._outputs = self.layout.starts
        self._optional = [*OFTEN_ZERO, *(f"forecast.{name}" for name in hints(Recipe.read(path)))]
        self._next_s: float | None = None
        """When the next command is due."""
        self._now_s = self._last_size_s = self._elapsed_s = 0.0
        self._mean = np.zeros_like(self._outputs)
        self.status: list[str] = []

    def do_step(self, time_s: float, size_s: float, values: Array) -> tuple[Array, str]:
        """The outputs for the step from ``time_s``, and a warning or an empty text."""
        step_s, warning = self._plugin.step_s, ""
        if self._next_s is None:
            self._next_s = self._now_s = 86_400.0 * round(time_s / 86_400)
            if abs(time_s - self._now_s) > TIME_TOLERANCE_S:
                raise InputError("The controller starts at a midnight: a multiple of 86400 s.")
            warning = self._unconnected(values)
        if abs(time_s - self._now_s) > TIME_TOLERANCE_S:
            raise InputError(f"The last step ended at {self._now_s:g} s; none can be repeated.")
        due = time_s > self._next_s - TIME_TOLERANCE_S
        if not 0 < size_s <= self._next_s + due * step_s - time_s + TIME_TOLERANCE_S:
            raise InputError(
                f"A step of {size_s:g} s would skip a command. Use {step_s} s, or a divisor of it."
            )
        # A running mean, since a sum and a division would not return a single value exactly.
        if self._last_size_s:
            self._elapsed_s += self._last_size_s
            self._mean += (values - self._mean) * (self._last_size_s / self._elapsed_s)
        if due:
            self._decide(values, self._mean)
            was_well, self.status = not self.status, self._plugin.status
            warning = " ".join([warning, *self.status * was_well]).strip()
            self._outputs[self.layout.at["faults"]] = len(self.status)
            self._next_s += step_s
            self._mean, self._elapsed_s = np.zeros_like(values), 0.0
        self._now_s, self._last_size_s = time_s + size_s, size_s
        return self._outputs[self.layout.first_output :], warning

    def _decide(self, now: Array, past: Array) -> None:
        at, plugin = self.layout.at, self._plugin

        def group(values: Array, prefix: str) -> dict:
            return {
                n.removeprefix(prefix): values[i] for n, i in at.items() if n.startswith(prefix)
            }

        def optional(name: str) -> Array | None:
            return past[at[name]] if name in at and now[at[f"{name}_connected"]] else None

        applied = optional("applied")
        if applied is None and not self._outputs[at["active"]]:
            applied = self._outputs[at["command"]]
        stores = group(past, "stores.")
        command = plugin.step(
            now[at["temperature"]],
            group(past, "measured."),
            group(now, "forecast."),
            applied=applied,
            heat=optional("heat"),
            stores=stores | {"charge": now[at["stores.charge"]]} if stores else None,
            **{name: float(past[at[name]]) for name in ("electricity", "fuel") if name in at},
        )
        if command is not None:
            given = ~np.isnan(command)  # The stores' bands go on while the rest is handed back.
            self._outputs[at["command"][given]] = command[given]
        self._outputs[at["active"]] = command is not None and given.all()
        self._outputs[at["fallback"]] = plugin.fallback

    def _unconnected(self, values: Array) -> str:
        same = values == self.layout.starts
        names = [
            name
            for name, at in self.layout.at.items()
            if name.startswith("forecast.") and name not in self._optional and same[at].all()
        ]
        if not names:
            return ""
        return f"These inputs still have their start values: {', '.join(names)}. Connect them."


def _channel() -> tuple[IO[bytes], IO[bytes]]:
    """The requests and the answers: a socket, or on Windows the standard input and output."""
    if sys.platform != "win32":
        return os.fdopen(SOCKET_FD, "rb"), os.fdopen(os.dup(SOCKET_FD), "wb")
    ends = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # Nothing that is printed may come between the answers. A host may have no standard error.
    os.dup2(2 if sys.stderr else os.open(os.devnull, os.O_WRONLY), 1)
    return ends


def main(protocol: str, resources: str, guid: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The host decides when to stop.
    requests, answers = _channel()

    def answer(status: int, message: str, first: int = 0, values: Array | None = None) -> None:
        text, data = message.encode(), b"" if values is None else values.tobytes()
        answers.write(struct.pack("=4I", status, len(text), first, len(data) // 8) + text + data)
        answers.flush()

    when = ""
    try:
        path = Path(resources) / RECIPE
        if protocol != PROTOCOL:
            raise InputError(f"This FMU comes from a later release of cosim. {GET_LATER}")
        slave = Slave(path)
        if guid != guid_of(path.read_bytes()):
            raise InputError(f"The GUID {guid} is not that of {path}. Export the FMU again.")
        first, starts = slave.layout.first_output, slave.layout.starts
        answer(OK, "", first, starts)
        size = 8 * (2 + len(starts))
        with threadpool_limits(1):
            while len(request := requests.read(size)) == size:
                numbers = np.frombuffer(request)
                when = f"At {numbers[0]:.10g} s: "
                outputs, warning = slave.do_step(numbers[0], numbers[1], numbers[2:])
                status = "\n".join(slave.status).encode()[:MAX_STATUS].decode(errors="ignore")
                answer(WARNING if warning else OK, f"{warning}\0{status}", first, outputs)
    except ConnectionError:  # The host has gone, and nothing more can be flushed.
        os._exit(0)
    except CosimError as error:
        answer(ERROR, f"{when}{error}")
    except Exception:  # The host's log is the only place where a user would find it.
        answer(ERROR, f"{when}{traceback.format_exc()}")


if __name__ == "__main__":
    main(*sys.argv[1:])
