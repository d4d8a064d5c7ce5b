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
