"""cosim's own buildings as FMU files."""

import os
from pathlib import Path
from typing import Unpack

from cosim.errors import InputError
from cosim.files.atomic import write_atomic
from cosim.scenario.load import ScenarioLike, load_scenario
from cosim.scenario.plant import BUILT_IN
from cosim.scenario.schema import Options
from cosim.wiring.builtin import fmu_content


def export_plant(
    scenario: ScenarioLike = None,
    out: str | os.PathLike[str] = "plant.fmu",
    *,
    fmi_version: int | None = None,
    overwrite: bool = False,
    **options: Unpack[Options],
) -> Path:
    """Write the scenario's built-in plant as an FMU, with its sources and its binaries.

    The scenario's zones, parameters and start temperature become the FMU's start values.
    ``fmi_version`` is 2 or 3, by default the scenario's.
    """
    section, out = load_scenario(scenario, **options).plant, Path(out)
    if section.model not in BUILT_IN:
        raise InputError(f"Only cosim's own plants can be exported: {', '.join(BUILT_IN)}.")
    if section.changes:
        raise InputError(
            "An FMU cannot carry [[plant.changes]]. Export it without them, and keep them in the "
            "scenario that runs it: its parameters are tunable."
        )
    if fmi_version not in (None, 2, 3):
        raise InputError(f"fmi_version is {fmi_version!r}. Use 2 or 3.")
    if out.suffix.lower() != ".fmu" or out.is_dir():
        raise InputError(f"{out} is no name for an FMU. Give a file that ends in .fmu.")
    content = fmu_content(section, fmi_version)
    if out.exists() and not overwrite and out.read_bytes() != content:
        raise InputError(f"{out} exists. Give another name, or replace it with --overwrite.")
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        write_atomic(out, content)
    except OSError as error:
        raise InputError(f"{out} cannot be written: {error.strerror}.") from None
    return out
