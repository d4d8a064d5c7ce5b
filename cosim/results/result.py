"""The outcome of one run, in memory or in its folder."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.errors import InputError
from cosim.files.atomic import write_atomic
from cosim.results.info import RunInfo, label


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What :func:`cosim.run` returns, and what :func:`cosim.load_results` reads back."""

    info: RunInfo
    kpis: dict[str, Any]
    """The figures of the scored days."""
    days: pd.DataFrame
    """A row per finished day. Warm-up and identification days have ``scored`` 0."""
    scenario_toml: str
    """The scenario with every default filled in, which repeats the run."""
    _read_timeseries: Callable[[], pd.DataFrame]
    _read_controller: Callable[[], bytes | None]
    folder: Path | None = None
    model_fit: dict[str, Any] | None = field(default=None)
    """How well the identified model did on held-out days, where one was identified."""

    @cached_property
    def timeseries(self) -> pd.DataFrame:
        """A row per step of the finished days, in local standard time. Read on first use."""
        return self._read_timeseries()

    @property
    def name(self) -> str:
        """The controller."""
        return self.info.controller

    @property
    def sees_future(self) -> bool:
        """True for ``oracle``, and for a predictive controller with the ``perfect`` forecast."""
        return self.info.sees_future

    @property
    def label(self) -> str:
        """The name to show: it says so where the controller sees the future."""
        return label(self.name, self.sees_future)

    @property
    def complete(self) -> bool:
        """False if the run stopped early: the figures then cover its finished days."""
        return bool(self.kpis["complete"])

    def save_controller(self, path: str | os.PathLike[str]) -> Path:
        """Write what the controller has learned, for ``learned`` in another run."""
        content = self._read_controller()
        if content is None:
            raise InputError("This run did not finish, so it holds no learned controller.")
        try:
            write_atomic(Path(path), content)
        except OSError as error:
            raise InputError(f"{path} cannot be written: {error.strerror}.") from None
        return Path(path)

    def __repr__(self) -> str:
        kpis = self.kpis
        return (
            f"<Result of {self.label}, {kpis['days']} days: cost {kpis['cost_per_m2']:.3f} per m², "
            f"{kpis['energy_kwh_per_m2']:.1f} kWh per m², {kpis['discomfort_kh']:.1f} K·h>"
        )
