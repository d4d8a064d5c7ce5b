"""``cosim report`` and ``cosim notebooks``."""

import os
import shutil
import sys
from pathlib import Path

import pytest

from cosim.cli import notebooks


@pytest.fixture(scope="module")
def originals(simulate, tmp_path_factory):
    root = tmp_path_factory.mktemp("runs")
    for name, margin in (("tight", 1.0), ("loose", 0.2)):
        simulate(days=2, out=root / name, settings={"controller.thermostat.margin_k": margin})
        (root / name / "report.html").unlink()
    return root


@pytest.fixture
def folders(cli, originals):
    """The runs ``tight`` and ``loose`` in the working folder, without their reports."""
    shutil.copytree(originals, ".", dirs_exist_ok=True)


def read(path):
    return Path(path).read_text(encoding="utf-8")


def test_one_folder_gets_its_own_page(cli, folders):
    assert cli("report", "tight")[:2] == (0, f"Report: {Path('tight/report.html')}\n")
    assert "In 2 days, thermostat costs" in read("tight/report.html")


def test_several_folders_share_a_page_that_shows_how_they_differ(cli, folders):
    assert cli("report", "tight", "loose", "./tight")[0] == 0
    (page,) = Path("results").glob("*/report.html")
    assert "Against thermostat (tight), thermostat (loose) costs" in read(page)
    assert "<td>controller.thermostat.margin_k</td><td>1.0</td><td>0.2</td></tr>" in read(page)
    assert not Path("tight/report.html").exists()


def test_each_writes_into_every_folder(cli, folders):
    assert cli("report", "tight", "loose", "--each")[0] == 0
    assert len(list(Path().glob("*/report.html"))) == 2


def test_out_replaces_a_report_and_nothing_else(cli, folders):
    for _ in range(2):
        assert cli("report", "tight", "--out", "pages/a.html")[0] == 0
    Path("mine.html").write_text("mine")
    status, _, error = cli("report", "tight", "--out", "mine.html")
    assert (status, read("mine.html")) == (2, "mine")
    assert "is not a report" in error


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nowhere"], "does not exist"),
        (["."], "holds no results"),
        (["tight", "loose", "--baseline", "mpc"], "'mpc' is not among the runs"),
        (["tight", "--each", "--out", "a.html"], "takes no --out"),
        (["tight", "--out", "a.pdf"], "is HTML"),
    ],
)
def test_wrong_input_is_refused_and_leaves_nothing(cli, folders, arguments, message):
    status, _, error = cli("report", *arguments)
    assert status == 2
    assert message in error
    assert sorted(path.name for path in Path().iterdir()) == ["loose", "tight"]


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("timeseries.csv", "temperature_room", "T"),
        ("timeseries.csv", ",16,", ",cold,"),
        ("timeseries.csv", "00:10:00", "00:00:00"),
        ("days.csv", "cost_per_m2", "cost"),
        ("kpis.json", "cost_per_m2", "cost"),
        ("scenario.toml", "[run]", "[run"),
    ],
)
def test_edited_results_are_refused(cli, folders, file, old, new):
    path = Path("tight", file)
    assert old in read(path)
    path.write_text(read(path).replace(old, new), encoding="utf-8")
    status, _, error = cli("report", "tight")
    assert status == 2
    assert "tight" in error


def test_notebooks_are_copied_and_a_readers_changes_stay(cli):
    assert cli("notebooks", "--copy-only")[0] == 0
    first, second, *rest = sorted(Path("notebooks").glob("*.ipynb"))
    assert len(rest) == 6
    first.write_text("mine")
    second.unlink()
    assert cli("notebooks", "--copy-only")[0] == 0
    assert (read(first), second.exists()) == ("mine", True)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows starts a child process instead")
def test_notebooks_open_in_this_interpreters_jupyterlab(cli, monkeypatch):
    started = []
    monkeypatch.setattr(notebooks, "require", lambda *_: None)
    monkeypatch.setattr(os, "execv", lambda _, command: started.extend(command))
    assert cli("notebooks", "mine", "--no-browser")[0] == 0
    root = f"--ServerApp.root_dir={Path('mine').resolve()}"
    assert started == [sys.executable, "-m", "jupyterlab", root, "--no-browser"]
    started.clear()
    assert cli("notebooks", "mine", "--allow-root")[0] == 0
    assert started == [sys.executable, "-m", "jupyterlab", root, "--allow-root"]


def test_notebooks_name_the_missing_extra(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "jupyterlab", None)
    status, _, error = cli("notebooks")
    assert status == 2
    assert "[notebooks]" in error
