"""Sweeps on this machine, and on real Dask clusters that are started here and on loopback."""

import json
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import pandas as pd
import pytest

import cosim
from cosim.sweep import cluster

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.usefixtures("quick")


def test_a_failed_case_stops_no_other_and_a_second_call_does_only_what_is_missing(cli, tmp_path):
    (tmp_path / "sites.toml").write_text("""
        settings = { engine = "numpy", days = 2 }
        [vary]
        weather = ["greensboro", "later.csv"]
        controller = ["oracle", "thermostat"]
    """)
    status, out, err = cli("sweep", "sites.toml", "--workers=1")
    assert status == 1
    assert "2 of 4 cases failed" in err and "later.csv does not exist" in err
    assert "oracle (sees the future)" in out
    folder = tmp_path / "results" / "sites"
    assert list(pd.read_csv(folder / "sweep.csv")["status"]) == ["done"] * 2 + ["failed"] * 2
    first = {path: path.read_bytes() for path in (folder / "cases").iterdir()}

    shutil.copy(cosim.load_weather("sand-point").path, tmp_path / "later.csv")
    status, out, _ = cli("sweep", "sites.toml", "--workers=1", "--json")
    assert status == 0
    assert all(path.read_bytes() == record for path, record in first.items())
    table = cosim.load_results(folder).table
    assert [case["cost_per_m2"] for case in json.loads(out)["cases"]] == list(table["cost_per_m2"])
    both = cosim.compare(
        controllers="oracle,thermostat", engine="numpy", days=2, weather="sand-point"
    )
    assert list(table["cost_per_m2"][2:]) == pytest.approx(list(both.table["cost_per_m2"]))
    assert table["cost_saving"][2] == pytest.approx(both.saving("oracle"))


@pytest.fixture
def own_cluster(tmp_path, monkeypatch):
    """A scheduler and two workers as a user starts them: its client, and the workers by name."""
    # The survivor gives up on the dead worker's copy of a file after this, not after 30 s.
    monkeypatch.setenv("DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT", "5s")
    record = tmp_path / "scheduler.json"
    local = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
    with ExitStack() as stack:

        def dask(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, f"--scheduler-file={record}"]
            process = subprocess.Popen([*command, *local], stderr=subprocess.DEVNULL)
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        scheduler = dask("scheduler", "--port=0")
        options = ["--no-nanny", "--nthreads=1", f"--local-directory={tmp_path}"]
        while not record.exists():
            assert scheduler.poll() is None
            time.sleep(0.05)
        workers = {name: dask("worker", f"--name={name}", *options) for name in ("one", "two")}
        client = distributed.Client(scheduler_file=str(record), set_as_default=False)
        stack.enter_context(client).wait_for_workers(2, timeout=120)
        yield client, workers


def test_a_worker_that_is_killed_loses_no_case_and_none_needs_the_users_disk(own_cluster, tmp_path):
    client, workers = own_cluster
    weather = tmp_path / "site.csv"
    shutil.copy(cosim.load_weather("greensboro").path, weather)
    options = {"engine": "numpy", "controller": "thermostat", "days": 2}
    gains, lost = list(range(10, 18)), []

    def sabotage(name, done, total):
        if done == 1:
            weather.unlink()
            address, held = max(client.processing().items(), key=lambda item: len(item[1]))
            workers[client.scheduler_info()["workers"][address]["name"]].kill()
            lost.extend(held)

    sweep = cosim.run_sweep(
        {"settings": options | {"weather": weather}, "vary": {"schedule.gains_occupied": gains}},
        scheduler=client.scheduler.address,
        out=tmp_path / "out",
        progress=sabotage,
    )
    assert lost and len(client.nthreads()) == 1
    assert sweep.complete
    alone = [cosim.run(settings={"schedule.gains_occupied": g}, **options).kpis for g in gains]
    assert list(sweep.table["cost_per_m2"]) == [kpis["cost_per_m2"] for kpis in alone]


def test_a_scheduler_that_does_not_answer_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_TIMEOUT_S", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(cosim.InputError, match=f"No Dask scheduler answers at {address}"):
            cosim.run_sweep({"vary": {"seed": [0]}}, scheduler=address, out=tmp_path)
