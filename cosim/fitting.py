"""Identify a building once, and save its model: what ``cosim identify`` calls."""

from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Unpack

from threadpoolctl import threadpool_limits

from cosim.buildings.identified import IdentifiedController
from cosim.buildings.learner import Learner
from cosim.errors import InputError
from cosim.execute import Progress
from cosim.results.atomic import write_json
from cosim.scenario.build import build, plant_of
from cosim.scenario.controller import build_learner
from cosim.scenario.load import ScenarioLike, load_scenario
from cosim.scenario.schema import Options, PathLike, Scenario


@dataclass(frozen=True, eq=False)
class Identification:
    """What :func:`cosim.identify` returns."""

    accepted: bool
    reason: str
    """Why the model was not accepted; empty if it was."""
    days: int
    """The length of the log."""
    errors: dict[str, float]
    """Forecast errors on the held-out days, in K."""
    warnings: list[str]
    model: Path | None
    """The saved model, for ``[controller] model``. Only an accepted one is saved."""
    plot: Path | None
    model_fit: dict[str, Any] = field(repr=False)
    """As in :attr:`Result.model_fit`."""


def identify(
    scenario: ScenarioLike = None,
    *,
    data: PathLike | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    **options: Unpack[Options],
) -> Identification:
    """Fit a model of the scenario's building, and check it on held-out days.

    The plant is excited on the days before the scenario's start, unless ``data`` names a logged
    CSV file. An accepted model is written to ``out``, a ``.json`` file. The plot of the check goes
    beside it as ``.check.html``, accepted or not.
    """
    chosen = load_scenario(scenario, **options)
    model = None if out is None else Path(out)
    plot = None if model is None else _check_free(model, overwrite)
    with threadpool_limits(1):
        if data is None:
            learner, days, warnings = _from_plant(chosen, progress)
        else:
            learner, days, warnings = _from_log(chosen, Path(data))
    model_fit, verdict = learner.model_fit(), learner.fits[-1]
    assert model_fit is not None
    errors = {key: value for key, value in verdict.items() if key.endswith("_k")}
    if model is not None and plot is not None:
        from cosim.report import write_model_fit

        try:
            if learner.model is not None:
                write_json(model, learner.model.to_record() | {"check": errors})
            write_model_fit(model_fit, plot)
        except OSError as error:
            raise InputError(f"{model} cannot be written: {error.strerror}.") from None
    saved = model if verdict["accepted"] else None
    return Identification(
        verdict["accepted"], verdict["reason"], days, errors, warnings, saved, plot, model_fit
    )


def _check_free(model: Path, overwrite: bool) -> Path:
    """Refuse, before any work, a place that cannot take the model. Returns the plot's path."""
    if model.suffix.lower() != ".json" or model.is_dir():
        raise InputError(f"--out {model}: a model is one .json file, such as model.json.")
    if model.exists() and not overwrite:
        raise InputError(f"{model} exists. Choose another --out, or add --overwrite.")
    plot = model.with_suffix(".check.html")
    try:
        model.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{model.parent} cannot be made: {error.strerror}.") from None
    return plot


def _from_plant(scenario: Scenario, progress: Progress | None) -> tuple[Learner, int, list[str]]:
    from_scratch = {
        "controller.name": "lmpc",
        "controller.model": None,
        "controller.identification.always": True,
        "controller.identification.settle_days": 0,
        "run.learned": None,
    }
    setup = build(scenario.with_options(days=1, settings=from_scratch))
    assert isinstance(setup.controller, IdentifiedController)
    learner, days = setup.controller.learner, setup.info.lead_days
    with closing(setup.plant):
        master = setup.start()
        for day in range(days):
            master.run_day()
            if progress is not None:
                progress("excitation", day + 1, days)
    learner.fit(learner.record(), 0, days)
    return learner, days, setup.info.warnings


def _from_log(scenario: Scenario, path: Path) -> tuple[Learner, int, list[str]]:
    from cosim.scenario.logged import logged_record

    with closing(plant_of(scenario)) as plant:
        info = plant.info
    record, step_s, warnings = logged_record(path, scenario, info)
    days = len(record.applied) * step_s // 86_400
    learner = build_learner(scenario.controller, info, step_s, days)
    learner.fit(record, 0, days)
    return learner, days, warnings
