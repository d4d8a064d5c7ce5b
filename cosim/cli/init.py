"""``cosim init``."""

from pathlib import Path
from typing import Annotated

import typer

import cosim
from cosim.cli.common import JsonOpt, console, emit_json, warn
from cosim.cli.inspect import LibraryOpt, ModelArg, UrlOpt
from cosim.files.quoting import quoted


def init(
    model: ModelArg,
    out: Annotated[
        Path | None,
        typer.Option(help="By default the model's name, here.", metavar="SCENARIO.toml"),
    ] = None,
    library_folders: LibraryOpt = None,
    url: UrlOpt = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the file.")] = False,
    json: JsonOpt = False,
) -> None:
    """Write a commented scenario for a model, with its guesses marked."""
    folders = library_folders or ()
    path = cosim.init_scenario(model, out, library_folders=folders, url=url, overwrite=overwrite)
    problems = cosim.inspect_model(model, folders, url=url).problems
    lines = path.read_text(encoding="utf-8").splitlines()
    problems += [line.removeprefix("# ") for line in lines if line.startswith("# TO DO")]
    checks = sum("CHECK:" in line for line in lines)
    if json:
        emit_json({"scenario": str(path), "problems": problems})
        return
    for problem in problems:
        warn(problem)
    first = f", above all the {checks} marked CHECK" if checks else ""
    console.print(
        f"Wrote {path}. Check its lines marked GUESS{first}, then run:\n"
        f"  cosim compare {quoted(path)} --days 30",
        markup=False,
        soft_wrap=True,
    )
