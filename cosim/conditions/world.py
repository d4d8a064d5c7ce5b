"""How far the world is from what a controller is told of it."""

from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import BaseModel, Field, field_validator

from cosim.arrays import Array
from cosim.conditions.conditions import Conditions
from cosim.signals import CHANNELS, OUTLOOK_HOURS

_TEMPERATURE, _SUN, _GAINS, _SENSOR = range(1, 5)
_MEMORY_DAYS = 60
_GAINS_COLUMN, _OCCUPIED_COLUMN = CHANNELS.index("gains"), CHANNELS.index("occupied")
_Size = Annotated[float, Field(ge=0, le=10)]


class World(BaseModel):
    """The sizes of the errors. They apply only where ``kind`` is ``realistic``."""

    kind: Literal["ideal", "realistic"] = "ideal"
    temperature_error_k: tuple[_Size, _Size] = (0.8, 1.5)
    """Standard deviation of the forecast's error, now and a day ahead."""
    temperature_memory: float = Field(0.95, ge=0, le=0.99)
    """The correlation of that error from one hour to the next."""
    sun_error: tuple[_Size, _Size] = (0.25, 0.35)
    """Likewise, as a share of the true irradiance."""
    sun_memory: float = Field(0.9, ge=0, le=0.99)
    gains_factor: tuple[_Size, _Size] = (0.4, 1.5)
    """The range of an occupied day's internal gains, as factors on the schedule's."""
    sensor_noise_k: _Size = 0.1
    sensor_resolution_k: _Size = 0.1

    @field_validator("gains_factor")
    @classmethod
    def _ordered(cls, factors: tuple[float, float]) -> tuple[float, float]:
        if factors[0] > factors[1]:
            raise ValueError("write the smaller factor first, such as [0.4, 1.5]")
        return factors

    @property
    def realistic(self) -> bool:
        return self.kind == "realistic"


def _random(seed: int, day: int, stream: int) -> np.random.Generator:
    """``day`` is on the weather's axis, so a date has the same errors whenever the run starts."""
    return np.random.default_rng([seed % 2**64, day % 2**32, stream])


def _days(conditions: Conditions) -> range:
    per_day = 86_400 // conditions.step_s
    first = conditions.first_step // per_day
    return range(first, first + len(conditions.disturbance) // per_day + 1)


class ForecastErrors:
    """Errors that belong to the hour forecast, so that one issue after another repeats them."""

    def __init__(self, world: World, conditions: Conditions, seed: int) -> None:
        per_hour, days = 3600 // conditions.step_s, _days(conditions)
        self._temperature = _wander(seed, days, _TEMPERATURE, world.temperature_memory)
        self._sun = _wander(seed, days, _SUN, world.sun_memory)
        self._per_hour, ahead = per_hour, np.arange(OUTLOOK_HOURS * per_hour) // per_hour
        self._temperature_sd = np.interp(ahead, (0, 24), world.temperature_error_k)
        self._sun_sd = np.interp(ahead, (0, 24), world.sun_error)

    def issued_from(self, k: int, count: int) -> tuple[Array, Array]:
        """What to add to the air, and the factor on the sun, in ``count`` hourly outlooks."""
        ahead = np.arange(k, k + len(self._sun_sd)) // self._per_hour
        hours = ahead + np.arange(count)[:, None]
        sun = np.maximum(1 + self._sun_sd * self._sun[hours], 0)
        return self._temperature_sd * self._temperature[hours], sun


def _wander(seed: int, days: range, stream: int, memory: float) -> Array:
    """An AR(1) series of variance 1, with a value for each hour of ``days``."""
    drawn = range(days.start - _MEMORY_DAYS, days.stop)
    noise = np.concatenate([_random(seed, day, stream).standard_normal(24) for day in drawn])
    weights = memory ** np.arange(24 * _MEMORY_DAYS + 1) * np.sqrt(1 - memory**2)
    return np.convolve(noise, weights, "valid")


def with_true_gains(conditions: Conditions, world: World, seed: int) -> Conditions:
    """``conditions`` with the gains of each occupied day times a factor of that day's."""
    per_day, disturbance = 86_400 // conditions.step_s, conditions.disturbance.copy()
    for index, day in enumerate(_days(conditions)):
        rows = disturbance[index * per_day : (index + 1) * per_day]
        if rows[:, _OCCUPIED_COLUMN].any():
            rows[:, _GAINS_COLUMN] *= _random(seed, day, _GAINS).uniform(*world.gains_factor)
    return replace(conditions, disturbance=disturbance)


class Sensors:
    """What a controller measures: the weather, the gains as scheduled, and noisy rooms."""

    def __init__(self, world: World, conditions: Conditions, seed: int) -> None:
        self.disturbance = conditions.disturbance
        self._world, self._seed, self._first_step = world, seed, conditions.first_step
        self._shape = (86_400 // conditions.step_s, conditions.lower.shape[1])
        self._drawn: tuple[int, Array] | None = None

    def read(self, k: int, temperature: Array) -> Array:
        """What the rooms' sensors show at instant ``k``."""
        day, step = divmod(self._first_step + k, self._shape[0])
        if self._drawn is None or self._drawn[0] != day:
            noise = _random(self._seed, day, _SENSOR).standard_normal(self._shape)
            self._drawn = day, self._world.sensor_noise_k * noise
        shown, grain = temperature + self._drawn[1][step], self._world.sensor_resolution_k
        return np.rint(shown / grain) * grain if grain else shown
