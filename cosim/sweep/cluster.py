"""Running jobs on Dask: a local cluster on loopback, or the user's own."""

import logging
import os
import warnings
from collections.abc import Generator, Sequence
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from cosim.errors import InputError
from cosim.extras import require
from cosim.sweep.job import Job, run_job

CONNECT_TIMEOUT_S = 15
_LOOPBACK = "127.0.0.1"
_LOCAL_CONFIG = {
    # Plants run in child processes, which a daemon may not have.
    "distributed.worker.daemon": False,
    # Cases differ a hundredfold in length, so a worker takes the next only when it is free.
    "distributed.scheduler.worker-saturation": 1.0,
    "distributed.worker.profile.enabled": False,
    # At its defaults, Dask's watch over itself takes a tenth of a core from the workers.
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.scheduler.active-memory-manager.start": False,
}


def run_jobs(
    jobs: Sequence[Job], scheduler: str | None, workers: int | None
) -> Generator[tuple[Job, dict[str, Any]], None, None]:
    """Each job with its outcome, as they finish. Dask gives a lost worker's jobs to another."""
    distributed = require("distributed", "sweep")
    with ExitStack() as stack:
        if scheduler is None:
            client = _local_client(stack, min(workers or _cores(), len(jobs)))
        else:
            client = stack.enter_context(_connect(scheduler))
            if not client.nthreads():
                logging.getLogger("cosim").warning("%s has no worker yet; waiting.", scheduler)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # Files go as tasks, not as scattered data, which would die with its worker.
            paths = {path for job in jobs for path in job.files} if scheduler else set()
            files = {path: client.submit(bytes, Path(path).read_bytes()) for path in paths}
            futures = {
                client.submit(
                    run_job,
                    job,
                    *(files[path] for path in job.files if path in files),
                    pure=False,
                    priority=job.document["controller"]["name"] not in ("thermostat", "builtin"),
                ): job
                for job in jobs
            }
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except distributed.KilledWorker:
                error = "Each worker that took this case died. Run it alone to see why."
                outcome = {"status": "failed", "error": error}
            except Exception as error:  # Whatever went wrong, the other cases go on.
                outcome = {"status": "failed", "error": f"{type(error).__name__}: {error}"}
            yield futures[future], outcome


def _cores() -> int:
    from dask.system import CPU_COUNT

    return int(CPU_COUNT or os.cpu_count() or 1)


def _local_client(stack: ExitStack, workers: int) -> Any:
    import dask
    from distributed import Client, LocalCluster

    stack.enter_context(dask.config.set(_LOCAL_CONFIG))
    cluster = LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host=_LOOPBACK,
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"},
        local_directory=stack.enter_context(TemporaryDirectory(prefix="cosim-dask-")),
        memory_limit=0,
        silence_logs=logging.CRITICAL,
    )
    return stack.enter_context(Client(stack.enter_context(cluster), set_as_default=False))


def _connect(address: str) -> Any:
    from distributed import Client

    try:
        return Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Give the address that "
            "'dask scheduler' prints, or leave out --scheduler to run on this machine."
        ) from None
