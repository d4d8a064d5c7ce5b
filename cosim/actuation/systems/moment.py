"""What a rule for the systems is told, and what it answers to."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from cosim.arrays import Array
from cosim.memory import Remembers


class Past(NamedTuple):
    """The step that just ended."""

    temperature: Array
    heat: Array
    """What each zone got, in W per m² of the building."""
    heating: Array
    """Each zone's set point; far away where it has none."""
    cooling: Array
    systems: Array
    """What each system actuator applied."""
    meters: Array
    """Electricity and fuel."""
    temp_air: float
    occupied: bool


class Coming(NamedTuple):
    """The step to be decided."""

    heating: Array
    cooling: Array
    prices: Array
    """Of electricity and fuel."""
    temp_air: float
    occupied: bool


class Rule(Remembers, ABC):
    """Sets the system actuators at ``places`` among all of them."""

    places: list[int]

    def learn(self, past: Past) -> None:
        """Take in the last step. A rule without a model has nothing to learn."""

    @abstractmethod
    def choose(self, past: Past, coming: Coming) -> Array:
        """The values for the coming step."""
