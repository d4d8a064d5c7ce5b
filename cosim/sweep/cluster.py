"""Running jobs on the user's Dask cluster."""

import logging
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from cosim.errors import InputError
from cosim.extras import require
from cosim.sweep.job import DIED, Job, Outcomes, failed, run_job

CONNECT_TIMEOUT_S = 15


def run_on_cluster(jobs: Sequence[Job], scheduler: str) -> Outcomes:
    """Each job with its outcome, as they finish. Dask gives a lost worker's jobs to another."""
    distributed = require("distributed", "sweep")
    with _connect(scheduler) as client:
        if not client.nthreads():
            logging.getLogger("cosim").warning("%s has no worker yet; waiting.", scheduler)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # Files go as tasks, not as scattered data, which would die with its worker.
            paths = {path for job in jobs for path in job.files}
            files = {path: client.submit(bytes, Path(path).read_bytes()) for path in paths}
            futures = {
                client.submit(
                    run_job,
                    job,
                    *(files[path] for path in job.files),
                    pure=False,
                    priority=job.is_long,
                ): job
                for job in jobs
            }
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except distributed.KilledWorker:
                outcome = DIED
            except Exception as error:  # Whatever went wrong, the other cases go on.
                outcome = failed(error)
            yield futures[future], outcome


def _connect(address: str) -> Any:
    from distributed import Client

    try:
        return Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Give the address that "
            "'dask scheduler' prints, or leave out --scheduler to run on this machine."
        ) from None
