"""``cosim run`` and ``cosim compare``."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any

import typer

import cosim
from cosim.cli import common as shared
from cosim.cli.common import emit_json, note, progress_bars, warn
from cosim.errors import InputError, RunError
from cosim.files.quoting import quoted
from cosim.results import folder as layout


@shared.with_overrides()
def run(
    scenario: shared.ScenarioArg = None,
    out: shared.OutOpt = None,
    overwrite: shared.OverwriteOpt = False,
    resume: shared.ResumeOpt = False,
    json: shared.JsonOpt = False,
    **options: Any,
) -> None:
    """Run one controller against a building, and write its results and a report."""
    with (
        _folder("run", out, resume, overwrite, options["controller"]) as folder,
        progress_bars("days") as progress,
    ):
        result = cosim.run(
            scenario,
            out=folder,
            overwrite=overwrite,
            resume=resume,
            progress=progress,
            **options,
        )
    _show(cosim.Comparison({result.name: result}, result.name, folder), result.kpis, json)
    if not json and result.name not in ("thermostat", "builtin"):
        note(
            "To see what it saves against a baseline, use 'cosim compare' in place of 'cosim run'."
        )


@shared.with_overrides(without=["controller"])
def compare(
    scenario: shared.ScenarioArg = None,
    controllers: Annotated[
        str | None,
        typer.Option(
            help="Names, FILE.py:NAME for your own, or LABEL={name='lmpc',KEY=VALUE}. By default "
            "the scenario's, and the baseline.",
            metavar="A,B,...",
        ),
    ] = None,
    baseline: Annotated[
        str | None,
        typer.Option(
            help="By default builtin where the plant has it, else thermostat.", metavar="NAME"
        ),
    ] = None,
    equal_comfort: Annotated[
        bool,
        typer.Option(
            "--equal-comfort", help="Give predictive controllers the baseline's discomfort."
        ),
    ] = False,
    seeds: Annotated[
        int | None,
        typer.Option(help="Run in N worlds, and give each saving a 95 % interval.", metavar="N"),
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(help="Processes for --seeds; by default one per core.", metavar="N"),
    ] = None,
    out: shared.OutOpt = None,
    overwrite: shared.OverwriteOpt = False,
    resume: shared.ResumeOpt = False,
    json: shared.JsonOpt = False,
    **options: Any,
) -> None:
    """Run several controllers on the same days, and show what each saves against a baseline."""
    with (
        _folder("compare", out, resume, overwrite, controllers) as folder,
        progress_bars("days") as progress,
    ):
        comparison = cosim.compare(
            scenario,
            controllers=controllers,
            baseline=baseline,
            equal_comfort=equal_comfort,
            seeds=seeds,
            workers=workers,
            out=folder,
            overwrite=overwrite,
            resume=resume,
            progress=progress,
            **options,
        )
    _show(comparison, comparison.kpis, json)


def _show(comparison: "cosim.Comparison", record: object, json: bool) -> None:
    from cosim.cli.tables import findings_of, print_comparison

    for text in findings_of(comparison).alerts():
        note(text, "Attention: ", "bold red")
    results = comparison.results.values()
    for text in dict.fromkeys(text for result in results for text in result.info.files):
        note(text, "Read ")
    for text in dict.fromkeys(text for result in results for text in result.info.warnings):
        warn(text)
    if json:
        emit_json(record)
    else:
        print_comparison(comparison)
    report = Path(comparison.folder or "", layout.REPORT)
    shared.console.print(f"Report: {report}", markup=False, soft_wrap=True)


@contextmanager
def _folder(
    command: str, out: Path | None, resume: bool, overwrite: bool, named: str | None
) -> Iterator[Path]:
    """The results folder. If the run stops early, say what is kept and how to go on."""
    marker = layout.RUN if command == "run" else layout.COMPARISON
    folder = out or (_latest_unfinished(marker) if resume else layout.new_folder(command))
    if resume and not overwrite:
        note(f"Resuming {folder}" if layout.holds_results(folder) else f"{folder} has no results.")

    def way_on() -> str:
        scored = (folder / layout.KPIS).exists() or any(folder.glob(f"*/{layout.KPIS}"))
        if not scored or not _unfinished(folder):
            return ""
        again = f"cosim {command} --resume --out {quoted(folder)}"
        if named and ":" in named:  # No stored file names a user's code.
            again += f" --controller{'s' * (command == 'compare')} {quoted(named)}"
        return f"\nThe finished days are in {folder}. To continue: {again}"

    try:
        yield folder
    except KeyboardInterrupt:
        note(f"Interrupted.{way_on()}")
        raise typer.Exit(130) from None
    except RunError as error:
        raise RunError(f"{error}{way_on()}") from None
    finally:
        if out is None:
            with suppress(OSError):  # Only an empty folder can be removed.
                folder.rmdir()
                folder.parent.rmdir()


def _unfinished(folder: Path) -> bool:
    try:
        return not (layout.is_complete(folder) and (folder / layout.REPORT).exists())
    except InputError:  # Damaged results cannot be continued.
        return False


def _latest_unfinished(marker: str) -> Path:
    found = [path for path in layout.DEFAULT_ROOT.glob(f"*/{marker}") if _unfinished(path.parent)]
    if not found:
        raise InputError(
            f"There is nothing unfinished under {layout.DEFAULT_ROOT}/. "
            "Name the folder to resume with --out."
        )
    return max(found, key=lambda path: path.stat().st_mtime).parent
