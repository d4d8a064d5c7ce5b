"""What ``cosim inspect`` says of an FMU, and what is guessed of it."""

import math
import re
from collections.abc import Sequence
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from cosim.drafting.guess.tables import Guesses
from cosim.drafting.guess.wiring import guess_wiring
from cosim.drafting.trials.fmu import open_fmu
from cosim.errors import CosimError
from cosim.plants.boptest.case import read_case
from cosim.plants.child import run_in_child
from cosim.plants.fmu.binary import check_platform
from cosim.plants.fmu.description import Description, Variable
from cosim.plants.fmu.session import Launch, try_loading
from cosim.plants.fmu.weather import weather_members
from cosim.scenario.plant import PlantSection
from cosim.wiring.fmu.plant import choose_program

LOAD_TIMEOUT_S = 300.0
"""Long enough to compile a large FMU."""
_STORES = {
    "PV": r"PV|(?<![A-Za-z])pv|[Pp]hotovolt",
    "Battery": r"[Bb]atter|Bat(?![a-z])|(?<![a-z])bat(?![a-z])|SOC|(?<![a-z])soc(?![a-z])",
    "Water heater": r"DHW|[Dd]hw|[Ww]ater ?[Hh]eater|[Hh]ot.water tank",
    "Ice tank": r"(?<![a-z])ice(?![a-z])|Ice(?![a-z])",
}


def inspect_fmu(description: Description, libraries: Sequence[Path]) -> dict[str, Any]:
    """Its variables, details and problems. The FMU is loaded, in a child process."""
    platforms = {name.split("/")[1] for name in description.files if re.match("binaries/.+/", name)}
    programs = list(description.programs.values())
    details = {
        "Model": description.model_name,
        "Tool": description.tool,
        "Interfaces": ", ".join(f"FMI {p.fmi_version} {p.interface}" for p in programs),
        "Binaries": ", ".join(sorted(platforms)) or "none",
        "Sources": "yes" if any(program.sources for program in programs) else "no",
        "Weather files": ", ".join(weather_members(description)),
        **_store_details(description),
    }
    problems = []
    try:
        program = choose_program(description, None)
        check_platform(description, program)
        load = partial(try_loading, Launch(description.path, program, libraries=tuple(libraries)))
        run_in_child(load, f"{description.path.name} failed while loading", LOAD_TIMEOUT_S)
    except CosimError as error:
        problems.append(str(error))
    listed = {"inputs": "input", "outputs": "output", "parameters": "parameter", "locals": "local"}
    return {
        **{key: [facts(v) for v in description.having(kind)] for key, kind in listed.items()},
        "problems": problems,
        "details": {label: text for label, text in details.items() if text},
    }


def _store_details(description: Description) -> dict[str, str]:
    """An FMU says nothing of its parts, so they are told by the names of its inputs and outputs."""
    variables = [*description.having("input"), *description.having("output")]
    found = {}
    for label, pattern in _STORES.items():
        if names := [v.name for v in variables if re.search(pattern, f"{v.name} {v.about}")]:
            how = (
                "driven once [plant.battery] wires it"
                if label == "Battery"
                else "left to the model"
            )
            found[f"{label}, by the names"] = f"{', '.join(names[:6])} ({how})"
    return found


def facts(variable: Variable) -> dict[str, Any]:
    return {
        "name": variable.name,
        "unit": variable.unit,
        "type": variable.type,
        "start": variable.start,
        "min": variable.low if math.isfinite(variable.low) else None,
        "max": variable.high if math.isfinite(variable.high) else None,
        "description": variable.about,
    }


def guess_fmu(section: PlantSection, description: Description) -> Guesses:
    """The FMU is tried out as ``section`` would run it."""
    return _guess(section.model_dump_json(exclude={"boptest"}, exclude_defaults=True), description)


@lru_cache(maxsize=2)
def _guess(settings: str, description: Description) -> Guesses:
    bench = partial(open_fmu, PlantSection.model_validate_json(settings), description)
    return guess_wiring(description, read_case(description), bench)
