"""One comparison in one world: who takes part, its folder, and running them in turn."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cosim.actuators import has_rules
from cosim.assembly import Setup, plant_of, weather_of
from cosim.errors import InputError, RunError
from cosim.files.atomic import read_json, write_atomic, write_json
from cosim.results import folder as layout
from cosim.results.folder import FORMAT_VERSION
from cosim.results.info import SIMPLE
from cosim.results.learned import learned_by
from cosim.results.result import Result
from cosim.runs.entries import Controllers, Entry, distinct, entries_of, entry_of
from cosim.runs.execute import Progress, execute, finished
from cosim.runs.publish import clear_results
from cosim.scenario.controller import OWN
from cosim.scenario.schema import Scenario

_BASELINES = ("builtin", "thermostat")


@dataclass(frozen=True)
class Field:
    """The controllers of a comparison, and the seeds of its worlds if it has error bars."""

    entries: list[Entry]
    baseline: str
    seeds: list[int] = field(default_factory=list)

    @property
    def labels(self) -> list[str]:
        return [entry.label for entry in self.entries]

    @classmethod
    def read(cls, folder: Path) -> "Field":
        """Own controllers come without their code."""
        record = read_json(folder / layout.COMPARISON, FORMAT_VERSION)
        tables = record.get("tables", {})
        entries = [Entry(n, tables.get(n, {"name": n})) for n in layout.member_names(folder)]
        return cls(entries, record.get("baseline", ""), layout.seeds_of(folder))

    def record(self) -> dict[str, Any]:
        """The content of ``comparison.json``."""
        tables = {e.label: e.table for e in self.entries if e.table != {"name": e.label}}
        return (
            {
                "format_version": FORMAT_VERSION,
                "controllers": self.labels,
                "baseline": self.baseline,
            }
            | ({"tables": tables} if tables else {})
            | ({"seeds": self.seeds} if self.seeds else {})
        )


def choose_field(
    scenario: Scenario, controllers: Controllers | None, baseline: Any, own: Entry | None
) -> Field:
    """``own`` is what the option ``controller`` named, where that was no plain name."""
    if controllers is None and own is None:
        controllers = scenario.compare.controllers
    if controllers is None:
        with closing(plant_of(scenario)) as plant:
            info = plant.info
        baseline = baseline or ("builtin" if info.has_builtin else "thermostat")
        name = scenario.controller.name
        chosen = own or ("lmpc" if name == str(baseline).lower() else name)
        ruled = chosen == "lmpc" and has_rules(actuator.kind for actuator in info.actuators)
        controllers = [chosen, "rules"] if ruled else [chosen]
    entries = entries_of(controllers, scenario)
    if not entries:
        raise InputError("--controllers names none. Give a list such as lmpc,thermostat.")
    if not baseline:
        plain_first = sorted(entries, key=lambda entry: entry.label != entry.kind)
        simplest = (e for kind in _BASELINES for e in plain_first if e.kind == kind)
        return Field(entries, next(simplest, entries[-1]).label)
    if listed := [e for e in entries if baseline == e.label or baseline is e.maker]:
        return Field(entries, listed[0].label)
    base = entry_of(baseline, scenario)
    if base.label not in [entry.label for entry in entries]:
        entries = distinct([*entries, base])
    return Field(entries, base.label)


def run_field(
    scenario: Scenario,
    field: Field,
    folder: Path | None,
    resume: bool,
    progress: Progress | None = None,
    *,
    check_only: bool = False,
) -> dict[str, Result]:
    """The result of each label. ``check_only`` stops when all is wired and the folder is open."""
    entries = {entry.label: entry for entry in field.entries}
    with ExitStack() as stack:
        weather = weather_of(scenario)
        results: dict[str, Result] = {}
        setups: dict[str, Setup] = {}
        # Wire them all first, so that a controller that cannot run stops nothing halfway.
        for name, member in _members(scenario, field.entries).items():
            if folder is not None and resume and layout.is_complete(folder / name):
                results[name] = finished(folder / name)
            else:
                setups[name] = entries[name].build(member, weather)
                stack.callback(setups[name].plant.close)
        if folder is not None:
            _open(folder, scenario, field, resume)
        if check_only:
            return {}
        equal, baseline = scenario.compare.equal_comfort, field.baseline
        for name in sorted(setups, key=lambda name: equal and name != baseline):
            setup, place = setups.pop(name), None if folder is None else folder / name
            if equal and name != baseline and entries[name].kind not in (*SIMPLE, OWN):
                setup.plant.close()
                budgeted = _with_budget(setup.scenario, results[baseline])
                setup = entries[name].build(budgeted, weather)
            results[name] = execute(setup, place, resume=resume, progress=progress)
    return {name: results[name] for name in entries}


def _with_budget(scenario: Scenario, baseline: Result) -> Scenario:
    kpis = baseline.kpis
    budgets = {
        f"comfort.budget_{part}_per_day": kpis[f"discomfort_{part}"] / kpis["days"]
        for part in ("kh", "occupied_kh")
        if f"discomfort_{part}" in kpis
    }
    return scenario.with_options(settings=budgets)


def _members(scenario: Scenario, entries: Sequence[Entry]) -> dict[str, Scenario]:
    """A scenario per controller. What was learned earlier goes to the kind that learned it."""
    learned = scenario.run.learned
    heir = None if learned is None else learned_by(learned)
    if heir is not None and all(entry.kind != heir for entry in entries):
        raise InputError(f"{learned} was learned by '{heir}'. Add that to --controllers.")
    unlearned = scenario.with_options(settings={"run.learned": None})
    return {e.label: e.laid_over(scenario if e.kind == heir else unlearned) for e in entries}


def _open(folder: Path, scenario: Scenario, field: Field, resume: bool) -> None:
    stored = Field.read(folder).entries if (folder / layout.COMPARISON).exists() else []
    listed = {entry.label: entry.table for entry in stored}
    for entry in field.entries:
        layout.check_free(folder / entry.label, overwrite=entry.label in listed)
        if resume and (was := listed.get(entry.label, entry.table)) != entry.table:
            raise InputError(
                f"In {folder}, '{entry.label}' is {was}, not {entry.table}. Give the new one "
                "another label, or choose another --out."
            )
    if resume and (dropped := set(listed) - set(field.labels)):
        raise InputError(
            f"The comparison in {folder} also has {', '.join(sorted(dropped))}. "
            "Resume it without --controllers, or list them too."
        )
    layout.make(folder)
    try:
        if not resume:
            clear_results(folder)
        write_json(folder / layout.COMPARISON, field.record())
        write_atomic(folder / layout.SCENARIO, scenario.to_toml())
    except OSError as error:
        raise RunError(f"{folder} cannot be written: {error.strerror}.") from None
