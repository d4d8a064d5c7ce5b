"""Write a controller as an FMI 2 co-simulation FMU."""

import hashlib
import sys
import uuid
from pathlib import Path
from typing import Unpack
from xml.etree import ElementTree as xml

from cosim.bundled import bundled
from cosim.errors import InputError
from cosim.export.plugin import scenario_of
from cosim.export.recipe import Recipe
from cosim.export.variables import TEXT, Layout
from cosim.files.atomic import write_atomic
from cosim.plants.fmu.packing import binaries, source_files, zipped
from cosim.scenario.load import ScenarioLike
from cosim.scenario.schema import Options, PathLike
from cosim.version import VERSION

IDENTIFIER = "cosim_controller"
SOURCE = "fmi2.c"
RECIPE = "controller.npz"

_UNITS = {
    "degC": {"K": "1", "offset": "273.15"},
    "W/m2": {"kg": "1", "s": "-3"},
    "m/s": {"m": "1", "s": "-1"},
    "h": {"s": "1", "factor": "3600"},
    "1": {},
}


def export_controller(
    scenario: ScenarioLike = None,
    *,
    out: PathLike,
    overwrite: bool = False,
    **options: Unpack[Options],
) -> Path:
    """Write the controller of a :class:`Plugin` with the same arguments as the FMU ``out``."""

    out = Path(out)
    if out.suffix.lower() != ".fmu" or out.is_dir():
        raise InputError(f"{out} is no name for an FMU. Give a file name that ends in .fmu.")
    if out.exists() and not overwrite:
        raise InputError(f"{out} exists. Choose another --out, or replace it with --overwrite.")
    recipe = Recipe.of(scenario_of(scenario, options))
    content = recipe.to_bytes()
    fmus = bundled("fmus")
    sources = source_files([fmus / "shell" / SOURCE, *sorted(fmus.glob("controller/*.h"))])
    members: dict[str, str | bytes] = {
        **sources,
        **binaries(IDENTIFIER, 2, sources),
        "modelDescription.xml": _description(recipe, guid_of(content)),
        f"resources/{RECIPE}": content,
        "resources/python.txt": f"{sys.executable}\n",
    }
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        write_atomic(out, zipped(members))
    except OSError as error:
        raise InputError(f"{out} cannot be written: {error.strerror}.") from None
    return out


def guid_of(recipe: bytes) -> str:
    return f"{{{uuid.UUID(bytes=hashlib.sha256(recipe).digest()[:16])}}}"


def _description(recipe: Recipe, guid: str) -> bytes:
    root = xml.Element(
        "fmiModelDescription",
        fmiVersion="2.0",
        modelName=IDENTIFIER,
        guid=guid,
        description=f"cosim's {recipe.section.name} controller. Powers and heat flows are per m2 "
        f"of its building's {recipe.plant.floor_area_m2:g} m2. Needs a Python with cosim.",
        generationTool=f"cosim {VERSION}",
        variableNamingConvention="structured",
    )
    # needsExecutionTool would be apt, but PyFMI refuses any FMU that sets it.
    kind = xml.SubElement(
        root,
        "CoSimulation",
        modelIdentifier=IDENTIFIER,
        canHandleVariableCommunicationStepSize="false",
        canNotUseMemoryManagementFunctions="true",
    )
    xml.SubElement(xml.SubElement(kind, "SourceFiles"), "File", name=SOURCE)
    units = xml.SubElement(root, "UnitDefinitions")
    for name, base in _UNITS.items():
        xml.SubElement(xml.SubElement(units, "Unit", name=name), "BaseUnit", base)
    categories = xml.SubElement(root, "LogCategories")
    for name in ("logStatusWarning", "logStatusError"):
        xml.SubElement(categories, "Category", name=name)
    xml.SubElement(
        root, "DefaultExperiment", startTime="0", stopTime="86400", stepSize=str(recipe.step_s)
    )

    listed = xml.SubElement(root, "ModelVariables")
    outputs = xml.SubElement(xml.SubElement(root, "ModelStructure"), "Outputs")
    for index, variable in enumerate(Layout(recipe).variables):
        element = xml.SubElement(
            listed,
            "ScalarVariable",
            name=variable.name,
            valueReference=str(index),
            description=variable.description,
            causality=variable.causality,
            variability="fixed" if variable.causality == "parameter" else "discrete",
        )
        if variable.unit is None:
            xml.SubElement(element, "Boolean", start=str(bool(variable.start)).lower())
        elif variable.unit == TEXT:
            xml.SubElement(element, "String", start="")
        else:
            unit = {"unit": variable.unit} if variable.unit else {}
            xml.SubElement(element, "Real", unit, start=repr(float(variable.start)))
        if variable.causality == "output":
            element.set("initial", "exact")
            xml.SubElement(outputs, "Unknown", index=str(index + 1), dependencies="")
    xml.indent(root)
    return xml.tostring(root, encoding="UTF-8", xml_declaration=True)
