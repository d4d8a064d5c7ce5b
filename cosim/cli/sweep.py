"""``cosim sweep``."""

from pathlib import Path
from typing import Annotated

import typer

import cosim
from cosim.cli.common import JsonOpt, console, emit_json, note, progress_bars, warn
from cosim.errors import RunError
from cosim.results.folder import REPORT, SWEEP_TABLE

_MAX_SHOWN = 10


def sweep(
    file: Annotated[Path, typer.Argument(help="The sweep's TOML file.", show_default=False)],
    controllers: Annotated[
        str | None,
        typer.Option(
            help="Further controllers, such as your own: FILE.py:NAME.", metavar="A,B,..."
        ),
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(help="Your own Dask scheduler, in place of this machine.", metavar="ADDRESS"),
    ] = None,
    workers: Annotated[
        int | None, typer.Option(help="Local workers; by default one per core.", metavar="N")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(help="The results folder; by default results/FILE's stem.", metavar="DIR"),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Run the finished cases again too.")
    ] = False,
    json: JsonOpt = False,
) -> None:
    """Cross weather, controllers, seeds or any setting. A second call does what is missing."""
    from cosim.cli.tables import print_sweep
    from cosim.results.findings import sweep_alerts

    try:
        with progress_bars("cases") as progress:
            results = cosim.run_sweep(
                file,
                controllers=controllers,
                out=out,
                scheduler=scheduler,
                workers=workers,
                overwrite=overwrite,
                progress=progress,
            )
    except KeyboardInterrupt:
        note("Interrupted. The finished cases are kept, and the same command does the rest.")
        raise typer.Exit(130) from None

    for text in sweep_alerts(results):
        note(text, "Attention: ", "bold red")
    texts = {text: None for case in results.cases for text in case.get("warnings", ())}
    for text in list(texts)[:_MAX_SHOWN]:
        warn(text)
    if json:
        emit_json({"axes": results.axes, "baseline": results.baseline, "cases": results.rows})
    else:
        print_sweep(results)
    for title, name in (("Table", SWEEP_TABLE), ("Report", REPORT)):
        console.print(f"{title}: {results.folder}/{name}", markup=False, soft_wrap=True)
    if failed := [case for case in results.cases if case["status"] != "done"]:
        by_cause: dict[str, list[str]] = {}
        for case in failed:
            name = ", ".join(map(str, case["values"].values()))
            by_cause.setdefault(case.get("error", ""), []).append(name)
        lines = "".join(
            f"\n  {first}{f' and {len(more)} more' if more else ''}: {cause}"
            for cause, (first, *more) in list(by_cause.items())[:_MAX_SHOWN]
        )
        raise RunError(
            f"{len(failed)} of {len(results.cases)} cases failed. "
            f"The same command tries only those again.{lines}"
        )
