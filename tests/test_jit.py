import json
import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

from cosim.jit import ahead
from cosim.jit.keys import ingredients, spelled, typed

ROOT = Path(__file__).parents[1]
KERNEL = "from cosim.jit import lean\n{head}\n@lean\ndef {name}(x):\n    return {value}\n"


def write(path, name, value, head=""):
    path.write_text(KERNEL.format(head=head, name=name, value=value))


def python(folder, script, **environment):
    environment = os.environ | {"COSIM_CACHE_DIR": str(folder / "cache")} | environment
    command = [sys.executable, "-B", "-c", script]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def test_the_cache_outlives_a_move_and_damage_and_follows_a_change_in_another_file(tmp_path):
    write(tmp_path / "outer.py", "outer", "inner(x)", "from inner import inner")
    script = "from outer import outer; print(outer(1), len(outer.stats.cache_hits))"
    printed = []
    for head in ("N = 1", "# Moved down\n\nN = 1", "N = 22", "N = 22"):
        write(tmp_path / "inner.py", "inner", "N * x", head)
        if len(printed) == 3:
            for file in tmp_path.glob("cache/loops/*.nbc"):
                file.write_bytes(file.read_bytes()[:-9])
        printed.append(python(tmp_path, script).stdout.split())
    assert printed == [["1", "0"], ["1", "1"], ["22", "0"], ["22", "0"]]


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


def test_types_come_back_from_their_spelling():
    frozen = np.zeros((2, 3), dtype=np.int32, order="F")
    frozen.flags.writeable = False
    for value in (1, 2.0, np.zeros(4)[::2], np.zeros(2, bool), (1, 2), (frozen, True)):
        kind = numba.typeof(value)
        assert typed(json.loads(json.dumps(spelled(kind)))) == kind


def test_a_kernel_runs_where_no_cache_can_be_written(tmp_path):
    write(tmp_path / "only.py", "only", "x + 1")
    (tmp_path / "__pycache__").touch()
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(tmp_path / "only.py"))
    done = python(tmp_path, "from only import only; print(only(1))", COSIM_CACHE_DIR="", **nowhere)
    assert done.stdout == "2\n"
    assert "Set COSIM_CACHE_DIR" in done.stderr and "Traceback" not in done.stderr


@pytest.mark.skipif(os.cpu_count() < 2, reason="helpers need a second core")
def test_a_helper_compiles_what_the_run_is_about_to_call_whatever_else_is_listed(tmp_path):
    shutil.copytree(ROOT / "cosim/jit", tmp_path / "cosim/jit")
    for name in ("clock.py", "user_cache.py"):
        shutil.copy(ROOT / "cosim" / name, tmp_path / "cosim")
    (tmp_path / "cosim/__init__.py").touch()
    for n in range(4):
        write(tmp_path / f"m{n}.py", "add", f"x + {n}")
    calls = [[f"m{n}:add", ["int64"]] for n in range(4)]
    calls += [["gone:add", []], ["m3:gone", []], ["m3:lean", ["int64"]], ["m3:add", []]]
    calls += [["m3:add", [kind]] for kind in ("float64", "int64[2C]", {"m3:Gone": {}}, "gone")]
    (tmp_path / "cosim/jit/calls.json").write_text(json.dumps({"group": calls}))
    script = """
import m0, m3, numba, time
m0.add(1)
for _ in range(1200):
    if not m3.add.store.file((numba.int64,)).exists():
        time.sleep(0.1)
print(m3.add(1), len(m3.add.stats.cache_hits))
"""
    assert python(tmp_path, script).stdout == "4 1\n"


def test_the_list_of_first_calls_is_up_to_date():
    benchmark = runpy.run_path(str(ROOT / "benchmarks/first_run.py"))
    listed = json.loads(ahead.CALLS.read_text())
    for name in benchmark["CONTROLLERS"]:
        stale = [call[0] for call in benchmark["calls_of"](name) if call not in listed[name]]
        assert not stale, "Run: python benchmarks/first_run.py --record"
        assert all(spelled(typed(kind)) == kind for _, kinds in listed[name] for kind in kinds)
