"""The systems that FMUs have binaries for: their folders, and what a binary says of itself."""

import struct
from collections.abc import Mapping
from typing import NamedTuple

import fmpy

_EXTENSIONS = {"linux": ".so", "windows": ".dll", "darwin": ".dylib"}
_ELF = {0x03: "x86", 0x3E: "x86_64", 0xB7: "aarch64"}
_PE = {0x014C: "x86", 0x8664: "x86_64", 0xAA64: "aarch64"}
_MACH = {0x01000007: "x86_64", 0x0100000C: "aarch64"}
_UNIVERSAL = b"\xca\xfe\xba\xbe"
_PAGE_BITS = 14


class System(NamedTuple):
    """A platform, in the words of FMI 3."""

    processor: str
    name: str

    def __str__(self) -> str:
        return f"{self.processor}-{self.name}"

    @property
    def extension(self) -> str:
        return _EXTENSIONS[self.name]

    def folders(self, fmi_version: int) -> tuple[str, ...]:
        """Where an FMU may keep this system's binary. fmpy looks in the last of them only.

        FMI 2.0.5 keeps names like ``linux64`` for x86, and gives ARM those of FMI 3. Yet fmpy and
        OpenModelica use the old names on any processor.
        """
        bits = 32 if self.processor == "x86" else 64
        old = f"{self.name.removesuffix('dows')}{bits}"
        return (str(self), old) if fmi_version == 2 else (str(self),)

    def library(self, folder: str, identifier: str) -> str:
        return f"binaries/{folder}/{identifier}{self.extension}"


HERE = System(fmpy.architecture, fmpy.system)


def processors(code: bytes) -> set[str]:
    """Those that a library runs on, by its header. None where that cannot be told."""
    found: list[str | None] = []
    try:
        if code.startswith(b"\x7fELF"):
            found = [_ELF.get(*struct.unpack_from("<H", code, 18))]
        elif code.startswith(b"MZ"):
            (header,) = struct.unpack_from("<I", code, 60)
            found = [_PE.get(*struct.unpack_from("<H", code, header + 4))]
        elif code.startswith(b"\xcf\xfa\xed\xfe"):
            found = [_MACH.get(*struct.unpack_from("<I", code, 4))]
        elif code.startswith(_UNIVERSAL):
            (count,) = struct.unpack_from(">I", code, 4)
            found = [_MACH.get(*struct.unpack_from(">I", code, 8 + 20 * i)) for i in range(count)]
    except struct.error:
        return set()
    return {name for name in found if name}


def imported_dlls(code: bytes) -> list[str]:
    """The names in a Windows library's import table. None if it is damaged."""

    def number(layout: str, offset: int) -> int:
        return int(struct.unpack_from(f"<{layout}", code, offset)[0])

    def offset_of(address: int) -> int:
        for section in sections:
            start, size, offset = struct.unpack_from("<3I", code, section + 12)
            if start <= address < start + size:
                return int(offset + address - start)
        raise ValueError(address)

    names = []
    try:
        header = number("I", 60)
        first = header + 24 + number("H", header + 20)
        sections = range(first, first + 40 * number("H", header + 6), 40)
        is_64_bit = number("H", header + 24) == 0x20B
        entry = offset_of(number("I", header + (144 if is_64_bit else 128)))
        while name := number("I", entry + 12):
            start, entry = offset_of(name), entry + 20
            names.append(code[start : code.index(0, start)].decode())
    except (struct.error, ValueError):
        return []
    return names


def arranged(libraries: Mapping[System, bytes], fmi_version: int, name: str) -> dict[str, bytes]:
    """The members of an FMU that holds ``libraries``, each wherever an importer may look."""
    members = {}
    for system, code in libraries.items():
        folders = system.folders(fmi_version)
        folder = folders[-1] if system.processor == "x86_64" else folders[0]
        members[system.library(folder, name)] = code
    if fmi_version == 2:
        if macs := {system: code for system, code in libraries.items() if system.name == "darwin"}:
            members[next(iter(macs)).library("darwin64", name)] = _universal(list(macs.values()))
        if HERE in libraries and HERE.name != "darwin" and HERE.processor != "x86_64":
            # The folder holds one file, and an FMU must at least run where it was made.
            shared, rival = HERE.library(HERE.folders(2)[-1], name), System("x86_64", HERE.name)
            if rival in libraries:
                members[rival.library(str(rival), name)] = libraries[rival]
            members[shared] = libraries[HERE]
    return members


def _universal(libraries: list[bytes]) -> bytes:
    """One macOS library with the code for several processors."""
    page = 1 << _PAGE_BITS
    head, body = _UNIVERSAL + struct.pack(">I", len(libraries)), b""
    for code in libraries:
        body += bytes(-len(body) % page)
        kind = struct.unpack_from("<2I", code, 4)
        head += struct.pack(">5I", *kind, page + len(body), len(code), _PAGE_BITS)
        body += code
    return head.ljust(page, b"\0") + body
