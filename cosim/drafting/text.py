"""Guesses as the text of a scenario."""

import json
import re
import textwrap
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from cosim.actuators import has_rules
from cosim.drafting.case import month_and_day
from cosim.drafting.guess.tables import Guess, Guesses
from cosim.plants.boptest.case import Case
from cosim.plants.fmu.wiring import switch_of
from cosim.scenario.controller import IdentificationSection

TABLES = {
    "outputs": "What cosim reads. Meters of one signal are added up.",
    "actuators": "What the controller sets.",
    "inputs": "Every other input follows a weather or schedule signal, or holds a value.",
}
MAX_LISTED = 40
"""Of the variables that are left out for one reason."""

_OFFICE_HOURS = {"value": 0, "periods": [{"value": 1, "days": "mon-fri", "hours": "08:00-18:00"}]}
_USUAL: dict[str, dict[str, Guess]] = {
    "schedule": {
        "occupied": Guess(_OFFICE_HOURS, seen="office hours"),
        "gains_occupied": Guess(15.0, seen="W per m² of floor"),
        "gains_unoccupied": Guess(2.0),
    },
    "comfort": {
        "occupied": Guess([21.0, 25.0], seen="limits in °C"),
        "unoccupied": Guess([16.0, 30.0]),
    },
    "tariff": {
        "electricity": Guess(
            {"value": 0.1, "periods": [{"value": 0.3, "hours": "12:00-19:00"}]}, seen="per kWh"
        ),
        "fuel": Guess(0.05),
    },
}
"""What no model says, with the reference office's values."""
_CASE_POINTS = {"schedule": "Occupancy", "comfort": "LowerSetp", "tariff": "Price"}


def guesses_text(guesses: Guesses, library_folders: Sequence[str], url: str = "") -> str:
    """The part of a commented scenario that follows ``model =`` in ``[plant]``."""
    tables, description, case = guesses.tables, guesses.description, guesses.case
    lines = [_line(key, guess, "from the model") for key, guess in tables[""].items()]
    lines += [f"# TO DO: {_comment(gap)}." for gap in guesses.gaps]
    if guesses.untried:
        lines.append(
            "# TO DO: check it all, as it was guessed from names alone. The model could not be "
            f"tried out: {_comment(guesses.untried)}"
        )
    if description.programs:
        lines += _fmu_lines(tables["fmu"], library_folders)
    if case:
        lines += _case_lines(case) + ([f"url = {toml_value(url)}"] if url else [])
    for table, title in TABLES.items():
        lines += ["", f"# {title}", f"[plant.{table}]"]
        lines += [
            _line(name, guess, description.variables[name].about[:70] or "from its name")
            for name, guess in tables[table].items()
        ]
    lines += _left_out_lines(guesses.left_out)
    if description.programs:
        lines += ["", "[plant.parameters]  # in the FMU's units; 'cosim inspect --all' lists them"]
    keeps_weather = "weather" in tables["fmu"]
    if keeps_weather and not case:
        start = month_and_day(IdentificationSection().days + IdentificationSection().settle_days)
        lines += ["", "[run]", f'start = "{start}"  # leaves the days before it to identify on']
    variables = [description.variables[name] for name in tables["actuators"]]
    kinds = [guess.value["kind"] for guess in tables["actuators"].values()]
    has_builtin = variables and all(switch_of(v, description) for v in variables)
    return (
        "\n".join(lines)
        + "\n"
        + conditions_text(guesses)
        + comparison_text("builtin" if has_builtin else "thermostat", has_rules(kinds))
    )


def _fmu_lines(table: dict[str, Guess], library_folders: Sequence[str]) -> list[str]:
    folders = f"library_folders = {toml_value(list(library_folders) or ['lib'])}"
    choice = '"replace" gives it the weather of [weather]' if "weather_file" in table else ""
    return [
        "",
        "[plant.fmu]",
        folders if library_folders else f"# {folders}  # for libraries this machine lacks",
        *(_line(key, guess, choice if key == "weather" else "") for key, guess in table.items()),
    ]


def _case_lines(case: Case) -> list[str]:
    lines = [
        "",
        "# With this table, the case gives the prices, limits and schedules left out below.",
    ]
    lines.append("[plant.boptest]")
    if periods := list(case.first_days):
        others = f"  # or {', '.join(periods[1:])}" if periods[1:] else ""
        lines.append(_comment(f"# period = {toml_value(periods[0])}{others}"))
    if "PriceElectricPowerDynamic" in case.columns:
        lines.append('# price = "constant"  # or dynamic, highly_dynamic')
    return lines


def _left_out_lines(left_out: dict[str, str]) -> list[str]:
    by_reason: dict[str, list[str]] = defaultdict(list)
    for name, reason in left_out.items():
        by_reason[reason].append(name)
    lines = ["", "# Left out:"] if by_reason else []
    for reason, names in by_reason.items():
        more = f" and {len(names) - MAX_LISTED} more" if len(names) > MAX_LISTED else ""
        text = _comment(f"{', '.join(names[:MAX_LISTED])}{more}: {reason}")
        lines += textwrap.wrap(text, 100, initial_indent="# - ", subsequent_indent="#   ")
    return lines


def conditions_text(guesses: Guesses | None = None) -> str:
    """The weather, and the tables that a model seldom fills in."""
    lines = ["", "[weather]"]
    if guesses is None or "weather" not in guesses.tables["fmu"]:
        lines.append('source = "greensboro"  # GUESS: or sand-point, miami, or your weather file')
    lines.append('forecast = "noisy"')
    columns = guesses.case.columns if guesses and guesses.case else {}
    for name, usual in _USUAL.items():
        if any(point.startswith(_CASE_POINTS[name]) for point in columns):
            continue
        table = usual | (guesses.conditions.get(name, {}) if guesses else {})
        if name == "schedule" and guesses and not _takes_gains(guesses):
            seen = "the model makes its own gains; these only tell controllers when to expect them"
            table["gains_occupied"] = Guess(usual["gains_occupied"].value, seen=seen)
        lines += ["", f"[{name}]", *(_line(key, guess, "") for key, guess in table.items())]
    return "\n".join(lines) + "\n"


def _takes_gains(guesses: Guesses) -> bool:
    entries = [guess.value for guess in guesses.tables["inputs"].values()]
    return any(isinstance(entry, dict) and entry["signal"] == "gains" for entry in entries)


def comparison_text(baseline: str, rules: bool = False) -> str:
    controllers = ["lmpc", *["rules"] * rules, "schedule", baseline]
    return f"""
[world]
kind = "realistic"  # forecasts, gains and sensors err; "ideal" leaves that out

[compare]
controllers = {toml_value(controllers)}
"""


def _line(key: str, guess: Guess, remark: str) -> str:
    value = guess.value
    if isinstance(value, dict) and list(value) == ["signal"]:
        value = value["signal"]
    name = key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else toml_value(key)
    note = f"GUESS: {guess.seen or remark}"
    if guess.doubt:
        note = f"GUESS, CHECK: {guess.doubt}" + (f" ({guess.seen})" if guess.seen else "")
    return f"{name} = {toml_value(value)}  # {_comment(note).rstrip(': ')}"


def _comment(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def toml_value(value: Any) -> str:
    """``value`` on one line."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {toml_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(toml_value, value))}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
