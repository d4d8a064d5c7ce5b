"""The one protocol that every plant follows."""

from dataclasses import dataclass
from typing import Protocol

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


class Plant(Protocol):
    """A simulated building. The same commands always give the same readings.

    One that scores itself also has ``own_kpis() -> dict[str, float]``, which is called after the
    last step. A figure that cosim has too goes by cosim's name and unit.
    """

    @property
    def info(self) -> PlantInfo:
        """Zones and actuators; available before :meth:`start`."""

    def start(self, boundary: Boundary) -> Reading:
        """Initialise, and return the reading at instant 0."""

    def step(self, command: Array | None) -> Reading:
        """Hold ``command`` for one step; ``None`` leaves the step to the plant's own controls."""

    def close(self) -> None:
        """Free every process and temporary file. Safe to call twice, or before :meth:`start`."""
