import os
import subprocess
import sys

import pytest

from cosim import jit
from cosim.jit.keys import ingredients

KERNEL = "from cosim.jit import lean\n{head}\n@lean\ndef {name}(x):\n    return {value}\n"


def write(path, name, value, head=""):
    path.write_text(KERNEL.format(head=head, name=name, value=value))


def python(folder, script, **environment):
    environment = {"COSIM_CACHE_DIR": str(folder / "cache"), "NUMBA_CACHE_DIR": ""} | environment
    command = [sys.executable, "-B", "-c", script]
    return subprocess.run(
        command, cwd=folder, env=os.environ | environment, capture_output=True, text=True
    )


def test_the_cache_outlives_damage_and_follows_a_change_in_another_file(tmp_path):
    write(tmp_path / "outer.py", "outer", "inner(x)", "from inner import inner")
    script = "from outer import outer; print(outer(1), len(outer.cached.stats.cache_hits))"
    printed = []
    for head in ("N = 1", "# Moved down\n\nN = 1", "N = 22", "N = 22"):
        write(tmp_path / "inner.py", "inner", "N * x", head)
        if len(printed) == 3:
            for file in (damaged := list(tmp_path.glob("cache/loops/*/*.nbc"))):
                file.write_bytes(file.read_bytes()[:-9])
        printed.append(python(tmp_path, script).stdout.split())
    assert printed == [["1", "0"], ["1", "1"], ["22", "0"], ["22", "0"]]
    assert sorted(file.exists() for file in damaged) == [False, True]


def test_numbas_own_setting_says_where_loops_are_kept(tmp_path):
    write(tmp_path / "only.py", "only", "x + 1")
    script = "from only import only; print(only(1), len(only.cached.stats.cache_hits))"
    runs = [python(tmp_path, script, NUMBA_CACHE_DIR=str(tmp_path / "mine")) for _ in range(2)]
    assert [run.stdout for run in runs] == ["2 0\n", "2 1\n"]
    assert [file.parts[-3] for file in tmp_path.rglob("*.nbc")] == ["mine"]


def test_a_numba_without_the_undocumented_option_is_not_given_it(monkeypatch):
    assert jit.lean(lambda x: x).options["_nrt"] is False
    monkeypatch.delattr("numba.core.cpu.CPUTargetOptions")
    assert "_nrt" not in jit.lean(lambda x: x).options


@pytest.mark.parametrize(
    ("body", "one", "other"),
    [
        ("X", "1", "1.0"),
        ("X[0]", "np.zeros(2000)", "np.eye(1, 2000, 999)[0]"),
        ("X(1, 2).a", "namedtuple('P', 'a b')", "namedtuple('P', 'b a')"),
        ("X.a", "namedtuple('P', 'a b')(1, 2)", "namedtuple('P', 'b a')(1, 2)"),
        ("X(1)", "np.sin", "np.cos"),
        ("X.N", "module(1)", "module(2)"),
        ("[X for _ in range(2)]", "1", "2"),
    ],
)
def test_whatever_a_kernel_names_is_part_of_its_key(body, one, other):
    head = "import numpy as np, types\nfrom collections import namedtuple\n"
    head += "def module(n):\n    m = types.ModuleType('m'); m.N = n; return m\n"

    def key(value):
        exec(f"{head}X = {value}\ndef f():\n    return {body}", names := {"__name__": "made"})
        return repr(list(ingredients(names["f"])))

    assert key(one) == key(one) != key(other)


def test_a_kernel_runs_where_no_cache_can_be_written(tmp_path):
    write(tmp_path / "only.py", "only", "x + 1")
    (tmp_path / "__pycache__").touch()
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(tmp_path / "only.py"))
    done = python(tmp_path, "from only import only; print(only(1))", COSIM_CACHE_DIR="", **nowhere)
    assert done.stdout == "2\n"
    assert "Set COSIM_CACHE_DIR" in done.stderr and "Traceback" not in done.stderr
