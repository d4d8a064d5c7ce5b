"""One case as a message to a worker, which need not share a disk with the sender."""

import hashlib
import json
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any

import cosim
from cosim.errors import CosimError, RunError
from cosim.results import folder as layout
from cosim.scenario.schema import Scenario
from cosim.scenario.validate import validate


@dataclass(frozen=True)
class Job:
    case: str
    """Depends on the settings, the content of the files and cosim's version, and on no path."""
    document: dict[str, Any]
    files: tuple[str, ...]
    version: str = cosim.__version__


def make_job(scenario: Scenario, digests: dict[str, str]) -> Job:
    """``digests`` keeps the hash of each file from one call to the next."""
    document = scenario.to_dict()
    if (learned := scenario.run.learned) and learned.is_dir():
        document["run"]["learned"] = str(learned / layout.CONTROLLER)
    files: dict[str, None] = {}

    def by_content(text: str) -> str:
        # Validation has made every path absolute. os.path does not raise on other long text.
        if not (os.path.isabs(text) and os.path.isfile(text) and os.access(text, os.R_OK)):  # noqa: PTH113, PTH117
            return text
        if text not in digests:
            with Path(text).open("rb") as file:
                digests[text] = hashlib.file_digest(file, "sha256").hexdigest()
        files[text] = None
        return digests[text]

    content = json.dumps([cosim.__version__, _map_text(document, by_content)], sort_keys=True)
    return Job(f"case-{hashlib.sha256(content.encode()).hexdigest()[:16]}", document, tuple(files))


def run_job(job: Job, *contents: bytes) -> dict[str, Any]:
    """Run on a worker. ``contents`` are the job's files; without them it reads its own disk."""
    began = perf_counter()
    with TemporaryDirectory(prefix="cosim-case-") as scratch:
        copies = {}
        for number, (original, content) in enumerate(zip(job.files, contents, strict=False)):
            copy = (
                Path(scratch).resolve() / str(number) / original.replace("\\", "/").split("/")[-1]
            )
            copy.parent.mkdir()
            copy.write_bytes(content)
            copies[original] = str(copy)
        try:
            if job.version != cosim.__version__:
                raise RunError(
                    f"The worker has cosim {cosim.__version__}, not {job.version}. "
                    "Install the same release everywhere."
                )
            document = _map_text(job.document, lambda text: copies.get(text, text))
            result = cosim.run(validate(Scenario, document, base=Path(scratch)))
        except CosimError as error:
            message = str(error)
            for original, path in copies.items():
                message = message.replace(path, original)
            return {"status": "failed", "error": message}
    return {
        "status": "done",
        "kpis": result.kpis,
        "site": result.info.site,
        "warnings": result.info.warnings,
        "versions": result.info.versions,
        "seconds": perf_counter() - began,
    }


def _map_text(value: Any, change: Callable[[str], str]) -> Any:
    if isinstance(value, dict):
        return {key: _map_text(inner, change) for key, inner in value.items()}
    if isinstance(value, list):
        return [_map_text(inner, change) for inner in value]
    return change(value) if isinstance(value, str) else value
