"""FMU files that cosim writes: their binaries for every system, and the archive."""

import io
import logging
import os
import zipfile
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from cosim.bundled import bundled
from cosim.plants.fmu.cache import cached
from cosim.plants.fmu.compiler import CompileError, compile_own
from cosim.plants.fmu.systems import HERE, System, arranged

EXPORTED = (
    System("x86_64", "linux"),
    System("aarch64", "linux"),
    System("x86_64", "windows"),
    System("x86_64", "darwin"),
    System("aarch64", "darwin"),
)


def source_files(paths: Iterable[Path]) -> dict[str, str]:
    """The files at ``paths`` as members of an FMU."""
    return {f"sources/{path.name}": path.read_text(encoding="utf-8") for path in paths}


def write_files(folder: Path, files: Mapping[str, str]) -> list[Path]:
    """Write ``files`` below ``folder``, and return those that a compiler is given."""
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(text.encode())
    return [folder / name for name in files if name.endswith(".c")]


def binaries(name: str, fmi_version: int, files: Mapping[str, str]) -> dict[str, bytes]:
    """The sources among ``files``, compiled for this system and all those of ``EXPORTED``."""
    sources = {file: text for file, text in files.items() if file.endswith((".c", ".h"))}
    runtime = source_files(sorted((bundled("fmus") / "windows").iterdir()))

    def library(system: System) -> bytes | CompileError:
        file = name + system.extension

        def fill(folder: Path) -> None:
            compile_own(write_files(folder, sources), folder / file, system)

        try:
            return (cached(name, repr((sources, runtime, system)), fill) / file).read_bytes()
        except CompileError as error:
            return error

    systems = list(dict.fromkeys([HERE, *EXPORTED]))
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        built = dict(zip(systems, pool.map(library, systems), strict=True))
    failed = {system: error for system, error in built.items() if isinstance(error, CompileError)}
    if len(failed) == len(built):
        raise failed[HERE]
    if failed:
        logging.getLogger("cosim").warning(
            "The FMU has no binary for %s, where a master must compile its sources. %s",
            ", ".join(map(str, failed)),
            next(iter(failed.values())),
        )
    whole = {system: code for system, code in sorted(built.items()) if isinstance(code, bytes)}
    return arranged(whole, fmi_version, name)


def zipped(members: Mapping[str, str | bytes]) -> bytes:
    """The content of a ``.fmu`` file. It holds no dates, so that it repeats."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name in sorted(members):
            member = zipfile.ZipInfo(name)
            member.create_system, member.external_attr = 3, 0o644 << 16
            archive.writestr(member, members[name], zipfile.ZIP_DEFLATED)
    return content.getvalue()
