"""What ``cosim sweep`` calls."""

from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import tomli_w

from cosim.errors import InputError
from cosim.extras import require
from cosim.files.atomic import write_atomic, write_json
from cosim.notebook_progress import shows_progress
from cosim.results import folder as layout
from cosim.results.folder import FORMAT_VERSION
from cosim.results.sweep import Sweep, case_path, load_sweep, read_case
from cosim.results.tables import records_csv
from cosim.runs.entries import Controllers
from cosim.runs.execute import Progress
from cosim.runs.publish import clear_results, publish_report
from cosim.scenario.schema import PathLike
from cosim.sweep.cluster import run_on_cluster
from cosim.sweep.job import Contents, Job, make_job
from cosim.sweep.local import run_here
from cosim.sweep.plan import Plan, read_plan


@shows_progress
def run_sweep(
    sweep: PathLike | Mapping[str, Any],
    *,
    controllers: Controllers | None = None,
    out: PathLike | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Sweep:
    """Run those cases of a sweep file that ``out`` does not hold yet.

    ``sweep`` may also be the file's content as a dictionary. ``out`` defaults to ``results/`` and
    the file's stem. Without the address of a Dask ``scheduler``, they run here, on ``workers``
    cores. A case that fails is recorded, not raised. ``controllers`` are as in
    :func:`cosim.compare`, and join those that the sweep varies.
    """
    if workers is not None and (workers < 1 or scheduler):
        raise InputError("--workers is for this machine: give at least 1, and no --scheduler.")
    source = sweep if isinstance(sweep, Mapping) else Path(sweep)
    plan = read_plan(source, controllers)
    if scheduler:
        require("distributed", "sweep")
    stem = source.stem if isinstance(source, Path) else "sweep"
    folder = layout.DEFAULT_ROOT / stem if out is None else Path(out)
    if not (folder / layout.SWEEP).exists():
        layout.check_free(folder, overwrite=overwrite)
    if overwrite:
        clear_results(folder)
    layout.make(folder / layout.CASES)

    jobs = _register(plan, folder)
    missing = [job for job in jobs if not _is_done(folder, job)]
    tell = progress or (lambda *_: None)
    done = len(jobs) - len(missing)
    tell("sweep", done, len(jobs))
    try:
        if missing:
            outcomes = (
                run_on_cluster(missing, scheduler) if scheduler else run_here(missing, workers)
            )
            with closing(outcomes):
                for job, outcome in outcomes:
                    record = {"format_version": FORMAT_VERSION, **outcome}
                    record["scenario_toml"] = tomli_w.dumps(job.document)
                    write_json(case_path(folder, job.case), record)
                    tell("sweep", done := done + 1, len(jobs))
    finally:
        results = load_sweep(folder)
        write_atomic(folder / layout.SWEEP_TABLE, records_csv(results.rows))
    publish_report(results)
    return results


def _register(plan: Plan, folder: Path) -> list[Job]:
    """List the cases in ``sweep.json``, and return a job for each distinct valid one."""
    contents = Contents()
    jobs, cases = {}, []
    for number, case in enumerate(plan.cases, 1):
        if case.scenario is None:
            entry = {"case": f"invalid-{number}", "status": "failed", "error": case.error}
        else:
            job = make_job(case.scenario, contents, case.own)
            jobs[job.case] = job
            entry = {"case": job.case}
        cases.append({**entry, "values": case.values})
    record = {"axes": plan.axes, "baseline": plan.baseline, "cases": cases}
    write_json(folder / layout.SWEEP, {"format_version": FORMAT_VERSION} | record)
    write_atomic(folder / layout.SCENARIO, plan.common.to_toml())
    return list(jobs.values())


def _is_done(folder: Path, job: Job) -> bool:
    try:
        return bool(read_case(folder, job.case).get("status") == "done")
    except InputError:  # A damaged record is run again.
        return False
