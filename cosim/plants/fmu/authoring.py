"""Make an FMU from a ``model.toml`` and a ``model.c``. fmus/README.md describes the two."""

import math
import re
import shutil
import tomllib
import uuid
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from cosim.bundled import bundled
from cosim.plants.fmu.cache import cached
from cosim.plants.fmu.compiler import compile_own
from cosim.plants.fmu.description import BUILD_DESCRIPTION, DESCRIPTION
from cosim.plants.fmu.packing import binaries, source_files, write_files, zipped
from cosim.plants.fmu.systems import HERE
from cosim.version import VERSION

_ROLES = {  # FMI's causality and variability, and when the shell lets the variable be set
    "input": ("input", "continuous", "ALWAYS"),
    "parameter": ("parameter", "tunable", "ALWAYS"),
    "initial": ("parameter", "fixed", "AT_START"),
    "constant": ("local", "constant", "NEVER"),
    "output": ("output", "continuous", "NEVER"),
    "local": ("local", "continuous", "NEVER"),
    "time": ("independent", "continuous", "NEVER"),
}
_FMI3_TYPES = {"Real": "Float64", "Integer": "Int32", "Boolean": "Boolean"}


@dataclass(frozen=True)
class Entry:
    """One variable of one zone."""

    name: str
    family: str
    """Its name in ``model.toml``."""
    role: str
    about: str = ""
    unit: str | None = None
    type: str = "Real"
    state: bool = False
    start: float | None = None
    min: float = -math.inf
    max: float = math.inf


@dataclass(frozen=True, eq=False)
class Blueprint:
    """A model's folder, and the choices that are fixed when it is compiled."""

    folder: Path
    fmi_version: int = 2
    zones: int = 1
    starts: Mapping[str, float] = field(default_factory=dict)
    """Start values that replace those of ``model.toml``."""
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """Limits to declare for inputs that the model clips itself."""

    def spec(self) -> dict[str, Any]:
        return tomllib.loads((self.folder / "model.toml").read_text(encoding="utf-8"))

    def suffixes(self) -> list[str]:
        """What follows the name of a variable that each zone has."""
        names = self.spec().get("zones") or range(1, self.zones + 1)
        return [f"_{name}" for name in names] if len(names) > 1 else [""]

    def entries(self) -> list[Entry]:
        """In the order of their references: states, their derivatives, and then the rest."""
        given, zones = [], self.suffixes()
        for family, table in self.spec()["variables"].items():
            for z, suffix in enumerate(zones if table.pop("per_zone", False) else [""]):
                start = table.get("start")
                start = start[z] if isinstance(start, list) else start
                fields = table | {"start": self.starts.get(family + suffix, start)}
                given.append(Entry(family + suffix, family, **fields))
        states = [entry for entry in given if entry.state]
        slopes = [Entry(f"der({entry.name})", "", "local") for entry in states]
        time = Entry("time", "time", "time", "Simulation time", "s")
        return [*states, *slopes, *(entry for entry in given if not entry.state), time]


def compiled(blueprint: Blueprint) -> Path:
    """The unpacked FMU, with its sources and a binary for this machine, in the user's cache."""
    name, files = blueprint.folder.name, _files(blueprint)
    *others, binary = (HERE.library(place, name) for place in HERE.folders(blueprint.fmi_version))

    def fill(folder: Path) -> None:
        compile_own(write_files(folder, files), folder / binary)
        if HERE.processor == "aarch64":  # There the two engines look in different folders.
            for other in others:
                shutil.copytree((folder / binary).parent, (folder / other).parent)

    return cached(name, repr((files, HERE)), fill)


def packed(blueprint: Blueprint, *, portable: bool = False) -> bytes:
    """The ``.fmu`` file's content, with a binary for this machine or, if ``portable``, for all."""
    if portable:
        files = _files(blueprint)
        return zipped({**files, **binaries(blueprint.folder.name, blueprint.fmi_version, files)})
    folder = compiled(blueprint)
    members = (path for path in folder.rglob("*") if path.is_file())
    return zipped({path.relative_to(folder).as_posix(): path.read_bytes() for path in members})


def _files(blueprint: Blueprint) -> dict[str, str]:
    """Every member but the binaries."""
    shell, units = bundled("fmus") / "shell", [f"fmi{blueprint.fmi_version}.c", "model.c"]
    shared = [shell / file for file in (units[0], "instance.h", "model.h")]
    files = source_files([*shared, blueprint.folder / "model.c"])
    entries = blueprint.entries()
    token = f"{{{uuid.uuid5(uuid.NAMESPACE_OID, repr((files, entries)))}}}"
    files["sources/variables.h"] = _header(blueprint, entries, token)
    files[DESCRIPTION] = _text(_description(blueprint, entries, token))
    if blueprint.fmi_version == 3:
        files[BUILD_DESCRIPTION] = _text(_build_description(blueprint.folder.name, units))
    return files


