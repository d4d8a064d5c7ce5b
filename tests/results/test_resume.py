"""Runs that die, in processes of their own: the finished days open, and the rest follows."""

import itertools
import math
import os
import signal
import sys

import pandas as pd
import pytest

import cosim
from cosim.results import store

resource = pytest.importorskip("resource", reason="These tests fork, and set process limits.")
pytestmark = [
    pytest.mark.usefixtures("quick", "daily_checkpoints"),
    pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning"),
]

# An integral gives the thermostat a state to lose.
PI = {"controller.thermostat.integral_h": 2}
THERMOSTAT = {"engine": "numpy", "controller": "thermostat", "days": 3, "settings": PI}
KILLED, RUN_FAILED = -signal.SIGKILL, 3


@pytest.fixture
def daily_checkpoints(monkeypatch):
    monkeypatch.setattr(store, "CHECKPOINT_EVERY_S", 0)
    monkeypatch.setattr(store, "CHECKPOINT_TIME_SHARE", math.inf)


def in_child(work):
    """The exit status of a forked process that does ``work``."""
    if (pid := os.fork()) == 0:
        status = 1
        try:
            work()
            status = 0
        except cosim.RunError:
            status = RUN_FAILED
        finally:
            os._exit(status)
    return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def killed_after(day, folder, call=cosim.run, task=None, **options):
    def watch(name, done, total):
        if done == day and task in (None, name):
            die()

    assert in_child(lambda: call(out=folder, progress=watch, **options)) == KILLED


def steps_of(result):
    return result.timeseries.drop(columns="step_ms")


def check_recovery(folder, unbroken, figures, **options):
    """What opens is the unbroken run's beginning, and resuming gives all of it."""
    finished = 0
    if (folder / "kpis.json").exists():
        left = cosim.load_results(folder)
        finished = len(left.days)
        assert left.complete == (finished == len(unbroken.days))
        pd.testing.assert_frame_equal(
            steps_of(left), steps_of(unbroken).iloc[: 144 * finished], check_dtype=False
        )
    resumed = cosim.run(out=folder, resume=True, **options)
    assert figures(resumed.kpis) == pytest.approx(figures(unbroken.kpis), rel=1e-9)
    pd.testing.assert_frame_equal(steps_of(resumed), steps_of(unbroken))
    assert sorted(os.listdir(folder)) == sorted(os.listdir(unbroken.folder))  # noqa: PTH208
    return finished


def test_a_kill_before_any_file_operation_loses_nothing(tmp_path, figures):
    unbroken = cosim.run(out=tmp_path / "unbroken", **THERMOSTAT)
    finished = set()
    for point in itertools.count():
        folder = tmp_path / f"killed-{point}"

        def work(point=point, folder=folder):
            count = itertools.count()

            def watch(event, arguments):
                changes = event in ("os.rename", "os.remove", "os.mkdir", "os.truncate")
                writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
                if (changes or writes) and next(count) == point:
                    die()

            sys.addaudithook(watch)
            cosim.run(out=folder, **THERMOSTAT)

        if (status := in_child(work)) == 0:
            break
        assert status == KILLED
        finished.add(check_recovery(folder, unbroken, figures, **THERMOSTAT))
    assert finished == {0, 1, 2, 3}


@pytest.mark.parametrize(
    "options",
    [
        {"engine": "fmpy", "controller": "lmpc", "days": 5},
        {"engine": "numpy", "controller": "lmpc-paper", "days": 5},
        {"engine": "numpy", "controller": "mpc-short", "days": 4},
        {"engine": "numpy", "controller": "oracle", "days": 4},
        {"plant": "house", "days": 2, "settings": {"controller.identification.days": 5}},
    ],
    ids=["lmpc", "lmpc-paper", "mpc-short", "oracle", "identified"],
)
def test_a_run_that_is_killed_again_and_again_ends_as_an_unbroken_one(tmp_path, figures, options):
    unbroken = cosim.run(out=tmp_path / "unbroken", **options)
    folder, last = tmp_path / "killed", len(unbroken.days) - 1
    killed_after(1, folder, **options)
    killed_after(2, folder, resume=True)
    killed_after(last, folder, resume=True)
    assert check_recovery(folder, unbroken, figures) == last


