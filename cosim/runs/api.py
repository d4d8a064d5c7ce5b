"""Runs and comparisons: what ``cosim run`` and ``cosim compare`` call."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Unpack

from cosim.assembly import Setup, build, plant_of, weather_of
from cosim.errors import InputError, RunError
from cosim.files.atomic import read_json, write_atomic, write_json
from cosim.results import folder as layout
from cosim.results.comparison import Comparison
from cosim.results.folder import FORMAT_VERSION
from cosim.results.info import SIMPLE
from cosim.results.learned import learned_by
from cosim.results.load import load_result
from cosim.results.lock import locked
from cosim.results.result import Result
from cosim.runs.execute import Progress, execute
from cosim.runs.publish import clear_results, publish_report
from cosim.runs.replay import replayable
from cosim.scenario.document import flatten
from cosim.scenario.load import ScenarioLike, load_scenario
from cosim.scenario.schema import Options, PathLike, Scenario, with_settings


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

    ``scenario`` is a :class:`Scenario` or a scenario file, and ``options`` override it. Without
    ``out`` no file is written. If ``out`` holds results, ``overwrite`` replaces them and
    ``resume`` continues them; with ``resume`` the scenario defaults to the one stored there.
    """
    folder = None if out is None else Path(out)
    chosen, resume = _prepare(scenario, options, folder, layout.RUN, overwrite, resume)
    if folder is not None and resume and layout.is_complete(folder):
        result = _finished(folder)
    else:
        setup = build(chosen)
        if folder is not None and overwrite and not (folder / layout.RUN).exists():
            clear_results(folder)
        result = execute(setup, folder, resume=resume, progress=progress)
        del setup  # The report is the peak of memory, and can have the weather's.
    publish_report(result)
    return result


def compare(
    scenario: ScenarioLike = None,
    *,
    controllers: Sequence[str] | str | None = None,
    baseline: str | None = None,
    equal_comfort: bool = False,
    out: PathLike | None = None,
    overwrite: bool = False,
    resume: bool = False,
    progress: Progress | None = None,
    **options: Unpack[Options],
) -> Comparison:
    """Run several controllers on the same building, weather, forecasts and days.

    ``controllers`` defaults to ``[compare] controllers``, or else to the scenario's own and the
    baseline. ``baseline`` defaults to ``builtin`` where the plant has it, else ``thermostat``; of
    a list that holds neither, it is the last. With ``equal_comfort`` the baseline runs first, and
    its discomfort per day is the budget of each predictive controller. The other arguments are
    those of :func:`run`.
    """
    folder = None if out is None else Path(out)
    if equal_comfort:
        options["settings"] = {**(options.get("settings") or {}), "compare.equal_comfort": True}
    chosen, resume = _prepare(scenario, options, folder, layout.COMPARISON, overwrite, resume)
    if folder is not None and resume:
        controllers = controllers or layout.member_names(folder)
        stored = read_json(folder / layout.COMPARISON, FORMAT_VERSION).get("baseline")
        baseline = baseline or (stored if stored in _names(chosen, controllers) else None)

    with ExitStack() as stack:
        weather = weather_of(chosen)
        plant = stack.enter_context(closing(plant_of(chosen)))
        names, baseline = _field(chosen, controllers, baseline, plant.info.has_builtin)
        results: dict[str, Result] = {}
        setups: dict[str, Setup] = {}
        # Wire them all first, so that a controller that cannot run stops nothing halfway.
        for name, member in _members(chosen, names).items():
            if folder is not None and resume and layout.is_complete(folder / name):
                results[name] = _finished(folder / name)
            else:
                setups[name] = build(member, weather, None if setups else plant)
                stack.callback(setups[name].plant.close)
        if folder is not None:
            _open_comparison(folder, chosen, names, baseline, resume)
        equal = chosen.compare.equal_comfort
        for name in sorted(setups, key=lambda name: equal and name != baseline):
            setup, place = setups.pop(name), None if folder is None else folder / name
            if equal and name != baseline and name not in SIMPLE:
                setup.plant.close()
                setup = build(_with_budget(setup.scenario, results[baseline]), weather)
            results[name] = execute(setup, place, resume=resume, progress=progress)

    comparison = Comparison({name: results[name] for name in names}, baseline, folder)
    publish_report(comparison)
    return comparison


def _with_budget(scenario: Scenario, baseline: Result) -> Scenario:
    kpis = baseline.kpis
    budgets = {
        f"comfort.budget_{part}_per_day": kpis[f"discomfort_{part}"] / kpis["days"]
        for part in ("kh", "occupied_kh")
        if f"discomfort_{part}" in kpis
    }
    return scenario.with_options(settings=budgets)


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


def _finished(folder: Path) -> Result:
    """A complete run, which may have died before it could tidy up."""
    with locked(folder):
        (folder / layout.CHECKPOINT).unlink(missing_ok=True)
    return replayable(load_result(folder))


def _names(scenario: Scenario, controllers: Sequence[str] | str) -> list[str]:
    """Validated names, each once."""
    given = controllers.split(",") if isinstance(controllers, str) else controllers
    members = (
        with_settings(
            scenario,
            {"controller.name": name},
            base=Path(),
            names={"controller.name": "--controllers"},
        )
        for name in given
        if name.strip()
    )
    return list(dict.fromkeys(member.controller.name for member in members))


def _field(
    scenario: Scenario,
    controllers: Sequence[str] | str | None,
    baseline: str | None,
    has_builtin: bool,
) -> tuple[list[str], str]:
    """The controllers to run, and the baseline among them."""
    if controllers is None:
        controllers = scenario.compare.controllers
    if controllers is None:
        baseline = baseline or ("builtin" if has_builtin else "thermostat")
        own = scenario.controller.name
        controllers = ["lmpc" if own == baseline.lower() else own]
    names = _names(scenario, controllers)
    if not names:
        raise InputError("--controllers names none. Give a list such as lmpc,thermostat.")
    if baseline:
        baseline = _names(scenario, [baseline])[0]
        return list(dict.fromkeys([*names, baseline])), baseline
    return names, next((name for name in ("builtin", "thermostat") if name in names), names[-1])


def _members(scenario: Scenario, names: list[str]) -> dict[str, Scenario]:
    """A scenario per controller. What was learned earlier goes to the one that learned it."""
    learned = scenario.run.learned
    heir = None if learned is None else learned_by(learned)
    if heir is not None and heir not in names:
        raise InputError(f"{learned} was learned by '{heir}'. Add that to --controllers.")
    return {
        name: scenario.with_options(
            controller=name, settings={} if name == heir else {"run.learned": None}
        )
        for name in names
    }


def _open_comparison(
    folder: Path, scenario: Scenario, names: list[str], baseline: str, resume: bool
) -> None:
    listed = layout.member_names(folder) if (folder / layout.COMPARISON).exists() else []
    for name in names:
        layout.check_free(folder / name, overwrite=name in listed)
    if resume and (dropped := set(listed) - set(names)):
        raise InputError(
            f"The comparison in {folder} also has {', '.join(sorted(dropped))}. "
            "Resume it without --controllers, or list them too."
        )
    layout.make(folder)
    try:
        if not resume:
            clear_results(folder)
        record = {"format_version": FORMAT_VERSION, "controllers": names, "baseline": baseline}
        write_json(folder / layout.COMPARISON, record)
        write_atomic(folder / layout.SCENARIO, scenario.to_toml())
    except OSError as error:
        raise RunError(f"{folder} cannot be written: {error.strerror}.") from None
