"""What travels with a case to a worker that shares no disk."""

import shutil
from pathlib import Path

import pytest

import cosim
from cosim.sweep.job import Contents, make_job, run_job


def on_worker(scenario, home, look, monkeypatch):
    """What ``look`` finds in the scenario that a worker runs, once the user's folder is gone."""
    job = make_job(scenario, Contents())
    contents = [Path(file).read_bytes() for file in job.files]
    shutil.rmtree(home)
    seen = []

    def run(received):
        seen.append(look(received))
        raise cosim.RunError(f"{received.plant.model} failed.")

    monkeypatch.setattr("cosim.sweep.job.run", run)
    assert run_job(job, *contents)["error"] == f"{scenario.plant.model} failed."
    return seen[0]


@pytest.fixture
def home(tmp_path):
    (tmp_path / "home" / "models").mkdir(parents=True)
    return tmp_path / "home"


def test_an_fmu_brings_its_libraries_and_nothing_else_of_their_folder(home, monkeypatch):
    for name in ("models/a.fmu", "libgfortran.so.3", "private.txt"):
        (home / name).write_text(name)
    scenario = cosim.Scenario().with_options(
        plant=home / "models" / "a.fmu", settings={"plant.fmu.library_folders": [home]}
    )

    def look(received):
        (folder,) = received.plant.fmu.library_folders
        return sorted(path.read_text() for path in folder.rglob("*") if path.is_file())

    assert on_worker(scenario, home, look, monkeypatch) == ["libgfortran.so.3", "models/a.fmu"]


def test_an_idf_brings_its_schedule_files(home, monkeypatch):
    (home / "use.csv").write_text("0.5")
    (home / "models" / "a.idf").write_text(
        "Version, 24.1;\nZone, z;\nSchedule:File, s, , ../use.csv, 1, 0;"
    )
    scenario = cosim.Scenario().with_options(plant=home / "models" / "a.idf")

    def look(received):
        return (Path(received.plant.model).parent / "../use.csv").read_text()

    assert on_worker(scenario, home, look, monkeypatch) == "0.5"
