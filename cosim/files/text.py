"""Bytes to text, in the one place where users' files are opened."""

import codecs
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cosim.errors import InputError

MAX_BYTES = 200_000_000
"""Default size limit. Five years of one-minute rows with ten columns fit."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

_NOT_TEXT = (
    (b"PK\x03\x04", "a zip archive or a workbook. Unpack it, or save the sheet as CSV"),
    (b"\xd0\xcf\x11\xe0", "an old Excel workbook, or a locked one. Save it as .xlsx or CSV"),
    (b"\x1f\x8b", "compressed with gzip. Unpack it first"),
    (b"%PDF", "a PDF document. Give the data as a text file"),
)


def read_text(path: Path | str, *, encoding: str | None = None, max_bytes: int = MAX_BYTES) -> str:
    """Return the file's text with ``\\n`` line ends and no byte-order mark.

    A byte-order mark decides the encoding. Without one it is ``encoding`` if given, else UTF-16
    if every other byte is zero, else UTF-8, else Windows-1252.
    """
    path = Path(path)
    return decode(read_bytes(path, max_bytes), path.name, encoding)


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """Like :func:`read_text`, for the bytes of the file called ``name``."""
    for magic, advice in _NOT_TEXT:
        if data.startswith(magic):
            raise InputError(f"{name} is {advice}.")
    codec = next((codec for mark, codec in _MARKS if data.startswith(mark)), encoding)
    try:
        text = data.decode(codec) if codec else _decode_unmarked(data)
    except LookupError:
        raise InputError(
            f"{name}: unknown encoding {codec!r}. Use a name such as 'utf-8' or 'cp1250'."
        ) from None
    except UnicodeError as error:
        raise InputError(
            f"{name} is damaged or has another encoding ({error}). Save it again as UTF-8."
        ) from None
    # Data loggers pad with zeros, and DOS programs end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{name} holds binary data, not text. Save it as UTF-8 text.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Start the message of an :class:`InputError` with ``subject``, unless it has it already."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(subject):
            raise
        raise InputError(f"{subject}: {error}") from None


def read_bytes(path: Path, max_bytes: int = MAX_BYTES) -> bytes:
    """The content of a regular file of at most ``max_bytes``."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            kind = "a folder" if stat.S_ISDIR(status.st_mode) else "not a regular file"
            raise InputError(f"{path} is {kind}. Give the path of a file.")
        if status.st_size > max_bytes:
            raise InputError(
                f"{path.name} has {status.st_size / 1e6:,.1f} MB; the limit for this kind of file "
                f"is {max_bytes / 1e6:,g} MB. Check the path, or cut the file to what you need."
            )
        return path.read_bytes()
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the path.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    except ValueError:
        raise InputError(f"{str(path)!r} is not a possible path.") from None


def _decode_unmarked(data: bytes) -> str:
    head = data[:2000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 4 and min(even, odd) < len(head) // 20 + 1:
        return data.decode("utf-16-le" if odd > even else "utf-16-be")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # Code pages agree on digits and separators, so a wrong guess can only garble a name.
        return data.decode("cp1252", errors="replace")
