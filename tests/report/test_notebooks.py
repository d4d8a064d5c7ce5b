"""Every notebook runs from top to bottom, on a short period, and can be read without running."""

import json
import re

import pytest

from cosim.bundled import bundled

NOTEBOOKS = sorted(bundled("notebooks").glob("*.ipynb"))
SHORT = {
    "1-building-and-bill": ("DAYS = 1; WARM_UP_DAYS = 0; WHEN = '01-08 05:00'", 2),
    "2-weather-year": ("DAYS = 2; CURVE_DAYS = 1; PRICES = [0.001]", 4),
    "3-own-fmu": ("DAYS = 1", 2),
    "4-theta-and-changing-dynamics": ("DAYS = 4; DAYS_BEFORE_CHANGE = 2", 3),
    "5-demand-charge": ("DAYS = 2; WARM_UP_DAYS = 0", 3),
    "6-own-controller": ("DAYS = 1; SEEDS = 2; WORKERS = 1", 2),
    "7-battery-size": ("DAYS = 2; SIZES_KWH = [0, 5]; WORKERS = 1", 2),
    "8-paper": ("ITERATIONS = 2", 2),
}
"""What follows each notebook's parameters, and how many figures it draws."""

each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def test_every_notebook_has_a_short_period():
    assert [path.stem for path in NOTEBOOKS] == list(SHORT)


@each_notebook
def test_a_notebook_is_stored_with_small_pictures_and_no_local_path(path):
    cells = [cell for cell in json.loads(path.read_bytes())["cells"] if cell["cell_type"] == "code"]
    assert [cell["execution_count"] for cell in cells] == list(range(1, len(cells) + 1))
    outputs = [output for cell in cells for output in cell["outputs"]]
    pictures = [output.get("data", {}).pop("image/png", None) for output in outputs]
    assert sum(map(bool, pictures)) == SHORT[path.stem][1], "make refresh-notebooks"
    assert not re.search(r"/(home|root|tmp|Users|work)/|site-packages|plotly", json.dumps(outputs))
    assert path.stat().st_size < 300_000


@pytest.fixture(scope="module")
def kernel(tmp_path_factory):
    """One for all notebooks, since starting it takes longer than most of them."""
    pytest.importorskip("nbclient", reason="the 'test' extra is not installed")
    from jupyter_client import AsyncKernelManager
    from jupyter_core.utils import run_sync

    home = tmp_path_factory.mktemp("jupyter")
    with pytest.MonkeyPatch.context() as patch:  # Keeps the user's own kernels and files out.
        patch.setenv("JUPYTER_DATA_DIR", str(home / "jupyter"))
        patch.setenv("IPYTHONDIR", str(home / "ipython"))
        manager = AsyncKernelManager()
        run_sync(manager.start_kernel)()
    yield manager
    run_sync(manager.shutdown_kernel)(now=True)


@pytest.fixture
def execute(kernel, tmp_path):
    """Runs a notebook with no names left from another, and returns its outputs."""
    import nbclient
    from nbformat.v4 import new_code_cell

    def run(notebook):
        fresh = f"%reset -f\n__import__('os').chdir({str(tmp_path)!r})"
        notebook.cells.insert(0, new_code_cell(fresh))
        client = nbclient.NotebookClient(notebook, km=kernel, startup_timeout=300)
        try:
            client.execute()
        finally:
            client.kc.stop_channels()
        return [output for cell in notebook.cells for output in cell.get("outputs", ())]

    return run


@each_notebook
def test_a_notebook_runs_without_a_warning_and_draws_its_figures(path, execute):
    import nbformat

    notebook = nbformat.read(path, as_version=4)
    overrides, figures = SHORT[path.stem]
    (parameters,) = (c for c in notebook.cells if "parameters" in c.metadata.get("tags", ()))
    parameters.source += f"\n{overrides}"
    outputs = execute(notebook)
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    drawn = [output.get("data", {}).get("application/vnd.plotly.v1+json") for output in outputs]
    assert sum(bool(figure and figure["data"]) for figure in drawn) == figures


SLOW = """
import logging, cosim
from unittest.mock import patch
from IPython.display import DisplayHandle
from cosim.jit import _compile

def twice(x):
    return 2 * x

twice.__module__ = "cosim.new"

class Compiling:
    def __init__(self, plant):
        self.loop = _compile(twice)._jit()

    def step(self, observation):
        if not self.loop.signatures:
            logging.getLogger("cosim").warning("Look out.")
        return [self.loop(0.0)]

def update(self, content, raw):
    print(content.get("text/plain", "gone"))

with patch.object(DisplayHandle, "update", update), patch("cosim.notebook_progress.REDRAW_S", 0):
    with patch("cosim.jit.kernels.TELL_EVERY_S", 0):
        cosim.run(controller=Compiling, engine="numpy", days=2)
"""


def test_a_call_shows_its_days_and_its_compiling_and_still_warns(execute):
    from nbformat.v4 import new_code_cell, new_notebook

    outputs = execute(new_notebook(cells=[new_code_cell(SLOW)]))
    told = {
        name: "".join(o.text for o in outputs if o.get("name") == name)
        for name in ("stdout", "stderr")
    }
    assert re.search(r"Compiling loops.*1 of 2\n.*2 of 2\ngone\n$", told["stdout"], re.S)
    assert told["stderr"] == "Look out.\n"
    assert sum(output.output_type == "display_data" for output in outputs) == 1
