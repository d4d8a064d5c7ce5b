"""Every released name, argument and flag is still there.

Each line of the list is a name and its parameters: ``=`` marks a default, and ``*,`` a parameter
that is given by keyword only. A release adds lines, and never changes one.
"""

import importlib
import inspect
from functools import reduce
from pathlib import Path

import pytest
import typer.main

from cosim.cli import app

LINES = (Path(__file__).parent / "fixtures" / "released-names.txt").read_text().splitlines()
RELEASED = [(name, rest[:-1].split()) for name, _, rest in (ln.partition("(") for ln in LINES)]


def faults(released, function):
    """Why a call that the ``released`` parameters allowed might fail on ``function``."""
    now = inspect.signature(function).parameters
    places = [name for name, p in now.items() if p.kind == p.POSITIONAL_OR_KEYWORD]
    names = [entry.strip("*,=") for entry in released]
    for place, (entry, name) in enumerate(zip(released, names, strict=True)):
        if name not in now:
            yield f"{name} is gone"
        elif entry.endswith("=") and now[name].default is now[name].empty:
            yield f"{name} has lost its default"
        elif not entry.startswith("*") and places[place : place + 1] != [name]:
            yield f"{name} has moved"
    for name, p in now.items():
        if name not in names and p.default is p.empty and p.kind != p.VAR_KEYWORD:
            yield f"{name} is new, and needed"


def test_the_names_and_their_arguments():
    importlib.import_module("cosim.paper"), importlib.import_module("cosim.report")
    importlib.import_module("cosim.disturbance")
    found = {}
    for name, parameters in RELEASED:
        if not name.startswith("cli "):
            thing = reduce(getattr, name.split(".")[1:], importlib.import_module("cosim"))
            found[name] = list(faults(parameters, thing)) if parameters else []
    assert {name: wrong for name, wrong in found.items() if wrong} == {}


def test_the_commands_and_their_flags():
    for name, flags in RELEASED:
        if name.startswith("cli "):
            top = typer.main.get_command(app)
            command = reduce(lambda group, word: group.commands[word], name.split()[2:], top)
            present = {flag for p in command.params for flag in p.opts + p.secondary_opts}
            assert set(flags) <= present, name


@pytest.mark.parametrize(
    "changed",
    [lambda a, *, c=1: 0, lambda b, a, *, c=1: 0, lambda a, b, *, c: 0, lambda a, b, d, *, c=1: 0],
)
def test_a_break_would_be_seen(changed):
    assert not list(faults(["a", "b", "*,c="], lambda a, b=1, d=2, *, c=1: 0))
    assert list(faults(["a", "b", "*,c="], changed))
