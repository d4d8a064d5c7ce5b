"""Trials of an FMU file, in a child process. Their outcomes are kept in the user's cache."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from cosim.arrays import Array
from cosim.drafting.trials.lab import Bench, Trial
from cosim.plants.base import Boundary
from cosim.plants.clock import DAY_S
from cosim.plants.fmu import archive
from cosim.plants.fmu.cache import cached
from cosim.plants.fmu.description import Description, Variable
from cosim.plants.fmu.feeds import feed_table
from cosim.plants.fmu.ports import Ports
from cosim.plants.fmu.trial import Job, run_apart
from cosim.plants.fmu.wiring import Feed, switch_of
from cosim.scenario.fmu import InputSection
from cosim.scenario.plant import PlantSection
from cosim.scenario.weather import WeatherSection
from cosim.signals import WEATHER_CHANNELS
from cosim.version import VERSION
from cosim.weather.series import Weather
from cosim.wiring.fmu.plant import launch_of
from cosim.wiring.fmu.signals import wire_inputs
from cosim.wiring.weather import build_weather

STEP_S = 900
GAINS_W_M2 = 3.0
FLOOR_AREA_M2 = 100.0
"""It only turns the gains into watts."""

log = logging.getLogger(__name__)


def open_fmu(
    section: PlantSection,
    description: Description,
    watched: Sequence[Variable],
    inputs: Mapping[str, object],
) -> Bench:
    """Inputs that follow the weather get the default site's."""
    step_s = 3600 if STEP_S % (description.own_step_s or 1) else STEP_S
    launch = launch_of(section, description, step_s)
    ports = Ports(description, section.floor_area_m2 or FLOOR_AREA_M2)
    entries = {name: InputSection.model_validate(entry) for name, entry in inputs.items()}
    feeds, constants = wire_inputs(section.model_copy(update={"inputs": entries}), ports)
    settled = (*ports.settings(section.parameters, "parameters", running=False), *constants)
    bare = Job(
        launch, settled, [f.port.variable for f in feeds], np.empty(0), [*watched], 0, step_s
    )

    def job(trial: Trial) -> Job:
        held = [(description.variables[name], value) for name, value in trial.held]
        plain = [(v, value) for v, value in held if not switch_of(v, description)]
        switches = [(s, True) for v, _ in held if (s := switch_of(v, description))]
        return replace(
            bare,
            settings=(*settled, *plain),
            overrides=(*held, *switches),
            table=_table(feeds, trial, step_s),
            start_s=trial.day * DAY_S + launch.clock_offset_s,
        )

    def run(trials: Sequence[Trial]) -> list[Array]:
        def fill(folder: Path) -> None:
            log.info(f"Trying out {description.path.name} in {len(trials)} short run(s).")
            run_apart([job(trial) for trial in trials], folder, section.timeout_s)

        where = replace(launch, path=Path(), libraries=())
        key = repr((VERSION, archive.digest(launch.path), where, settled, feeds, watched, trials))
        folder = cached("trials", key, fill)
        return [np.load(folder / f"{i}.npy", allow_pickle=False) for i in range(len(trials))]

    return Bench(run, step_s, step_s / launch.substeps)


def _table(feeds: Sequence[Feed], trial: Trial, step_s: int) -> Array:
    first, steps = trial.day * DAY_S // step_s, trial.hours * 3600 // step_s
    if not feeds:
        return np.empty((steps, 0))
    weather = _weather(step_s)
    disturbance = np.column_stack(
        [weather.take(WEATHER_CHANNELS, first, steps), np.full(steps, GAINS_W_M2), np.ones(steps)]
    )
    return feed_table(feeds, Boundary(weather, first, steps, disturbance), trial.day * DAY_S)


@lru_cache(maxsize=1)
def _weather(step_s: int) -> Weather:
    return build_weather(WeatherSection(), step_s)
