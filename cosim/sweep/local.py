"""Running jobs on this machine's cores."""

from collections.abc import Sequence
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from typing import Any

from joblib import Parallel, cpu_count, delayed

from cosim.sweep.job import DIED, Job, Outcomes, failed, run_job


def run_here(jobs: Sequence[Job], workers: int | None) -> Outcomes:
    """Each job with its outcome, as they finish. One worker is this process itself.

    A worker that dies breaks the pool. The first job that is left then runs alone, so the one
    that kills workers is soon found, and the others go on.
    """
    count = min(workers or cpu_count(), len(jobs))
    left = dict(enumerate(sorted(jobs, key=lambda job: not job.is_long)))
    while left:
        with suppress(BrokenExecutor):
            yield from _finish(left, list(left), count)
        for first in list(left)[:1]:
            try:
                yield from _finish(left, [first], count)
            except BrokenExecutor:
                yield left.pop(first), DIED


def _finish(left: dict[int, Job], chosen: list[int], workers: int) -> Outcomes:
    pool = Parallel(workers, batch_size=1, return_as="generator_unordered")
    for index, outcome in pool([delayed(_run)(index, left[index]) for index in chosen]):
        yield left.pop(index), outcome


def _run(index: int, job: Job) -> tuple[int, dict[str, Any]]:
    try:
        return index, run_job(job)
    except Exception as error:  # Whatever went wrong, the other cases go on.
        return index, failed(error)
