"""An FMU's machine code: finding it, compiling it, and loading what it depends on."""

import ctypes
import os
import re
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path

from cosim.errors import InputError
from cosim.plants.fmu import archive
from cosim.plants.fmu.cache import cached
from cosim.plants.fmu.compiler import HEADERS, CompileError, compile_library
from cosim.plants.fmu.description import Description, Program
from cosim.plants.fmu.systems import HERE, imported_dlls, processors

_MISSING = re.compile(r"([^\s:/]+): cannot open shared object file|Library not loaded: (\S+)")
_NO_MODULE = "Could not find module"
"""What Python says on Windows of a DLL, whichever of those that it needs is missing."""
_SOURCES = {  # The libraries that FMUs often need, and where each is to be had
    r"libgfortran\.(so\.)?3(\.dylib)?": "libgfortran=3",
    r"libgfortran\.(so\.)?4(\.dylib)?": "libgfortran4",
    r"libgfortran\.(so\.)?5(\.dylib)?|libgfortran-5\.dll": "libgfortran5",
}
_VISUAL_C = re.compile(r"(vcruntime|msvcp|msvcr|vcomp)\d+.*\.dll", re.IGNORECASE)
_NAME_IT = "under [plant.fmu] library_folders (--library-folder for inspect and init)."


def check_platform(description: Description, program: Program) -> None:
    """Refuse an FMU that has neither a binary for this machine nor sources."""
    wanted = _libraries(program)
    if program.sources or any(name in description.files for name in wanted):
        return
    found = {name.split("/")[1] for name in description.files if re.match("binaries/.+/", name)}
    has = f"binaries for {', '.join(sorted(found))} only" if found else "no binaries"
    folders = HERE.folders(program.fmi_version)
    has = next((f"no {n}" for n, here in zip(wanted, folders, strict=True) if here in found), has)
    raise InputError(
        f"{description.path.name} has {has}, and lists no sources. This machine needs "
        f"{' or '.join(reversed(folders))}: export the FMU for it, or with its source code."
    )


def make_loadable(path: Path, folder: Path, program: Program, libraries: Sequence[Path]) -> None:
    """Load the binary of the FMU ``path``, unpacked in ``folder``; compile it if there is none."""
    places = [folder / name for name in _libraries(program)]
    made_for = {file: processors(file.read_bytes()) for file in places if file.is_file()}
    own = next((f for f, kinds in made_for.items() if not kinds or HERE.processor in kinds), None)
    if own is None:
        if program.sources is None:
            raise InputError(
                f"{path.name} has machine code for {', '.join(set().union(*made_for.values()))} "
                f"processors only, and lists no sources. Export it for {HERE}, or with its source "
                "code."
            )
        name = places[0].name
        built = cached(
            "source",
            f"{archive.digest(path)} {HERE} {name}",
            lambda into: _compile(path.name, folder / "sources", program, into / name),
        )
        own = built / name
    # Each engine looks in one folder, and on ARM not in the same one.
    for place in places if HERE.processor == "aarch64" else places[-1:]:
        if place != own:
            shutil.copytree(own.parent, place.parent, dirs_exist_ok=True)
    binary = places[-1]
    if sys.platform == "win32":
        for place in libraries:
            os.add_dll_directory(str(place.absolute()))
    _load(path.name, binary, [binary.parent, *libraries], set())


def _libraries(program: Program) -> list[str]:
    """The members that may be the binary for this machine."""
    return [HERE.library(place, program.identifier) for place in HERE.folders(program.fmi_version)]


def _compile(name: str, sources: Path, program: Program, out: Path) -> None:
    assert program.sources is not None
    # Sources may prefix their functions for static linking. A shared library needs plain names.
    header = f"fmi{program.fmi_version}Functions.h"
    standard = (HEADERS / header).read_bytes()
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
    except CompileError as error:
        raise InputError(f"{name} has no binary for this machine, and {error}") from None


def _load(name: str, library: Path, places: Sequence[Path], tried: set[str]) -> None:
    """Only what is missing is taken from ``places``, so their other libraries do no harm."""
    while True:
        try:
            ctypes.CDLL(str(library))
            return
        except OSError as error:
            cause = str(error).replace(f"{library.parent}{os.sep}", "")
        found = _MISSING.search(cause)
        missing = Path(found[1] or found[2]).name if found else None
        if _NO_MODULE in cause:
            missing = next(filter(_is_absent, imported_dlls(library.read_bytes())), None)
        if missing is None:
            raise InputError(
                f"{name} cannot be loaded on this machine: {cause}. Export it for this system."
            )
        if missing in tried:
            raise InputError(
                f"{name} needs the library {missing}, and the file of that name is another "
                "version. A link or a renamed copy will not do."
            )
        tried.add(missing)
        copies = [place / missing for place in places if (place / missing).is_file()]
        if not copies:
            raise InputError(
                f"{name} needs the library {missing}, which is not here. {_way_to_get(missing)}"
            )
        _load(name, copies[0], places, tried)


def _is_absent(dll: str) -> bool:
    try:
        ctypes.CDLL(dll)
    except OSError:
        return True
    return False


def _way_to_get(library: str) -> str:
    for pattern, package in _SOURCES.items():
        if re.fullmatch(pattern, library):
            inner = "Library\\bin" if HERE.name == "windows" else "lib"
            return (
                f"conda-forge has it: run 'conda create -p ./fortran -c conda-forge {package}', "
                f"and name the folder {Path('fortran', inner)} {_NAME_IT}"
            )
    if _VISUAL_C.fullmatch(library):
        return (
            "It is part of Microsoft's Visual C++ Redistributable. Install that, or name a folder "
            f"that has the file {_NAME_IT}"
        )
    if HERE.name == "windows":
        return (
            "Look for it in the tool that exported the FMU. Python does not search the PATH for "
            f"DLLs, so name its folder {_NAME_IT}"
        )
    return f"Install it, or put it in a folder and name that {_NAME_IT}"
