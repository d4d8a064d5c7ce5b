"""``cosim report``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import cosim
from cosim.cli.common import console
from cosim.errors import InputError
from cosim.results import folder as layout

if TYPE_CHECKING:
    from cosim import Comparison, Result, Sweep


def report(
    results: Annotated[
        list[Path],
        typer.Argument(help="Folders of runs, comparisons or a sweep.", show_default=False),
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            help="By default report.html in the folder; for several, in a new one under results/.",
            metavar="FILE.html",
        ),
    ] = None,
    baseline: Annotated[
        str | None, typer.Option(help="The run to set the others against.", metavar="NAME")
    ] = None,
    each: Annotated[
        bool, typer.Option("--each", help="Write each folder's own page, not one for all.")
    ] = False,
    show: Annotated[bool, typer.Option("--open", help="Open the page in a browser.")] = False,
) -> None:
    """Write the HTML report of finished or unfinished results. Several go side by side."""
    from cosim.report import write_report

    if each and out:
        raise InputError("--each writes into every results folder, so it takes no --out.")
    folders = list({folder.resolve(): folder for folder in results}.values())
    loaded = [cosim.load_results(folder) for folder in folders]
    for group in [[one] for one in loaded] if each else [loaded]:
        content = group[0] if len(group) == 1 else _runs(group)
        folder = group[0].folder if len(group) == 1 else None
        path = _checked(out) if out else (folder or layout.new_folder("report")) / layout.REPORT
        try:
            write_report(content, path, baseline=baseline)
        except OSError as error:
            raise InputError(
                f"{path} cannot be written: {error.strerror}. Choose another file with --out."
            ) from None
        finally:
            if not (out or folder or path.exists()):
                path.parent.rmdir()
        console.print(f"Report: {path}", markup=False, soft_wrap=True)
        if show:
            import webbrowser

            webbrowser.open(path.resolve().as_uri())


def _runs(group: "list[Result | Comparison | Sweep]") -> "list[Result]":
    runs: dict[Path | None, Result] = {}
    for one in group:
        if isinstance(one, cosim.Sweep):
            raise InputError(
                f"{one.folder} is a sweep, which shares its page with no other results. "
                "Name it alone, or add --each."
            )
        for run in one.results.values() if isinstance(one, cosim.Comparison) else [one]:
            runs[run.folder and run.folder.resolve()] = run
    return list(runs.values())


def _checked(out: Path) -> Path:
    """The file to write, which replaces nothing but an earlier report."""
    from cosim.report.page import is_report

    path = out if out.suffix.lower() in (".html", ".htm") else out / layout.REPORT
    if path.exists() and not is_report(path):
        raise InputError(f"{path} is not a report, and would be replaced. Choose another --out.")
    layout.make(path.parent)
    return path
