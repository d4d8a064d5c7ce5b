"""Timing a whole command, as a user meets it."""

import json
import subprocess
import sys
import tempfile
from time import perf_counter

_MEASURED = """
import resource, sys
from cosim.cli import main
try:
    main(sys.argv[1:])
finally:
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, file=sys.stderr)
"""


def time_run(*options: str) -> tuple[dict, float, float]:
    """The figures of ``cosim run``, its seconds with start-up, files and report, and peak MB."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", _MEASURED, "run", "--json", "--out", f"{folder}/run"]
        began = perf_counter()
        done = subprocess.run([*command, *options], capture_output=True, text=True, check=True)
        seconds = perf_counter() - began
    peak = int(done.stderr.split()[-1]) * (1 if sys.platform == "darwin" else 1024)
    return json.loads(done.stdout), seconds, peak / 1e6
