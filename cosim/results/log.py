"""The days of a run as they finish: their columns, and their figures."""

from typing import Any

import numpy as np

from cosim.arrays import Array
from cosim.conditions.conditions import Conditions
from cosim.master import Day
from cosim.results.info import RunInfo
from cosim.results.kpis import Row, score_day, score_run
from cosim.signals import CHANNELS


class Log:
    """Keeps a row per day and the time of each step. The steps' columns go to the caller."""

    def __init__(self, info: RunInfo, conditions: Conditions) -> None:
        self.info = info
        self.days: list[Row] = []
        self.step_ms = np.zeros(info.total_days * info.steps_per_day, np.float32)
        self._conditions = conditions
        self._metered: bool | None = None

    def columns(self, day: Day) -> dict[str, Array]:
        """The day's part of ``timeseries.csv``."""
        info, truth = self.info, self._conditions
        steps = slice(day.start, day.start + info.steps_per_day)
        actuators = [actuator["name"] for actuator in info.actuators]
        if self._metered is None:
            self._metered = bool(np.isfinite(day.heat).any())

        def each(prefix: str, names: list[str], values: Array) -> dict[str, Array]:
            return {f"{prefix}_{name}": values[:, i] for i, name in enumerate(names)}

        scored = day.start >= info.lead_days * info.steps_per_day
        return {
            "scored": np.full(info.steps_per_day, float(scored)),
            **each("temperature", info.zones, day.temperature),
            **each("lower", info.zones, truth.lower[steps]),
            **each("upper", info.zones, truth.upper[steps]),
            **each("command", actuators, day.command),
            **each("applied", actuators, day.applied),
            **(each("heat", info.zones, day.heat) if self._metered else {}),
            "electricity": day.electricity,
            "fuel": day.fuel,
            "electricity_price": truth.electricity_price[steps],
            "fuel_price": truth.fuel_price[steps],
            "electricity_emissions": truth.electricity_emissions[steps],
            "fuel_emissions": truth.fuel_emissions[steps],
            **dict(zip(CHANNELS, truth.disturbance[steps].T, strict=True)),
            "step_ms": day.step_ms,
            **day.trace,
        }

    def score(self, day: Day, columns: dict[str, Array]) -> None:
        """Count the day as finished."""
        index = len(self.days)
        scored = index >= self.info.lead_days
        phase = day.summary.get("phase", "control")
        row = {
            "date": self.info.date_of(index).isoformat(),
            "scored": int(scored),
            "phase": phase if scored or phase == "identification" else "warm-up",
            **score_day(self.info, columns, day.applied_before),
        }
        self.step_ms[day.start : day.start + len(day.step_ms)] = day.step_ms
        self.days.append(row | {key: v for key, v in day.summary.items() if key not in row})

    def kpis(self) -> dict[str, Any]:
        """The figures of the finished days."""
        steps = len(self.days) * self.info.steps_per_day
        return score_run(self.info, self.days, self.step_ms[:steps].astype(float))
