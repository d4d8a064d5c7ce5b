"""Which of an FMU's variables carry which of cosim's signals, and in which units."""

import math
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
class BatteryPorts:
    """Powers are above 0 while it charges, and the charge is a share."""

    input: Port
    charge: Port
    power: Port | None
    switch: Variable | None
    """BOPTEST's, which is true unless the battery's own controls are to act."""

    @property
    def written(self) -> list[Variable]:
        return [self.input.variable, *filter(None, [self.switch])]

    @property
    def read(self) -> list[Port]:
        return [self.charge, *filter(None, [self.power])]

    def values(self, power: float) -> list[float]:
        """For :attr:`written`. A NaN leaves it to the FMU."""
        given = not math.isnan(power)
        return [self.input.outward(power if given else 0.0), *[given] * bool(self.switch)]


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
    battery: BatteryPorts | None = None

    @property
    def inputs(self) -> list[Variable]:
        """What is written at every step: feeds, drives, switches and the battery."""
        ports = [feed.port for feed in self.feeds] + [drive.port for drive in self.drives]
        battery = self.battery.written if self.battery else []
        return [port.variable for port in ports] + list(self.switches) + battery


def switch_of(variable: Variable, description: Description) -> Variable | None:
    """BOPTEST's ``X_activate``, if ``variable`` is its ``X_u``."""
    name = variable.first_name
    switch = description.variables.get(name.removesuffix("_u") + "_activate")
    paired = switch and switch.causality == "input" and name.endswith("_u")
    return switch if paired else None
