"""How much longer a first run takes than the next, for all that it has to compile.

python benchmarks/first_run.py [options of cosim run]
"""

import os
import subprocess
import sys
import tempfile
from time import perf_counter


def compiling_s(*options: str) -> tuple[float, float]:
    """The seconds that a week's run takes longer with an empty cache, and the processor's."""
    taken = []
    with tempfile.TemporaryDirectory() as folder:
        for name in ("first", "next"):
            command = [sys.executable, "-m", "cosim", "run", "--days", "7", *options]
            began, before = perf_counter(), os.times()
            subprocess.run(
                [*command, "--out", f"{folder}/{name}"],
                env=os.environ | {"COSIM_CACHE_DIR": f"{folder}/cache", "NUMBA_CACHE_DIR": ""},
                stdout=subprocess.DEVNULL,
                check=True,
            )
            taken.append((perf_counter() - began, sum(os.times()[2:4]) - sum(before[2:4])))
    return taken[0][0] - taken[1][0], taken[0][1] - taken[1][1]


if __name__ == "__main__":
    wall, processor = compiling_s(*sys.argv[1:])
    print(f"A first run's compiling: {wall:.1f} s ({processor:.1f} s of processor time)")
