"""Short jobs for the engine, each in a process of its own."""

import subprocess
import sys
from pathlib import Path

from cosim.errors import InputError
from cosim.extras import require
from cosim.plants.energyplus.log import errors_in

TIMEOUT_S = 600

_MAIN = """
import sys
from pyenergyplus.api import EnergyPlusAPI
api = EnergyPlusAPI()
sys.exit(api.runtime.run_energyplus(api.state_manager.new_state(), sys.argv[1:]))
"""


def run_engine(folder: Path, arguments: list[str], result: str, name: str) -> str:
    """Run the engine in ``folder`` on the model ``name``, and return its file ``result``."""
    require("pyenergyplus", "energyplus")
    try:
        done = subprocess.run(
            [sys.executable, "-c", _MAIN, "-d", "out", *arguments],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=TIMEOUT_S,
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"EnergyPlus did not finish reading {name} in {TIMEOUT_S} s.") from None
    path = folder / "out" / result
    if done.returncode or not path.exists():
        log = errors_in(folder / "out") or done.stderr.decode(errors="replace")[-1000:]
        raise InputError(f"EnergyPlus cannot read {name}. Its log says:\n{log}")
    return path.read_text(encoding="utf-8", errors="replace")
