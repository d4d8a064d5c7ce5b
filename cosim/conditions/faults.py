"""Faults that the world puts between a plant and its controller."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from cosim.actuators import idle_command, kind_of
from cosim.arrays import Array
from cosim.signals import CHANNELS, WEATHER_CHANNELS, Actuator, Outlook, PlantInfo, Reading
from cosim.units import DAY_S

Kind = Literal["reading", "stuck", "actuator", "forecast", "outage"]
WILD = (-9999.0, 0.0, 85.0, 150.0)
"""What broken links report: a marker of no value, a zero, a digital sensor's value after a reset,
and the end of a range."""
_STREAM = 5
"""Of the day's random numbers, beside those of the world's errors."""


@dataclass(frozen=True)
class Event:
    kind: Kind
    steps: range
    places: list[int]
    """Among the zones followed by the CHANNELS, or among the actuators."""
    value: float | None


class Faults:
    """The shares are drawn anew for each value. They depend only on the seed and the date."""

    def __init__(
        self,
        info: PlantInfo,
        step_s: int,
        first_step: int,
        seed: int,
        shares: tuple[float, float, float],
        events: Sequence[Event],
    ) -> None:
        self._missing, self._wild, self._no_forecast = shares
        self._events, self._zones = events, len(info.zones)
        self._per_day, self._per_hour = DAY_S // step_s, 3600 // step_s
        self._first_step, self._seed = first_step, seed
        self._off = np.array([_off(actuator) for actuator in info.actuators])
        self._low, self._high = np.array([(a.low, a.high) for a in info.actuators]).reshape(-1, 2).T
        self._drawn: tuple[int, Array] | None = None
        self._values: Array | None = None
        self._command: Array | None = None
        self._hidden = np.full(len(info.actuators), np.nan)
        """The commands that faulty actuators pretend to have applied."""

    def _now(self, k: int, *kinds: Kind) -> list[Event]:
        return [event for event in self._events if event.kind in kinds and k in event.steps]

    def _draws(self, k: int) -> Array:
        """One for each zone and channel, and the last for the forecast."""
        day, step = divmod(self._first_step + k, self._per_day)
        if self._drawn is None or self._drawn[0] != day:
            random = np.random.default_rng([self._seed % 2**64, day % 2**32, _STREAM])
            self._drawn = day, random.random((self._per_day, self._zones + len(CHANNELS) + 1))
        return self._drawn[1][step]

    def read(
        self, k: int, reading: Reading, measured: Array | None
    ) -> tuple[Reading, Array | None]:
        """What arrives at instant ``k``."""
        zones, draws = self._zones, self._draws(k)[:-1]
        values = np.append(
            reading.temperature, np.zeros(len(CHANNELS)) if measured is None else measured
        )
        wild = draws > 1 - self._wild
        values[wild] = np.take(WILD, (draws[wild] * 1e9).astype(int) % len(WILD))
        for event in self._now(k, "stuck"):
            if self._values is not None:
                values[event.places] = self._values[event.places]
        self._values = values.copy()
        values[draws < self._missing] = np.nan
        for event in self._now(k, "reading"):
            values[event.places] = np.nan if event.value is None else event.value
        applied = np.where(np.isnan(self._hidden), reading.applied, self._hidden)
        reading = replace(reading, temperature=values[:zones], applied=applied)
        if self._now(k, "outage"):
            values[:] = np.nan
            heat = None if reading.heat is None else np.full(zones, np.nan)
            reading = replace(reading, electricity=np.nan, fuel=np.nan, heat=heat)
        return reading, None if measured is None else values[zones:]

    def issued(self, outlook: Outlook) -> Outlook:
        """A forecast of the weather that does not arrive, or ends early, has NaN in its place."""
        k, rows = outlook.start, len(outlook.disturbance)
        reaches = [
            round((e.value or 0) * self._per_hour) for e in self._now(k, "forecast", "outage")
        ]
        reach = min([*reaches, rows * (self._draws(k)[-1] >= self._no_forecast)])
        if reach >= rows:
            return outlook
        disturbance = outlook.disturbance.copy()
        disturbance[reach:, : len(WEATHER_CHANNELS)] = np.nan
        return replace(outlook, disturbance=disturbance, forecast_steps=reach)

    def arriving(self, k: int, command: Array | None) -> Array | None:
        """What the plant gets of the command for step ``k``."""
        if k and self._now(k, "outage"):
            command = self._command
        self._command, self._hidden[:] = command, np.nan
        if command is None:
            return None
        sent, command = np.clip(command, self._low, self._high), command.copy()
        for event in self._now(k, "actuator"):
            at, off = event.places, self._off[event.places]
            self._hidden[at] = sent[at]
            command[at] = off + (event.value or 0.0) * (self._hidden[at] - off)
        return command


def _off(actuator: Actuator) -> float:
    if kind_of(actuator).quantity == "temperature" and actuator.mode != "both":
        return actuator.low if actuator.mode == "heating" else actuator.high
    return idle_command(actuator)
