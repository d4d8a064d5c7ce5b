"""The kinds of actuator, and the signs and set points that all controllers agree on."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from cosim.arrays import Array
from cosim.signals import Actuator, PlantInfo


@dataclass(frozen=True)
class ActuatorKind:
    """What the rest of the code may ask of a kind of actuator, in place of its name."""

    quantity: Literal["heat", "share", "temperature", "power"]
    """What its command is."""
    unit: str
    fmi_unit: str
    own_loop: bool = False
    """The plant holds the room at the command. Otherwise the controller closes that loop."""
    wears: bool = False
    """It suffers when it is moved at every step."""
    system: bool = False
    """It sets the air or water system behind the zones, and a NaN leaves that to the plant.
    Such actuators come after the zones'."""
    store: bool = False
    """It is part of a store's band, and a NaN leaves that at its default. These come last."""


KINDS = {
    "heat_flow": ActuatorKind("heat", "W/m²", "W/m2"),
    "modulation": ActuatorKind("share", "0–1", "1", wears=True),
    "setpoint": ActuatorKind("temperature", "°C", "degC", own_loop=True),
    "on_off": ActuatorKind("share", "0 or 1", "1", wears=True),
    "supply_temperature": ActuatorKind("temperature", "°C", "degC"),
    "fan": ActuatorKind("share", "0–1", "1"),
    "valve": ActuatorKind("share", "0–1", "1"),
    "availability": ActuatorKind("share", "0–1", "1", system=True),
    "supply_air": ActuatorKind("temperature", "°C", "degC", system=True),
    "supply_water": ActuatorKind("temperature", "°C", "degC", system=True),
    "level": ActuatorKind("share", "0–1", "1", store=True),
    "grid_target": ActuatorKind("power", "W/m²", "W/m2", store=True),
}

IDLE_C = {"heating": 20.0, "cooling": 26.0, "both": 21.0}


def kind_of(actuator: Actuator) -> ActuatorKind:
    return KINDS[actuator.kind]


def has_rules(kinds: Iterable[str]) -> bool:
    """Whether rules stand between a plan and actuators of these kinds, and can save without it."""
    return any(KINDS[kind].own_loop or KINDS[kind].system for kind in kinds)


def without_systems(info: PlantInfo) -> PlantInfo:
    """The plant as a controller of its zones sees it."""
    return replace(info, actuators=tuple(a for a in info.actuators if not kind_of(a).system))


def design_command(actuator: Actuator) -> float:
    """For a master that cannot leave a system to the plant: on, with its strongest supply."""
    return (
        actuator.high
        if actuator.kind == "availability" or actuator.mode == "heating"
        else actuator.low
    )


def idle_command(actuator: Actuator) -> float:
    """A command that does next to nothing in a room at its usual temperature."""
    wanted = IDLE_C[actuator.mode] if kind_of(actuator).quantity == "temperature" else 0.0
    return min(max(wanted, actuator.low), actuator.high)


def set_points(lower: Array, upper: Array, margin_k: Array | float) -> tuple[Array, Array]:
    """Heating and cooling set points ``margin_k`` inside a band. They meet in a narrow one."""
    middle = (lower + upper) / 2
    return np.minimum(lower + margin_k, middle), np.maximum(upper - margin_k, middle)


def signed_limits(actuator: Actuator) -> tuple[float, float, float]:
    """``(sign, low, high)`` such that ``sign * command`` lies in ``[low, high]`` and heats if > 0.

    For heat flows and modulations. Only a cooling modulation counts the other way round.
    """
    if actuator.mode == "cooling" and actuator.high > 0 and actuator.low >= 0:
        return -1.0, -actuator.high, -actuator.low
    low = max(actuator.low, 0.0) if actuator.mode == "heating" else actuator.low
    high = min(actuator.high, 0.0) if actuator.mode == "cooling" else actuator.high
    return 1.0, low, high
