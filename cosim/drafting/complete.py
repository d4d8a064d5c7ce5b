"""A scenario that names only its model, completed as ``cosim init`` would draft it."""

from pathlib import Path
from typing import Any

from cosim.drafting.fmu import TABLES
from cosim.drafting.guess.wiring import guess_wiring
from cosim.errors import InputError
from cosim.plants.fmu.description import Description, describe
from cosim.scenario.plant import PlantSection
from cosim.scenario.schema import Scenario
from cosim.scenario.validate import validate


def completed(scenario: Scenario) -> tuple[Scenario, tuple[str, ...]]:
    """``scenario`` with all that wiring needs, and warnings of what was guessed."""
    section = scenario.plant
    if section.kind != "fmu" or section.inputs or section.actuators or section.outputs:
        return scenario, ()
    section, warnings = _guessed_section(section, describe(Path(section.model)))
    return scenario.model_copy(update={"plant": section}), warnings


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
