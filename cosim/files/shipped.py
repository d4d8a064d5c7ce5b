"""Files that the EnergyPlus package ships, named ``energyplus:NAME`` on any machine."""

from difflib import get_close_matches
from fnmatch import fnmatchcase
from importlib.util import find_spec
from pathlib import Path

from cosim.errors import InputError

PREFIX = "energyplus:"
MISSING_ENGINE = (
    'EnergyPlus is not installed. In cosim\'s source folder, run: pip install ".[energyplus]"'
)


def is_shipped(source: object) -> bool:
    """Whether ``source`` has the form ``energyplus:NAME``."""
    return str(source).lower().startswith(PREFIX)


def shipped_names(pattern: str) -> list[str]:
    """Every full name that matches a pattern such as ``energyplus:*.epw``, sorted."""
    wanted = pattern[len(PREFIX) :].lower()
    names = [PREFIX + file.name for file in _files() if fnmatchcase(file.name.lower(), wanted)]
    if not names:
        raise InputError(f"'{pattern}' matches no file of the EnergyPlus package.")
    return names


def shipped_file(source: object, suffix: str = "") -> Path:
    """The file that ``energyplus:NAME`` means, among those that end in ``suffix``.

    NAME is the file's name, or any part of it that no other has. Letter case is ignored.
    """
    wanted = str(source)[len(PREFIX) :].lower()
    files = [file for file in _files() if file.name.endswith(suffix)]
    found = [file for file in files if wanted in file.name.lower()]
    if len(found) == 1:
        return found[0]
    names = [file.name for file in found or files]
    if not found:
        names = get_close_matches(str(source)[len(PREFIX) :], names) or names
    count = "several files" if found else "no file"
    raise InputError(
        f"'{source}' names {count} of the EnergyPlus package. Choose from: {', '.join(names)}."
    )


def _files() -> list[Path]:
    spec = find_spec("pyenergyplus")
    if spec is None or not spec.submodule_search_locations:
        raise InputError(MISSING_ENGINE)
    data = Path(spec.submodule_search_locations[0]) / "data"
    return sorted([*data.glob("model/*.idf"), *data.glob("weather/*.epw")])
