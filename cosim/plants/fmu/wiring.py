"""Which of an FMU's variables carry which of cosim's signals, and in which units."""

from dataclasses import dataclass
from typing import Literal

from cosim.plants.fmu.description import Description, Value, Variable
from cosim.plants.fmu.units import Unit
from cosim.signals import PlantInfo

Settings = tuple[tuple[Variable, Value], ...]


@dataclass(frozen=True)
class Port:
    """A variable and its unit. Powers and energies come out per m² of the whole floor."""

    variable: Variable
    unit: Unit

    def outward(self, value: float) -> float:
        return (value - self.unit.offset) / self.unit.factor


@dataclass(frozen=True)
class Feed:
    """An input that follows the weather or a schedule."""

    port: Port
    signal: str


@dataclass(frozen=True)
class Drive:
    """The input behind one of :attr:`PlantInfo.actuators`."""

    port: Port
    applied: Variable | None = None
    """Tells what took effect, in the input's unit."""
    capacity: float | None = None
    """W/m² of heat at a modulation of 1, for a plant without meters."""


@dataclass(frozen=True)
class Meter:
    """A power or an energy."""

    port: Port
    signal: Literal["electricity", "fuel", "heat"]
    zone: int = 0
    cumulative: bool | None = None
    """``False``: an energy is that of the last sub-step. ``None``: it is taken to count up."""

    @property
    def is_energy(self) -> bool:
        return self.port.unit.quantity == "energy"


@dataclass(frozen=True)
class Wiring:
    info: PlantInfo
    temperatures: tuple[Port, ...]
    drives: tuple[Drive, ...]
    meters: tuple[Meter, ...]
    feeds: tuple[Feed, ...] = ()
    switches: tuple[Variable, ...] = ()
    """BOPTEST's ``_activate`` inputs: true unless the plant's own controls are to act."""
    settings: Settings = ()
    """Parameters and constant inputs."""
    changes: tuple[tuple[str, Settings], ...] = ()
    """Further settings, each from its ``MM-DD``."""
    weather_outputs: tuple[Feed, ...] = ()
    """Variables that tell which weather the FMU meets."""

    @property
    def inputs(self) -> list[Variable]:
        """What is written at every step: feeds, drives and switches."""
        ports = [feed.port for feed in self.feeds] + [drive.port for drive in self.drives]
        return [port.variable for port in ports] + list(self.switches)


def switch_of(variable: Variable, description: Description) -> Variable | None:
    """BOPTEST's ``X_activate``, if ``variable`` is its ``X_u``."""
    name = variable.first_name
    switch = description.variables.get(name.removesuffix("_u") + "_activate")
    paired = switch and switch.causality == "input" and name.endswith("_u")
    return switch if paired else None
