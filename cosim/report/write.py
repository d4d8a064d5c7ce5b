"""Writing a page to its file."""

import math
import os
from pathlib import Path

from cosim.errors import InputError
from cosim.report.figures.model import ModelFit
from cosim.report.model_page import model_page
from cosim.report.page import plotly_script, write_page
from cosim.report.run_page import run_page
from cosim.report.runs import Results, gather
from cosim.report.sweep_page import sweep_page
from cosim.results import folder as layout
from cosim.results.comparison import Comparison
from cosim.results.sweep import Sweep

PAGE_BYTES = 9_700_000
"""For plotly.js and a year's figures. The text takes far less than the rest of 10 MB."""
MOST_THINNING = 512


def write_report(
    results: Results | Sweep, path: str | os.PathLike[str], *, baseline: str | None = None
) -> Path:
    """Write one HTML file that needs no network, and return its path.

    ``results`` are a run, a comparison, a sweep, or several runs as a list or by name.
    ``baseline`` names the run that the others are set against. By default it is the comparison's
    own, else ``builtin`` or ``thermostat``. A sweep keeps the baseline that it was run with.
    """
    path = Path(path)
    if isinstance(results, Sweep):
        if baseline not in (None, results.baseline):
            raise InputError("A sweep's baseline is set in its file. Change it and sweep again.")
        page = sweep_page(results)
        write_page(page, page.pack(), path)
        return path

    runs, notices = gather(results, baseline), _not_started(results)
    years = max(runs.longest.result.info.days / 366, 1)
    room = years * (PAGE_BYTES - plotly_script().stat().st_size)
    thin = 1
    while True:
        page = run_page(runs, thin, notices)
        figures = page.pack()
        if len(figures) <= room or thin >= MOST_THINNING:
            break
        thin *= math.ceil(1.3 * len(figures) / room)
    write_page(page, figures, path)
    return path


def write_model_fit(fit: ModelFit, path: str | os.PathLike[str], *, title: str = "Model") -> Path:
    """Write the check of an identified model as a page of its own, and return its path."""
    page = model_page(fit, title)
    write_page(page, page.pack(), Path(path))
    return Path(path)


def _not_started(results: Results) -> list[str]:
    folder = results.folder if isinstance(results, Comparison) else None
    if not (isinstance(results, Comparison) and folder and (folder / layout.COMPARISON).exists()):
        return []
    lacking = [
        f"{n} has not run yet" for n in layout.member_names(folder) if n not in results.results
    ]
    done, asked = len(results[results.baseline].by_seed), len(layout.seeds_of(folder))
    lacking += [f"{done} of {asked} seeds are done"] * (done < asked)
    return [f"Unfinished: {what}. The same command with --resume continues." for what in lacking]
