"""The linear buildings, stepped in process."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cosim.arrays import Array
from cosim.errors import InputError
from cosim.models.linear import LinearModel
from cosim.plants.base import Boundary, Plant
from cosim.plants.changes import change_steps
from cosim.signals import CHANNELS, Actuator, Efficiency, PlantInfo, Reading

FLOOR_AREA_M2 = 100.0
COP = 3.0
"""Heat moved per unit of electricity, in heating and in cooling."""


def linear_info(zones: int, u_max: float) -> PlantInfo:
    """A linear building with one heat flow per zone, each within ``±u_max / zones`` W/m²."""
    suffixes = [""] if zones == 1 else [f"_{zone + 1}" for zone in range(zones)]
    limit, cop = u_max / zones, Efficiency((COP,))
    actuators = tuple(
        Actuator(f"hvac{end}", "heat_flow", "both", (zone,), -limit, limit, "electricity", cop, cop)
        for zone, end in enumerate(suffixes)
    )
    return PlantInfo(tuple(f"room{end}" for end in suffixes), actuators, FLOOR_AREA_M2)


@dataclass(frozen=True, eq=False)
class Physics:
    """A time-invariant model, and the share of the commanded heat flow that arrives."""

    model: LinearModel
    heater: float = 1.0


@dataclass(frozen=True, eq=False)
class Equations:
    """A linear plant as a controller may know it. Only ``oracle`` is told ``start``."""

    model: LinearModel
    start: Array
    changes: tuple[tuple[str, LinearModel], ...]
    """Each scheduled change's ``MM-DD``, and the model from then on."""


class LinearPlant(Plant):
    """A :class:`Plant` that follows ``physics``, then each of ``changes`` from its ``MM-DD``."""

    def __init__(
        self,
        info: PlantInfo,
        physics: Physics,
        start: Array,
        changes: Sequence[tuple[str, Physics]] = (),
        cop: float = COP,
    ) -> None:
        self.info, self._cop = info, cop
        own_zones = [(zone,) for zone in range(len(info.zones))]
        self._metered = [actuator.zones for actuator in info.actuators] == own_zones
        """Whether each zone's heat is one actuator's."""
        self._first, self._start, self._changes = physics, start, changes

    def start(self, boundary: Boundary) -> Reading:
        dates = [date for date, _ in self._changes]
        steps = change_steps(dates, boundary.weather, boundary.first_step, boundary.steps)
        self._due = {k: physics for k, (_, physics) in zip(steps, self._changes, strict=True)}
        self._disturbance = boundary.disturbance
        self._k, self._x = 0, self._start.astype(float)
        self._follow(self._first)
        idle = np.zeros(len(self.info.actuators))
        return Reading(self._H @ self._x, idle, 0.0, 0.0, idle.copy() if self._metered else None)

    def step(self, command: Array | None) -> Reading:
        if command is None:
            raise InputError("This plant has no controls of its own. Use 'thermostat' instead.")
        if self._k in self._due:
            self._follow(self._due[self._k])
        u = np.minimum(np.maximum(command, self._low), self._high)
        self._x = self._A @ self._x + self._B @ u + self._forcing[self._k]
        self._k += 1
        heat = self._heater * u if self._metered else None
        return Reading(self._H @ self._x, u, sum(map(abs, u.tolist())) / self._cop, 0.0, heat)

    def close(self) -> None:
        """There is nothing to free."""

    def _follow(self, physics: Physics) -> None:
        model, system = physics.model, physics.model.system
        self._A, self._B, self._H = system.A[0], system.B[0], system.H
        self._low, self._high, self._heater = model.u_min, model.u_max, physics.heater
        columns = [CHANNELS.index(name) for name in model.channels]
        self._forcing = self._disturbance[:, columns] @ system.C[0].T
