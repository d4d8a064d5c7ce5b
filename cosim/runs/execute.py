"""Taking a wired scenario from its first day, or from a checkpoint, to its result."""

import errno
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from cosim.arrays import Array, State
from cosim.assembly import Setup
from cosim.errors import InputError, RunError
from cosim.master import Master
from cosim.results import folder as layout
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
                    _replay(master, log, store, checkpoint, tell)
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
        columns = log.columns(day)
        store.append(columns)
        log.score(day, columns)
        store.day_done(controller)
        tell(len(log.days))
    # Only a controller that identifies its model has these two.
    setup.info.warnings.extend(getattr(controller, "notes", list)())
    model_fit = getattr(controller, "model_fit", lambda: None)()
    return store.finish(learned_bytes(controller, setup.info), model_fit)


def _replay(
    master: Master, log: Log, store: FolderStore, checkpoint: State, tell: Callable[[int], None]
) -> None:
    """Bring the plant to the checkpoint, and check on the way that it is still the same run."""
    commands = [f"command_{actuator['name']}" for actuator in log.info.actuators]
    if not set(commands) <= set(checkpoint["columns"]):
        raise InputError("The plant's actuators have changed, so the run cannot be resumed.")
    for index, logged in enumerate(store.logged_days(checkpoint)):
        day = master.replay_day(np.column_stack([logged[name] for name in commands]))
        day.step_ms[:] = log.step_ms[day.start : day.start + len(day.step_ms)] = logged["step_ms"]
        _check_same(log.columns(day), logged, str(log.info.date_of(index)))
        tell(index + 1)
    log.days = checkpoint["days"]
    store.go_on_from(checkpoint)


def _check_same(replayed: dict[str, Array], logged: dict[str, Array], date: str) -> None:
    for name, values in replayed.items():
        old = logged.get(name, np.inf)
        tolerance = 1e-9 if name.endswith(("_price", "_emissions")) else REPLAY_TOLERANCE
        if not np.allclose(values, old, rtol=1e-6, atol=tolerance, equal_nan=True):
            raise InputError(
                f"The run cannot be resumed: on {date}, '{name}' is not what it was. The model, "
                "the weather or a schedule file has changed since, or the plant does not repeat "
                "itself. Restore the file, or start again with --overwrite."
            )
