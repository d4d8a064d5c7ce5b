"""File names in the commands that cosim prints for the user to copy."""

import re
import shlex
import sys
from os import PathLike, fspath


def quoted(path: str | PathLike[str]) -> str:
    """``path`` as one word for this system's shell. cmd and PowerShell share only double quotes."""
    text = fspath(path)
    if sys.platform != "win32":
        return shlex.quote(text)
    return text if re.fullmatch(r"[\w\\/:.+~-]+", text) else f'"{text}"'
