"""A wheel built from this checkout holds all that a run needs."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parents[1]


def test_an_unpacked_wheel_builds_its_fmu_and_writes_a_report_outside_the_checkout(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    site = tmp_path / "site"
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(site)
    shipped = sorted(path.name for path in site.glob("cosim/_bundled/notebooks/*"))
    assert shipped == sorted(path.name for path in ROOT.glob("notebooks/[0-9]-*.ipynb"))

    script = "import cosim; cosim.run(controller='thermostat', days=1, out='o'); print(cosim)"
    apart = os.environ | {"PYTHONPATH": str(site), "COSIM_CACHE_DIR": str(tmp_path / "cache")}
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=apart, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert repr(str(site / "cosim" / "__init__.py")) in done.stdout
    assert (tmp_path / "o" / "report.html").stat().st_size > 10_000
