"""An FMU's zip archive, opened within limits."""

import hashlib
import lzma
import re
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cosim.errors import InputError

MAX_UNPACKED_BYTES = 4 * 10**9
MAX_MEMBERS = 100_000
MAX_READ_BYTES = 256 * 10**6
"""For a member that is read into memory, such as the model description."""

_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, UnicodeError)


def member_names(path: Path) -> list[str]:
    """The files in the archive, with forward slashes."""
    with _open(path) as (_, members):
        return list(members)


def read_member(path: Path, name: str) -> bytes:
    with _open(path) as (archive, members):
        if name not in members:
            raise InputError(f"{path.name} holds no {name}.")
        if members[name].file_size > MAX_READ_BYTES:
            raise InputError(
                f"{path.name}: {name} has {members[name].file_size / 1e6:,.0f} MB, "
                f"and the limit is {MAX_READ_BYTES / 1e6:.0f} MB."
            )
        with archive.open(members[name]) as member:
            return member.read(MAX_READ_BYTES)


def unpack(path: Path, folder: Path) -> None:
    """Write every member below ``folder``, as a plain file: none becomes a link."""
    with _open(path) as (archive, members):
        # Some FMUs insist on their folders, however empty.
        for name in ("resources/", *archive.namelist()):
            if name.endswith(("/", "\\")):
                (folder / name.replace("\\", "/")).mkdir(parents=True, exist_ok=True)
        for name, member in members.items():
            target = folder / name
            target.parent.mkdir(parents=True, exist_ok=True)
            # zipfile stops at a member's declared size, so the checked total is binding.
            with archive.open(member) as source, target.open("wb") as out:
                shutil.copyfileobj(source, out)
            if member.external_attr >> 16 & 0o100:  # Some FMUs start programs that they carry.
                target.chmod(0o700)


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def stays_inside(name: str) -> bool:
    """Whether a path that an FMU names stays below the folder that it is joined to."""
    return not re.match(r"[/\\]|[A-Za-z]:", name) and ".." not in re.split(r"[/\\]", name)


@contextmanager
def _open(path: Path) -> Iterator[tuple[zipfile.ZipFile, dict[str, zipfile.ZipInfo]]]:
    if not path.is_file():
        what = "is a folder. Give the zipped .fmu file" if path.is_dir() else "does not exist"
        raise InputError(f"{path} {what}.")
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive, _checked(path.name, archive.infolist())
    except InputError:
        raise
    except PermissionError as error:
        raise InputError(f"{path} cannot be opened ({error.strerror}).") from None
    except (*_DAMAGE, ValueError, OSError) as error:
        if isinstance(error, OSError) and error.errno == 28:  # The disk is full.
            raise
        with path.open("rb") as file:
            pointer = file.read(40).startswith(b"version https://git-lfs")
        cause = "it is a Git LFS pointer; run 'git lfs pull'" if pointer else str(error)
        raise InputError(
            f"{path.name} is not a readable FMU ({cause}). Export or copy it again."
        ) from None


def _checked(name: str, members: list[zipfile.ZipInfo]) -> dict[str, zipfile.ZipInfo]:
    size = sum(member.file_size for member in members)
    if size > MAX_UNPACKED_BYTES or len(members) > MAX_MEMBERS:
        raise InputError(
            f"{name} unpacks to {size / 1e9:,.1f} GB in {len(members):,} files. The limits are "
            f"{MAX_UNPACKED_BYTES / 1e9:.0f} GB and {MAX_MEMBERS:,} files."
        )
    files = {}
    for member in members:
        if not stays_inside(member.filename):
            raise InputError(
                f"{name} is refused: its member {member.filename!r} would land outside the "
                "folder that it is unpacked in."
            )
        plain = member.filename.replace("\\", "/").removeprefix("./")
        if plain and not plain.endswith("/"):
            files[plain] = member
    return files
