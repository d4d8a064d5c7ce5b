"""The benchmarks reach into the code, and are not run here. What they name must still be there."""

import runpy
from pathlib import Path
from pkgutil import resolve_name

STAGES = runpy.run_path(str(Path(__file__).parents[1] / "benchmarks" / "stages.py"))["STAGES"]


def test_every_stage_that_the_ablation_switches_off_exists():
    for stage in STAGES.values():
        for target, stand_in in stage.patches.items():
            owner, _, name = f"cosim.{target}".rpartition(".")
            found = resolve_name(owner)
            assert name in (found.remembered if isinstance(stand_in, property) else dir(found))
