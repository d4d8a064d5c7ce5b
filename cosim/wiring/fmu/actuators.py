"""From ``[plant.actuators]`` to actuators, and to the inputs that they drive."""

import math
from collections.abc import Sequence
from dataclasses import replace
from difflib import get_close_matches

from cosim.actuation.equipment import COOLED_ROOM_C, HEATED_ROOM_C
from cosim.actuation.pulses import switches
from cosim.actuators import KINDS
from cosim.errors import InputError
from cosim.plants.fmu.description import Variable
from cosim.plants.fmu.ports import Ports
from cosim.plants.fmu.wiring import Drive, Port
from cosim.scenario.fmu import ActuatorSection, Curve
from cosim.signals import Actuator, Efficiency

SET_POINT_RANGE_C = (5.0, 35.0)
"""Unless the scenario, or the FMU, gives a narrower one."""
MAX_SET_POINT_C = 50.0
SUPPLY_RANGE_C = (0.0, 120.0)
SIGNED = ("heat_flow", "modulation")
"""Kinds whose command is negative where one input also cools."""


def wire_actuator(
    name: str, section: ActuatorSection, ports: Ports, zones: Sequence[str], carrier: str
) -> tuple[Actuator, Drive]:
    """``carrier`` is what the heating buys, unless ``section`` says."""
    variable = ports.writable(name, "actuators")
    where = f"[plant.actuators] {name}"
    _check_kind(variable, section, where)
    low = variable.low if section.min is None else section.min
    high = variable.high if section.max is None else section.max
    if low < variable.low or high > variable.high or low >= high:
        raise InputError(
            f"{where}: min and max give {low:g} to {high:g}. They must rise, and lie within the "
            f"FMU's own {variable.low:g} to {variable.high:g}."
        )
    scale = {"heat": _heat_flow, "share": _modulation, "temperature": _temperature}
    kind = KINDS[section.kind]
    port, low, high = scale[kind.quantity](variable, section, ports, low, high, where)
    if not (
        low < high and (section.kind not in SIGNED or section.mode != "both" or low < 0 < high)
    ):
        raise InputError(
            f"{where}: its range does not allow mode = {section.mode!r}. Check min, max and mode."
        )
    if section.zones is None and len(zones) > 1:
        raise InputError(f"{where}: say which zones it serves, from: {', '.join(zones)}.")
    actuator = Actuator(
        name,
        section.kind,
        section.mode,
        tuple(sorted({zone_index(zone, zones, where) for zone in section.zones or zones})),
        low + 0.0,
        high + 0.0,
        section.heating_carrier or ("fuel" if carrier == "fuel" else "electricity"),
        _efficiency(section.heating_efficiency),
        _efficiency(section.cooling_efficiency),
        section.min_load,
        60 * section.min_on_minutes,
        60 * section.min_off_minutes,
    )
    if actuator.min_load > high or (low > 0 and switches(actuator)):
        raise InputError(
            f"{where}: min_load and minimum times need a range from off up to min_load at least. "
            "Check min and max."
        )
    applied = ports.readable(section.applied, "actuators") if section.applied else None
    capacity = section.capacity_w and section.capacity_w / ports.floor_area_m2
    return actuator, Drive(port, applied, capacity)


def _check_kind(variable: Variable, section: ActuatorSection, where: str) -> None:
    if not variable.is_real and not (variable.is_number and section.kind == "on_off"):
        raise InputError(
            f"{where}: it is a {variable.type}, but this kind's commands are continuous. Use a "
            'real input, or kind = "on_off" for a switch.'
        )
    if section.kind == "on_off" and section.mode == "both":
        raise InputError(f'{where}: a switch has mode = "heating" or "cooling", not both.')
    for key in ("min_load", "min_on_minutes", "min_off_minutes"):
        if getattr(section, key) and section.kind not in ("modulation", "on_off"):
            raise InputError(f"{where}: {key} is for a modulation or an on_off. Remove it.")


def zone_index(name: str, zones: Sequence[str], where: str) -> int:
    same = [z for z, zone in enumerate(zones) if zone.casefold() == name.casefold()]
    if same:
        return same[0]
    close = get_close_matches(name, zones, 1)
    hint = f"Did you mean {close[0]!r}?" if close else f"Its zones are: {', '.join(zones)}."
    raise InputError(f"{where}: no temperature in [plant.outputs] has the zone {name!r}. {hint}")


def _heat_flow(
    variable: Variable, section: ActuatorSection, ports: Ports, low: float, high: float, where: str
) -> tuple[Port, float, float]:
    port = ports.port(variable, section.unit, ("power", "flux"), "actuators")
    if section.mode == "cooling" and (low >= 0 or (low == -math.inf and 0 < high < math.inf)):
        port = replace(port, unit=port.unit.times(-1))  # The input counts heat removed.
    low, high = sorted(map(port.unit.inward, (low, high)))
    low = max(low, 0.0) if section.mode == "heating" else low
    high = min(high, 0.0) if section.mode == "cooling" else high
    if math.isinf(low) or math.isinf(high):
        raise InputError(f"{where}: the FMU does not limit it. Give min and max, in its unit.")
    return port, low, high


def _modulation(
    variable: Variable, section: ActuatorSection, ports: Ports, low: float, high: float, where: str
) -> tuple[Port, float, float]:
    if math.isinf(high):
        high = 100.0 if (section.unit or variable.unit) in ("%", "percent") else 1.0
    if math.isinf(low):
        low = -high if section.mode == "both" and section.kind in SIGNED else 0.0
    if section.mode == "cooling" and low < 0:  # A signed input, of which only cooling is used.
        return ports.share(variable, low), max(min(high, 0.0) / low, 0.0), 1.0
    full = max(high, -low)
    low = low if section.mode == "both" and section.kind in SIGNED else max(low, 0.0)
    return ports.share(variable, full), low / full, high / full


def _temperature(
    variable: Variable, section: ActuatorSection, ports: Ports, low: float, high: float, where: str
) -> tuple[Port, float, float]:
    port = ports.port(variable, section.unit, ("temperature",), "actuators")
    least, most = SET_POINT_RANGE_C
    low, high = port.unit.inward(low), port.unit.inward(high)
    if not KINDS[section.kind].own_loop:
        return port, *_supply_range(section, low, high, where)
    low = low if section.min is not None else max(low, least)
    high = high if section.max is not None else min(high, most)
    if not 0 <= low < high <= MAX_SET_POINT_C:
        raise InputError(
            f"{where}: its range reads as {low:.5g} to {high:.5g} °C, which does not suit a room's "
            "set point. Check its unit; min and max are in that unit too."
        )
    return port, low, high


def _supply_range(
    section: ActuatorSection, low: float, high: float, where: str
) -> tuple[float, float]:
    heats, cools = section.mode != "cooling", section.mode != "heating"
    if not SUPPLY_RANGE_C[0] <= low < high <= SUPPLY_RANGE_C[1]:
        raise InputError(
            f"{where}: its range reads as {low:.5g} to {high:.5g} °C, which does not suit a supply "
            "of water or air. Give min and max, in the input's unit."
        )
    if (heats and high <= HEATED_ROOM_C + 1) or (cools and low >= COOLED_ROOM_C - 1):
        raise InputError(
            f"{where}: a supply at {low:.5g} to {high:.5g} °C does not allow mode = "
            f"{section.mode!r}. Check min, max and mode."
        )
    return low, high


def _efficiency(curve: Curve | None) -> Efficiency | None:
    if not isinstance(curve, tuple):
        return None if curve is None else Efficiency((curve,))
    temp_air, values = zip(*curve, strict=True)
    return Efficiency(values, temp_air)
