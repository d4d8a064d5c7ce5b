"""``cosim inspect``."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer
from rich import box
from rich.table import Table
from rich.text import Text

import cosim
from cosim.cli.common import JsonOpt, console, emit_json

ModelArg = Annotated[
    str,
    typer.Argument(
        help="A .fmu, .idf or .epJSON file, boptest:CASE, or a built-in plant.", show_default=False
    ),
]
LibraryOpt = Annotated[
    list[Path] | None,
    typer.Option(
        "--library-folder", help="Holds shared libraries that the FMU needs.", metavar="DIR"
    ),
]
UrlOpt = Annotated[
    str | None, typer.Option("--url", help="The server of a boptest:CASE.", metavar="URL")
]

_COLUMNS = ("name", "unit", "start", "min", "max", "description")


def inspect(
    model: ModelArg,
    everything: Annotated[
        bool, typer.Option("--all", help="Also list parameters and local variables.")
    ] = False,
    library_folders: LibraryOpt = None,
    url: UrlOpt = None,
    json: JsonOpt = False,
) -> None:
    """List a model's signals, and say whether it can run here."""
    found = cosim.inspect_model(model, library_folders or (), url=url)
    groups = ("inputs", "outputs", *(("parameters", "locals") if everything else ()))
    record: dict[str, Any] = asdict(found) | {"runnable": found.runnable}
    if json:
        emit_json({key: record[key] for key in (*groups, "runnable", "problems", "details")})
        return
    for label, text in found.details.items():
        console.print(Text.assemble((f"{label}: ", "bold"), _cell(text)), soft_wrap=True)
    for group in groups:
        _show(group.title(), record[group])
    if not everything and (found.parameters or found.locals):
        hidden = f"{len(found.parameters):,} parameters and {len(found.locals):,} local variables"
        console.print(f"--all also lists {hidden}.")
    if found.runnable:
        console.print("It can run here.", style="green")
    for problem in found.problems:
        console.print(Text.assemble(("It cannot run here: ", "bold red"), problem), soft_wrap=True)


def _show(title: str, signals: list[dict[str, Any]]) -> None:
    keys = [key for key in _COLUMNS if any(_cell(signal.get(key)) for signal in signals)]
    rows = [[_cell(signal.get(key)) for key in keys] for signal in signals]
    console.print(f"\n{title} ({len(signals):,})", style="bold")
    if not console.is_terminal or len(rows) > 500:  # A line each, for grep.
        console.out("".join("  " + "\t".join(row) + "\n" for row in [keys, *rows]), end="")
        return
    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for key in keys:
        table.add_column(key, overflow="fold")
    for row in rows:
        table.add_row(*map(Text, row))
    console.print(table, "")


def _cell(value: object) -> str:
    text = "" if value is None else f"{value:g}" if isinstance(value, float) else str(value)
    return "".join(letter if letter.isprintable() else " " for letter in text)
