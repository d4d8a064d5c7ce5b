"""The names in a results folder, and the rules that keep existing results safe."""

import re
from datetime import datetime
from functools import partial
from itertools import count
from pathlib import Path

from cosim.errors import InputError
from cosim.files.atomic import read_json, when_free

FORMAT_VERSION = 2
"""Of a results folder, with all the CSV and JSON files in it. Format 1 took discomfort from the
start of each step, and peaks from the means of steps."""

RUN = "run.json"
COMPARISON = "comparison.json"
SWEEP = "sweep.json"
KPIS = "kpis.json"
TIMESERIES = "timeseries.csv"
DAYS = "days.csv"
SCENARIO = "scenario.toml"
REPORT = "report.html"
MODEL_FIT = "model_fit.json"
PLANS = "plans.json"
CONTROLLER = "controller.npz"
CHECKPOINT = "checkpoint.npz"
SWEEP_TABLE = "sweep.csv"
CASES = "cases"
SEEDS = "seeds"

DEFAULT_ROOT = Path("results")

_MARKERS = (RUN, COMPARISON, SWEEP)
# The markers come last, so that a folder whose clearing was cut short is still recognised.
_FILES = (
    *(CHECKPOINT, KPIS, DAYS, TIMESERIES, REPORT, MODEL_FIT, CONTROLLER, SWEEP_TABLE, SCENARIO),
    *(PLANS, *_MARKERS),
)


def holds_results(folder: Path) -> bool:
    return any((folder / name).is_file() for name in _MARKERS)


def is_label(name: object) -> bool:
    """Whether ``name`` can be that of a comparison's subfolder, on every system."""
    return (
        isinstance(name, str)
        and bool(re.fullmatch(r"\w[\w +=.()%-]{0,59}(?<![ .])", name))
        and name.lower() not in (*_FILES, CASES, SEEDS)
    )


def seeds_of(folder: Path) -> list[int]:
    """Those of the comparison in ``folder``. The first one's runs lie in the folder itself."""
    path = folder / COMPARISON
    seeds = read_json(path, FORMAT_VERSION).get("seeds", [])
    if not isinstance(seeds, list) or not all(isinstance(seed, int) for seed in seeds):
        raise InputError(f"{path} is damaged: 'seeds' is not a list of whole numbers.")
    return seeds


def seed_folder(folder: Path, seed: int) -> Path:
    """The comparison with a further seed."""
    return folder / SEEDS / str(seed)


def member_names(folder: Path) -> list[str]:
    """The controllers of the comparison in ``folder``, each of which names a subfolder."""
    path = folder / COMPARISON
    names = read_json(path, FORMAT_VERSION).get("controllers")
    if not isinstance(names, list) or not all(map(is_label, names)):
        raise InputError(f"{path} is damaged: 'controllers' is not a list of names.")
    return names


def is_complete(folder: Path) -> bool:
    """Whether the run in ``folder``, or every run of the comparison, has done all its days."""
    if (folder / COMPARISON).exists():
        worlds = [folder, *(seed_folder(folder, seed) for seed in seeds_of(folder)[1:])]
        return all(is_complete(world / name) for name in member_names(folder) for world in worlds)
    path = folder / KPIS
    return path.exists() and bool(read_json(path, FORMAT_VERSION).get("complete"))


def check_free(folder: Path, *, overwrite: bool) -> None:
    """Refuse a folder in which writing would destroy something that the user did not give up."""
    if holds_results(folder):
        if not overwrite:
            raise InputError(
                f"{folder} already holds results. Choose another --out, or add --resume to "
                "continue them or --overwrite to replace them."
            )
        return
    for name in _FILES:
        if (folder / name).exists() and (folder / name).stat().st_size:
            raise InputError(
                f"{folder} is not a results folder, and its {name} would be replaced. "
                "Choose another --out."
            )
    nearest = next(path for path in (folder, *folder.parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, so it cannot hold results. Choose another --out.")


def make(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"The folder {folder} cannot be made: {error.strerror}. Choose another --out."
        ) from None


def clear(folder: Path, *, keep: tuple[str, ...] = ()) -> None:
    """Delete the files that cosim writes in a results folder, and no others."""
    for name in _FILES:
        if name not in keep:
            when_free(folder / name, partial((folder / name).unlink, missing_ok=True))


def new_folder(*words: str, root: Path = DEFAULT_ROOT) -> Path:
    """Make a folder under ``root`` that no other run has, named by the time and ``words``."""
    stem = re.sub(r"[^\w.-]+", "-", "-".join([f"{datetime.now():%Y%m%d-%H%M%S}", *words]))[:100]
    make(root)
    for number in count(1):
        folder = root / (stem if number == 1 else f"{stem}-{number}")
        try:
            folder.mkdir()
        except FileExistsError:
            continue
        except OSError as error:
            raise InputError(
                f"The folder {folder} cannot be made: {error.strerror}. Choose one with --out."
            ) from None
        break
    return folder
