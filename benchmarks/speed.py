"""The four ratios of docs/performance.md, each measured within this one run.

pip install ".[benchmarks]"
python benchmarks/speed.py
"""

import tempfile
from pathlib import Path

import peers
from first_run import compiling_s
from scaling import zones
from table import markdown
from timing import time_run

import cosim


def medium_office() -> float:
    """``lmpc``'s wall time over ``builtin``'s. Both simulate the days of identification too."""
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder) / "office.toml"
        cosim.init_scenario("energyplus:RefBldgMediumOfficeNew2004", draft)
        options = str(draft), "--start", "01-15", "--days"
        time_run(*options, "1")  # Compiled code is cached before any clock runs.
        lmpc, builtin = (
            time_run(*options, "14", "--controller", name)[1] for name in ("lmpc", "builtin")
        )
    print(f"The medium office for 14 days: lmpc {lmpc:.1f} s, builtin {builtin:.1f} s")
    return lmpc / builtin


def main() -> None:
    against_do_mpc, per_step = peers.compare(), zones()
    rows = [
        ["do-mpc's time per step over a whole default year's", f"{against_do_mpc:.0f} ×"],
        ["time per step at 50 zones over 5", f"{per_step[50] / per_step[5]:.1f} ×"],
        ["the DOE medium office for 14 days, `lmpc` over `builtin`", f"{medium_office():.1f} ×"],
        ["a first run's compiling", f"{compiling_s()[0]:.0f} s"],
    ]
    print(markdown(["what", "measured"], rows))


if __name__ == "__main__":
    main()
