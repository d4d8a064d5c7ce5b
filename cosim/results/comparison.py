"""Several controllers on the same building, weather and days."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.results import against, seeds
from cosim.results.kpis import scalars
from cosim.results.result import Result


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What :func:`cosim.compare` returns. ``comparison["lmpc"]`` is that controller's result."""

    results: dict[str, Result]
    baseline: str
    folder: Path | None = None

    def __getitem__(self, name: str) -> Result:
        if name not in self.results:
            raise KeyError(f"{name!r} was not compared. Use one of: {', '.join(self.results)}.")
        return self.results[name]

    @property
    def kpis(self) -> dict[str, dict[str, Any]]:
        """The figures of each controller. With seeds, also its saving and that one's interval."""
        return {
            name: result.kpis | self._savings(result) if result.by_seed else result.kpis
            for name, result in self.results.items()
        }

    def _savings(self, result: Result) -> dict[str, float | None]:
        base = self[self.baseline]
        bounds = seeds.bounds(result, base) if result.by_seed else {}
        return against.savings(result.kpis, base.kpis) | bounds

    def saving(self, name: str, key: str = "cost_per_m2") -> float | None:
        """The share of the baseline's figure that ``name`` saves; negative if it needs more.

        ``None`` if the two did not finish the same days, or a share would mislead: that figure is
        near zero, or one of the two is negative. ``table`` has the saving in money.
        """
        own, base = self[name].kpis, self[self.baseline].kpis
        if key not in base:
            raise KeyError(f"{key!r} is not a figure. Use one of: {', '.join(scalars(base))}.")
        return against.saving(own, base, key) if own["days"] == base["days"] else None

    @property
    def table(self) -> pd.DataFrame:
        """A row per controller, with its ``cost_saving`` and ``cost_saved_per_m2``."""
        rows = {
            name: scalars(result.kpis) | self._savings(result)
            for name, result in self.results.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("controller")

    def __repr__(self) -> str:
        lines = "".join(f"\n  {result!r}" for result in self.results.values())
        return f"<Comparison against {self.baseline}:{lines}>"
