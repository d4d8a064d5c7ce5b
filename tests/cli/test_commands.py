"""``cosim run`` and ``cosim compare`` as a script sees them."""

import json
import signal
import subprocess
import sys
import time

import pytest

import cosim

COSIM = [sys.executable, "-m", "cosim"]
SHORT = ["--engine=numpy", "--days=1"]
THERMOSTAT = [*SHORT, "--controller=thermostat"]
FILES = {"kpis.json", "timeseries.csv", "days.csv", "scenario.toml", "report.html"}
KEYS = {
    *("cost_per_m2", "energy_kwh_per_m2", "discomfort_kh", "peak_kw_per_m2"),
    *("emissions_kg_per_m2", "steps", "fallback_steps", "step_ms_median", "step_ms_p99"),
}


def test_the_default_run_prints_one_json_object_and_fills_a_new_folder(tmp_path):
    done = subprocess.run(
        [*COSIM, "run", "--days=2", "--json"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    (folder,) = (tmp_path / "results").iterdir()
    kpis = json.loads(done.stdout)
    assert kpis == json.loads((folder / "kpis.json").read_text())
    assert kpis.keys() >= KEYS and (kpis["controller"], kpis["steps"]) == ("lmpc", 288)
    assert {path.name for path in folder.iterdir()} >= FILES
    assert folder.name in done.stderr


def test_help_loads_no_numerical_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *COSIM[1:], "--help"], capture_output=True, text=True
    )
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "compare" in done.stdout and "typer" in loaded
    assert not loaded & {"numpy", "pandas", "pydantic", "scipy"}


def test_compare_shows_cost_energy_and_discomfort_together(cli, quick):
    status, out, _ = cli("compare", *SHORT, "--json")
    both = json.loads(out)
    assert status == 0 and list(both) == ["lmpc", "thermostat"]
    assert all(kpis.keys() >= KEYS for kpis in both.values())

    _, out, _ = cli("compare", *SHORT)
    change = 100 * (both["lmpc"]["cost_per_m2"] / both["thermostat"]["cost_per_m2"] - 1)
    (verdict,) = (line for line in out.splitlines() if line.startswith("lmpc against thermostat"))
    assert f"cost {change:+.1f} %" in verdict and "energy" in verdict and "K·h" in verdict


def test_options_override_the_file_and_each_run_gets_a_folder(cli, quick, tmp_path):
    (tmp_path / "s.toml").write_text("[run]\ndays = 300\nseed = 4")
    for _ in range(2):
        assert cli("run", "s.toml", *THERMOSTAT, "--set", "comfort.occupied=[20, 24]")[0] == 0
    first, _ = (tmp_path / "results").iterdir()
    stored = cosim.Scenario.load(first / "scenario.toml")
    assert (stored.run.days, stored.run.seed, stored.comfort.occupied) == (1, 4, (20, 24))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "missing.toml"], "missing.toml does not exist"),
        (["run", "."], "is a folder"),
        (["run", "house.fmu"], "--plant house.fmu"),
        (["compare", "miami"], "--weather miami"),
        (["run", "--weather=missing.epw"], "missing.epw does not exist"),
        (["run", "--plant=missing.fmu"], "missing.fmu"),
        (["run", "--plant=ofice"], "office"),
        (["run", "--controller=lpmc"], "Did you mean 'lmpc'"),
        (["run", "--start=31-12"], "MM-DD"),
        (["run", "--set", "horizon"], "KEY=VALUE"),
        (["run", "--set", "comfort.occupied=[22, 22]"], "is empty"),
        (["run", "--resume"], "nothing unfinished"),
        (["run", "--resume", "--overwrite", "--out=o"], "Choose one"),
        (["compare", "--controllers=,"], "names none"),
        (["compare", "--controllers=lmpc,pid"], "--controllers: 'pid' is not known"),
        (["sweep", "missing.toml"], "missing.toml does not exist"),
    ],
)
def test_bad_input_gets_one_message_and_status_2_and_leaves_nothing(
    cli, quick, tmp_path, arguments, words
):
    status, out, err = cli(*arguments, "--json")
    assert (status, out) == (2, "")
    assert err.startswith("Error: ") and err.count("\n") == 1 and words in err
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signals.")
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_a_stopped_run_is_found_and_finished_by_resume(cli, quick, tmp_path, figures, name):
    # Reading standard input holds the run on day 3, however fast the machine is.
    script = """if True:
        import signal, sys
        from cosim import Simulation, cli
        signal.signal(signal.SIGINT, signal.default_int_handler)
        days, run_day = iter([0, 0, 1]), Simulation.run_day
        Simulation.run_day = lambda self: sys.stdin.read(next(days)) or run_day(self)
        cli.main()
    """
    command = [sys.executable, "-c", script, "run", "--controller=thermostat", "--days=5"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        while not list(tmp_path.glob("results/*/checkpoint.npz")):
            assert process.poll() is None
            time.sleep(0.05)
        process.send_signal(getattr(signal, name))
        status, said = process.wait(), process.stderr.read().decode()
    (folder,) = (tmp_path / "results").iterdir()
    if name == "SIGINT":
        assert status == 130
        assert f"cosim run --resume --out results/{folder.name}" in said
    assert "Traceback" not in said
    assert not cosim.load_results(folder).complete

    status, out, _ = cli("run", "--resume", "--json")
    assert status == 0
    assert figures(json.loads(out)) == figures(cosim.run(controller="thermostat", days=5).kpis)
