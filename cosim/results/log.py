"""The days of a run as they finish: their columns, and their figures."""

from dataclasses import replace
from typing import Any

import numpy as np

from cosim.arrays import Array
from cosim.conditions.conditions import Conditions
from cosim.results.day import Day
from cosim.results.info import RunInfo
from cosim.results.integrals import outside
from cosim.results.kpis import Row, score_controller, score_plant, score_run
from cosim.results.telling import Telling
from cosim.signals import CHANNELS

_AT_INSTANTS = ("temperature_", "lower_", "upper_", "sensed_")


class Log:
    """Keeps a row per day and the time of each step. The steps' columns go to the caller."""

    def __init__(self, info: RunInfo, conditions: Conditions) -> None:
        self.info = info
        self._stepped = replace(info, step_s=conditions.step_s)
        """The run in the steps that it takes, of which several may make one of ``info``."""
        self.days: list[Row] = []
        self.step_ms = np.zeros(info.total_days * info.steps_per_day, np.float32)
        self.plant_kpis: dict[str, float] = {}
        """The figures that the plant has worked out itself."""
        self.telling = Telling()
        self._conditions = conditions
        self._tallies: dict[str, None] = {}
        self._metered: bool | None = None

    def measure(self, day: Day) -> tuple[dict[str, Array], Row]:
        """The day's part of ``timeseries.csv``, and those of its figures that the plant decides."""
        info, truth, fine = self._stepped, self._conditions, day.samples
        steps = slice(day.start, day.start + info.steps_per_day)
        band = [truth.within(name, steps) for name in ("lower", "upper", "occupied")]
        rows = max(map(len, band))
        lower, upper, occupied = (part.repeat(rows // len(part), axis=0) for part in band)
        parts = rows // info.steps_per_day
        course = np.vstack([day.temperature[0], fine.temperature])
        below, above = outside(np.append(0, fine.elapsed_s), course, lower, upper)
        missed = (above - below).reshape(info.steps_per_day, parts, len(info.zones)).sum(axis=1)
        self._tallies |= dict.fromkeys(day.tallies)
        actuators = [actuator["name"] for actuator in info.actuators]
        if self._metered is None:
            self._metered = bool(np.isfinite(day.heat).any())

        def each(prefix: str, names: list[str], values: Array) -> dict[str, Array]:
            return {f"{prefix}_{name}": values[:, i] for i, name in enumerate(names)}

        scored = day.start >= info.lead_days * info.steps_per_day
        columns = {
            "scored": np.full(info.steps_per_day, float(scored)),
            **each("temperature", info.zones, day.temperature),
            **each("lower", info.zones, lower[::parts]),
            **each("upper", info.zones, upper[::parts]),
            **each("outside", info.zones, missed * 3600 / info.step_s),
            **({} if day.sensed is None else each("sensed", info.zones, day.sensed)),
            **each("command", actuators, day.command),
            **each("applied", actuators, day.applied),
            **(each("heat", info.zones, day.heat) if self._metered else {}),
            "electricity": day.electricity,
            "fuel": day.fuel,
            "electricity_price": truth.electricity_price[steps],
            "fuel_price": truth.fuel_price[steps],
            "electricity_emissions": truth.electricity_emissions[steps],
            "fuel_emissions": truth.fuel_emissions[steps],
            **(day.billed.columns if day.billed else {}),
            **dict(zip(CHANNELS, truth.disturbance[steps].T, strict=True)),
            "step_ms": day.step_ms,
            **day.trace,
        }
        if info.step_s != self.info.step_s:
            columns = {name: self._joined(name, values) for name, values in columns.items()}
        return columns, score_plant(info, day, truth, below + above, occupied > 0)

    def _joined(self, name: str, values: Array) -> Array:
        """A day's column in the steps of the results."""
        parts = values.reshape(self.info.steps_per_day, -1)
        if name.startswith(_AT_INSTANTS):
            return parts[:, 0]
        return parts.sum(axis=1) if name == "step_ms" else parts.mean(axis=1)

    def score(self, day: Day, figures: Row) -> None:
        """Count the day as finished, with the ``figures`` that :meth:`measure` gave."""
        index = len(self.days)
        scored = index >= self.info.lead_days
        phase = day.summary.get("phase", "control")
        row = {
            "date": self.info.date_of(index).isoformat(),
            "scored": int(scored),
            "phase": phase if scored or phase == "identification" else "warm-up",
            **figures,
            **score_controller(day),
        }
        step_ms = self._joined("step_ms", day.step_ms)
        row["step_ms_mean"] = float(step_ms.mean())
        self.step_ms.reshape(self.info.total_days, -1)[index] = step_ms
        self.days.append(row | {key: v for key, v in day.summary.items() if key not in row})
        self.telling.judge(self.days)

    def kpis(self) -> dict[str, Any]:
        """The figures of the finished days."""
        steps = len(self.days) * self.info.steps_per_day
        step_ms = self.step_ms[:steps].astype(float)
        kpis = score_run(self.info, self.days, step_ms, list(self._tallies))
        return kpis | ({"plant_kpis": self.plant_kpis} if self.plant_kpis else {})
