"""An EnergyPlus model as a list of objects, read from IDF or epJSON and written as IDF.

The objects keep their order, because that of the EMS programs and set point managers matters.
"""

import json
import re
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from cosim.errors import InputError
from cosim.files.text import read_text
from cosim.plants.energyplus.batch import run_engine, run_expand_objects
from cosim.plants.energyplus.log import MAX_LINES
from cosim.plants.energyplus.version import version_advice

_TOO_MANY_FIELDS = 150
"""More than any class of ``HVACTemplate`` has."""


@dataclass(frozen=True)
class Object:
    """One object. Index 0 is its first field, and a field past the last one is empty."""

    kind: str
    """The class name, in lower case."""
    fields: tuple[str, ...]

    def __getitem__(self, index: int) -> str:
        return self.fields[index] if index < len(self.fields) else ""

    def number(self, index: int, default: float = 0.0) -> float:
        """A numeric field; ``default`` where it is empty or ``autocalculate``."""
        try:
            return float(self[index])
        except ValueError:
            return default

    def having(self, index: int, value: str) -> "Object":
        """A copy with one field changed."""
        return Object(self.kind, (*self.fields[:index], value, *self.fields[index + 1 :]))


def new(kind: str, *fields: object) -> Object:
    return Object(kind.lower(), tuple(str(field) for field in fields))


@dataclass(frozen=True)
class Model:
    path: Path
    objects: tuple[Object, ...]

    @property
    def version(self) -> str:
        """The EnergyPlus version that it was written for; empty if it does not say."""
        return next((item[0] for item in self.all("Version")), "")

    def all(self, *kinds: str) -> list[Object]:
        """The objects of these classes, in the file's order."""
        wanted = {kind.lower() for kind in kinds}
        return [item for item in self.objects if item.kind in wanted]

    def named(self, *kinds: str) -> dict[str, Object]:
        """The same, by their names in upper case: EnergyPlus ignores the case of names."""
        return {item[0].upper(): item for item in self.all(*kinds)}

    def family(self, *prefixes: str) -> list[Object]:
        """The objects whose class begins with one of these, in lower case."""
        return [item for item in self.objects if item.kind.startswith(prefixes)]

    def zones_of(self, name: str) -> list[str]:
        """The zones, in upper case, that the name of a zone or of a list of zones means."""
        group = self._zone_lists.get(name.upper())
        return [field.upper() for field in (group.fields[1:] if group else [name]) if field]

    def edited(self, changes: Mapping[Object, Object | None], added: Iterable[Object]) -> "Model":
        """``None`` removes an object."""
        kept = (changes.get(item, item) for item in self.objects)
        return Model(self.path, (*(item for item in kept if item is not None), *added))

    @cached_property
    def _zone_lists(self) -> dict[str, Object]:
        zones = self.named("Zone")
        return {name: item for name, item in self.named("ZoneList").items() if name not in zones}

    @cached_property
    def schedules(self) -> dict[str, Object]:
        return self.named("Schedule:Compact", "Schedule:Constant", "Schedule:Year", "Schedule:File")

    @cached_property
    def actuated(self) -> frozenset[str]:
        """The names, in upper case, of all that the model's own EMS programs set."""
        return frozenset(item[1].upper() for item in self.all("EnergyManagementSystem:Actuator"))


def read_model(path: Path) -> Model:
    """Read an ``.idf`` or ``.epJSON`` file, with its ``HVACTemplate`` objects expanded."""
    text = read_text(path)
    if path.suffix.lower() == ".epjson":
        text = _converted(path, text)
    model = _parsed(path, text)
    # ExpandObjects would take the ground's objects out, for a preprocessor that is not here.
    if model.family("hvactemplate:") and not model.family("groundheattransfer:", "#"):
        return _expanded(model)
    return model


def write_idf(objects: Iterable[Object], path: Path) -> None:
    lines = (",\n  ".join((item.kind, *item.fields)) + ";\n" for item in objects)
    path.write_text("".join(lines), encoding="utf-8")


def _parsed(path: Path, text: str) -> Model:
    *statements, rest = re.sub(r"!.*", "", text).split(";")
    objects = []
    for statement in statements:
        kind, *fields = (field.strip() for field in statement.split(","))
        if kind:
            objects.append(Object(kind.lower(), tuple(fields)))
    model = Model(path, tuple(objects))
    if not model.all("Zone"):
        raise InputError(f"{path.name} has no Zone object. Is it an EnergyPlus model?")
    if rest := rest.strip(" \t\r\n\x1a"):
        raise InputError(
            f"{path.name} ends inside an object, at '{rest.split(',')[0][:40]}'. "
            "End the object with a semicolon, or restore the rest of the file."
        )
    return model


def _expanded(model: Model) -> Model:
    """Without the engine's dictionary, ExpandObjects leaves out an object that ends early. So it is
    first given too many fields, which makes it say how many each class has."""
    templates = model.family("hvactemplate:")

    def expand(lengths: Mapping[str, int]) -> tuple[str, list[str]]:
        full = {
            item: Object(item.kind, item.fields + ("",) * (lengths[item.kind] - len(item.fields)))
            for item in templates
        }
        with tempfile.TemporaryDirectory(prefix="cosim-") as name:
            write_idf(model.edited(full, ()).objects, Path(name, "in.idf"))
            return run_expand_objects(Path(name), model.path.name)

    _, log = expand(defaultdict(lambda: _TOO_MANY_FIELDS))
    counts = re.findall(r"(hvactemplate:\S+), number expected=\[(\d+)", "\n".join(log).lower())
    text, log = expand(defaultdict(int, {kind: int(count) for kind, count in counts}))
    expanded = _parsed(model.path, text) if text else model
    messages = expanded.all("Output:PreprocessorMessage")
    errors = [" ".join(i.fields[2:]) for i in messages if i[1].lower() in ("severe", "fatal")]
    if errors or not text:
        raise InputError(
            f"The HVACTemplate objects of {model.path.name} cannot be expanded. "
            "ExpandObjects says:\n  " + "\n  ".join((errors or log)[:MAX_LINES])
        )
    return expanded


def _converted(path: Path, text: str) -> str:
    """IDF text for an epJSON model. The engine converts it, since it alone has the schema.

    It skips a model of another version, so the label is kept from it. Fields have names here, and
    the schema refuses those that it does not know.
    """
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path.name} is not valid JSON: {error}.") from None
    if not isinstance(document, dict):
        raise InputError(f"{path.name} holds no objects. Is it an EnergyPlus model?")
    if any(kind.lower().startswith("hvactemplate:") for kind in document):
        raise InputError(
            f"{path.name} has HVACTemplate objects, which can be expanded only in an IDF file. "
            "Save it as IDF, or convert it with ConvertInputFormat from an EnergyPlus installation."
        )
    label = re.search(r'"version_identifier": "?([\d.]+)', json.dumps(document.pop("Version", "")))
    with tempfile.TemporaryDirectory(prefix="cosim-") as name:
        folder = Path(name)
        (folder / "model.epJSON").write_text(json.dumps(document, ensure_ascii=False), "utf-8")
        try:
            idf = run_engine(folder, ["--convert-only", "model.epJSON"], "model.idf", path.name)
        except InputError as error:
            advice = version_advice(label[1]) if label else ""
            raise InputError(f"{error}\n{path.name} {advice}" if advice else str(error)) from None
    return f"Version, {label[1]};\n{idf}" if label else idf
