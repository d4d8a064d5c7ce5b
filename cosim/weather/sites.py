"""The catalogue of built-in sites, and the file that a weather's name means."""

import tomllib
from difflib import get_close_matches
from importlib.util import find_spec
from pathlib import Path

from cosim.bundled import bundled
from cosim.errors import InputError
from cosim.files.shipped import is_shipped, shipped_file

SITES: dict[str, dict[str, str]] = tomllib.loads(
    (bundled("weather") / "sites.toml").read_text(encoding="utf-8")
)["sites"]


def site_name(source: object) -> str | None:
    """The built-in site that ``source`` spells, as ``Sand Point`` does ``sand-point``."""
    name = "-".join(str(source).lower().replace("_", " ").split())
    return name if isinstance(source, str) and name in SITES else None


def locate(source: str | Path) -> Path:
    """The file of a built-in site, of ``energyplus:NAME``, or at a path."""
    if name := site_name(source):
        pvlib = find_spec("pvlib")
        assert pvlib and pvlib.origin
        return Path(pvlib.origin).parent / "data" / SITES[name]["file"]
    if is_shipped(source):
        return shipped_file(source, ".epw")
    path = Path(source).expanduser()
    if not path.suffix and len(str(path)) < 256 and not path.exists():
        close = get_close_matches(path.name.lower(), SITES, n=1)
        hint = f"Did you mean {close[0]!r}?" if close else f"The sites are {', '.join(SITES)}."
        raise InputError(f"The weather {path.name!r} is neither a built-in site nor a file. {hint}")
    return path
