"""A scenario that names only its model, completed as ``cosim init`` would draft it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from cosim.drafting.case import with_case
from cosim.drafting.fmu import guess_fmu
from cosim.drafting.guess.tables import Guesses
from cosim.drafting.server import guess_server, server_case
from cosim.drafting.text import TABLES
from cosim.errors import InputError
from cosim.plants.boptest.case import Case, read_case
from cosim.plants.boptest.remote import first_day
from cosim.plants.fmu.description import describe
from cosim.scenario.plant import PlantSection
from cosim.scenario.schema import Scenario
from cosim.scenario.section import Section
from cosim.scenario.supplied import fill, is_set
from cosim.scenario.validate import validate
from cosim.wiring.boptest import address_of


def completed(scenario: Scenario) -> tuple[Scenario, tuple[str, ...]]:
    """``scenario`` with all that wiring needs, and warnings of what was guessed."""
    section = scenario.plant
    if not section.supplies:
        return scenario, ()
    case, guess = _model(section)
    warnings: tuple[str, ...] = ()
    if section.bare:
        scenario, warnings = _guessed(scenario, guess())
    if case is None:
        return scenario, warnings
    scenario, more = with_case(scenario, case)
    return scenario, (*warnings, *more)


def _model(section: PlantSection) -> tuple[Case | None, Callable[[], Guesses]]:
    period = section.boptest and section.boptest.period
    if section.kind == "boptest":
        address = address_of(section)
        days = {period: first_day(address, period)} if period else {}
        return replace(server_case(address), first_days=days), partial(guess_server, address)
    description = describe(Path(section.model))
    case = read_case(description)
    if case is None and section.boptest:
        raise InputError(
            f"{description.path.name} is no BOPTEST case: it has no resources/kpis.json. Leave out "
            "--period, --price and [plant.boptest]."
        )
    return case, partial(guess_fmu, section, description)


def _guessed(scenario: Scenario, guesses: Guesses) -> tuple[Scenario, tuple[str, ...]]:
    """``scenario`` with guessed tables, and a warning. Any doubt is refused."""
    path, section = guesses.description.path, scenario.plant
    given = section.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    tables = guesses.tables | {"": {k: g for k, g in guesses.tables[""].items() if k not in given}}
    doubts = [f"{k}: {g.doubt}" for table in tables.values() for k, g in table.items() if g.doubt]
    if open_points := guesses.gaps + doubts:
        raise InputError(
            guesses.untried
            or f"{path.name} needs a scenario that connects it ({'; '.join(open_points[:3])}). "
            f"Write one with: cosim init {path}"
        )
    values = {table: {k: g.value for k, g in keys.items()} for table, keys in tables.items()}
    values["fmu"] |= (
        section.fmu.model_dump(mode="json", exclude_defaults=True) if section.fmu else {}
    )
    if section.kind == "boptest":
        del values["fmu"]
    changed: dict[str, Section] = {
        "plant": validate(PlantSection, values.pop("") | given | values, base=path.parent)
    }
    used = [f"{key} ({_role(value)})" for t in TABLES for key, value in values[t].items()]
    for name, keys in guesses.conditions.items():
        own = getattr(scenario, name)
        new = {key: guess for key, guess in keys.items() if not is_set(own, key)}
        found = validate(type(own), {key: g.value for key, g in new.items()}, base=path.parent)
        changed[name] = fill(own, **{key: getattr(found, key) for key in new})
        used += {f"[{name}] ({guess.seen})" for guess in new.values()}
    how = "by its variables' names" if guesses.untried else "by trying it out"
    warning = f"{path.name} was connected {how}: {', '.join(used)}. 'cosim init' lets you edit it."
    return scenario.model_copy(update=changed), (warning,)


def _role(entry: dict[str, Any]) -> str:
    return entry.get("signal") or entry["kind"]
