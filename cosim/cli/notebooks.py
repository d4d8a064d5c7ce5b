"""``cosim notebooks``."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Annotated

import typer

from cosim.bundled import bundled
from cosim.cli.common import note
from cosim.errors import InputError
from cosim.extras import require


def notebooks(
    folder: Annotated[
        Path,
        typer.Argument(
            help="Where your copies of the notebooks are kept. Yours are never replaced."
        ),
    ] = Path("notebooks"),
    copy_only: Annotated[
        bool, typer.Option("--copy-only", help="Copy them, to open with another program.")
    ] = False,
    browser: Annotated[
        bool, typer.Option(help="Without it, open the printed link yourself.")
    ] = True,
    allow_root: Annotated[
        bool, typer.Option("--allow-root", help="Let JupyterLab run as root, as in a container.")
    ] = False,
) -> None:
    """Open the example notebooks in JupyterLab."""
    if not copy_only:
        require("jupyterlab", "notebooks")
    names = _copy_to(folder)
    note(f"Notebooks in {folder}: {', '.join(names)}")
    if copy_only:
        return
    # This interpreter's JupyterLab runs kernels that have this cosim.
    command = [sys.executable, "-m", "jupyterlab", f"--ServerApp.root_dir={folder.resolve()}"]
    command += [] if browser else ["--no-browser"]
    command += ["--allow-root"] if allow_root else []
    if sys.platform == "win32":
        raise typer.Exit(subprocess.call(command))
    os.execv(sys.executable, command)


def _copy_to(folder: Path) -> list[str]:
    """Add the notebooks that ``folder`` lacks, and return the names of all."""
    sources = sorted(bundled("notebooks").glob("*.ipynb"))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for source in sources:
            if not (folder / source.name).exists():
                shutil.copyfile(source, folder / source.name)
    except OSError as error:
        raise InputError(
            f"The notebooks cannot be copied to {folder}: {error.strerror}. Name another folder."
        ) from None
    return [source.name for source in sources]
