"""A user's linear model as a plant, and as what a controller believes."""

from dataclasses import replace

import numpy as np

from cosim.arrays import Array
from cosim.errors import InputError
from cosim.identification.network import offset_decay
from cosim.models.given import REST_C
from cosim.models.linear import LinearModel
from cosim.plants.base import Plant
from cosim.plants.linear import FLOOR_AREA_M2, Equations, LinearPlant, Physics
from cosim.scenario.plant import PlantSection
from cosim.scenario.state_space import StateSpaceSection
from cosim.signals import Actuator, Efficiency, PlantInfo

LEAST_REACH_K = 2.0
"""Equipment that cannot move a room by this much was probably given in other units."""
OFFSET_SHARE = 0.01
"""The unexplained heat flow drifts by this share of its actuator's range per root hour: about
1 W/m² in the reference office, which is also the prior of an identified model."""


def equations(section: PlantSection, step_s: int) -> Equations:
    own = _own(section)
    given = own.given()
    low, high = (np.full(given.inputs, limit, float) for limit in (own.u_min, own.u_max))
    if isinstance(own.start, tuple):
        start = np.array(own.start)
    else:
        start = given.rest() * (REST_C if own.start is None else own.start)
    return Equations(given.model(step_s, low, high), given.coordinates(step_s) @ start, ())


def build_plant(section: PlantSection, step_s: int) -> Plant:
    own, known = _own(section), equations(section, step_s)
    model, cop = known.model, Efficiency((own.cop,))
    gains = own.given().gains()[:, : model.system.inputs]
    actuators = []
    for j, name in enumerate(_numbered("hvac", gains.shape[1])):
        low, high = float(model.u_min[j]), float(model.u_max[j])
        mode = "heating" if low == 0 else "cooling" if high == 0 else "both"
        served = _served(gains, j)
        actuators.append(
            Actuator(name, "heat_flow", mode, served, low, high, "electricity", cop, cop)  # type: ignore[arg-type]
        )
    zones = own.zones or _numbered("room", len(gains))
    info = PlantInfo(zones, tuple(actuators), section.floor_area_m2 or FLOOR_AREA_M2)
    plant = LinearPlant(info, Physics(model), known.start, cop=own.cop)
    reach = float((gains @ np.maximum(model.u_max, -model.u_min)).max())
    if reach < LEAST_REACH_K:
        plant.warnings = (
            f"At full output the heat flows move a room by {reach:.2g} K at most. Are B, u_min and "
            "u_max for W per m² of floor?",
        )
    return plant


def believed(own: StateSpaceSection, info: PlantInfo, step_s: int) -> LinearModel:
    """On the plant's own limits. It may be wrong, so each heat flow gets an estimated offset."""
    given = own.given()
    if other := [a for a in info.actuators if a.kind != "heat_flow"]:
        raise InputError(
            f"[controller.state_space] takes heat flows, but the plant's '{other[0].name}' is a "
            f"{other[0].kind}. Drive the plant by heat flows, or let cosim identify its model."
        )
    if unknown := [a.name for a in info.actuators if not _has_efficiencies(a)]:
        raise InputError(
            f"[controller.state_space] needs the efficiency of '{unknown[0]}' to price it. "
            "Give it in the plant's tables."
        )
    n, zones, flows = len(given.A), len(info.zones), len(info.actuators)
    if len(given.C) != zones:
        raise InputError(
            f"[controller.state_space] C must have the shape {(zones, n)}, a row for each of the "
            f"plant's zones ({', '.join(info.zones)}), but has {given.C.shape}."
        )
    if given.inputs != flows:
        raise InputError(
            f"[controller.state_space] B must have the shape {(n, flows + len(given.channels))}, a "
            f"column for each of the plant's actuators and each disturbance, but has "
            f"{given.B.shape}."
        )
    low, high = np.array([(a.low, a.high) for a in info.actuators], float).T.copy()
    model = given.model(step_s, low, high)
    drift = OFFSET_SHARE * (high - low) * np.sqrt(step_s / 3600)
    offset = model.system.B[0] * drift
    return replace(model, offset=offset, offset_sd=1.0, offset_decay=offset_decay(step_s))


def _has_efficiencies(actuator: Actuator) -> bool:
    heats = actuator.mode == "cooling" or actuator.heating_efficiency is not None
    return heats and (actuator.mode == "heating" or actuator.cooling_efficiency is not None)


def _own(section: PlantSection) -> StateSpaceSection:
    assert section.state_space is not None
    return section.state_space


def _numbered(stem: str, count: int) -> tuple[str, ...]:
    return (stem,) if count == 1 else tuple(f"{stem}_{i + 1}" for i in range(count))


def _served(gains: Array, j: int) -> tuple[int, ...]:
    """The zone that heat flow ``j`` moves most, and those with none of their own that it leads."""
    own = gains.argmax(axis=0)
    led = [z for z, row in enumerate(gains) if z not in own and row.argmax() == j]
    return tuple(sorted([int(own[j]), *led]))
