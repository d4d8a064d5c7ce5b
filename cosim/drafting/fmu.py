"""What ``cosim inspect`` says of an FMU, and what ``cosim init`` writes for it."""

import json
import math
import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from cosim.drafting.guess.tables import Guess
from cosim.drafting.guess.wiring import guess_wiring
from cosim.errors import CosimError
from cosim.plants.child import run_in_child
from cosim.plants.fmu.binary import check_platform
from cosim.plants.fmu.description import Description, Variable
from cosim.plants.fmu.session import Launch, try_loading
from cosim.plants.fmu.weather import weather_members
from cosim.scenario.controller import IdentificationSection
from cosim.wiring.fmu.plant import choose_program

LOAD_TIMEOUT_S = 300.0
"""Long enough to compile a large FMU."""

TABLES = {
    "outputs": "What cosim reads. Signals: temperature, electricity, fuel, heat, temp_air.",
    "actuators": "What the controller sets. Kinds: heat_flow, modulation, setpoint.",
    "inputs": "Every other input follows a weather or schedule signal, or holds a value.",
}


def inspect_fmu(description: Description, libraries: Sequence[Path]) -> dict[str, Any]:
    """Its variables, details and problems. The FMU is loaded, in a child process."""
    platforms = {name.split("/")[1] for name in description.files if re.match("binaries/.+/", name)}
    programs = list(description.programs.values())
    details = {
        "Model": description.model_name,
        "Tool": description.tool,
        "Interfaces": ", ".join(f"FMI {p.fmi_version} {p.interface}" for p in programs),
        "Binaries": ", ".join(sorted(platforms)) or "none",
        "Sources": "yes" if any(program.sources for program in programs) else "no",
        "Weather files": ", ".join(weather_members(description)),
    }
    problems = []
    try:
        program = choose_program(description, None)
        check_platform(description, program)
        load = partial(try_loading, Launch(description.path, program, libraries=tuple(libraries)))
        run_in_child(load, f"{description.path.name} failed while loading", LOAD_TIMEOUT_S)
    except CosimError as error:
        problems.append(str(error))
    listed = {"inputs": "input", "outputs": "output", "parameters": "parameter", "locals": "local"}
    return {
        **{key: [_facts(v) for v in description.having(kind)] for key, kind in listed.items()},
        "problems": problems,
        "details": {label: text for label, text in details.items() if text},
    }


def _facts(variable: Variable) -> dict[str, Any]:
    return {
        "name": variable.name,
        "unit": variable.unit,
        "type": variable.type,
        "start": variable.start,
        "min": variable.low if math.isfinite(variable.low) else None,
        "max": variable.high if math.isfinite(variable.high) else None,
        "description": variable.about,
    }


def draft_fmu(description: Description, library_folders: Sequence[str]) -> str:
    """The part of a commented scenario that follows ``model =`` in ``[plant]``."""
    guesses = guess_wiring(description)
    tables = guesses.tables
    lines = [_line(key, guess, "from the FMU") for key, guess in tables[""].items()]
    lines += [f"# TO DO: {_comment(gap)}." for gap in guesses.gaps]
    lines += ["", "[plant.fmu]"]
    folders = f"library_folders = {toml_value(list(library_folders) or ['lib'])}"
    lines.append(folders if library_folders else f"# {folders}  # for libraries this machine lacks")
    keeps_weather = "weather" in tables["fmu"]
    choice = (
        '"replace" gives it the weather of [weather]' if "weather_file" in tables["fmu"] else ""
    )
    lines += [
        _line(key, guess, choice if key == "weather" else "")
        for key, guess in tables["fmu"].items()
    ]
    for table, title in TABLES.items():
        lines += ["", f"# {title}", f"[plant.{table}]"]
        lines += [
            _line(name, guess, description.variables[name].about or "from its name")
            for name, guess in tables[table].items()
        ]
    lines += ["", "[plant.parameters]  # in the FMU's units; 'cosim inspect --all' lists them"]
    if keeps_weather:
        first = IdentificationSection().days + IdentificationSection().settle_days + 1
        lines += ["", "[run]", f'start = "01-{first}"  # leaves the days before it to identify on']
    return "\n".join(lines) + "\n" + conditions_text(with_source=not keeps_weather)


def conditions_text(*, with_source: bool) -> str:
    """The tables that no model can fill in, with the reference office's values."""
    source = 'source = "greensboro"  # GUESS: or sand-point, miami, or your weather file'
    return f"""
[weather]
{"" if with_source else "# "}{source}
forecast = "noisy"

[schedule]  # GUESS: office hours
occupied = {{ value = 0, periods = [{{ value = 1, days = "mon-fri", hours = "08:00-18:00" }}] }}
gains_occupied = 15.0  # W per m² of floor
gains_unoccupied = 2.0

[comfort]  # GUESS: limits in °C
occupied = [21.0, 25.0]
unoccupied = [16.0, 30.0]

[tariff]  # GUESS: prices per kWh
electricity = {{ value = 0.10, periods = [{{ value = 0.30, hours = "12:00-19:00" }}] }}
fuel = 0.05
"""


def _line(key: str, guess: Guess, remark: str) -> str:
    value = guess.value
    if isinstance(value, dict) and list(value) == ["signal"]:
        value = value["signal"]
    name = key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else toml_value(key)
    note = f"GUESS, CHECK: {guess.doubt}" if guess.doubt else f"GUESS: {_comment(remark)[:70]}"
    return f"{name} = {toml_value(value)}  # {note.rstrip(': ')}"


def _comment(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def toml_value(value: Any) -> str:
    """``value`` on one line."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {toml_value(item)}" for key, item in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
