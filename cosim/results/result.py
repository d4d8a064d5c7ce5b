"""The outcome of one run, in memory or in its folder."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.errors import InputError
from cosim.files.atomic import write_atomic
from cosim.outline import Outline
from cosim.results.info import RunInfo, label
from cosim.results.plan import Plan, step_at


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
    _replay: Callable[[Result, int], Outline | None] | None = None
    by_seed: dict[int, dict[str, Any]] = field(default_factory=dict)
    """In a comparison with seeds, the figures of each. ``kpis`` are then their means, and all
    else is the first seed's."""

    @cached_property
    def timeseries(self) -> pd.DataFrame:
        """A row per step of the finished days, in local standard time. Read on first use."""
        return self._read_timeseries()

    @property
    def name(self) -> str:
        """The controller, or the label that it was given."""
        return self.info.name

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

    def plan_at(self, time: str | datetime) -> Plan:
        """The plan in force at ``time``, such as ``"01-08 03:00"``, and its reason.

        The run is taken again up to that step, so ask for earlier times first. A controller that
        makes no plan gives the one step that it commanded.
        """
        info, steps = self.info, self.timeseries
        k, names = step_at(steps.index, time, info.step_s), [a["name"] for a in info.actuators]
        outline = None
        if "solved" in steps and self._replay is not None:
            outline = self._replay(self, k)
        if outline is None:
            command = steps[[f"command_{name}" for name in names]].iloc[k].to_numpy()
            rooms = steps[[f"temperature_{zone}" for zone in info.zones]].iloc[k].to_numpy()
            outline = Outline.unplanned(self.name, command, rooms)
        today, step = k // info.steps_per_day, pd.Timedelta(seconds=info.step_s)
        return Plan.of(
            outline,
            info.zones,
            names,
            lambda rows: pd.date_range(steps.index[k], periods=rows, freq=step),
            lambda ago: pd.Timestamp(info.date_of(today - ago)) if ago <= today else pd.NaT,
        )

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
