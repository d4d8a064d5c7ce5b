"""Every notebook runs from top to bottom, on a short period."""

import json

import pytest

from cosim.bundled import bundled

NOTEBOOKS = sorted(bundled("notebooks").glob("*.ipynb"))
SHORT = {
    "1-paper": ("ITERATIONS = 2", 2),
    "2-weather-year": ("DAYS = 2; PRICES = [0.001]", 4),
    "3-own-fmu": ("DAYS = 1", 2),
    "4-theta-and-changing-dynamics": ("DAYS = 4; DAYS_BEFORE_CHANGE = 2", 3),
    "5-demand-charge": ("DAYS = 2; WARM_UP_DAYS = 0", 3),
    "6-own-controller": ("DAYS = 1; SEEDS = 2; WORKERS = 1", 2),
    "7-battery-size": ("DAYS = 2; SIZES_KWH = [0, 5]; WORKERS = 1", 2),
}
"""What follows each notebook's parameters, and how many figures it draws."""

each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def test_every_notebook_has_a_short_period():
    assert [path.stem for path in NOTEBOOKS] == list(SHORT)


@each_notebook
def test_a_notebook_is_stored_without_outputs(path):
    for cell in json.loads(path.read_bytes())["cells"]:
        assert not cell.get("outputs")
        assert cell.get("execution_count") is None


@each_notebook
def test_a_notebook_runs_without_a_warning_and_draws_its_figures(path, tmp_path, monkeypatch):
    nbclient = pytest.importorskip("nbclient", reason="the 'test' extra is not installed")
    import nbformat

    # Keeps the user's own kernels and start-up files out.
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path / "jupyter"))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    notebook = nbformat.read(path, as_version=4)
    overrides, figures = SHORT[path.stem]
    (parameters,) = (c for c in notebook.cells if "parameters" in c.metadata.get("tags", ()))
    parameters.source += f"\n{overrides}"
    resources = {"metadata": {"path": str(tmp_path)}}
    nbclient.NotebookClient(notebook, resources=resources, startup_timeout=300).execute()

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    drawn = [output.get("data", {}).get("application/vnd.plotly.v1+json") for output in outputs]
    assert sum(bool(figure and figure["data"]) for figure in drawn) == figures
