"""Checks that what an FMU reports can be true, so that no wrong unit passes as a result."""

import math
from collections import defaultdict, deque
from collections.abc import Sequence

import numpy as np

from cosim.arrays import Array
from cosim.errors import InputError, RunError
from cosim.plants.base import Boundary
from cosim.plants.clock import describe_step
from cosim.plants.fmu.overlap import overlaps
from cosim.plants.fmu.units import UNITS
from cosim.plants.fmu.wiring import Meter, Port, Wiring

FIRST_TEMPERATURE_C = (-45.0, 55.0)
TEMPERATURE_C = (-90.0, 120.0)
MAX_POWER_W_M2 = 50_000.0
MAX_COUNTER_SLIP = 1e-3
"""The share by which a solver's error may turn an energy meter back."""
WATCHED_STEPS = 20_000
MAX_WEATHER_GAP_K = 1.5
"""Between the FMU's outdoor temperature and the run's, as a mean over a day."""


class Checks:
    """Looks at each sample of ``ports``: the zones' temperatures first, ``outdoors`` last."""

    def __init__(
        self, name: str, wiring: Wiring, ports: Sequence[Port], outdoors: bool, boundary: Boundary
    ) -> None:
        self._name, self._ports, self._boundary = name, ports, boundary
        self._zones, self._outdoors = len(wiring.temperatures), outdoors
        self._gaps: list[float] = []
        self._counters = [
            i
            for i, meter in enumerate(wiring.meters, self._zones)
            if meter.is_energy and meter.cumulative is None and meter.signal != "heat"
        ]

    def first(self, raw: Sequence[float]) -> None:
        low, high = FIRST_TEMPERATURE_C
        for port, value in zip(self._ports[: self._zones], raw, strict=False):
            if math.isfinite(value) and not low <= port.unit.inward(value) <= high:
                fits = [u for u in ("K", "degC", "degF") if low <= UNITS[u].inward(value) <= high]
                advice = "Is it a zone's air temperature, and is it set at the start?"
                if fits:
                    advice = f'If its unit is {fits[0]}, say unit = "{fits[0]}" in [plant.outputs].'
                moment = describe_step(self._boundary, 0)
                raise InputError(f"{self._name}, at {moment}: {_reads(port, value)} {advice}")
        self.sample(raw)

    def sample(self, raw: Sequence[float]) -> None:
        for i, (port, value) in enumerate(zip(self._ports, raw, strict=True)):
            if not math.isfinite(value):
                raise RunError(f"{port.variable.name} is {value}, not a number.")
            low, high = TEMPERATURE_C
            if i < self._zones and not low <= port.unit.inward(value) <= high:
                raise RunError(
                    f"{_reads(port, value)} The model has diverged, or one of [plant.inputs] and "
                    "[plant.actuators] has the wrong unit."
                )

    def step(self, k: int, before: Sequence[float], raw: Sequence[float], power: float) -> None:
        """The samples that begin and end step ``k``, and its largest metered power, in W/m²."""
        for i in self._counters:
            if raw[i] < before[i] - MAX_COUNTER_SLIP * abs(before[i]) - 1e-6:
                raise InputError(
                    f"{self._name}, at {describe_step(self._boundary, k)}: the energy "
                    f"{self._ports[i].variable.name} fell from {before[i]:.6g} to {raw[i]:.6g}. In "
                    "[plant.outputs], give it cumulative = false if it is the energy of the last "
                    "step, or cumulative = true if it is a count that can run backwards."
                )
        if power > MAX_POWER_W_M2:
            raise RunError(
                f"its meters give {power:,.0f} W per m² of floor. Check floor_area_m2, and each "
                "meter's unit and scale in [plant.outputs]: an energy (J) is no power (W), and one "
                "that counts from the start must not have cumulative = false."
            )
        if self._outdoors:
            self._same_weather(k, self._ports[-1].unit.inward(raw[-1]))

    def _same_weather(self, k: int, theirs: float) -> None:
        weather = self._boundary.weather
        ours = self._boundary.disturbance[k : k + 2, 0].mean()
        self._gaps.append(abs(theirs - ours))
        if len(self._gaps) * weather.step_s >= 86_400:
            gap, self._gaps = sum(self._gaps) / len(self._gaps), []
            advice = "Check its unit, and [plant.fmu] weather and weather_file."
            if self._boundary.first_step + k < 0:
                advice = "The FMU's time is negative in these unscored days: set a later start."
            if gap > MAX_WEATHER_GAP_K:
                raise InputError(
                    f"{self._name}, in the day before {describe_step(self._boundary, k + 1)}: its "
                    f"outdoor temperature {self._ports[-1].variable.name} was {gap:.1f} K from "
                    f"that of {weather.path.name} on average, so the forecasts are for other "
                    f"weather. {advice}"
                )


class MeterWatch:
    """Keeps the latest readings of the meters that are added up, to see whether they overlap."""

    def __init__(self, meters: Sequence[Meter]) -> None:
        self._meters = meters
        self._rows: deque[list[float]] = deque(maxlen=WATCHED_STEPS)
        self.add = self._rows.append
        """Takes each meter's mean power over a step."""

    def notes(self) -> list[str]:
        groups: dict[tuple[str, int], dict[str, Array]] = defaultdict(dict)
        for meter, power in zip(self._meters, np.array(self._rows).T, strict=False):
            groups[meter.signal, meter.zone][meter.port.variable.name] = power
        counted = {meter.port.variable.name: meter.is_energy for meter in self._meters}
        return [
            f"[plant.outputs]: {name} read the same as {' + '.join(parts)}, and all of them were "
            f"added up as {signal}. Unless they are separate loads, that energy is counted twice: "
            f"remove {name}."
            for (signal, _), powers in groups.items()
            for name, parts in overlaps(powers, counted).items()
        ]


def _reads(port: Port, value: float) -> str:
    return (
        f"{port.variable.name} is {value:.6g}, which is read as {port.unit.inward(value):.4g} °C."
    )
