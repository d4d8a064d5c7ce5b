"""An FMU's machine code: finding it, compiling it, and loading what it depends on."""

import ctypes
import os
import re
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path

from cosim.errors import InputError, RunError
from cosim.plants.fmu import archive
from cosim.plants.fmu.cache import cached
from cosim.plants.fmu.compiler import compile_library
from cosim.plants.fmu.description import Description, Program

_MISSING = re.compile(r"([^\s:/]+): cannot open shared object file|Library not loaded: (\S+)")
_WAY_OUT = (
    "Install it, or put it in a folder and name that under [plant.fmu] library_folders "
    "(--library-folder for inspect and init)."
)


def library_path(fmi_version: int, identifier: str) -> str:
    """Where an FMU keeps its binary for this machine."""
    import fmpy

    platform = fmpy.platform if fmi_version == 2 else fmpy.platform_tuple
    return f"binaries/{platform}/{identifier}{fmpy.sharedLibraryExtension}"


def check_platform(description: Description, program: Program) -> None:
    """Refuse an FMU that has neither a binary for this machine nor sources."""
    wanted = library_path(program.fmi_version, program.identifier)
    if wanted in description.files or program.sources:
        return
    found = {name.split("/")[1] for name in description.files if re.match("binaries/.+/", name)}
    has = f"binaries for {', '.join(sorted(found))} only" if found else "no binaries"
    if (here := wanted.split("/")[1]) in found:
        has = f"no {wanted}"
    raise InputError(
        f"{description.path.name} has {has}, and lists no sources. This machine needs {here}: "
        "export the FMU for it, or with its source code."
    )


def make_loadable(path: Path, folder: Path, program: Program, libraries: Sequence[Path]) -> None:
    """Load the binary of the FMU ``path``, unpacked in ``folder``; compile it if there is none."""
    binary = folder / library_path(program.fmi_version, program.identifier)
    if not binary.is_file():
        built = cached(
            "source",
            f"{archive.digest(path)} {binary.relative_to(folder)}",
            lambda into: _compile(path.name, folder / "sources", program, into / binary.name),
            binary.name,
        )
        binary.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(built / binary.name, binary)
    if sys.platform == "win32":
        for place in libraries:
            os.add_dll_directory(str(place))
    _load(path.name, binary, [binary.parent, *libraries], set())


def _compile(name: str, sources: Path, program: Program, out: Path) -> None:
    import fmpy

    assert program.sources is not None
    # Sources may prefix their functions for static linking. A shared library needs plain names.
    header = f"fmi{program.fmi_version}Functions.h"
    standard = (Path(fmpy.__file__).parent / "c-code" / header).read_bytes()
    sources.mkdir(exist_ok=True)
    for copy in {sources / header, *sources.rglob(header)}:
        copy.write_bytes(b"#undef FMI%d_FUNCTION_PREFIX\n" % program.fmi_version + standard)
    try:
        compile_library(
            [sources / file for file in program.sources.files if not file.endswith(".h")],
            out,
            includes=[sources, *(sources / place for place in program.sources.includes)],
            defines=program.sources.defines,
        )
    except RunError as error:
        raise InputError(f"{name} has no binary for this machine, and {error}") from None


def _load(name: str, library: Path, places: Sequence[Path], tried: set[str]) -> None:
    """Only what is missing is taken from ``places``, so their other libraries do no harm."""
    while True:
        try:
            ctypes.CDLL(str(library))
            return
        except OSError as error:
            cause = str(error).replace(f"{library.parent}{os.sep}", "")
        if not (found := _MISSING.search(cause)):
            raise InputError(
                f"{name} cannot be loaded on this machine: {cause}. Export it for this system."
            )
        missing = Path(found[1] or found[2]).name
        if missing in tried:
            raise InputError(
                f"{name} needs the library {missing}, and the file of that name is another "
                "version. A link or a renamed copy will not do."
            )
        tried.add(missing)
        copies = [place / missing for place in places if (place / missing).is_file()]
        if not copies:
            raise InputError(f"{name} needs the library {missing}, which is not here. {_WAY_OUT}")
        _load(name, copies[0], places, tried)
