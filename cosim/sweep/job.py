"""One case as it travels to a worker, and the worker's side of it."""

import hashlib
import json
import os
import pickle
from collections.abc import Callable, Generator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any

from cosim.errors import CosimError, InputError, RunError
from cosim.results import folder as layout
from cosim.runs.api import run
from cosim.runs.entries import Entry
from cosim.runs.own_code import fingerprint, packed
from cosim.scenario.plant import SUFFIXES
from cosim.scenario.schema import Options, Scenario
from cosim.scenario.validate import validate
from cosim.version import VERSION
from cosim.wiring.energyplus import named_files

MAX_LIBRARY_BYTES = 200_000_000
"""A larger library folder is taken for a part of the system, which the workers have too."""
_LIBRARIES = ("*.so", "*.so.*", "*.dylib", "*.dll")


@dataclass(frozen=True)
class Job:
    case: str
    """Depends on the settings, the content of the files and cosim's version, and on no path."""
    document: dict[str, Any]
    files: tuple[str, ...]
    version: str = VERSION
    label: str = ""
    code: bytes = b""
    """An own controller, packed."""

    @property
    def is_long(self) -> bool:
        """Such jobs go first, so that no worker is left with one at the end."""
        return self.document.get("controller", {}).get("name") not in ("thermostat", "builtin")


Outcomes = Generator[tuple[Job, dict[str, Any]], None, None]
DIED = {
    "status": "failed",
    "error": "Each worker that took this case died. Run it alone to see why.",
}


def failed(error: Exception) -> dict[str, Any]:
    """The outcome of a case that raised what cosim does not raise on purpose."""
    return {"status": "failed", "error": f"{type(error).__name__}: {error}"}


class Contents:
    """Finds the files that a scenario's paths stand for, and hashes each of them once."""

    def __init__(self) -> None:
        self._found: dict[str, dict[str, str]] = {}

    def behind(self, text: str) -> dict[str, str]:
        """The hash of each file, by its path. Empty if ``text`` is no path, or a wrong one."""
        # Validation has made every path absolute. os.access does not raise on other long text.
        if not (Path(text).is_absolute() and os.access(text, os.R_OK)):
            return {}
        if text not in self._found:
            files = [path for path in _files_of(Path(text)) if os.access(path, os.R_OK)]
            self._found[text] = {os.path.normpath(p): _digest(p) for p in files if p.is_file()}
        return self._found[text]


def _files_of(path: Path) -> list[Path]:
    if path.is_dir():
        found = sorted(file for kind in _LIBRARIES for file in path.glob(kind) if file.is_file())
        return found if sum(file.stat().st_size for file in found) <= MAX_LIBRARY_BYTES else []
    if SUFFIXES.get(path.suffix.lower()) == "energyplus":
        with suppress(InputError):  # The case reports that when it runs.
            return [path, *named_files(path)]
    return [path]


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def make_job(scenario: Scenario, contents: Contents, entry: Entry | None = None) -> Job:
    document = scenario.to_document()
    if (learned := scenario.run.learned) and learned.is_dir():
        document["run"]["learned"] = str(learned / layout.CONTROLLER)
    files: dict[str, str] = {}

    def by_content(text: str) -> str:
        files.update(found := contents.behind(text))
        return " ".join(found.values()) or text

    identity, label, code = [VERSION, _map_text(document, by_content)], "", b""
    if entry and entry.table != {"name": entry.label}:
        identity.append(label := entry.label)
    if entry and entry.maker is not None:
        code = packed(label, entry.maker)
        identity.append(fingerprint(label, entry.maker))
    digest = hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()
    return Job(f"case-{digest[:16]}", document, tuple(files), label=label, code=code)


def run_job(job: Job, *contents: bytes) -> dict[str, Any]:
    """Run on a worker. ``contents`` are the job's files; without them it reads its own disk."""
    began = perf_counter()
    with TemporaryDirectory(prefix="cosim-case-") as scratch:
        root = Path(scratch).resolve()
        copies = _unpack(dict(zip(job.files, contents, strict=False)), root)
        try:
            if job.version != VERSION:
                raise RunError(
                    f"The worker has cosim {VERSION}, not {job.version}. "
                    "Install the same release everywhere."
                )
            document = _map_text(job.document, lambda text: copies.get(text, text))
            scenario, named = validate(Scenario, document, base=root), Options()
            if job.label:
                maker = pickle.loads(job.code) if job.code else None
                named["controller"] = Entry(job.label, {"name": scenario.controller.name}, maker)
            result = run(scenario, **named)
        except CosimError as error:
            cause = str(error).replace(str(root), "")
            return {"status": "failed", "error": cause, "bad_input": isinstance(error, InputError)}
    return {
        "status": "done",
        "kpis": result.kpis,
        "site": result.info.site,
        "warnings": result.info.warnings,
        "versions": result.info.versions,
        "seconds": perf_counter() - began,
    }


def _unpack(files: dict[str, bytes], root: Path) -> dict[str, str]:
    """Rebuild the user's folders under ``root``. Returns where each file and folder now is."""
    copies: dict[str, str] = {}
    for original, content in files.items():
        parts = PureWindowsPath(original).parts  # This splits the paths of either system.
        copy = root.joinpath(*parts[1:])
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_bytes(content)
        copies |= {original: str(copy), original[: -len(parts[-1]) - 1]: str(copy.parent)}
    return copies


def _map_text(value: Any, change: Callable[[str], str]) -> Any:
    if isinstance(value, dict):
        return {key: _map_text(inner, change) for key, inner in value.items()}
    if isinstance(value, list):
        return [_map_text(inner, change) for inner in value]
    return change(value) if isinstance(value, str) else value
