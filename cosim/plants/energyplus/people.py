"""Who is in, and what air they get."""

import numpy as np
from numpy.typing import NDArray

from cosim.arrays import Array
from cosim.plants.energyplus.engine import Engine, Variable
from cosim.plants.energyplus.idf import Model
from cosim.plants.energyplus.options import Options
from cosim.plants.energyplus.spaces import read_loads
from cosim.plants.energyplus.zones import Zone

TALLIES = ("unventilated_h", "unventilated_person_h", "humid_h")
NO_AIR_KG_S = 1e-6


class People:
    """The model's own ``People``, in every zone that has some, controlled or not.

    For its systems, a zone is occupied while it has more than ``vacant_share`` of those that it is
    designed for. The tallies count everybody, so that they show what that setting gives up.
    """

    def __init__(
        self, model: Model, zones: list[Zone], ventilated: set[str], options: Options
    ) -> None:
        copies = {zone.name.upper(): zone.multiplier for zone in zones}
        groups = [
            (key, item[2].upper(), level * copies[key])
            for item, key, level in read_loads(model)
            if item.kind == "people" and level > 0
        ]
        self.zones = list(dict.fromkeys(key for key, _, _ in groups))
        schedules = list(dict.fromkeys(schedule for _, schedule, _ in groups))
        self._levels = np.zeros((len(self.zones), len(schedules)))
        for key, schedule, level in groups:
            self._levels[self.zones.index(key), schedules.index(schedule)] += level
        self._vacant = (options.vacant_share + 1e-9) * self._levels.sum(axis=1)
        self._ventilated = [i for i, zone in enumerate(self.zones) if zone in ventilated]
        self._limit = options.humidity_limit
        self._wanted = (
            [("Schedule Value", schedule) for schedule in schedules],
            [("Zone Air Relative Humidity", zone) for zone in self.zones],
            [
                ("Zone Mechanical Ventilation Mass Flow Rate", self.zones[i])
                for i in self._ventilated
            ],
        )

    def variables(self) -> list[Variable]:
        return [variable for group in self._wanted for variable in group]

    def connect(self, engine: Engine) -> None:
        self._engine = engine
        self._schedules, self._humidities, self._flows = map(engine.sensors, self._wanted)

    def occupied(self) -> NDArray[np.bool_]:
        """Of each of :attr:`zones`, in the engine's current time step."""
        return self._present() > self._vacant

    def damp(self, margin: float = 0.0) -> NDArray[np.bool_]:
        return self._engine.read(self._humidities) > self._limit - margin

    def tally(self) -> Array:
        """What an hour like the last time step adds to each of ``TALLIES``."""
        present = self._present()
        occupied = present > 0
        stale = self._engine.read(self._flows) < NO_AIR_KG_S
        return np.array(
            [
                (occupied[self._ventilated] & stale).sum() / max(len(stale), 1),
                present[self._ventilated] @ stale,
                (occupied & self.damp()).sum() / max(len(occupied), 1),
            ]
        )

    def _present(self) -> Array:
        return self._levels @ self._engine.read(self._schedules)
