"""Ctrl-C at moments when Python does not pass it on as it is."""

import subprocess
import sys

import pytest

SCRIPT = """
import ctypes, signal, sys, time

def press():
    signal.raise_signal(signal.SIGINT)

def converted():  # As a C extension does while it is imported
    try:
        press()
    except KeyboardInterrupt:
        pass
    raise ImportError("initialization failed")

def dropped():  # As in a callback of the compiler
    ctypes.CFUNCTYPE(None)(press)()
    for _ in range(3000):
        time.sleep(0.01)

def fault():
    raise ValueError("a real fault")

class Finder:
    def find_spec(self, name, *rest):
        if name == "cosim.cli":
            globals()[sys.argv[1]]()

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Finder())
from cosim.__main__ import main
main()
"""


def start(event):
    return subprocess.run([sys.executable, "-c", SCRIPT, event], capture_output=True, text=True)


@pytest.mark.parametrize("event", ["press", "converted", "dropped"])
def test_ctrl_c_during_start_up_gives_no_traceback(event):
    done = start(event)
    assert (done.returncode, done.stderr) == (130, "Interrupted.\n")


def test_a_fault_is_not_taken_for_ctrl_c():
    done = start("fault")
    assert done.returncode == 1 and "a real fault" in done.stderr
