"""The controllers that a user names: cosim's, cosim's with other settings, and their own."""

import logging
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from cosim.assembly import Setup, build
from cosim.controllers.own import CONTRACT, OwnController
from cosim.errors import InputError
from cosim.plants.base import Plant
from cosim.results import folder as layout
from cosim.runs import own_code
from cosim.scenario.controller import CONTROLLERS, OWN
from cosim.scenario.document import as_document, flatten, parse_value
from cosim.scenario.schema import Scenario, with_settings
from cosim.weather.series import Weather

Controllers = Mapping[str, Any] | Iterable[Any] | str
"""By label, in a list, or in one text with commas between them."""

_ITEMS = re.compile(r"(?:[^,{]|\{(?:[^{}]|\{[^{}]*\})*\}|\{)+")
"""Of a text, between the commas that stand in no table."""


@dataclass(frozen=True)
class Entry:
    label: str
    table: dict[str, Any]
    """Its keys of ``[controller]``, with ``name`` always among them."""
    maker: Any = field(default=None, repr=False)
    """Of an own controller."""

    @property
    def kind(self) -> str:
        return str(self.table["name"])

    def laid_over(self, scenario: Scenario) -> Scenario:
        settings = {f"controller.{key}": value for key, value in flatten(self.table)}
        names = {"controller.name": "--controllers"}
        origin = f"Controller '{self.label}'" if len(settings) > 1 else ""
        return with_settings(scenario, settings, base=Path.cwd(), origin=origin, names=names)

    def build(
        self, scenario: Scenario, weather: Weather | None = None, plant: Plant | None = None
    ) -> Setup:
        """``scenario`` has this entry laid over it."""
        own = None if self.maker is None else partial(OwnController, self.label, self.maker)
        setup = build(scenario, weather, plant, own)
        label = "" if self.label == self.kind else self.label
        return replace(setup, info=replace(setup.info, label=label))


def is_name(value: Any) -> bool:
    """Whether ``value`` is meant as the name of one of cosim's controllers."""
    return isinstance(value, str) and not own_code.names_code(value) and "=" not in value


def entry_of(value: Any, scenario: Scenario, label: str | None = None) -> Entry:
    """``value`` is a name, a table of ``[controller]`` keys, an own controller or its place."""
    if isinstance(value, Entry):
        return value
    if isinstance(value, str):
        value = value.strip()
        if label is None and (found := re.fullmatch(r"([^=:{]+)=(.+)", value, re.S)):
            return entry_of(parse_value(found[2].strip()), scenario, found[1].strip())
        if value.startswith("{"):
            raise InputError(f'{value}: write a label and a TOML table, as in a={{name="mpc"}}.')
        if own_code.names_code(value):
            name, maker = own_code.load(value)
            return _own(maker, label or name)
        value = {"name": value}
    if not isinstance(value, Mapping):
        return _own(value, label or getattr(value, "__name__", type(value).__name__).strip("<>"))
    default = label if label in CONTROLLERS else scenario.controller.name
    table = {"name": default} | as_document(value)
    section = Entry(label or "", table).laid_over(scenario).controller
    table["name"] = section.name
    if "model" in table and section.model:  # A resumed run may have another working directory.
        table["model"] = str(section.model)
    return Entry(_checked(section.name if label is None else label), table)


def _own(maker: Any, label: str) -> Entry:
    if not callable(maker) and not hasattr(maker, "step"):
        raise InputError(f"{maker!r:.60} is neither a controller's name nor one's own. {CONTRACT}")
    return Entry(_checked(label), {"name": OWN}, maker)


def _checked(label: Any) -> str:
    if not layout.is_label(label):
        raise InputError(
            f"{label!r} cannot label a controller, since it also names a folder. Use up to 60 "
            "letters, digits, spaces and _-+=.()%, and no name of a results file."
        )
    return str(label)


def entries_of(given: Controllers, scenario: Scenario) -> list[Entry]:
    """Each once, under labels that differ."""
    if isinstance(given, Mapping):
        return distinct(entry_of(value, scenario, label) for label, value in given.items())
    if isinstance(given, str):
        given = _ITEMS.findall(given)
    elif not isinstance(given, Iterable):
        given = [given]
    return distinct(entry_of(v, scenario) for v in given if not isinstance(v, str) or v.strip())


def distinct(entries: Iterable[Entry]) -> list[Entry]:
    found: dict[str, Entry] = {}
    for entry in entries:
        # Some file systems do not tell Thermostat from thermostat.
        first = found.setdefault(entry.label.casefold(), entry)
        if first is entry:
            continue
        advice = 'Give each a label: {"a": ..., "b": ...} in Python, a=...,b=... in --controllers.'
        if (first.table, id(first.maker)) != (entry.table, id(entry.maker)):
            raise InputError(f"Two controllers would be called '{entry.label}'. {advice}")
        logging.getLogger("cosim").warning(
            "'%s' is named twice, and runs once. Are two settings meant? %s", entry.label, advice
        )
    return list(found.values())
