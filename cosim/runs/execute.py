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
from cosim.master import Master
from cosim.results import folder as layout
from cosim.results.kpis import Row
from cosim.results.learned import learned_bytes, restore
from cosim.results.log import Log
from cosim.results.result import Result
from cosim.results.store import FolderStore, MemoryStore, Store

Progress = Callable[[str, int, int], None]
"""Called with the name of a task, how much of it is done, and how much there is."""

REPLAY_TOLERANCE = 1e-3
"""How far a replayed signal may be from its log, in its own unit (K for temperatures)."""


def execute(
    setup: Setup,
    folder: Path | None = None,
    *,
    resume: bool = False,
    progress: Progress | None = None,
) -> Result:
    """Run ``setup`` and close its plant. Results already in ``folder`` are resumed or replaced."""
    log = Log(setup.info, setup.conditions)

    def tell(days: int) -> None:
        if progress is not None:
            progress(setup.info.controller, days, setup.info.total_days)

    # The matrices are small: more threads only wait for each other.
    with closing(setup.plant), threadpool_limits(1):
        tell(0)
        master = setup.start()
        if folder is None:
            return _run(setup, master, log, MemoryStore(log, setup.scenario.to_toml()), tell)
        try:
            with closing(FolderStore(folder, log)) as store:
                if resume and (checkpoint := store.read_checkpoint()):
                    path = folder / layout.CHECKPOINT
                    restore(setup.controller, checkpoint["controller"], path, resume=True)
                    days = store.logged_days(checkpoint)
                    _replay(master, log, zip(checkpoint["days"], days, strict=True), tell)
                    store.go_on_from(checkpoint)
                else:
                    store.begin(setup.scenario.to_toml())
                return _run(setup, master, log, store, tell)
        except OSError as error:
            full = error.errno in (errno.ENOSPC, errno.EDQUOT)
            advice = "Free some space." if full else "Check that the folder can be written."
            raise RunError(
                f"The run in {folder} stopped after {len(log.days)} day(s): {error}. {advice}"
            ) from None


def _run(
    setup: Setup, master: Master, log: Log, store: Store, tell: Callable[[int], None]
) -> Result:
    controller = setup.controller
    while len(log.days) < setup.info.total_days:
        day = master.run_day()
        columns, figures = log.measure(day)
        store.append(columns)
        log.score(day, figures)
        store.day_done(controller)
        tell(len(log.days))
    setup.info.warnings.extend(getattr(setup.plant, "notes", list)())
    log.plant_kpis = getattr(setup.plant, "own_kpis", dict)()
    setup.info.tuned.update(controller.tuned())
    setup.info.warnings.extend(controller.notes())
    return store.finish(learned_bytes(controller, setup.info), controller.model_fit())


def _replay(
    master: Master,
    log: Log,
    days: Iterable[tuple[Row, dict[str, Array]]],
    tell: Callable[[int], None],
) -> None:
    """Take the plant through logged days, and check on the way that it is still the same run.

    They are scored anew, so a run that an earlier release began has one yardstick throughout.
    """
    commands = [f"command_{actuator['name']}" for actuator in log.info.actuators]
    for index, (row, logged) in enumerate(days):
        if not logged.keys() >= set(commands):
            raise InputError("The plant's actuators have changed, so the run cannot be resumed.")
        day = master.replay_day(np.column_stack([logged[name] for name in commands]))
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
                "the weather or a schedule file has changed since, or the plant does not repeat "
                "itself. Restore the file, or start again with --overwrite."
            )
