"""Compile C sources into a shared library, with the system's compiler or the one in ziglang."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from importlib.util import find_spec
from pathlib import Path

import fmpy

from cosim.bundled import bundled
from cosim.errors import RunError
from cosim.plants.fmu.systems import HERE, System
from cosim.user_cache import cache_folder

TIMEOUT_S = 900
HEADERS = Path(fmpy.__file__).parent / "c-code"

_ZIG = [sys.executable, "-m", "ziglang"]
_OLDEST = {"linux": "linux-gnu.2.17", "windows": "windows-gnu", "darwin": "macos.11.0"}
_FAULT = re.compile(r"error:|\bld\b")
"""Marks the first line that is no mere warning. GNU's linker does not say "error"."""

Command = list[str]
Attempt = list[Command]
"""Commands that prepare, if any, and then a compiler with its first arguments."""


class CompileError(RunError):
    """No compiler could build a library."""


def compilers() -> list[Command]:
    """The commands to try, in order: ``$CC``, ``cc`` and ziglang's."""
    # zig would otherwise build for this very processor.
    return _installed() + ([[*_ZIG, "cc", "-mcpu=baseline"]] if find_spec("ziglang") else [])


def compile_library(
    sources: Sequence[Path],
    out: Path,
    *,
    includes: Sequence[Path] = (),
    defines: Sequence[str] = (),
) -> None:
    """Build any sources for this machine. The FMI headers are always on the include path."""
    flags = [*(f"-I{folder.absolute()}" for folder in includes), *(f"-D{d}" for d in defines)]
    _build(([[*compiler, *flags]] for compiler in compilers()), sources, out, HERE)


def compile_own(sources: Sequence[Path], out: Path, system: System | None = None) -> None:
    """Build cosim's own sources for use here, or for any machine of ``system``."""
    installed = [[compiler] for compiler in _installed()] if system in (None, HERE) else []
    zig = list(_with_zig(system or HERE))
    attempts = installed + zig if system is None else zig + installed
    flagged = ([*before, [*compiler, "-DDISABLE_PREFIX"]] for *before, compiler in attempts)
    _build(flagged, sources, out, system or HERE)


def _installed() -> list[Command]:
    named = [shlex.split(os.environ.get("CC", ""), posix=os.name == "posix"), ["cc"]]
    found = [(shutil.which(command[0]), command[1:]) for command in named if command]
    return [[str(Path(program).absolute()), *rest] for program, rest in found if program]


def _with_zig(system: System) -> Iterator[Attempt]:
    """First without zig's own runtime, which takes it up to a minute to build. Then with it."""
    if not (package := find_spec("ziglang")) or not package.origin:
        return
    plain = [*_ZIG, "cc", "-target", f"{system.processor}-{_OLDEST[system.name]}", "-s"]
    lean = [*plain, "-rtlib=none", "-fno-stack-protector"]
    if system == ("x86_64", "windows"):
        runtime = bundled("fmus") / "windows"
        headers = Path(package.origin).parent / "lib/libc/include/any-windows-any"
        imports = {f"{file.stem}.lib": file for file in sorted(runtime.glob("*.def"))}
        tool = [*_ZIG, "dlltool", "-m", "i386:x86-64"]
        alone = ["-nostdlib", "-D_UCRT", "-isystem", str(headers), str(runtime / "runtime.c")]
        yield [
            *([*tool, "-d", str(file), "-l", name] for name, file in imports.items()),
            [*lean, *alone, *imports],
        ]
    elif system.name != "windows":
        yield [[*lean, *(["-Wl,-z,defs"] if system.name == "linux" else [])]]
    yield [plain]


def _build(attempts: Iterable[Attempt], sources: Sequence[Path], out: Path, system: System) -> None:
    """A compiler that fails (one without the C library's headers, say) gives way to the next."""
    arguments = [
        *("-shared", "-O2", "-g0", "-DNDEBUG", f"-I{HEADERS}", "-o", out.name),
        *(str(source.absolute()) for source in sources),
        *([] if system.name == "windows" else ["-fPIC", "-lm"]),
    ]
    failures = []
    for *before, compiler in attempts:
        with tempfile.TemporaryDirectory(prefix="cosim-") as folder:
            commands = (*before, [*compiler, *arguments])
            if failure := next(filter(None, (_failure(c, folder) for c in commands)), None):
                failures.append(failure)
                continue
            out.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(Path(folder, out.name), out)
            return
    if not failures:
        raise CompileError(f"{out.name} needs a C compiler. Get one with: pip install ziglang")
    said = failures[0]
    for source in sources:  # Their folders are temporary.
        said = said.replace(f"{source.absolute().parent}{os.sep}", "")
    raise CompileError(f"{out.name} did not compile:\n{said}")


def _failure(command: Command, folder: str) -> str | None:
    """Run ``command`` in ``folder``, and say why it failed if it did."""
    # zig stops where it cannot make a cache of its own.
    environment = {"ZIG_GLOBAL_CACHE_DIR": str(cache_folder("zig"))} | dict(os.environ)
    try:
        done = subprocess.run(
            command,
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=TIMEOUT_S,
            check=False,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return str(error)
    if done.returncode == 0:
        return None
    lines = done.stderr.decode(errors="replace").splitlines()
    first = next((i for i, line in enumerate(lines) if _FAULT.search(line)), 0)
    said = "\n".join(lines[first : first + 15])
    return said or f"The compiler ended with exit status {done.returncode}."
