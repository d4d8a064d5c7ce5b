"""How much longer a first run takes than the next, for all that it has to compile.

    python benchmarks/first_run.py [options of cosim run]
    python benchmarks/first_run.py --record    # after a kernel's arguments have changed

``--record`` writes cosim/jit/calls.json, from which a first run's helper processes compile.
"""

import json
import os
import subprocess
import sys
import tempfile
from time import perf_counter

CONTROLLERS = ("lmpc", "schedule")

_CALLS = """
import json, sys, cosim, cosim.jit.ahead
cosim.run(controller=sys.argv[1], engine="numpy", days=8)
print(json.dumps(cosim.jit.ahead.history))
"""


def calls_of(controller: str) -> list:
    """The kernels that a run of ``controller`` calls, in order, with their types."""
    return json.loads(subprocess.check_output([sys.executable, "-c", _CALLS, controller]))


def record() -> None:
    from cosim.jit.ahead import CALLS

    groups = (
        f'"{name}": [\n' + ",\n".join(map(json.dumps, calls_of(name))) + "\n]"
        for name in CONTROLLERS
    )
    CALLS.write_text("{\n" + ",\n".join(groups) + "\n}\n")


def compiling_s(*options: str) -> tuple[float, float]:
    """The seconds that a week's run takes longer with an empty cache, and the processor's."""
    taken = []
    with tempfile.TemporaryDirectory() as folder:
        for name in ("first", "next"):
            command = [sys.executable, "-m", "cosim", "run", "--days", "7", *options]
            began, before = perf_counter(), os.times()
            subprocess.run(
                [*command, "--out", f"{folder}/{name}"],
                env=os.environ | {"COSIM_CACHE_DIR": f"{folder}/cache"},
                stdout=subprocess.DEVNULL,
                check=True,
            )
            taken.append((perf_counter() - began, sum(os.times()[2:4]) - sum(before[2:4])))
    return taken[0][0] - taken[1][0], taken[0][1] - taken[1][1]


if __name__ == "__main__":
    if sys.argv[1:] == ["--record"]:
        record()
    else:
        wall, processor = compiling_s(*sys.argv[1:])
        print(
            f"A first run's compiling: {wall:.1f} s "
            f"({processor:.1f} s of processor time, {os.cpu_count()} cores)"
        )
