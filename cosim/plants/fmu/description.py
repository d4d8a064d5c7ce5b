"""What an FMU says of itself."""

import io
import itertools
import math
import re
import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal

from cosim.errors import InputError
from cosim.plants.fmu import archive
from cosim.plants.fmu.units import Unit, from_base_units, parse_unit

Interface = Literal["co-simulation", "model-exchange"]
Value = bool | int | float | str

DESCRIPTION = "modelDescription.xml"
BUILD_DESCRIPTION = "sources/buildDescription.xml"
MAX_ARRAY_SIZE = 1000
"""Each element of an FMI 3 array up to this size is a variable of its own, such as ``T[2]``."""


@dataclass(frozen=True)
class Variable:
    name: str
    reference: int
    type: str
    """As FMI names it: ``Real``, ``Float64``, ``Boolean`` and so on."""
    causality: str = "local"
    variability: str = "continuous"
    unit: str | None = None
    about: str = ""
    start: Value | None = None
    low: float = -math.inf
    high: float = math.inf
    index: int = 0
    size: int = 1
    """The variable is element ``index`` of ``size`` values under its reference."""
    alias_of: str | None = None
    """The variable for which this is a second name, by an FMI 3 ``Alias``."""

    @property
    def first_name(self) -> str:
        return self.alias_of or self.name

    @property
    def is_real(self) -> bool:
        return self.type in ("Real", "Float32", "Float64")

    @property
    def is_number(self) -> bool:
        return self.type not in ("String", "Binary", "Clock")


@dataclass(frozen=True)
class Sources:
    """How to compile an FMU. Paths start in its ``sources`` folder."""

    files: tuple[str, ...]
    includes: tuple[str, ...] = ()
    defines: tuple[str, ...] = ()


@dataclass(frozen=True)
class Program:
    """All that an engine needs to load one interface of an FMU."""

    fmi_version: int
    interface: Interface
    identifier: str
    token: str
    states: int = 0
    indicators: int = 0
    log_categories: tuple[str, ...] = ()
    sources: Sources | None = None


@dataclass(frozen=True, eq=False)
class Description:
    path: Path
    model_name: str
    tool: str
    programs: dict[Interface, Program]
    """Co-simulation comes first."""
    variables: dict[str, Variable]
    files: tuple[str, ...] = ()
    own_step_s: float | None = None
    """The communication step that the FMU is tied to, if it names one."""
    variable_step: bool = True
    own_units: dict[str, Unit] = field(default_factory=dict)

    @property
    def energyplus_model(self) -> str | None:
        """The IDF file inside an FMU that EnergyPlus exported."""
        return next((name for name in self.files if name.lower().endswith(".idf")), None)

    def having(self, causality: str) -> list[Variable]:
        """As in FMI 2, a second name counts as local, so that each input and output comes once."""
        return [
            v
            for v in self.variables.values()
            if ("local" if v.alias_of else v.causality) == causality
        ]

    def unit(self, name: str | None) -> Unit | None:
        return parse_unit(name) or self.own_units.get(name or "")

    def find(
        self, name: str, where: str, likely: Callable[[Variable], bool] = lambda _: True
    ) -> Variable:
        """The variable ``name``, or an error that suggests a ``likely`` one."""
        if name in self.variables:
            return self.variables[name]
        known = {v.name.lower(): v for v in self.variables.values() if likely(v)}
        ports = [key for key, v in known.items() if v.causality in ("input", "output")]
        close = get_close_matches(name.lower(), ports, 1) or get_close_matches(
            name.lower(), known, 1
        )
        hint = f"'cosim inspect {self.path.name} --all' lists its variables."
        if close:
            near = known[close[0]]
            hint = f"Did you mean {near.name!r}{f' ({near.unit})' if near.unit else ''}?"
        raise InputError(f"{where}: {name!r} is not in {self.path.name}. {hint}")


def describe(path: Path) -> Description:
    """Read an FMU's description, without running any of its code."""
    files = tuple(archive.member_names(path))
    stat = path.stat()
    return _describe(path, files, (stat.st_mtime_ns, stat.st_size))


@lru_cache(maxsize=4)
def _describe(path: Path, files: tuple[str, ...], _stamp: object) -> Description:
    if DESCRIPTION not in files:
        nested = any(name.endswith(DESCRIPTION) for name in files)
        advice = "Zip the folder's contents, not the folder." if nested else "Export it again."
        raise InputError(f"{path.name} is not an FMU: it has no {DESCRIPTION} on top. {advice}")
    with tempfile.TemporaryDirectory(prefix="cosim-") as folder:
        for name in {DESCRIPTION, BUILD_DESCRIPTION}.intersection(files):
            text = archive.read_member(path, name)
            _refuse_entities(text, f"{path.name}: {name}")
            Path(folder, name).parent.mkdir(exist_ok=True)
            Path(folder, name).write_bytes(text)
        described = replace(describe_folder(Path(folder), path), files=files)
    if model := described.energyplus_model:
        text = re.sub(rb"!.*", b"", archive.read_member(path, model))
        if found := re.search(rb"(?i)(?:^|;)\s*Timestep\s*,\s*([1-9]\d?)\s*;", text):
            return replace(described, own_step_s=3600 / int(found[1]), variable_step=False)
    return described