@pytest.mark.parametrize("fatal", [False, True], ids=["refused", "killed-mid-write"])
def test_a_disk_that_fills_up_keeps_the_finished_days(tmp_path, figures, fatal):
    options = THERMOSTAT | {"days": 9}
    unbroken = cosim.run(out=tmp_path / "unbroken", **options)
    size = (unbroken.folder / "timeseries.csv").stat().st_size
    finished = []
    # Far from a day's end, because the digits of step_ms change the size from run to run.
    # The third has no room for a checkpoint, and the last two have none for the day's steps.
    for room in (100, *(int(size * days / 9) for days in (0.5, 1.5, 4.5, 7.5))):
        folder = tmp_path / f"full-{room}"

        def work(room=room, folder=folder):
            signal.signal(signal.SIGXFSZ, signal.SIG_DFL if fatal else signal.SIG_IGN)
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
            cosim.run(out=folder, **options)

        assert in_child(work) == (-signal.SIGXFSZ if fatal else RUN_FAILED)
        finished.append(check_recovery(folder, unbroken, figures, **options))
    assert finished == [0, 0, 1, 4, 7]


def test_ctrl_c_keeps_the_days_since_the_last_checkpoint_too(tmp_path, figures, monkeypatch):
    monkeypatch.setattr(store, "CHECKPOINT_EVERY_S", 1e6)
    unbroken = cosim.run(out=tmp_path / "unbroken", **THERMOSTAT)

    def watch(name, done, total):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cosim.run(out=tmp_path / "stopped", progress=watch, **THERMOSTAT)
    assert check_recovery(tmp_path / "stopped", unbroken, figures) == 2


def test_a_comparison_goes_on_with_the_controller_that_was_running(tmp_path, figures):
    options = {"controllers": "thermostat,mpc-short", "engine": "numpy", "days": 3}
    killed_after(2, tmp_path, cosim.compare, "mpc-short", **options)
    left = cosim.load_results(tmp_path)
    assert [len(result.days) for result in left.results.values()] == [3, 2]
    assert left.saving("mpc-short") is None

    ran = set()
    resumed = cosim.compare(out=tmp_path, resume=True, progress=lambda name, *_: ran.add(name))
    assert ran == {"mpc-short"}
    assert figures(resumed.kpis) == pytest.approx(figures(cosim.compare(**options).kpis), rel=1e-9)


def test_a_run_is_not_resumed_as_another_one(tmp_path):
    folder, prices = tmp_path / "o", tmp_path / "prices.csv"

    def write_prices(price):
        hours = pd.date_range("2001-01-01", periods=24 * 6, freq="h")
        prices.write_text("time,price\n" + "".join(f"{hour},{price}\n" for hour in hours))

    write_prices(0.2)
    killed_after(2, folder, **THERMOSTAT | {"settings": {"tariff.electricity": prices}})
    with pytest.raises(cosim.InputError, match=r"run\.seed = 0, not 1"):
        cosim.run(out=folder, resume=True, seed=1)
    with pytest.raises(cosim.InputError, match="Resume with 'cosim run'"):
        cosim.compare(out=folder, resume=True)
    with pytest.raises(cosim.InputError, match="typo has nothing to resume"):
        cosim.run(out=tmp_path / "typo", resume=True, days=None, settings={})
    write_prices(0.3)
    with pytest.raises(cosim.InputError, match="'electricity_price' is not what it was"):
        cosim.run(out=folder, resume=True)
    write_prices(0.2)
    log = (folder / "timeseries.csv").read_bytes()
    (folder / "timeseries.csv").write_bytes(log.replace(b",0.2,", b",0.1,", 1))
    with pytest.raises(cosim.InputError, match="was changed after the run wrote it"):
        cosim.run(out=folder, resume=True)
    (folder / "timeseries.csv").write_bytes(log)
    assert cosim.run(out=folder, resume=True).complete


def test_a_damaged_checkpoint_names_a_way_out_that_works(tmp_path, figures):
    killed_after(2, folder := tmp_path / "run", **THERMOSTAT)
    checkpoint = folder / "checkpoint.npz"
    checkpoint.write_bytes(checkpoint.read_bytes()[:200])
    with pytest.raises(cosim.InputError, match=r"checkpoint\.npz is damaged.*delete that file"):
        cosim.run(out=folder, resume=True)
    checkpoint.unlink()
    check_recovery(folder, cosim.run(out=tmp_path / "unbroken", **THERMOSTAT), figures)
