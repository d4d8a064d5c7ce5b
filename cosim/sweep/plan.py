"""A sweep file, and the cases that it asks for."""

import glob
import json
import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from cosim.errors import InputError
from cosim.files.shipped import is_shipped, shipped_names
from cosim.runs.entries import Controllers, Entry, distinct, entries_of, entry_of
from cosim.scenario.document import as_document, flatten, read_toml
from cosim.scenario.load import load_scenario
from cosim.scenario.schema import OPTION_KEYS, Scenario, with_settings
from cosim.scenario.section import FilePath, Section
from cosim.scenario.validate import validate

FORMAT_VERSION = 1
MAX_CASES = 10_000


class SweepFile(Section):
    scenario: FilePath | None = None
    baseline: str | None = None
    settings: dict[str, Any] = {}  # noqa: RUF012 (pydantic copies defaults)
    """Laid over the scenario in every case."""
    vary: dict[str, Any]
    """A list of values per setting. Every combination is a case."""


@dataclass(frozen=True)
class Case:
    values: dict[str, Any]
    """Its value on each axis, as one cell of a table."""
    scenario: Scenario | None
    error: str = ""
    """Why this combination is not a valid scenario."""
    own: Entry | None = None
    """Its controller, where that is more than a name."""


@dataclass(frozen=True)
class Plan:
    axes: list[str]
    baseline: str | None
    cases: list[Case]
    common: Scenario
    """What the axes are laid over."""


def read_plan(source: Path | Mapping[str, Any], more: Controllers | None = None) -> Plan:
    """Cross the axes. A value that is valid in no combination is a mistake in the file.

    ``more`` join the axis ``controller``. Only they and a dictionary may hold own controllers.
    """
    path = source if isinstance(source, Path) else Path("sweep")
    document = read_toml(path, FORMAT_VERSION) if isinstance(source, Path) else as_document(source)
    base = path.parent
    file = validate(SweepFile, document, base=base, origin=path.name)
    common = load_scenario(file.scenario)
    settings = {_key(name): value for name, value in flatten(file.settings)}
    axes: dict[str, list[Any]] = {}
    for given, values in flatten(file.vary):
        name = _axis(given)
        if name in axes:
            raise InputError(f"{path.name}, [vary]: {name} stands twice. Join the two lists.")
        axes[name] = _expand(name, values, path)
    listed = axes.get("controller", [settings.get("controller.name", common.controller.name)])
    if not isinstance(source, Path):
        listed = [entry_of(v, common) if _is_own(v) else v for v in listed]
    added = entries_of(more, common) if more else []
    distinct([value for value in listed if isinstance(value, Entry)] + added)
    if added or "controller" in axes:
        axes["controller"] = listed + [e for e in added if e.label not in listed]
    if not axes:
        raise InputError(f'{path.name}, [vary] is empty. Add a list, such as weather = ["miami"].')
    if (count := math.prod(map(len, axes.values()))) > MAX_CASES:
        raise InputError(f"{path.name} has {count:,} cases; the limit is {MAX_CASES:,}. Split it.")

    cases = []
    for combination in product(*axes.values()):
        chosen = dict(zip(axes, combination, strict=True))
        values = {name: _cell(value) for name, value in chosen.items()}
        entry = chosen.pop("controller") if isinstance(chosen.get("controller"), Entry) else None
        changed = settings | {_key(name): value for name, value in chosen.items()}
        try:
            scenario = with_settings(common, changed, base=base, origin=path.name)
            cases.append(Case(values, entry.laid_over(scenario) if entry else scenario, own=entry))
        except InputError as error:
            cases.append(Case(values, None, str(error)))
    usable = {pair for case in cases if case.scenario for pair in case.values.items()}
    for case in cases:
        if not usable.issuperset(case.values.items()):
            raise InputError(case.error)
    with suppress(InputError):  # The settings may be valid only together with the axes.
        common = with_settings(common, settings, base=base)
    return Plan(list(axes), _baseline(file.baseline, cases, path), cases, common)


def _is_own(value: Any) -> bool:
    return callable(value) or hasattr(value, "step") or (isinstance(value, str) and ":" in value)


def _key(name: str) -> str:
    return OPTION_KEYS.get(name.lower(), name)


def _axis(given: str) -> str:
    """The column's name: the short one where the setting has an option."""
    short = {key: name for name, key in OPTION_KEYS.items()}
    return short.get(_key(given).lower(), given)


def _expand(name: str, values: Any, path: Path) -> list[Any]:
    """The values of an axis, each once, with file patterns replaced by their matches."""
    found = []
    for value in values if isinstance(values, list) else [values]:
        if name not in ("weather", "plant") or not isinstance(value, str) or "*" not in value:
            found.append(value)
        elif is_shipped(value):
            found += shipped_names(value)
        elif matches := glob.glob(str(Path(value).expanduser()), root_dir=path.parent):  # noqa: PTH207
            found += sorted(matches)
        else:
            raise InputError(
                f"{path.name}, [vary] {name}: '{value}' matches no file in {path.parent.resolve()}."
            )
    if not found:
        raise InputError(f"{path.name}, [vary] {name}: the list is empty. Fill it, or remove it.")
    return list({repr(value): value for value in found}.values())


def _cell(value: Any) -> Any:
    if isinstance(value, Entry):
        return value.label
    if isinstance(value, str | int | float):
        return value
    return json.dumps(value, default=str) if isinstance(value, list | dict) else str(value)


def _baseline(named: str | None, cases: list[Case], path: Path) -> str | None:
    names = set()
    for case in cases:
        if case.scenario and "controller" in case.values:
            name = case.own.label if case.own else case.scenario.controller.name
            names.add(name)
            case.values["controller"] = name
    named = named and (named if named in names else named.strip().lower())
    if named and named not in names:
        raise InputError(f"{path.name}: add the baseline, '{named}', to [vary] controller.")
    return named or next((name for name in ("builtin", "thermostat") if name in names), None)
