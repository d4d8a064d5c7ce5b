"""The FMUs of cosim's own buildings, and their parameters."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal

from cosim.bundled import bundled
from cosim.plants.fmu.authoring import Blueprint
from cosim.plants.fmu.description import Description, Value, Variable
from cosim.plants.fmu.ports import Ports

Values = dict[str, float]


def blueprint(model: str, fmi_version: Literal[2, 3] = 2, zones: int = 1) -> Blueprint:
    """The FMU of ``model`` with every parameter at its default."""
    return Blueprint(bundled("fmus") / model.removesuffix("-slab"), fmi_version, zones)


def stages(
    model: str, zones: int, parameters: Mapping[str, Value], changes: Sequence[Mapping[str, Value]]
) -> list[Values]:
    """Every parameter's value at the start, and after each change."""
    entries = [e for e in blueprint(model, zones=zones).entries() if e.role == "parameter"]
    variables = {
        e.name: Variable(e.name, 0, "Real", "parameter", "tunable", e.unit, "", 0, e.min, e.max)
        for e in entries
    }
    ports = Ports(Description(Path(model), model, "", {}, variables), 1.0)
    values = {entry.name: float(entry.start or 0) for entry in entries}
    if model == "office-slab":
        values["slab"] = 1.0
    found = []
    for table, given in [("parameters", parameters), *(("changes", given) for given in changes)]:
        checked = ports.settings(given, table, running=True)
        found.append(values := values | {v.name: float(value) for v, value in checked})
    return found
