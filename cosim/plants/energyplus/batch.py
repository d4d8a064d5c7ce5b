"""Short jobs for the engine, each in a process of its own."""

import shutil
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
    done = _run([sys.executable, "-c", _MAIN, "-d", "out", *arguments], folder, name)
    path = folder / "out" / result
    if done.returncode or not path.exists():
        log = errors_in(folder / "out") or done.stderr.decode(errors="replace")[-1000:]
        raise InputError(f"EnergyPlus cannot read {name}. Its log says:\n{log}")
    return path.read_text(encoding="utf-8", errors="replace")


def run_expand_objects(folder: Path, name: str) -> tuple[str, list[str]]:
    """What ExpandObjects makes of ``in.idf`` in ``folder``, if anything, and the lines of its log.

    Errors call the model ``name``.
    """
    # The wheel puts the program beside its package. An installation has the same layout.
    home = Path(require("pyenergyplus", "energyplus").__path__[0]).parent
    program = shutil.which("ExpandObjects", path=home) or shutil.which("ExpandObjects")
    if program is None:
        raise InputError(
            f"{name} has HVACTemplate objects, and there is no ExpandObjects in {home} or on the "
            "PATH. Run that of an EnergyPlus installation, and use the expanded.idf that it writes."
        )
    done = _run([program], folder, name)
    text, log = (
        path.read_text(encoding="utf-8", errors="replace") if path.exists() else ""
        for path in (folder / "expanded.idf", folder / "expandedidf.err")
    )
    lines = (log + done.stderr.decode(errors="replace")).splitlines()
    # The wheel has no dictionary. The engine checks the ranges and choices itself.
    lines = [line for line in lines if "energy+.idd" not in line.lower()]
    return "" if done.returncode else text, lines or ["nothing"]


def _run(command: list[str], folder: Path, name: str) -> subprocess.CompletedProcess[bytes]:
    try:
        return subprocess.run(
            command,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=TIMEOUT_S,
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"EnergyPlus did not finish reading {name} in {TIMEOUT_S} s.") from None
