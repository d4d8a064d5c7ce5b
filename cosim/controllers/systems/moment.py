"""What a rule for the systems is told, and what it answers to."""

from typing import NamedTuple, Protocol

from cosim.arrays import Array, State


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


class Rule(Protocol):
    """Sets the system actuators at ``places`` among all of them."""

    places: list[int]

    def learn(self, past: Past) -> None: ...

    def choose(self, past: Past, coming: Coming) -> Array: ...

    def save(self) -> State: ...

    def load(self, state: State) -> None: ...
