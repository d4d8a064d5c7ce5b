"""One comparison in several worlds, which differ in their seed, on several cores."""

import pickle
from concurrent.futures import BrokenExecutor
from dataclasses import replace
from pathlib import Path

from cosim.errors import CosimError, RunError
from cosim.results import folder as layout
from cosim.results.result import Result
from cosim.results.seeds import averaged
from cosim.runs.execute import Progress
from cosim.runs.field import Field, run_field
from cosim.runs.own_code import packed
from cosim.scenario.schema import Scenario

MAX_SEEDS = 1000


def run_seeds(
    scenario: Scenario,
    field: Field,
    folder: Path | None,
    resume: bool,
    workers: int | None,
    progress: Progress | None,
) -> dict[str, Result]:
    """The first seed's results, with the figures of all. Each gets a fresh own controller."""
    from joblib import Parallel, cpu_count, delayed  # A single run need not wait for it.

    code = {e.label: packed(e.label, e.maker) for e in field.entries if e.maker is not None}
    bare = replace(field, entries=[replace(entry, maker=None) for entry in field.entries])
    run_field(scenario, field, folder, resume, check_only=True)
    tell, count = progress or (lambda *_: None), len(field.seeds)
    tell("seeds", 0, count)
    home = folder and folder.resolve()  # A worker has its own working directory.
    jobs = (delayed(_run_world)(scenario, bare, code, seed, home) for seed in field.seeds)
    worlds: list[dict[str, Result]] = []
    try:
        for world in Parallel(min(workers or cpu_count(), count), return_as="generator")(jobs):
            worlds.append(world)
            tell("seeds", len(worlds), count)
    except BrokenExecutor:
        raise RunError(
            "A process that ran a seed died. It may have run out of memory: lower --workers."
        ) from None
    return {
        label: averaged(first, dict(zip(field.seeds, (w[label].kpis for w in worlds), strict=True)))
        for label, first in worlds[0].items()
    }


def _run_world(
    scenario: Scenario, field: Field, code: dict[str, bytes], seed: int, home: Path | None
) -> dict[str, Result]:
    first = seed == field.seeds[0]
    makers = {label: pickle.loads(content) for label, content in code.items()}
    entries = [replace(entry, maker=makers.get(entry.label)) for entry in field.entries]
    field = Field(entries, field.baseline, field.seeds if first else [])
    folder = home if first or home is None else layout.seed_folder(home, seed)
    try:
        results = run_field(scenario.with_options(seed=seed), field, folder, resume=True)
    except CosimError as error:
        raise type(error)(f"With seed {seed}: {error}") from error.__cause__
    if first:
        return results
    # Only their figures are used, and the steps of many years would fill the memory.
    return {
        label: replace(result, _read_timeseries=list, _read_controller=bytes)  # type: ignore[arg-type]
        for label, result in results.items()
    }
