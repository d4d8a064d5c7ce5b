"""What EnergyPlus wrote about a failure."""

import re
from pathlib import Path

MAX_LINES = 20


def errors_in(folder: Path) -> str:
    """The severe and fatal messages of the engine's log in ``folder``, the last ones if many."""
    try:
        text = (folder / "eplusout.err").read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""
    lines = []
    keep = False
    for line in text.splitlines():
        if not re.match(r"\s*\*\*\s+~~~", line):
            keep = bool(re.match(r"\s*\*\*\s*(Severe|Fatal)", line))
        if keep:
            lines.append("  " + line.strip()[:300])
    return "\n".join(lines[-MAX_LINES:])
