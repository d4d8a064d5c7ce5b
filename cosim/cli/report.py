"""``cosim report``."""

from contextlib import suppress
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
    if each and out:
        raise InputError("--each writes into every results folder, so it takes no --out.")
    folders = list({folder.resolve(): folder for folder in results}.values())
    loaded = [cosim.load_results(folder) for folder in folders]
    for group in [[one] for one in loaded] if each else [loaded]:
        path = _write(group, out, baseline)
        console.print(f"Report: {path}", markup=False, soft_wrap=True)
        if show:
            import webbrowser

            webbrowser.open(path.resolve().as_uri())


def _write(
    group: "list[Result | Comparison | Sweep]", out: Path | None, baseline: str | None
) -> Path:
    from cosim.report import write_report

    content = group[0] if len(group) == 1 else _runs(group)
    own = group[0].folder if len(group) == 1 else None
    path = _checked(out) if out else (own or layout.new_folder("report")) / layout.REPORT
    try:
        return write_report(content, path, baseline=baseline)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror}. Choose another file with --out."
        ) from None
    except (KeyError, IndexError, TypeError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        # The files were read without complaint, but lack something that a run always writes.
        folders = ", ".join(str(one.folder) for one in group)
        raise InputError(
            f"The results in {folders} are not as a run writes them ({error!r}). "
            "If a file there was edited, restore it or run again."
        ) from error
    finally:
        if not (out or own):
            with suppress(OSError):  # Only an empty folder can be removed.
                path.parent.rmdir()
                path.parent.parent.rmdir()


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
    if path != out and out.suffix[1:].isalpha() and not out.is_dir():
        raise InputError(f"--out {out}: a report is HTML. Name a .html file, or a folder.")
    if path.exists() and not is_report(path):
        raise InputError(f"{path} is not a report, and would be replaced. Choose another --out.")
    layout.make(path.parent)
    return path
