"""A wheel built from this checkout holds all that a run needs."""

import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parents[1]


def test_an_unpacked_wheel_runs_outside_the_checkout_with_no_compiler_on_the_path(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    site = tmp_path / "site"
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(site)
    shipped = sorted(path.name for path in site.glob("cosim/_bundled/notebooks/*"))
    assert shipped == sorted(path.name for path in ROOT.glob("notebooks/[0-9]-*.ipynb"))

    script = "import cosim; cosim.run(controller='thermostat', days=1, out='o'); print(cosim)"
    apart = os.environ | {"PYTHONPATH": str(site), "COSIM_CACHE_DIR": str(tmp_path / "cache")}
    apart |= {"PATH": "", "CC": ""}  # ziglang is then the only compiler.
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=apart, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert repr(str(site / "cosim" / "__init__.py")) in done.stdout
    assert list(tmp_path.glob("cache/fmu/office-*/files/binaries/*/office.*"))
    assert (tmp_path / "o" / "report.html").stat().st_size > 10_000


def test_nothing_sends_a_user_to_the_other_project_of_this_name():
    advice = re.compile(r"(install|upgrade) (-\S+ )*[\"']?cosim(?!['’]s| into)", re.IGNORECASE)
    assert advice.search("pip install -U 'cosim[sweep]'") and advice.search("Upgrade cosim.")
    patterns = ("README.md", "docs/*.md", "cosim/**/*.py", "fmus/**/*.[ch]", "notebooks/*.ipynb")
    files = [file for pattern in patterns for file in ROOT.glob(pattern)]
    assert not [file for file in files if advice.search(file.read_text(encoding="utf-8"))]
