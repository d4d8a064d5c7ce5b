"""What a model's states, inputs and outputs are: their names, limits and meters."""

from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np

from cosim.arrays import Array
from cosim.signals import Actuator, Efficiency
from cosim.units import J_PER_KWH

Quantity = Literal["temperature", "charge", "other"]
"""°C, Wh per m² of floor, or a state with no physical meaning."""

_IDEAL = Efficiency()


@dataclass(frozen=True)
class Variable:
    """A state or an output. One with ``limits`` never leaves them. An output without is a room:
    it has a comfort band, which may be missed at a price."""

    name: str
    quantity: Quantity = "temperature"
    limits: tuple[float, float] | None = None


@dataclass(frozen=True)
class Input:
    """A power in W/m², and what the meters see of it.

    Above 0 it takes ``u / up`` of ``carrier``. Below 0 it takes ``-u / down`` of electricity, so a
    negative ``down`` gives electricity back.
    """

    name: str
    up: Efficiency = _IDEAL
    down: Efficiency = _IDEAL
    carrier: Literal["electricity", "fuel"] = "electricity"
    wear_per_kwh: float = 0.0
    """What it costs below 0, besides energy."""

    @classmethod
    def of(cls, actuator: Actuator) -> Self:
        """A heat flow. An efficiency that is not known counts as 1."""
        up, down = actuator.heating_efficiency, actuator.cooling_efficiency
        return cls(actuator.name, up or _IDEAL, down or _IDEAL, actuator.heating_carrier)


@dataclass(frozen=True)
class Ports:
    """In the order of the model's matrices."""

    states: tuple[Variable, ...]
    inputs: tuple[Input, ...]
    outputs: tuple[Variable, ...]

    def __add__(self, other: "Ports") -> "Ports":
        return Ports(
            self.states + other.states, self.inputs + other.inputs, self.outputs + other.outputs
        )

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        """From ``dataclasses.asdict``, whose tuples may have become lists."""

        def variables(key: str) -> tuple[Variable, ...]:
            return tuple(
                Variable(**v | {"limits": v["limits"] and tuple(v["limits"])}) for v in record[key]
            )

        def curves(entry: dict[str, Any]) -> dict[str, Any]:
            ways = {way: entry[way] for way in ("up", "down")}
            return {w: Efficiency(**{k: tuple(v) for k, v in c.items()}) for w, c in ways.items()}

        inputs = tuple(Input(**entry | curves(entry)) for entry in record["inputs"])
        return cls(variables("states"), inputs, variables("outputs"))

    def draws(self, temp_air: Array) -> tuple[Array, Array]:
        """The electricity that a unit of each input takes, above and below 0: (steps, m) each."""
        return self._bought(temp_air, np.ones(len(temp_air)), np.zeros(len(temp_air)))

    def prices(
        self, step_s: float, temp_air: Array, electricity: Array, fuel: Array
    ) -> tuple[Array, Array]:
        """What a unit of each input costs over each step, above and below 0, at prices per kWh."""
        kwh = step_s / J_PER_KWH
        up, down = self._bought(temp_air, kwh * electricity, kwh * fuel)
        return up, down + [kwh * source.wear_per_kwh for source in self.inputs]

    def _bought(self, temp_air: Array, electricity: Array, fuel: Array) -> tuple[Array, Array]:
        up, down = np.empty((2, len(temp_air), len(self.inputs)))
        for a, source in enumerate(self.inputs):
            price = fuel if source.carrier == "fuel" else electricity
            for bought, paid, curve in ((up, price, source.up), (down, electricity, source.down)):
                bought[:, a] = paid / (curve.at(temp_air) if curve.values[1:] else curve.values[0])
        return up, down

    def penalty(self, discomfort_price: float, step_s: int) -> Array:
        """What a unit outside each output's limits costs over one step. The rooms share the price
        of a K·h, and an output's own limits are hard."""
        rooms = np.array([output.limits is None for output in self.outputs], bool)
        return np.where(rooms, discomfort_price * step_s / 3600 / max(rooms.sum(), 1), np.inf)

    def bands(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        """The limits of all outputs in each step, from the comfort bands of the rooms."""
        own = [(o, output.limits) for o, output in enumerate(self.outputs) if output.limits]
        for o, (low, high) in own:
            lower, upper = np.insert(lower, o, low, axis=1), np.insert(upper, o, high, axis=1)
        return lower, upper

    def at_rest(self, y: Array) -> Array:
        """A first guess of the state: each at the mean of the outputs of its quantity, or at 0."""
        quantities = np.array([output.quantity for output in self.outputs])
        level = {quantity: y[quantities == quantity].mean() for quantity in set(quantities)}
        return np.array([level.get(state.quantity, 0.0) for state in self.states])
