"""The ``[world]`` table of a scenario."""

from typing import Self

from pydantic import Field, model_validator

from cosim.conditions.faults import Kind
from cosim.conditions.world import World
from cosim.scenario.section import Section


class EventSection(Section):
    """``[[world.faults.events]]``."""

    kind: Kind
    name: str | None = None
    """A zone or a measured channel, or an actuator. Left out: all zones, or all actuators."""
    day: int = Field(1, ge=1)
    """Among the scored days."""
    hour: float = Field(0.0, ge=0, lt=24)
    hours: float | None = Field(None, ge=0)
    """How long it lasts; 0 is one step. Left out: to the end."""
    value: float | None = None
    """The wrong reading, an actuator's share of its effect, or a forecast's reach in hours."""

    @model_validator(mode="after")
    def _fits_the_kind(self) -> Self:
        if self.name is not None and self.kind in ("forecast", "outage"):
            raise ValueError(f"a fault of kind '{self.kind}' takes no name")
        if self.value is not None and self.kind in ("stuck", "outage"):
            raise ValueError(f"a fault of kind '{self.kind}' takes no value")
        if self.kind == "actuator" and not 0 <= (self.value or 0) <= 1:
            raise ValueError("an actuator's value is the share of its effect, from 0 to 1")
        if self.kind == "forecast" and (self.value or 0) < 0:
            raise ValueError("a forecast's value is how many hours it reaches, from 0 on")
        return self


class WorldFaultsSection(Section):
    """``[world.faults]``. They apply in either kind of world."""

    missing_readings: float = Field(0.0, ge=0, le=1)
    """The share of the rooms' temperatures and of the measured channels that do not arrive."""
    wild_readings: float = Field(0.0, ge=0, le=1)
    missing_forecasts: float = Field(0.0, ge=0, le=1)
    events: tuple[EventSection, ...] = ()


class WorldSection(Section, World):
    """``[world]``."""

    faults: WorldFaultsSection = WorldFaultsSection()
