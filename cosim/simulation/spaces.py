"""Observations and commands as the scaled vectors that a learning agent works with."""

import math
from collections.abc import Callable
from copy import copy
from operator import itemgetter, sub, truediv
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cosim.conditions.conditions import Conditions
from cosim.errors import InputError
from cosim.observation import Observation, PlantView
from cosim.units import DAY_S

Vector = NDArray[np.float32]

BOUND = 10.0
"""Scaled observations are clipped to this many times their usual size."""


class Scale(NamedTuple):
    """A scaled value is ``(value - centre) / size``, so usual ones lie within about ±1."""

    centre: float
    size: float


_ROOM_C, _POWER_W = Scale(22, 5), Scale(0, 30)
_CHANNELS = {
    "temp_air": Scale(12, 20),
    "ghi": Scale(0, 800),
    "wall": Scale(0, 800),
    "occupied": Scale(0, 1),
}
_MEASURED = itemgetter(*_CHANNELS)


class Spaces:
    """The layout and the scales of one plant and tariff. ``hours`` is the forecast's length."""

    def __init__(self, plant: PlantView, conditions: Conditions, hours: int) -> None:
        self.plant, self._hours, self._per_hour = plant, hours, 3600 // plant.step_s
        self.action_names = [actuator.name for actuator in plant.actuators]
        self._ranges = [((a.low + a.high) / 2, (a.high - a.low) / 2) for a in plant.actuators]
        self._switches = [i for i, a in enumerate(plant.actuators) if a.kind == "on_off"]
        self._ahead = _forecast_scales(plant, conditions)
        self._charges = len(conditions.bill.charges) if conditions.bill else 0
        site = Scale(0, max(self._ahead.get("other_load", _POWER_W).size, _POWER_W.size))
        now = {
            **dict.fromkeys(("hour_sin", "hour_cos"), Scale(0, 1)),
            **{f"temperature_{zone}": _ROOM_C for zone in plant.zones},
            **{
                f"applied_{name}": Scale(middle, half or 1)
                for name, (middle, half) in zip(self.action_names, self._ranges, strict=True)
            },
            **dict.fromkeys(("electricity", "fuel"), _POWER_W),
            **{f"charge_{store.name}": Scale(0.5, 0.5) for store in plant.stores},
            **({"load": site} if plant.stores else {}),
            **{f"measured_{name}": scale for name, scale in _CHANNELS.items()},
            **{f"peak_{i + 1}": site for i in range(self._charges)},
        }
        columns = {"lower": plant.zones, "upper": plant.zones}
        columns["demand_price"] = tuple(str(i + 1) for i in range(self._charges))
        ahead = {
            f"{label}+{hour}h": scale
            for hour in range(hours)
            for name, scale in self._ahead.items()
            for label in ([f"{name}_{end}" for end in columns[name]] if name in columns else [name])
        }
        self.observation_names = [*now, *ahead]
        centre, size = np.array([*now.values(), *ahead.values()], dtype=float).T
        self._centre_now, self._size_now = centre[: len(now)].tolist(), size[: len(now)].tolist()
        self._centre, self._size = centre[len(now) :], size[len(now) :]
        self._hour = -1

    def fresh(self) -> "Spaces":
        """For another run, whose forecasts are its own."""
        other = copy(self)
        other._hour = -1
        return other

    def encode(self, observation: Observation) -> Vector:
        """A run's observations come in order, from a full hour on. An unknown value gives 0."""
        hour, step = divmod(round(observation.time) // self.plant.step_s, self._per_hour)
        if hour != self._hour:
            self._hour = hour
            self._read(observation.forecast)
        angle, measured = observation.time * (math.tau / DAY_S), observation.measured
        stores = observation.stores
        now = [
            math.sin(angle),
            math.cos(angle),
            *observation.temperature.tolist(),
            *observation.applied.tolist(),
            observation.electricity,
            observation.fuel,
            *([*stores["charge"].tolist(), stores["load"]] if stores and self.plant.stores else ()),
            *_MEASURED(measured),
            *self._peaks,
        ]
        scaled = list(map(truediv, map(sub, now, self._centre_now), self._size_now))
        vector = self._rows[step].copy()
        vector[: len(now)] = scaled
        if not sum(map(abs, scaled)) <= BOUND:  # Also if one is a NaN.
            np.nan_to_num(vector.clip(-BOUND, BOUND, out=vector), copy=False)
        return vector

    def _read(self, forecast: Any) -> None:
        """The forecast's part of the vector, for each step of the hour at once."""
        rows = self._hours * self._per_hour
        table = np.concatenate([forecast[name][:rows].reshape(rows, -1) for name in self._ahead], 1)
        by_step = table.reshape(self._hours, self._per_hour, -1).swapaxes(0, 1)
        scaled = (by_step.reshape(self._per_hour, -1) - self._centre) / self._size
        if not np.abs(scaled).max() <= BOUND:
            scaled = np.nan_to_num(scaled.clip(-BOUND, BOUND))
        self._rows = np.empty((self._per_hour, len(self.observation_names)), np.float32)
        self._rows[:, len(self._size_now) :] = scaled
        self._peaks = forecast["peak"].tolist() if self._charges else []

    def decode(self, action: ArrayLike) -> list[float]:
        """-1 is an actuator's ``low`` and 1 its ``high``. A switch is on above 0."""
        scaled = np.asarray(action).ravel().tolist()
        if len(scaled) != len(self._ranges):
            raise InputError(
                f"The action has {len(scaled)} value(s). Give one from -1 to 1 for each of "
                f"{', '.join(self.action_names)}."
            )
        for i in self._switches:
            scaled[i] = 1 if scaled[i] > 0 else -1 if scaled[i] <= 0 else math.nan
        return [mid + half * x for x, (mid, half) in zip(scaled, self._ranges, strict=True)]


def _forecast_scales(plant: PlantView, conditions: Conditions) -> dict[str, Scale]:
    def price(values: ArrayLike) -> Scale:
        return Scale(0, float(np.abs(values).max()) or 1)

    scales = _CHANNELS | dict.fromkeys(("lower", "upper") if plant.zones else (), _ROOM_C)
    scales["electricity_price"] = price(conditions.electricity_price)
    if any(actuator.heating_carrier == "fuel" for actuator in plant.actuators):
        scales["fuel_price"] = price(conditions.fuel_price)
    bill = conditions.bill
    if bill and bill.other_load is not None:
        scales |= {
            "other_load": price(bill.other_load),
            "export_price": scales["electricity_price"],
        }
    if bill and bill.charges:
        scales["demand_price"] = price([charge.price.max() for charge in bill.charges])
    return scales


class Policy:
    """A trained agent as an own controller. It sees and acts as in the environment."""

    def __init__(self, spaces: Spaces, agent: Any) -> None:
        if not hasattr(agent, "predict") and not callable(agent):
            raise InputError(f"{agent!r:.60} is no policy: it has no predict, and is no function.")
        self._spaces, self._agent = spaces, agent

    def __call__(self, plant: PlantView) -> Callable[[Observation], list[float]]:
        spaces, trained = self._spaces.fresh(), self._spaces.plant
        for name in ("zones", "actuators", "step_s"):
            if getattr(plant, name) != getattr(trained, name):
                raise InputError(f"It was trained on a plant with other {name}.")
        return lambda observation: spaces.decode(self._act(spaces.encode(observation)))

    def _act(self, vector: Vector) -> Any:
        if hasattr(self._agent, "predict"):
            return self._agent.predict(vector, deterministic=True)[0]
        return self._agent(vector)
