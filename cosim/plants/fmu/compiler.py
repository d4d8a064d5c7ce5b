"""Compile C sources into a shared library, with the system's compiler or the one in ziglang."""

import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from cosim.errors import RunError

TIMEOUT_S = 900


def compilers() -> list[list[str]]:
    """The commands to try, in order: ``$CC``, ``cc`` and ziglang's."""
    named = [shlex.split(os.environ.get("CC", ""), posix=os.name == "posix"), ["cc"]]
    found = [command for command in named if command and shutil.which(command[0])]
    if find_spec("ziglang"):  # It would otherwise build for this very processor.
        found.append([sys.executable, "-m", "ziglang", "cc", "-mcpu=baseline"])
    return found


def compile_library(
    sources: Sequence[Path],
    out: Path,
    *,
    includes: Sequence[Path] = (),
    defines: Sequence[str] = (),
    libraries: Sequence[str] = (),
) -> None:
    """Build the shared library ``out``. The FMI headers are always on the include path.

    A system compiler that fails (one without the C library's headers, say) gives way to the next.
    """
    import fmpy

    headers = Path(fmpy.__file__).parent / "c-code"
    out.parent.mkdir(parents=True, exist_ok=True)
    arguments = [
        *("-shared", "-O2", "-g0", "-DNDEBUG"),
        *([] if sys.platform == "win32" else ["-fPIC"]),
        *(f"-I{folder}" for folder in (*includes, headers)),
        *(f"-D{define}" for define in defines),
        *(str(source.absolute()) for source in sources),
        *("-o", str(out.absolute())),
        *(f"-l{library}" for library in ("m", *libraries)),
    ]
    failures = []
    for compiler in compilers():
        try:
            done = subprocess.run(
                [*compiler, *arguments],
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=TIMEOUT_S,
                check=False,
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            failures.append(str(error))
            continue
        if done.returncode == 0:
            return
        failures.append("\n".join(done.stderr.decode(errors="replace").splitlines()[:15]))
    if not failures:
        raise RunError(f"{out.name} needs a C compiler. Get one with: pip install ziglang")
    raise RunError(f"{out.name} did not compile:\n{failures[0]}")
