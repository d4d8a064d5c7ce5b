"""Reading results folders back, finished or not."""

from __future__ import annotations

import os
from collections import defaultdict
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.errors import InputError
from cosim.files.atomic import read_json
from cosim.files.quoting import quoted
from cosim.results import folder as layout
from cosim.results.comparison import Comparison
from cosim.results.folder import FORMAT_VERSION, member_names
from cosim.results.info import RunInfo
from cosim.results.result import Result
from cosim.results.seeds import averaged
from cosim.results.sweep import Sweep, load_sweep
from cosim.results.telling import read_told


def load_results(folder: str | os.PathLike[str]) -> Result | Comparison | Sweep:
    """Open the folder of a run, a comparison or a sweep. One that died gives its finished days."""
    path = Path(folder)
    if path.is_file() and layout.holds_results(path.parent):
        path = path.parent
    if (path / layout.RUN).is_file():
        return load_result(path)
    if (path / layout.COMPARISON).is_file():
        return load_comparison(path)
    if (path / layout.SWEEP).is_file():
        return load_sweep(path)
    if not path.exists():
        raise InputError(f"{path} does not exist. Name a folder that a run has written.")
    inside = sorted(sub for sub in path.glob("*") if layout.holds_results(sub))
    hint = f" Did you mean {inside[-1]}?" if inside else " Name a folder that a run has written."
    raise InputError(f"{path} holds no results: it has no {layout.RUN}.{hint}")


def load_result(folder: Path) -> Result:
    record = read_json(folder / layout.RUN, FORMAT_VERSION)
    if not (folder / layout.KPIS).exists():
        raise InputError(
            f"The run in {folder} stopped before its first day ended. "
            f"Start it again with: cosim run --out {quoted(folder)} --resume"
        )
    kpis = read_json(folder / layout.KPIS, FORMAT_VERSION)
    fit = folder / layout.MODEL_FIT
    try:
        info = RunInfo(
            **{field.name: record[field.name] for field in fields(RunInfo) if field.name in record}
        )
        finished = kpis["days"] + kpis["unscored"]["days"]
        scenario_toml = (folder / layout.SCENARIO).read_text(encoding="utf-8")
    except (KeyError, TypeError, OSError, UnicodeError) as error:
        raise InputError(f"The results in {folder} are damaged: {error!r}. Run again.") from None
    learned = folder / layout.CONTROLLER
    return Result(
        info,
        kpis,
        _read_table(folder / layout.DAYS, "date", finished),
        scenario_toml,
        partial(_read_steps, folder.resolve() / layout.TIMESERIES, finished * info.steps_per_day),
        lambda: learned.read_bytes() if learned.exists() else None,
        folder,
        read_json(fit, FORMAT_VERSION) if fit.exists() else None,
        _read_told=partial(read_told, folder.resolve()),
    )


def load_comparison(folder: Path) -> Comparison:
    """The controllers that have finished a day, which for an unbroken comparison is all."""
    record = read_json(folder / layout.COMPARISON, FORMAT_VERSION)
    names = [name for name in member_names(folder) if (folder / name / layout.KPIS).exists()]
    if not names:
        raise InputError(
            f"The comparison in {folder} stopped before its first day ended. "
            f"Start it again with: cosim compare --out {quoted(folder)} --resume"
        )
    baseline = record["baseline"] if record.get("baseline") in names else names[0]
    results = {name: load_result(folder / name) for name in names}
    seeds = layout.seeds_of(folder)
    worlds = {
        seed: layout.seed_folder(folder, seed) if i else folder for i, seed in enumerate(seeds)
    }
    # Means and pairs are over the seeds that every controller has finished.
    done = [s for s, world in worlds.items() if all(layout.is_complete(world / n) for n in names)]
    if seeds and seeds[0] in done:
        for name in names:
            kpis = {s: read_json(worlds[s] / name / layout.KPIS, FORMAT_VERSION) for s in done}
            results[name] = averaged(results[name], kpis)
    return Comparison(results, baseline, folder)


def _read_steps(path: Path, rows: int) -> pd.DataFrame:
    return _read_table(path, "time", rows, dtype=defaultdict(lambda: float, time=str, scored=int))


def _read_table(path: Path, index: str, rows: int, dtype: Any = None) -> pd.DataFrame:
    try:
        table = pd.read_csv(path, nrows=rows, dtype=dtype)
        table = table.set_index(
            pd.DatetimeIndex(pd.to_datetime(table.pop(index), format="ISO8601"))
        )
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    except (ValueError, KeyError):
        table = pd.DataFrame()
    if len(table) != rows or "scored" not in table:
        raise InputError(
            f"{path} is not as the run wrote it, with {rows} rows under a '{index}' column. "
            "Was it saved from a spreadsheet? Restore it, or run again."
        )
    return table