def describe_folder(folder: Path, path: Path) -> Description:
    """The description in ``folder``, whose XML is trusted, of the FMU that is called ``path``."""
    from fmpy.model_description import read_build_description, read_model_description

    try:
        model = read_model_description(folder, validate=False)
        if model.fmiMajorVersion == 1:
            raise InputError(f"{path.name} follows FMI 1.0. Export it as FMI 2.0 or 3.0.")
        model.buildConfigurations = model.buildConfigurations or read_build_description(
            folder, False
        )
        return _convert(model, path)
    except InputError:
        raise
    except Exception as error:  # fmpy fails in many ways on a description that is not well made.
        cause = str(error).replace(f"{folder}/", "")[:300] or type(error).__name__
        raise InputError(
            f"{path.name}: its {DESCRIPTION} cannot be read ({cause}). Export the FMU again."
        ) from None


def _refuse_entities(text: bytes, where: str) -> None:
    from defusedxml import DefusedXmlException, ElementTree

    try:
        next(ElementTree.iterparse(io.BytesIO(text), ("start",), forbid_dtd=True))
    except DefusedXmlException:
        raise InputError(
            f"{where} declares a document type or XML entities, which cosim does not expand. "
            "FMI needs none: export the FMU again."
        ) from None
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(f"{where} is not XML ({error}). Export the FMU again.") from None


def _convert(model: Any, path: Path) -> Description:
    offered: dict[Interface, Any] = {
        "co-simulation": model.coSimulation,
        "model-exchange": model.modelExchange,
    }
    programs = {
        interface: _program(model, interface, kind.modelIdentifier)
        for interface, kind in offered.items()
        if kind is not None
    }
    stepping = model.coSimulation
    variable_step = stepping is None or stepping.canHandleVariableCommunicationStepSize
    own_step = getattr(stepping, "fixedInternalStepSize", None)
    if not variable_step and not own_step and model.defaultExperiment:
        own_step = model.defaultExperiment.stepSize
    own_units = {
        unit.name: from_base_units((base.kg, base.m, base.s, base.K), base.factor, base.offset)
        for unit in model.unitDefinitions
        if (base := unit.baseUnit) and not (base.A or base.mol or base.cd or base.rad)
    }
    return Description(
        path=path,
        model_name=model.modelName or path.stem,
        tool=model.generationTool or "",
        programs=programs,
        variables={v.name: v for given in model.modelVariables for v in _elements(given)},
        own_step_s=float(own_step) if own_step and 0 < float(own_step) < math.inf else None,
        variable_step=variable_step,
        own_units={name: unit for name, unit in own_units.items() if unit},
    )


def _program(model: Any, interface: Interface, identifier: str) -> Program:
    builds = sorted(model.buildConfigurations, key=lambda b: b.modelIdentifier != identifier)
    sources = _sources(builds[0].sourceFileSets) if builds else None
    for name in (identifier, *(sources.files + sources.includes if sources else ())):
        if not archive.stays_inside(name):
            raise ValueError(f"{name!r} points outside the FMU")
    return Program(
        model.fmiMajorVersion,
        interface,
        identifier,
        model.guid or "",
        model.numberOfContinuousStates,
        model.numberOfEventIndicators,
        tuple(category.name for category in model.logCategories),
        sources,
    )


def _sources(sets: list[Any]) -> Sources:
    defines = [define for one in sets for define in one.preprocessorDefinitions]
    return Sources(
        tuple(name for one in sets for name in one.sourceFiles),
        tuple(name for one in sets for name in one.includeDirectories),
        tuple(f"{d.name}={d.value}" if d.value else d.name for d in defines if not d.optional),
    )


def _elements(given: Any) -> list[Variable]:
    def declared(key: str) -> Any:
        value = getattr(given, key)
        return getattr(given.declaredType, key, None) if value is None else value

    low, high = _parse(declared("min"), "Real"), _parse(declared("max"), "Real")
    whole = Variable(
        name=given.name,
        reference=given.valueReference,
        type=given.type,
        causality=given.causality,
        variability=given.variability,
        unit=declared("unit") or None,
        about=given.description or "",
        start=_parse(given.start, given.type),
        # Tools write the largest float where there is no limit.
        low=low if isinstance(low, float) and low > -1e30 else -math.inf,
        high=high if isinstance(high, float) and high < 1e30 else math.inf,
        alias_of=given.alias.name if given.alias else None,
    )
    if not given.shape:
        return [whole]
    size = math.prod(given.shape)
    if not 0 < size <= MAX_ARRAY_SIZE or not whole.is_number:
        return []
    starts = itertools.cycle((given.start or "").split() or [None])
    places = itertools.product(*(range(1, length + 1) for length in given.shape))
    suffixes = (f"[{','.join(map(str, place))}]" for place in places)
    return [
        replace(
            whole,
            name=whole.name + suffix,
            alias_of=whole.alias_of and whole.alias_of + suffix,
            start=_parse(next(starts), given.type),
            index=index,
            size=size,
        )
        for index, suffix in enumerate(suffixes)
    ]


def _parse(text: str | None, kind: str) -> Value | None:
    if text is None or kind in ("String", "Binary"):
        return text
    if kind == "Boolean":
        return text.strip() in ("true", "1")
    with suppress(ValueError):
        return float(text) if kind in ("Real", "Float32", "Float64") else int(text)
    return None
