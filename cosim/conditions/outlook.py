"""Weather forecasts: ``perfect``, ``noisy`` and ``persistence``."""

from typing import Literal, get_args

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cosim.arrays import Array
from cosim.conditions.conditions import Conditions
from cosim.conditions.world import ForecastErrors, World
from cosim.errors import InputError
from cosim.signals import CHANNELS, OUTLOOK_HOURS, WEATHER_CHANNELS, Outlook

ForecastKind = Literal["noisy", "perfect", "persistence"]

UNMEASURED_TEMP_AIR = 15.0
"""What ``persistence`` expects (°C) before anything has been measured."""

_TEMP, _WALL = CHANNELS.index("temp_air"), CHANNELS.index("wall")
_SOLAR = slice(CHANNELS.index("ghi"), CHANNELS.index("wall_pole") + 1)
_WEATHER = slice(len(WEATHER_CHANNELS))


def _autoregression(factor: float) -> Array:
    """The matrix ``M`` for which ``e = noise @ M`` obeys ``e[h] = factor · e[h-1] + noise[h]``."""
    lag = np.arange(OUTLOOK_HOURS) - np.arange(OUTLOOK_HOURS)[:, None]
    return np.triu(factor ** np.abs(lag))


_TEMP_MEMORY, _SUN_MEMORY = _autoregression(0.93), _autoregression(0.63)


def draw_errors(seed: int, day: int) -> tuple[Array, Array]:
    """Errors in temperature (K) and irradiance (W/m²) of the 24 forecasts issued on ``day``.

    Both have shape (24, OUTLOOK_HOURS). The model is BOPTEST's "medium" uncertainty.
    """
    random = np.random.default_rng([seed % 2**64, day % 2**32])
    temp = random.normal(0.0, 0.6, (24, OUTLOOK_HOURS))
    temp[:, 0] = random.normal(0.15, 1.2, 24)
    sun = random.laplace(4.4, 92.0, (24, OUTLOOK_HOURS))
    sun[:, 0] = random.laplace(15.0, 122.6, 24)
    return temp @ _TEMP_MEMORY, sun @ _SUN_MEMORY


class Forecaster:
    """Issues outlooks. Each depends only on the seed and its step, never on earlier calls."""

    def __init__(
        self,
        conditions: Conditions,
        kind: str = "noisy",
        seed: int = 0,
        world: World | None = None,
        reach_h: int = OUTLOOK_HOURS,
    ) -> None:
        if kind not in get_args(ForecastKind):
            raise InputError(
                f"Unknown forecast {kind!r}. Choose from {', '.join(get_args(ForecastKind))}."
            )
        self.conditions, self.kind, self.seed = conditions, kind, seed
        self._per_hour = 3600 // conditions.step_s
        self._rows = OUTLOOK_HOURS * self._per_hour
        self._issued: tuple[int, Array] | None = None
        self._reach = reach_h * self._per_hour
        self._lasting = (
            ForecastErrors(world, conditions, seed) if world and world.realistic else None
        )

    def outlook(self, k: int) -> Outlook:
        """The forecast issued at instant ``k``, with the schedules and prices, which are known."""
        known = self.conditions
        if not 0 <= k <= known.steps:
            raise IndexError(f"step {k} is outside the simulation's {known.steps} steps")
        rows = slice(k, k + self._rows)
        # A copy, because a view would carry what is issued later along as its base.
        disturbance = (self._noisy(k) if self.kind == "noisy" else known.disturbance[rows]).copy()
        reach = 0 if self.kind == "persistence" else self._reach
        if reach < self._rows:
            past = self._last_day(k)
            latest = np.concatenate([past, disturbance[:reach, _WEATHER]])[-len(past) :]
            disturbance[reach:, _WEATHER] = latest[np.arange(self._rows - reach) % len(past)]
        return Outlook(
            k,
            disturbance,
            known.lower[rows],
            known.upper[rows],
            known.electricity_price[rows],
            known.fuel_price[rows],
            forecast_steps=reach if reach < self._rows else None,
        )

    def _noisy(self, k: int) -> Array:
        """A day's 24 forecasts are made together, which is several times faster."""
        hour = k // self._per_hour % 24
        first = k - hour * self._per_hour
        if self._issued is None or self._issued[0] != first:
            self._issued = first, self._forecasts(first)
        return self._issued[1][:, hour].T

    def _forecasts(self, first: int) -> Array:
        """Those issued every hour from step ``first``, by channel, issue and step ahead."""
        known, per_hour = self.conditions, self._per_hour
        true = known.disturbance[first : first + 23 * per_hour + self._rows].T.copy()
        issued = sliding_window_view(true, self._rows, axis=1)[:, ::per_hour].copy()
        count = issued.shape[1]
        if self._lasting:
            warmer, sunnier = self._lasting.issued_from(first, count)
        else:
            # On the weather's axis, so a longer warm-up does not change a date's forecasts.
            drawn = draw_errors(self.seed, (known.first_step + first) // (24 * per_hour))
            warmer, sun = (errors[:count].repeat(per_hour, axis=1) for errors in drawn)
            # One factor for all surfaces: the one that gives ``wall`` the drawn error.
            sunnier = (1 + sun / np.maximum(issued[_WALL], 1e-9)).clip(0.2, 2.0)
        issued[_TEMP] += warmer
        issued[_SOLAR] *= sunnier
        return issued

    def _last_day(self, k: int) -> Array:
        """The 24 h before step ``k``. Times not yet seen get the latest air and no sun."""
        per_day = 24 * self._per_hour
        past = self.conditions.disturbance[max(k - per_day, 0) : k, _WEATHER]
        if k >= per_day:
            return past
        unseen = np.zeros((per_day - k, len(WEATHER_CHANNELS)))
        if k == 0:
            unseen[:, _TEMP] = UNMEASURED_TEMP_AIR
        else:
            unseen[:] = past[-1]
            unseen[:, _SOLAR] = 0.0
        return np.concatenate([unseen, past])
