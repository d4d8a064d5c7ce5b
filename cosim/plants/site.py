"""A meter with no rooms."""

import numpy as np

from cosim.arrays import Array
from cosim.plants.base import Boundary, Plant
from cosim.signals import PlantInfo, Reading


class SitePlant(Plant):
    """It counts as 1 m², so its figures per m² are those of the whole site."""

    info = PlantInfo((), (), 1.0, has_builtin=True)

    def start(self, boundary: Boundary) -> Reading:
        return self.step(None)

    def step(self, command: Array | None) -> Reading:
        return Reading(np.empty(0), np.empty(0), 0.0, 0.0)

    def close(self) -> None:
        """There is nothing to free."""
