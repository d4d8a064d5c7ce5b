"""What every plant has."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cosim.arrays import Array
from cosim.signals import PlantInfo, Reading
from cosim.weather.series import Weather


@dataclass(frozen=True, eq=False)
class Boundary:
    """The true conditions of one simulation, warm-up included. Controllers never get this."""

    weather: Weather
    first_step: int
    """Step 0 of the simulation on the weather's axis: a midnight, and negative in a warm-up
    that begins before the data (see :meth:`Weather.take`)."""
    steps: int
    disturbance: Array
    """The CHANNELS at each step of the simulation, shape (at least ``steps``, len(CHANNELS))."""
    lead_steps: int = 0
    """The first steps, which are not scored."""


class Plant(ABC):
    """A simulated building. The same commands always give the same readings."""

    info: PlantInfo
    """Zones and actuators; available before :meth:`start`."""
    warnings: Sequence[str] = ()
    """For the run's results, as far as they are known before :meth:`start`."""
    meters_site: bool = False
    """Its readings have the site's ``other_load``."""

    @abstractmethod
    def start(self, boundary: Boundary) -> Reading:
        """Initialise, also after :meth:`close`, and return the reading at instant 0."""

    @abstractmethod
    def step(self, command: Array | None) -> Reading:
        """Hold ``command`` for one step; ``None`` leaves the step to the plant's own controls.

        A plant whose model has stores lists them in ``info``, and reads them in ``stores``. Its
        command may go on with a power for each: see :func:`with_powers`.
        """

    @abstractmethod
    def close(self) -> None:
        """Free every process and temporary file. Safe to call twice, or before :meth:`start`."""

    def notes(self) -> list[str]:
        """Further warnings, after the last step."""
        return []

    def own_kpis(self) -> dict[str, float]:
        """How the plant scores itself, after the last step. A figure that cosim has too goes by
        cosim's name and unit."""
        return {}


def with_powers(info: PlantInfo, command: Array | None) -> tuple[Array | None, Array]:
    """The actuators' part of ``command``, or ``None`` if that is all NaN; and the W/m² that each of
    the model's stores is to take at the meter, where a NaN leaves it to the model."""
    count = len(info.actuators)
    if command is None or len(command) == count:
        return command, np.full(len(info.stores), np.nan)
    return None if np.isnan(command[:count]).all() else command[:count], command[count:]
