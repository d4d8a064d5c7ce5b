"""Trials of an FMU file, in a child process. Their outcomes are kept in the user's cache."""

import logging
import math
import os
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path

import numpy as np
from numpy.lib.format import open_memmap

from cosim.arrays import Array
from cosim.drafting.trials.lab import Bench, Trial
from cosim.errors import RunError
from cosim.plants.base import Boundary
from cosim.plants.child import run_in_child
from cosim.plants.clock import DAY_S
from cosim.plants.fmu import archive
from cosim.plants.fmu.cache import cached
from cosim.plants.fmu.description import Description, Variable
from cosim.plants.fmu.feeds import feed_table
from cosim.plants.fmu.ports import Ports
from cosim.plants.fmu.session import Launch, Session
from cosim.plants.fmu.wiring import Feed, Settings, switch_of
from cosim.scenario.fmu import InputSection
from cosim.scenario.plant import PlantSection
from cosim.scenario.weather import WeatherSection
from cosim.signals import WEATHER_CHANNELS
from cosim.weather.series import Weather
from cosim.wiring.fmu.plant import launch_of
from cosim.wiring.fmu.signals import wire_inputs
from cosim.wiring.weather import build_weather

STEP_S = 900
STALL_S, STALL_STEPS = 3.0, 50
"""A step that takes this much CPU time, and as much as this many others, ends its trial."""
GAINS_W_M2 = 3.0
FLOOR_AREA_M2 = 100.0
"""It only turns the gains into watts."""

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Job:
    launch: Launch
    settings: Settings
    fed: list[Variable]
    table: Array
    """What the ``fed`` inputs get at each step."""
    watched: list[Variable]
    start_s: float
    step_s: int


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
    bare = _Job(
        launch, settled, [f.port.variable for f in feeds], np.empty(0), [*watched], 0, step_s
    )

    def job(trial: Trial) -> _Job:
        held = [(description.variables[name], value) for name, value in trial.held]
        switches = [(s, True) for variable, _ in held if (s := switch_of(variable, description))]
        return replace(
            bare,
            settings=(*settled, *held, *switches),
            table=_table(feeds, trial, step_s),
            start_s=trial.day * DAY_S + launch.clock_offset_s,
        )

    def run(trials: Sequence[Trial]) -> list[Array]:
        def fill(folder: Path) -> None:
            log.info(f"Trying out {description.path.name} in {len(trials)} short run(s).")
            _run_apart([job(trial) for trial in trials], folder, section.timeout_s)

        where = replace(launch, path=Path(), libraries=())
        key = repr((archive.digest(launch.path), where, settled, feeds, watched, trials))
        folder = cached("trials", key, fill, "0.npy")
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


def _run_apart(jobs: list[_Job], folder: Path, timeout_s: float) -> None:
    """Each outcome grows in a file, so a crash or a stall loses only the rest of one trial."""
    left = {folder / f"{i}.npy": job for i, job in enumerate(jobs)}
    while left:
        days = sum(len(job.table) * job.step_s / DAY_S for job in left.values())
        failure = f"{jobs[0].launch.path.name} failed"
        try:
            run_in_child(partial(_run_all, left), failure, (5 + days) * timeout_s)
        except RunError:
            first = next(iter(left))
            if not first.exists() or (len(jobs) == 1 and np.isnan(np.load(first)).all()):
                raise
        left = {path: job for path, job in left.items() if not path.exists()}


class _Watchdog:
    """Ends this process when one step takes far more CPU time than those before it.

    Held at one end for hours, many a model freezes or boils, and its solver then grinds on.
    """

    def __init__(self) -> None:
        self.rest()
        threading.Thread(target=self._watch, daemon=True).start()

    def rest(self) -> None:
        self._deadline, self._began, self._steps = math.inf, time.process_time(), 0

    def step_done(self) -> None:
        now, self._steps = time.process_time(), self._steps + 1
        usual = (now - self._began) / self._steps
        self._deadline = now + max(STALL_S, STALL_STEPS * usual)

    def _watch(self) -> None:
        while time.process_time() < self._deadline:
            time.sleep(0.2)
        os._exit(1)


def _run_all(jobs: dict[Path, _Job]) -> None:
    watchdog = _Watchdog()
    for path, job in jobs.items():
        outcome = open_memmap(path, "w+", float, (2, len(job.table), len(job.watched)))
        outcome[:] = np.nan
        with closing(Session(job.launch)) as session:
            for k, samples in enumerate(_steps(job, session, watchdog.rest)):
                outcome[:, k] = samples[1:].mean(axis=0), samples[-1] - samples[0]
                watchdog.step_done()
        watchdog.rest()


def _steps(job: _Job, session: Session, started: Callable[[], None]) -> Iterator[Array]:
    """The samples of each step, from its start to its end."""
    substeps, rows = job.launch.substeps, job.table.tolist()
    span, stop_s = job.step_s / substeps, job.start_s + len(rows) * job.step_s
    write, read = session.instance.writer(job.fed), session.instance.reader(job.watched)
    stepper = session.initialise(job.start_s, stop_s, job.settings, partial(write, rows[0]))
    samples = [read()]
    started()
    for k, row in enumerate(rows):
        samples = samples[-1:]
        if row:
            stepper.change(partial(write, row))
        for i in range(k * substeps, (k + 1) * substeps):
            stepper.advance(job.start_s + i * span, span)
            samples.append(read())
        yield np.array(samples)
