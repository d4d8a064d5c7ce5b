"""Taking a wired scenario from its first day, or from a checkpoint, to its result."""

import errno
from collections.abc import Callable, Iterable
from contextlib import closing
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from cosim.arrays import Array
from cosim.assembly import Setup
from cosim.errors import InputError, RunError
from cosim.results import folder as layout
from cosim.results.kpis import Row
from cosim.results.learned import restore
from cosim.results.load import load_result
from cosim.results.lock import locked
from cosim.results.result import Result
from cosim.results.store import FolderStore
from cosim.runs.replay import REPLAY_TOLERANCE, replayable
from cosim.scenario.controller import OWN
from cosim.simulation.simulation import Simulation

Progress = Callable[[str, int, int], None]
"""Called with the name of a task, how much of it is done, and how much there is."""


def execute(
    setup: Setup,
    folder: Path | None = None,
    *,
    resume: bool = False,
    progress: Progress | None = None,
) -> Result:
    """Run ``setup`` and close its plant. Results already in ``folder`` are resumed or replaced.

    An own controller starts again, since no checkpoint holds its state.
    """
    resume = resume and setup.info.controller != OWN

    def tell(days: int) -> None:
        if progress is not None:
            progress(setup.info.name, days, setup.info.total_days)

    # The matrices are small: more threads only wait for each other.
    with closing(setup.plant), threadpool_limits(1):
        tell(0)
        simulation = Simulation.of(setup)
        if folder is None:
            return _run(simulation, tell)
        log = simulation.log
        try:
            with closing(FolderStore(folder, log)) as store:
                simulation.store = store
                # Steps within those of the log cannot be replayed. Running them again is as quick.
                logged = setup.step_s == setup.info.step_s
                if resume and logged and (checkpoint := store.read_checkpoint()):
                    path = folder / layout.CHECKPOINT
                    restore(setup.supervisor, checkpoint["controller"], path, resume=True)
                    days = store.logged_days(checkpoint)
                    _replay(simulation, zip(checkpoint["days"], days, strict=True), tell)
                    store.go_on_from(checkpoint)
                else:
                    store.begin(setup.scenario.to_toml())
                return _run(simulation, tell)
        except OSError as error:
            full = error.errno in (errno.ENOSPC, errno.EDQUOT)
            advice = "Free some space." if full else "Check that the folder can be written."
            raise RunError(
                f"The run in {folder} stopped after {len(log.days)} day(s): {error}. {advice}"
            ) from None


def finished(folder: Path) -> Result:
    """A complete run, which may have died before it could tidy up."""
    with locked(folder):
        (folder / layout.CHECKPOINT).unlink(missing_ok=True)
    return replayable(load_result(folder))


def _run(simulation: Simulation, tell: Callable[[int], None]) -> Result:
    while not simulation.done:
        simulation.run_day()
        tell(len(simulation.log.days))
    return replayable(simulation.results(), simulation.setup.scenario)


def _replay(
    simulation: Simulation,
    days: Iterable[tuple[Row, dict[str, Array]]],
    tell: Callable[[int], None],
) -> None:
    """Take the plant through logged days, and check on the way that it is still the same run.

    They are scored anew, so a run that an earlier release began has one yardstick throughout.
    """
    log = simulation.log
    commands = [f"command_{actuator['name']}" for actuator in log.info.actuators]
    for index, (row, logged) in enumerate(days):
        if not logged.keys() >= set(commands):
            raise InputError("The plant's actuators have changed, so the run cannot be resumed.")
        day = simulation.replay_day(np.column_stack([logged[name] for name in commands]))
        day.step_ms[:] = log.step_ms[day.start : day.start + len(day.step_ms)] = logged["step_ms"]
        columns, figures = log.measure(day)
        _check_same(columns, logged, str(log.info.date_of(index)))
        log.days.append(row | figures)
        tell(index + 1)


def _check_same(replayed: dict[str, Array], logged: dict[str, Array], date: str) -> None:
    for name, values in replayed.items():
        if name.startswith("outside_"):  # It follows from the rest, and format 1 lacks it.
            continue
        old = logged.get(name, np.inf)
        tolerance = 1e-9 if name.endswith(("_price", "_emissions")) else REPLAY_TOLERANCE
        if not np.allclose(values, old, rtol=1e-6, atol=tolerance, equal_nan=True):
            raise InputError(
                f"The run cannot be resumed: on {date}, '{name}' is not what it was. The model, "
                "the weather or a schedule file has changed since, a later release has corrected "
                "the plant, or the plant does not repeat itself. Restore the file, or delete "
                f"{layout.CHECKPOINT} and resume: the run then starts again from its first day."
            )
