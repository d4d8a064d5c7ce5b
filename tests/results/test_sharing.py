"""Results that another run or a spreadsheet is using. Windows' refusals are acted out."""

import logging
import os
import sys
from pathlib import Path

import pytest

import cosim
from cosim.files import atomic
from cosim.files.quoting import quoted
from cosim.results.lock import locked

pytestmark = pytest.mark.usefixtures("quick")
SHORT = {"controller": "thermostat", "engine": "numpy", "days": 3}


@pytest.fixture
def opened(monkeypatch):
    """The names of the files that a spreadsheet holds."""
    names = set()

    def guarded(real, which, code):
        def call(*paths, **options):
            if Path(paths[which]).name in names and Path(paths[which]).exists():
                error = PermissionError(13, "Access is denied")
                error.winerror = code
                raise error
            return real(*paths, **options)

        return call

    for name, which, code in (("replace", 1, 5), ("rename", 0, 32), ("unlink", 0, 32)):
        monkeypatch.setattr(os, name, guarded(getattr(os, name), which, code))
    monkeypatch.setattr(atomic, "MOMENT_S", 0.01)
    return names


def test_a_run_goes_on_while_its_days_are_open_and_waits_at_the_end(
    tmp_path, opened, monkeypatch, figures
):
    days, told = [], []

    def close(text, path):
        told.append((path.name, days[-1]))
        opened.clear()

    monkeypatch.setattr(logging.getLogger("cosim"), "warning", close)
    monkeypatch.setattr("cosim.results.store.CHECKPOINT_EVERY_S", 0)
    monkeypatch.setattr("cosim.results.store.CHECKPOINT_TIME_SHARE", 1e9)
    opened.add("days.csv")
    result = cosim.run(out=tmp_path, progress=lambda _, done, __: days.append(done), **SHORT)
    assert told == [("days.csv", result.info.total_days)]
    assert figures(result.kpis) == pytest.approx(figures(cosim.run(**SHORT).kpis), nan_ok=True)
    assert len(cosim.load_results(tmp_path).days) == result.info.total_days


def test_a_file_that_is_never_closed_leaves_a_run_to_resume(tmp_path, opened, monkeypatch):
    monkeypatch.setattr(atomic, "PATIENCE_S", 0.05)
    opened.add("days.csv")
    with pytest.raises(cosim.RunError, match=r"days\.csv is open in another program"):
        cosim.run(out=tmp_path, **SHORT)
    opened.clear()
    assert cosim.run(out=tmp_path, resume=True).kpis["complete"]


def test_missing_rights_are_not_waited_for(tmp_path, monkeypatch):
    def refuse():
        raise PermissionError(13, "no rights")

    monkeypatch.setattr(atomic, "MOMENT_S", 0.01)
    with pytest.raises(PermissionError, match="no rights"):
        atomic.when_free(tmp_path / "absent", refuse)


def test_a_comparison_that_is_being_written_is_not_overwritten(tmp_path):
    options = {"controllers": "thermostat", "engine": "numpy", "days": 1, "out": tmp_path}
    cosim.compare(**options)
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    with locked(tmp_path / "thermostat"), pytest.raises(cosim.InputError, match="Another run"):
        cosim.compare(overwrite=True, **options)
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before


@pytest.mark.parametrize(
    ("platform", "path", "word"),
    [
        ("win32", r"C:\runs\büro-1", r"C:\runs\büro-1"),
        ("win32", r"C:\My Runs\a&b", r'"C:\My Runs\a&b"'),
        ("linux", "my runs/a", "'my runs/a'"),
    ],
)
def test_a_printed_path_suits_the_shell(monkeypatch, platform, path, word):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        printed = quoted(path)
    assert printed == word
