"""What EnergyPlus wrote about a failure."""

import re
from pathlib import Path

MAX_LINES = 20


def errors_in(folder: Path) -> str:
    """The severe and fatal messages of the engine's log in ``folder``, and any on its version.

    Of many, the first and the last are kept.
    """
    try:
        text = (folder / "eplusout.err").read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""
    lines = []
    keep = False
    for line in text.splitlines():
        if not re.match(r"\s*\*\*\s+~~~", line):
            keep = bool(re.match(r"\s*\*\*\s*(Severe|Fatal|Warning \*\* Version)", line))
        if keep:
            lines.append("  " + line.strip()[:300])
    if len(lines) > MAX_LINES:
        lines[MAX_LINES // 2 : -MAX_LINES // 2] = ["  ..."]
    return "\n".join(lines)
