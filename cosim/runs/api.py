"""Runs and comparisons: what ``cosim run`` and ``cosim compare`` call."""

from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Unpack

from cosim.assembly import build
from cosim.errors import InputError
from cosim.notebook_progress import shows_progress
from cosim.results import folder as layout
from cosim.results.comparison import Comparison
from cosim.results.result import Result
from cosim.runs.entries import Controllers, Entry, entries_of, entry_of, is_name
from cosim.runs.execute import Progress, execute, finished
from cosim.runs.field import Field, choose_field, run_field
from cosim.runs.publish import clear_results, publish_report
from cosim.runs.seeds import MAX_SEEDS, run_seeds
from cosim.scenario.document import flatten
from cosim.scenario.load import ScenarioLike, load_scenario
from cosim.scenario.schema import Options, PathLike, Scenario


@shows_progress
def run(
    scenario: ScenarioLike = None,
    *,
    out: PathLike | None = None,
    overwrite: bool = False,
    resume: bool = False,
    progress: Progress | None = None,
    **options: Unpack[Options],
) -> Result:
    """Run one controller against one building.

    ``scenario`` is a :class:`Scenario` or a scenario file, and ``options`` override it. The
    option ``controller`` is a name or an own controller, such as a class with ``step``. Without
    ``out`` no file is written. If ``out`` holds results, ``overwrite`` replaces them and
    ``resume`` continues them; with ``resume`` the scenario defaults to the one stored there.
    """
    folder = None if out is None else Path(out)
    entry = _take_controller(scenario, options)
    if entry:
        keys = {f"controller.{key}": value for key, value in flatten(entry.table)}
        options["settings"] = {**(options.get("settings") or {}), **keys}
    chosen, resume = _prepare(scenario, options, folder, layout.RUN, overwrite, resume)
    if folder is not None and resume and layout.is_complete(folder):
        result = finished(folder)
    else:
        setup = entry.build(chosen) if entry else build(chosen)
        if folder is not None and overwrite and not (folder / layout.RUN).exists():
            clear_results(folder)
        result = execute(setup, folder, resume=resume, progress=progress)
        del setup  # The report is the peak of memory, and can have the weather's.
    publish_report(result)
    return result


@shows_progress
def compare(
    scenario: ScenarioLike = None,
    *,
    controllers: Controllers | None = None,
    baseline: str | None = None,
    equal_comfort: bool = False,
    seeds: int | None = None,
    workers: int | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    resume: bool = False,
    progress: Progress | None = None,
    **options: Unpack[Options],
) -> Comparison:
    """Run several controllers on the same building, weather, forecasts and days.

    ``controllers`` is a list, or a dictionary by label, of names, own controllers and tables of
    ``[controller]`` keys. With ``seeds`` they all run in that many worlds, on ``workers``
    processes, and the figures are means with intervals.

    ``controllers`` defaults to ``[compare] controllers``, or else to the scenario's own and the
    baseline. ``baseline`` defaults to ``builtin`` where the plant has it, else ``thermostat``; of
    a list that holds neither, it is the last. With ``equal_comfort`` the baseline runs first, and
    its discomfort per day is the budget of each predictive controller. The other arguments are
    those of :func:`run`.
    """
    folder = None if out is None else Path(out)
    _check_count("--seeds", seeds)
    _check_count("--workers", workers)
    own = _take_controller(scenario, options)
    if equal_comfort:
        options["settings"] = {**(options.get("settings") or {}), "compare.equal_comfort": True}
    chosen, resume = _prepare(scenario, options, folder, layout.COMPARISON, overwrite, resume)
    if folder is not None and resume:
        stored = Field.read(folder)
        if seeds is not None and seeds < len(stored.seeds):
            raise InputError(
                f"The comparison in {folder} has {len(stored.seeds)} seeds. Resume it with at "
                "least as many, or choose another --out."
            )
        seeds = seeds or len(stored.seeds) or None
        controllers = entries_of(controllers, chosen) if controllers else stored.entries
        if not baseline and any(entry.label == stored.baseline for entry in controllers):
            baseline = stored.baseline
    field = choose_field(chosen, controllers, baseline, own)
    if seeds is None:
        results = run_field(chosen, field, folder, resume, progress)
    else:
        field = replace(field, seeds=list(range(chosen.run.seed, chosen.run.seed + seeds)))
        results = run_seeds(chosen, field, folder, resume, workers, progress)
    comparison = Comparison(results, field.baseline, folder)
    publish_report(comparison)
    return comparison


def _check_count(option: str, count: object) -> None:
    whole = isinstance(count, Integral) and not isinstance(count, bool)
    if count is not None and not (whole and 1 <= count <= MAX_SEEDS):  # type: ignore[operator]
        raise InputError(f"{option} is {count!r}. Give a count from 1 to {MAX_SEEDS}.")


def _take_controller(scenario: ScenarioLike, options: Options) -> Entry | None:
    """Takes the option ``controller`` out of ``options``, if it is more than a name."""
    given = options.get("controller")
    if given is None or is_name(given):
        return None
    del options["controller"]
    return entry_of(given, load_scenario(scenario))


def _prepare(
    source: ScenarioLike,
    options: Options,
    folder: Path | None,
    marker: str,
    overwrite: bool,
    resume: bool,
) -> tuple[Scenario, bool]:
    """The scenario to run, and whether ``folder`` has anything to resume."""
    if resume and overwrite:
        raise InputError("--resume keeps results and --overwrite replaces them. Choose one.")
    if resume and folder is None:
        raise InputError("To resume, name the results folder with out.")
    if folder is None or not (resume and layout.holds_results(folder)):
        if resume and source is None and all(value in (None, {}) for value in options.values()):
            raise InputError(
                f"{folder} has nothing to resume. Check the name, or give the scenario and "
                "options to start there."
            )
        scenario = load_scenario(source, **options)
        if folder is not None:
            layout.check_free(folder, overwrite=overwrite)
            _check_learned_stays(scenario, folder)
        return scenario, False
    if not (folder / marker).exists():
        writers = {layout.RUN: "'cosim run'", layout.COMPARISON: "'cosim compare'"}
        writer = next((w for file, w in writers.items() if (folder / file).exists()), "that one")
        raise InputError(f"Another command wrote the results in {folder}. Resume with {writer}.")
    if not (folder / layout.SCENARIO).exists():
        return load_scenario(source, **options), False
    stored = Scenario.load(folder / layout.SCENARIO)
    scenario = load_scenario(stored if source is None else source, **options)
    was, now = dict(flatten(stored.to_dict())), dict(flatten(scenario.to_dict()))
    for key in was | now:
        if was.get(key) != now.get(key):
            raise InputError(
                f"The results in {folder} have {key} = {was.get(key, 'its default')}, not "
                f"{now.get(key, 'its default')}. Resume them without a scenario or options, or "
                "choose another --out."
            )
    return scenario, True


def _check_learned_stays(scenario: Scenario, folder: Path) -> None:
    """A run that deleted what it starts from could be neither resumed nor repeated."""
    learned = scenario.run.learned
    if learned is None or not layout.holds_results(folder):
        return
    own = learned.is_dir() or learned.name == layout.CONTROLLER
    if own and learned.is_relative_to(folder.resolve()):
        raise InputError(
            f"--overwrite would delete the learned controller that this run starts from, in "
            f"{folder}. Choose another --out."
        )
