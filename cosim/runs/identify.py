"""Identify a building once, and save its model: what ``cosim identify`` calls."""

from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Unpack, cast

import numpy as np
from threadpoolctl import threadpool_limits

from cosim.actuation.equipment import Equipment
from cosim.actuators import kind_of, without_systems
from cosim.arrays import Array
from cosim.assembly import build, plant_of, weather_of
from cosim.controllers.base import Wrapper
from cosim.controllers.identified import IdentifiedController
from cosim.errors import InputError
from cosim.files.atomic import write_json
from cosim.identification.inputs import Record
from cosim.identification.learner import Learner
from cosim.logs.read import Logged, read_log
from cosim.logs.weather import weather_during
from cosim.notebook_progress import shows_progress
from cosim.report import write_model_fit
from cosim.runs.execute import Progress
from cosim.scenario.conditions import ComfortSection, TariffSection
from cosim.scenario.load import ScenarioLike, load_scenario
from cosim.scenario.schema import Options, PathLike, Scenario
from cosim.signals import CHANNELS, PlantInfo
from cosim.simulation.simulation import Simulation
from cosim.wiring.conditions import build_conditions
from cosim.wiring.controller import build_learner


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
    files: list[str] = field(default_factory=list)
    """A line on how each of the user's files was read."""


@shows_progress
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
    if chosen.plant.kind == "site":
        raise InputError("A site has no rooms to identify. Run it with cosim compare.")
    model = None if out is None else Path(out)
    plot = None if model is None else _check_free(model, overwrite)
    with threadpool_limits(1):
        if data is None:
            learner, days, warnings, files = _from_plant(chosen, progress)
        else:
            learner, days, warnings, files = _from_log(chosen, Path(data))
    model_fit, verdict = learner.model_fit(), learner.fits[-1]
    assert model_fit is not None
    errors = {key: value for key, value in verdict.items() if key.endswith("_k")}
    if model is not None and plot is not None:
        try:
            if learner.model is not None:
                write_json(model, learner.model.to_record() | {"check": errors})
            write_model_fit(model_fit, plot)
        except OSError as error:
            raise InputError(f"{model} cannot be written: {error.strerror}.") from None
    saved = model if verdict["accepted"] else None
    accepted, reason = verdict["accepted"], verdict["reason"]
    return Identification(accepted, reason, days, errors, warnings, saved, plot, model_fit, files)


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


def _from_plant(
    scenario: Scenario, progress: Progress | None
) -> tuple[Learner, int, list[str], list[str]]:
    from_scratch = {
        "controller.name": "lmpc",
        "controller.model": None,
        "controller.state_space": None,
        "controller.identification.always": True,
        "controller.identification.settle_days": 0,
        "run.learned": None,
    }
    setup = build(scenario.with_options(days=1, settings=from_scratch))
    controller = setup.controller
    while isinstance(controller, Wrapper):
        controller = controller.inner
    learner, days = cast(IdentifiedController, controller).learner, setup.info.lead_days
    with Simulation.of(setup) as simulation:
        for day in range(days):
            simulation.run_day()
            if progress is not None:
                progress("excitation", day + 1, days)
    learner.fit(learner.record(), 0, days)
    return learner, days, setup.info.warnings, setup.info.files


def _from_log(scenario: Scenario, path: Path) -> tuple[Learner, int, list[str], list[str]]:
    with closing(plant_of(scenario)) as plant:
        info = without_systems(plant.info)
    record, log = logged_record(path, scenario, info)
    days = len(record.applied) * log.step_s // 86_400
    equipment, during = Equipment(info), (record.temperature[:-1] + record.temperature[1:]) / 2
    learner = build_learner(scenario.controller, equipment.info, log.step_s, days)
    learner.fit(replace(record, applied=equipment.seen(record.applied, during)), 0, days)
    return learner, days, log.warnings, [log.reading]


def logged_record(path: Path, scenario: Scenario, info: PlantInfo) -> tuple[Record, Logged]:
    """The record in ``path``, and the log that it was made of."""
    settings, weather = scenario.controller.identification.log, weather_of(scenario)
    log = read_log(path, settings, info, scenario.run.step_s, weather.site.utc_offset_h)
    if log.step_s != weather.step_s:
        weather = weather_of(scenario.with_options(settings={"run.step_s": log.step_s}))
    columns = log.columns
    during = weather_during(log, weather, path.name)
    disturbance = build_conditions(
        TariffSection(), ComfortSection(), scenario.schedule, during, 0, log.steps, info.zones
    ).disturbance[: log.steps]

    def stack(names: list[str], fill: float = np.nan) -> Array:
        return np.column_stack([columns.get(name, np.full(log.steps, fill)) for name in names])

    own = stack(list(CHANNELS))
    record = Record(
        np.column_stack([columns[f"temperature_{zone}"] for zone in info.zones]),
        stack([f"applied_{actuator.name}" for actuator in info.actuators]),
        stack([f"heat_{zone}" for zone in info.zones]),
        np.where(np.isnan(own), disturbance, own),
        stack(["electricity", "fuel"], 0.0),
    )
    if not record.meters.any():
        set_points = any(kind_of(actuator).own_loop for actuator in info.actuators)
        if set_points and np.isnan(record.heat).any():
            raise InputError(
                f"{path.name} does not show what the set points drew. Add 'heat_<zone>' for every "
                "zone, or 'electricity' or 'fuel'."
            )
        log.warnings.append(
            f"{path.name} has no 'electricity' or 'fuel'. Efficiencies that the scenario does not "
            "give are typical ones, until a run's first refit."
        )
    return record, log