def _header(blueprint: Blueprint, entries: list[Entry], token: str) -> str:
    first = {entry.family: i for i, entry in reversed(list(enumerate(entries))) if entry.family}
    defines = {
        "PREFIX": re.sub(r"\W|^(?=\d)", "_", f"{blueprint.folder.name}_"),
        "TOKEN": f'"{token}"',
        "ZONES": len(blueprint.suffixes()),
        "N_STATES": sum(entry.state for entry in entries),
        "N_VARIABLES": len(entries),
        "SAMPLE_S": blueprint.spec().get("sample_s"),
    }
    rows = [
        f'    {{"{e.name}", {e.type.upper()}, {_ROLES[e.role][2]}, '
        + ", ".join(repr(float(x)).replace("inf", "DBL_MAX") for x in (e.start or 0, e.min, e.max))
        + "},"
        for e in entries
    ]
    lines = [
        "/* Written by cosim from model.toml. */",
        "#include <float.h>",
        *(f"#define {name} {value}" for name, value in defines.items() if value is not None),
        "enum {",
        *(f"    {family.upper()} = {index}," for family, index in reversed(first.items())),
        "};",
        "typedef enum { REAL, INTEGER, BOOLEAN } Type;",
        "typedef enum { NEVER, AT_START, ALWAYS } Access;",
        "typedef struct { const char *name; Type type; Access access; double start, min, max; }"
        " Variable;",
        "static const Variable VARIABLES[N_VARIABLES] = {",
        *rows,
        "};",
    ]
    return "\n".join(lines) + "\n"


def _description(blueprint: Blueprint, entries: list[Entry], token: str) -> Element:
    spec, name, old = blueprint.spec(), blueprint.folder.name, blueprint.fmi_version == 2
    sample_s = spec.get("sample_s")
    root = Element(
        "fmiModelDescription",
        {"fmiVersion": f"{blueprint.fmi_version}.0", "modelName": name}
        | {"guid" if old else "instantiationToken": token, "description": spec["about"]}
        | {"generationTool": f"cosim {VERSION}"}
        | ({"numberOfEventIndicators": "0"} if old else {}),
    )
    for tag in ("CoSimulation",) if sample_s else ("ModelExchange", "CoSimulation"):
        interface = SubElement(root, tag, modelIdentifier=name)
        interface.set("canGetAndSetFMUstate" if old else "canGetAndSetFMUState", "true")
        if tag == "CoSimulation" and not sample_s:
            interface.set("canHandleVariableCommunicationStepSize", "true")
        if old:
            interface.set("canNotUseMemoryManagementFunctions", "true")
            listed = SubElement(interface, "SourceFiles")
            listed.extend(Element("File", name=file) for file in ("fmi2.c", "model.c"))
    units = sorted({entry.unit for entry in entries if entry.unit})
    SubElement(root, "UnitDefinitions").extend(Element("Unit", name=unit) for unit in units)
    SubElement(SubElement(root, "LogCategories"), "Category", name="logStatusError")
    SubElement(root, "DefaultExperiment", stopTime="86400", stepSize=str(sample_s or 600))

    variables, states = SubElement(root, "ModelVariables"), sum(e.state for e in entries)
    for i, entry in enumerate(entries):
        low, high = blueprint.ranges.get(entry.name, (entry.min, entry.max))
        state = i - states if states <= i < 2 * states else None
        variables.append(_variable(replace(entry, min=low, max=high), i, state, old))

    outputs = [i for i, entry in enumerate(entries) if entry.role == "output"]
    unknowns = {
        "Output": outputs,
        "Derivative": list(range(states, 2 * states)),
        "InitialUnknown": sorted({*outputs, *range(2 * states)}),
    }
    structure = SubElement(root, "ModelStructure")
    for tag, references in unknowns.items():
        if old and references:
            listed = SubElement(structure, f"{tag}s")
            listed.extend(Element("Unknown", index=str(i + 1)) for i in references)
        elif not old:
            tag = tag.replace("Derivative", "ContinuousStateDerivative")
            structure.extend(Element(tag, valueReference=str(i)) for i in references)
    return root


def _variable(entry: Entry, reference: int, state: int | None, old: bool) -> Element:
    """``state`` is the reference of the variable whose derivative this one is."""
    causality, variability, _ = _ROLES[entry.role]
    if entry.type != "Real" and variability == "continuous":
        variability = "discrete"
    head = {"name": entry.name, "valueReference": str(reference), "causality": causality}
    head |= {"variability": variability} | ({"description": entry.about} if entry.about else {})
    facts = {"unit": entry.unit, "start": entry.start, "min": entry.min, "max": entry.max}
    facts["derivative"] = None if state is None else state + old  # FMI 2 counts from 1.
    value = {
        key: str(fact).lower() if isinstance(fact, bool) else str(fact)
        for key, fact in facts.items()
        if fact not in (None, math.inf, -math.inf)
    }
    if not old:
        return Element(_FMI3_TYPES[entry.type], head | value)
    element = Element("ScalarVariable", head)
    SubElement(element, entry.type, value)
    return element


def _build_description(name: str, units: list[str]) -> Element:
    root = Element("fmiBuildDescription", fmiVersion="3.0")
    configuration = SubElement(root, "BuildConfiguration", modelIdentifier=name)
    listed = SubElement(configuration, "SourceFileSet", language="C99")
    listed.extend(Element("SourceFile", name=unit) for unit in units)
    return root


def _text(root: Element) -> str:
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'
