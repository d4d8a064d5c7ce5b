"""The child's side of :class:`cosim.plants.child.ChildPlant`.

Requests and answers travel over the two private pipes that the parent opened; nothing is stored.
"""

import contextlib
import ctypes
import os
import pickle
import shutil
import signal
import sys
import threading
import time
from typing import IO, Any, NoReturn

import numpy as np

from cosim.errors import CosimError, InputError
from cosim.plants.wire import packed


def serve(requests: IO[bytes], answers: IO[bytes]) -> None:
    """Answer requests until the parent closes the pipe."""
    plant: Any = None
    value: Any
    while True:
        try:
            request, argument = pickle.load(requests)
        except EOFError:
            break
        try:
            if request == "step":
                value = packed(plant.step(None if argument is None else np.array(argument)))
            elif request == "build":
                plant, value = argument(), None
            elif request == "call":
                value = argument()
            elif request == "notes":
                value = plant.notes()
            else:
                value = plant.info if request == "info" else plant.start(argument)
            answer = "done", value
        except CosimError as error:
            answer = "refused" if isinstance(error, InputError) else "failed", str(error)
        except Exception as error:  # Engines raise bare exceptions; the parent reports them.
            answer = "failed", f"{error} ({type(error).__name__})."
        pickle.dump(answer, answers, pickle.HIGHEST_PROTOCOL)
        answers.flush()
    if plant is not None:
        plant.close()


def _take_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Move the pipes out of the plant's reach, and send all that it prints to the log."""
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    with contextlib.suppress(OSError, ValueError, TypeError):  # A crash must not lose C's buffer.
        libc = ctypes.CDLL(None)
        stdout = ctypes.c_void_p.in_dll(libc, "__stdoutp" if sys.platform == "darwin" else "stdout")
        libc.setbuf(stdout, None)
    return requests, answers


def _leave(folder: str) -> NoReturn:
    shutil.rmtree(folder, ignore_errors=True)
    if sys.platform != "win32":
        os.killpg(os.getpid(), signal.SIGKILL)
    os._exit(0)


def _outlive_no_parent(folder: str, parent: int) -> None:
    """Clean up even when the parent is killed while the plant is stalled."""
    while os.getppid() == parent:
        time.sleep(0.5)
    _leave(folder)


def main(folder: str, parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    pipes = _take_pipes()
    if sys.platform != "win32":
        threading.Thread(target=_outlive_no_parent, args=(folder, parent), daemon=True).start()
    with contextlib.suppress(BrokenPipeError):
        serve(*pipes)
    _leave(folder)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
