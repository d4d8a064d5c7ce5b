"""The results of a sweep: a record per case, and the table over them."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.errors import InputError
from cosim.files.atomic import read_json
from cosim.results import folder as layout
from cosim.results.against import Rise, rises, savings
from cosim.results.folder import FORMAT_VERSION
from cosim.results.kpis import scalars


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """What :func:`cosim.run_sweep` returns."""

    axes: list[str]
    """The settings that vary."""
    baseline: str | None
    cases: list[dict[str, Any]]
    """Each case's ``values`` on the axes, and its record from ``cases/``."""
    folder: Path | None = None

    @property
    def rows(self) -> list[dict[str, Any]]:
        """The lines of ``sweep.csv``."""
        rows = []
        for case, base in zip(self.cases, self._bases(), strict=True):
            kpis = scalars(case.get("kpis", {}))
            if kpis and self.baseline:
                kpis |= savings(kpis, base)
            first = {"case": case["case"], **case["values"], "status": case["status"]}
            rest = {"site": case.get("site", ""), "error": case.get("error", "")}
            rows.append(first | kpis | rest | case["values"])
        return rows

    @property
    def table(self) -> pd.DataFrame:
        """A row per case: its settings, its ``status`` and its figures."""
        return pd.DataFrame(self.rows)

    @property
    def complete(self) -> bool:
        """Whether every case is done."""
        return all(case["status"] == "done" for case in self.cases)

    def worse(self) -> list[str]:
        """A sentence for each controller that raises a peak, starts or the like, in any case."""
        paired: dict[str, list[list[Rise]]] = {}
        for case, base in zip(self.cases, self._bases(), strict=True):
            if base and case["status"] == "done":
                name = str(case["values"].get("controller"))
                paired.setdefault(name, []).append(rises(case["kpis"], base))
        found = []
        for name, cases in paired.items():
            risen = Counter(rise.figure.title for case in cases for rise in case)
            of = f"of {len(cases)} case{'s' * (len(cases) > 1)}"
            if clauses := [f"{title} in {number} {of}" for title, number in risen.items()]:
                found.append(f"{name} raises {'; '.join(clauses)}.")
        return found

    def _bases(self) -> list[dict[str, Any] | None]:
        """For each case, the figures of the baseline with all other axes equal."""
        bases = {
            self._peers(case): case["kpis"]
            for case in self.cases
            if case["status"] == "done" and case["values"].get("controller") == self.baseline
        }
        return [bases.get(self._peers(case)) if self.baseline else None for case in self.cases]

    def _peers(self, case: dict[str, Any]) -> tuple[Any, ...]:
        return tuple(case["values"][axis] for axis in self.axes if axis != "controller")

    def __repr__(self) -> str:
        done = sum(case["status"] == "done" for case in self.cases)
        return f"<Sweep over {', '.join(self.axes)}: {done} of {len(self.cases)} cases done>"


def case_path(folder: Path, case: str) -> Path:
    return folder / layout.CASES / f"{Path(case).name}.json"


def read_case(folder: Path, case: str) -> dict[str, Any]:
    """A case's record. Its status is ``missing`` until a worker has finished it."""
    path = case_path(folder, case)
    return read_json(path, FORMAT_VERSION) if path.exists() else {"status": "missing"}


def load_sweep(folder: Path) -> Sweep:
    record = read_json(folder / layout.SWEEP, FORMAT_VERSION)
    try:
        cases = [read_case(folder, case["case"]) | case for case in record["cases"]]
        return Sweep(record["axes"], record["baseline"], cases, folder)
    except (KeyError, TypeError) as error:
        raise InputError(
            f"{folder / layout.SWEEP} is damaged ({error!r}). Run the sweep again to restore it."
        ) from None
