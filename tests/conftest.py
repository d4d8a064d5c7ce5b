import os

import pytest

# Tests run side by side, and their matrices are small. This must precede numpy's import.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(name, "1")


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Calls the command line in an empty folder; returns its status, stdout and stderr."""
    from cosim.cli import main

    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return (stop.value.code, *capsys.readouterr())

    return call


_WEATHER = {}


@pytest.fixture
def quick(monkeypatch):
    """For tests of many short runs: each built-in site is read once, and reports are blank."""
    from cosim import assembly
    from cosim.files.atomic import write_atomic
    from cosim.runs import publish

    read = assembly.build_weather

    def read_once(section, step_s):
        if os.path.isabs(section.source):  # noqa: PTH117
            return read(section, step_s)
        key = (section.model_dump_json(exclude={"forecast"}), step_s)
        if key not in _WEATHER:
            _WEATHER[key] = read(section, step_s)
        return _WEATHER[key]

    monkeypatch.setattr(assembly, "build_weather", read_once)
    monkeypatch.setattr(publish, "write_report", lambda results, path: write_atomic(path, ""))


@pytest.fixture
def figures():
    """Picks the numbers among KPIs that do not depend on the machine's speed, without nesting."""
    from cosim.scenario.document import flatten

    return lambda kpis: {
        key: value
        for key, value in flatten(kpis)
        if "step_ms" not in key and not isinstance(value, str)
    }
