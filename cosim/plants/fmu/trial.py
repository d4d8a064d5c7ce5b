"""Short runs of an FMU with some inputs held, in a child process."""

import math
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from numpy.lib.format import open_memmap

from cosim.arrays import Array
from cosim.errors import RunError
from cosim.plants.child import run_in_child
from cosim.plants.clock import DAY_S
from cosim.plants.fmu.description import Variable
from cosim.plants.fmu.session import Launch, Session
from cosim.plants.fmu.wiring import Settings

STALL_S, STALL_STEPS = 3.0, 50
"""A step that takes this much CPU time, and as much as this many others, ends its trial."""


@dataclass(frozen=True)
class Job:
    launch: Launch
    settings: Settings
    fed: list[Variable]
    table: Array
    """What the ``fed`` inputs get at each step."""
    watched: list[Variable]
    start_s: float
    step_s: int
    overrides: Settings = ()
    """Set once the FMU has started under its own controls, as in a run."""


def run_apart(jobs: list[Job], folder: Path, timeout_s: float) -> None:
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


def _run_all(jobs: dict[Path, Job]) -> None:
    watchdog = _Watchdog()
    for path, job in jobs.items():
        outcome = open_memmap(path, "w+", float, (2, len(job.table), len(job.watched)))
        outcome[:] = np.nan
        with closing(Session(job.launch)) as session:
            for k, samples in enumerate(_steps(job, session, watchdog.rest)):
                outcome[:, k] = samples[1:].mean(axis=0), samples[-1] - samples[0]
                watchdog.step_done()
        watchdog.rest()


def _steps(job: Job, session: Session, started: Callable[[], None]) -> Iterator[Array]:
    """The samples of each step, from its start to its end."""
    substeps, rows = job.launch.substeps, job.table.tolist()
    span, stop_s = job.step_s / substeps, job.start_s + len(rows) * job.step_s
    write, read = session.instance.writer(job.fed), session.instance.reader(job.watched)
    stepper = session.initialise(job.start_s, stop_s, job.settings, partial(write, rows[0]))
    samples = [read()]
    started()

    def override() -> None:
        for variable, value in job.overrides:
            session.instance.set(variable, value)

    stepper.change(override)
    for k, row in enumerate(rows):
        samples = samples[-1:]
        if row:
            stepper.change(partial(write, row))
        for i in range(k * substeps, (k + 1) * substeps):
            stepper.advance(job.start_s + i * span, span)
            samples.append(read())
        yield np.array(samples)
