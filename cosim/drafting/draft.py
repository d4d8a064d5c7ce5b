"""From a model file to a first scenario: ``cosim inspect`` and ``cosim init``."""

import os
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cosim.drafting.energyplus import draft_energyplus, inspect_energyplus
from cosim.drafting.fmu import guess_fmu, inspect_fmu
from cosim.drafting.server import guess_server, inspect_server
from cosim.drafting.text import comparison_text, conditions_text, guesses_text, toml_value
from cosim.errors import InputError
from cosim.files.atomic import write_atomic
from cosim.files.shipped import is_shipped
from cosim.plants.fmu.description import describe
from cosim.scenario.fmu import FmuSection
from cosim.scenario.plant import BUILT_IN, SITE, PlantSection
from cosim.scenario.schema import FORMAT_VERSION, PathLike
from cosim.scenario.validate import validate
from cosim.wiring.boptest import address_of
from cosim.wiring.builtin import fmu_content

_SITE = """
[tariff]
other_load = "meter.csv"  # CHECK: your meter's file. `cosim load meter.csv` shows how it is read
# GUESS: prices per kWh. Savings depend on these more than on anything else.
electricity = { value = 0.10, periods = [{ value = 0.30, hours = "16:00-21:00" }] }
export = 0.04

[battery]
capacity_kwh = 10  # GUESS
power_kw = 5  # GUESS

[compare]
controllers = ["lmpc", "schedule", "builtin", "oracle"]
"""
_HEADER = """\
# Check each line marked GUESS, above all those marked CHECK. Then:
#
#     cosim compare {name} --days 30

format_version = {version}

[plant]
model = {model}
"""


@dataclass(frozen=True)
class Inspection:
    """A model's signals, each a dict with at least ``name`` and ``unit``, and its problems."""

    inputs: list[dict[str, Any]]
    outputs: list[dict[str, Any]]
    problems: list[str]
    """Why it cannot run on this machine."""
    details: dict[str, str]
    parameters: list[dict[str, Any]] = field(default_factory=list)
    locals: list[dict[str, Any]] = field(default_factory=list)

    @property
    def runnable(self) -> bool:
        return not self.problems


def inspect_model(
    model: PathLike, library_folders: Sequence[PathLike] = (), *, url: str | None = None
) -> Inspection:
    """List the signals of a built-in plant, an FMU, a BOPTEST case or an EnergyPlus model.

    An FMU is loaded in a child process to see whether it runs, so its code is executed.
    ``library_folders`` hold shared libraries that it needs and this machine lacks. ``url`` is
    the server of a ``boptest:CASE``.
    """
    section = _section(model, url)
    if section.kind == SITE:
        about = "It is only a meter. cosim load FILE shows how its file is read."
        return Inspection(inputs=[], outputs=[], problems=[], details={"Site": about})
    if section.kind == "boptest":
        return Inspection(**inspect_server(address_of(section)))
    if section.kind == "energyplus":
        return Inspection(**inspect_energyplus(section.model))
    libraries = _folders(library_folders)
    if section.kind == "fmu":
        return Inspection(**inspect_fmu(describe(Path(section.model)), libraries))
    with tempfile.TemporaryDirectory(prefix="cosim-") as folder:
        path = Path(folder, f"{section.model}.fmu")
        path.write_bytes(fmu_content(section))
        return inspect_model(path)


def init_scenario(
    model: PathLike,
    out: PathLike | None = None,
    *,
    library_folders: Sequence[PathLike] = (),
    url: str | None = None,
    overwrite: bool = False,
) -> Path:
    """Write a commented scenario for ``model``, with each guess marked, and return its path.

    By default it is named after the model and lies in the working directory.
    """
    section = _section(model, url)
    by_name = (
        section.kind in ("boptest", SITE) or section.model in BUILT_IN or is_shipped(section.model)
    )
    stem = Path(section.model.rpartition(":")[2] if by_name else model).stem
    path = Path(out or f"{stem}.toml")
    if path.suffix.lower() != ".toml" or path.is_dir():
        raise InputError(f"{path} is no name for a scenario. Give a file that ends in .toml.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists. Give another --out, or replace it with --overwrite.")
    folder = path.resolve().parent
    if section.kind == "energyplus":
        body = draft_energyplus(section.model)
    elif section.kind == "fmu":
        libraries = _folders(library_folders)
        section = section.model_copy(update={"fmu": FmuSection(library_folders=tuple(libraries))})
        guesses = guess_fmu(section, describe(Path(section.model)))
        body = guesses_text(guesses, [_seen_from(folder, place) for place in libraries])
    elif section.kind == "boptest":
        address = address_of(section)
        body = guesses_text(guess_server(address), [], address.url)
    elif section.kind == SITE:
        body = _SITE
    else:
        body = conditions_text() + comparison_text("thermostat")
    source = section.model if by_name else _seen_from(folder, Path(section.model))
    header = _HEADER.format(name=path.name, version=FORMAT_VERSION, model=toml_value(source))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        write_atomic(path, header + body)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None
    return path


def _section(model: PathLike, url: str | None) -> PlantSection:
    table = {"model": os.fspath(model), "boptest": url and {"url": url}}
    return validate(PlantSection, table, base=Path.cwd(), names={"boptest.url": "--url"})


def _folders(given: Sequence[PathLike]) -> list[Path]:
    folders = [
        Path(p).expanduser().resolve() for p in ([given] if isinstance(given, str) else given)
    ]
    for folder in folders:
        if not folder.is_dir():
            raise InputError(f"The library folder {folder} is not a folder.")
    return folders


def _seen_from(folder: Path, path: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # On another drive.
        return path.as_posix()
