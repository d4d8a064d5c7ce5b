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
from cosim.outline import Intent
from cosim.results.info import SIMPLE, RunInfo, label
from cosim.results.plan import Plan, step_at
from cosim.results.telling import Told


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
    _replay: Callable[[Result, int], Intent | None] | None = None
    by_seed: dict[int, dict[str, Any]] = field(default_factory=dict)
    """In a comparison with seeds, the figures of each. ``kpis`` are then their means, and all
    else is the first seed's."""
    _read_told: Callable[[], list[Told]] = list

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

        Except at the midnights of :attr:`telling_plans`, the run is taken again up to that step,
        so ask for earlier times first. A controller that makes no plan gives its one command.
        """
        info, steps = self.info, self.timeseries
        k = step_at(steps.index, time, info.step_s)
        kept = {told.day * info.steps_per_day: told.outline for told in self._told}
        intent = kept[k].intent if k in kept else None
        plans = info.controller not in (*SIMPLE, "oracle", "own")
        if intent is None and plans and self._replay is not None:
            intent = self._replay(self, k)
        if intent is None:
            command = steps[[f"command_{a['name']}" for a in info.actuators]].iloc[k].to_numpy()
            rooms = steps[[f"temperature_{zone}" for zone in info.zones]].iloc[k].to_numpy()
            intent = Intent.unplanned(self.name, command, rooms)
        return self._plan(k, intent)

    @cached_property
    def telling_plans(self) -> dict[str, Plan]:
        """The midnight's plans of the ``dearest`` day, the ``least comfortable``, and that of the
        ``peak``, as far as these days had one. They are stored with the results."""
        plans: dict[str, Plan] = {}
        for day, records, outline in self._told:
            plan = self._plan(day * self.info.steps_per_day, outline.intent)
            plans |= dict.fromkeys(records, plan)
        return plans

    @cached_property
    def _told(self) -> list[Told]:
        return [told for told in self._read_told() if told.day < len(self.days)]

    def _plan(self, k: int, intent: Intent) -> Plan:
        info, step = self.info, pd.Timedelta(seconds=self.info.step_s)
        today, i = divmod(k, info.steps_per_day)
        return Plan.of(
            intent,
            info.zones,
            [actuator["name"] for actuator in info.actuators],
            lambda rows: pd.date_range(self.days.index[today] + i * step, periods=rows, freq=step),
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
