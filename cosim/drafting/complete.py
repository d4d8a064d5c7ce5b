"""A scenario that names only its model, completed as ``cosim init`` would draft it."""

from pathlib import Path
from typing import Any

from cosim.drafting.case import with_case
from cosim.drafting.fmu import TABLES
from cosim.drafting.guess.wiring import guess_wiring
from cosim.errors import InputError
from cosim.plants.boptest.case import read_case
from cosim.plants.fmu.description import Description, describe
from cosim.scenario.plant import PlantSection
from cosim.scenario.schema import Scenario
from cosim.scenario.validate import validate


def completed(scenario: Scenario) -> tuple[Scenario, tuple[str, ...]]:
    """``scenario`` with all that wiring needs, and warnings of what was guessed."""
    section = scenario.plant
    if not section.supplies:
        return scenario, ()
    description, warnings = describe(Path(section.model)), tuple[str, ...]()
    case = read_case(description)
    if case is None and section.boptest:
        raise InputError(
            f"{description.path.name} is no BOPTEST case: it has no resources/kpis.json. Leave out "
            "--period, --price and [plant.boptest]."
        )
    if section.bare:
        section, warnings = _guessed_section(section, description)
        scenario = scenario.model_copy(update={"plant": section})
    if case is None:
        return scenario, warnings
    scenario, more = with_case(scenario, case)
    return scenario, (*warnings, *more)


def _guessed_section(
    section: PlantSection, description: Description
) -> tuple[PlantSection, tuple[str, ...]]:
    """``section`` with guessed tables, and a warning. Any doubt is refused."""
    guesses, name = guess_wiring(description), description.path.name
    given = section.model_dump(mode="json", exclude_defaults=True)
    tables = guesses.tables
    tables[""] = {key: guess for key, guess in tables[""].items() if key not in given}
    doubts = [f"{k}: {g.doubt}" for table in tables.values() for k, g in table.items() if g.doubt]
    if open_points := guesses.gaps + doubts:
        raise InputError(
            f"{name} needs a scenario that connects it ({'; '.join(open_points[:3])}). "
            f"Write one with: cosim init {description.path}"
        )
    values = {table: {k: g.value for k, g in keys.items()} for table, keys in tables.items()}
    values["fmu"] |= given.get("fmu", {})
    document = values.pop("") | given | values
    used = ", ".join(f"{key} ({_role(value)})" for t in TABLES for key, value in values[t].items())
    warning = (
        f"{name} was connected by its variables' names: {used}. 'cosim init' lets you edit it."
    )
    return validate(type(section), document, base=description.path.parent), (warning,)


def _role(entry: dict[str, Any]) -> str:
    return entry.get("signal") or entry["kind"]
