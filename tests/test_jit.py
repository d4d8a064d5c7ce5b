import shutil
import subprocess
import sys

from cosim import clock, jit

KERNEL = "from cosim.jit import lean\n{imports}\n@lean\ndef {name}():\n    return {value}\n"


def test_a_cached_kernel_follows_a_change_in_another_file(tmp_path):
    package = tmp_path / "cosim"
    (package / "control").mkdir(parents=True)
    (package / "__init__.py").touch()
    for module in (clock, jit):
        shutil.copy(module.__file__, package)
    imports = "from cosim.control.inner import inner"
    (package / "control/outer.py").write_text(
        KERNEL.format(imports=imports, name="outer", value="inner()")
    )
    script = "from cosim.control.outer import outer; print(outer(), len(outer.stats.cache_hits))"
    printed = []
    for value in (1, 1, 22):
        (package / "control/inner.py").write_text(
            KERNEL.format(imports="", name="inner", value=value)
        )
        printed.append(
            subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path).split()
        )
    assert printed == [[b"1", b"0"], [b"1", b"1"], [b"22", b"0"]]
