"""Where the project's own ``fmus/``, ``weather/`` and ``notebooks/`` folders are."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent


def bundled(folder: str) -> Path:
    """The copy of ``folder`` that a wheel holds, or the folder itself in a source checkout."""
    packed = _PACKAGE / "_bundled" / folder
    return packed if packed.is_dir() else _PACKAGE.parent / folder
