"""The grey-box model: four states per zone, and the prior on its parameters.

Per m² of the zone, with air ``T``, inner mass ``M``, outer wall ``W`` and emitter output ``E``::

    c_air  T' = h_mass (M - T) + h_wall (W - T) + h_air (Tout - T) + Σ h_zone (T_other - T)
                - wind · wind_loss - ventilation · occupied_loss + occupied · occupancy + air_base
                + (1 - sun_to_mass) sun + (1 - gains_to_mass) gains · G
                + Σ direct · q + (1 - emitter_to_mass) E
    c_mass M' = h_mass (T - M) + h_ground (GROUND_C - M) + mass_base
                + sun_to_mass · sun + gains_to_mass · gains · G + emitter_to_mass · E
    c_wall W' = h_wall (T - W) + h_out (Tout - W) + sun_on_wall · GHI
    lag_s  E' = Σ (1 - direct) q - E

``q = gain · input / size`` is the heat from one input, where ``size`` is the zone's share of the
floor. No conductance is negative and ``h_out`` is positive, so every such model is stable.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from cosim.arrays import Array
from cosim.identification.log import Input
from cosim.models.linear import LinearModel
from cosim.models.rc import DAY_S
from cosim.models.system import PeriodicSystem, discretise
from cosim.signals import CHANNELS

Zone = dict[str, float]
"""One zone's parameters by name."""

SUN = ("wall", "wall_east", "wall_west", "ghi")
MODEL_CHANNELS = ("temp_air", *SUN, "gains", "occupied", "wind_loss", "occupied_loss", "constant")
STATES = 4
AIR, MASS, WALL, EMITTER = range(STATES)

ROOM_C = 21.0
"""Stands in for the room temperature where an air flow multiplies it, to keep the model linear."""
GROUND_C = 18.0
EMITTER_UNIT = 20.0
"""W/m² per unit of the emitter's state, which then moves about as far as a temperature."""
FULL_OUTPUT = 50.0
"""W/m² that a modulated actuator is first assumed to deliver."""
MEASUREMENT_SD = 0.02
OFFSET_HOURS = 24.0
"""Time constant of the unmeasured heat gain that takes up what the model misses."""


@dataclass(frozen=True)
class Prior:
    """Normal on a parameter's scale, with its centre at the value ``typical``."""

    scale: Literal["log", "logit", "non-negative", "linear"]
    typical: float
    sd: float


_ZONE_PRIORS = {
    "c_air": Prior("log", 2e4, 1.0),
    "c_mass": Prior("log", 1.6e5, 1.0),
    "c_wall": Prior("log", 1e5, 0.7),
    "h_mass": Prior("log", 6.0, 1.0),
    "h_wall": Prior("log", 2.0, 1.0),
    "h_out": Prior("log", 0.6, 1.0),
    "h_air": Prior("log", 0.6, 1.0),
    "h_ground": Prior("non-negative", 0.0, 0.5),
    "lag_s": Prior("log", 1800.0, 1.0),
    "emitter_to_mass": Prior("logit", 0.3, 2.0),
    **{f"sun_{name}": Prior("non-negative", 0.01, 0.04) for name in SUN},
    "sun_to_mass": Prior("logit", 0.6, 1.5),
    "sun_on_wall": Prior("non-negative", 0.01, 0.03),
    "gains": Prior("non-negative", 0.7, 0.7),
    "gains_to_mass": Prior("logit", 0.25, 2.0),
    "occupied": Prior("linear", 0.0, 4.0),
    "wind": Prior("non-negative", 0.0, 0.06),
    "ventilation": Prior("linear", 0.0, 0.4),
    "air_base": Prior("linear", 0.0, 3.0),
    "mass_base": Prior("linear", 0.0, 3.0),
    # Noise, per root hour, in K for the states and in W/m² for the offset.
    "noise_air": Prior("log", 0.1, 1.5),
    "noise_mass": Prior("log", 0.05, 1.0),
    "noise_offset": Prior("log", 1.0, 1.5),
}


def priors(zone: int, zones: int, inputs: Sequence[Input]) -> dict[str, Prior]:
    """Every parameter of ``zone``, for a medium-weight building of any size."""
    table = {"size": Prior("log", 1 / zones, 2.0), **_ZONE_PRIORS}
    for j, source in enumerate(inputs):
        if zone in source.zones:
            if source.unit == "share":
                table[f"gain_{j}"] = Prior("log", FULL_OUTPUT / zones, 1.0)
                table |= _curve_priors(j, source) if zone == min(source.zones) else {}
            else:
                table[f"gain_{j}"] = Prior("log", 1 / len(source.zones), 0.3)
            table[f"direct_{j}"] = Prior("logit", 0.5, 2.5)
    for other in range(zones):
        if other != zone:
            table[f"h_zone_{other}"] = Prior("non-negative", 0.5 / (zones - 1), 0.7)
    return table


def _curve_priors(j: int, source: Input) -> dict[str, Prior]:
    """The parameters of :mod:`~cosim.identification.curves`: at first a straight line."""
    table = {
        f"onset_{j}": Prior("log", 1.0, 0.3),
        f"taper_{j}": Prior("log", 1.0, 0.5),
        f"weather_{j}": Prior("linear", 0.0, 0.015),
        f"choke_{j}": Prior("log", 0.3, 1.5),
    }
    return table | (
        {f"cooling_{j}": Prior("log", 1.0, 0.5)} if source.low < 0 < source.high else {}
    )


def model_channels(disturbance: Array) -> Array:
    """The MODEL_CHANNELS, from the CHANNELS in the last axis."""
    column = {name: disturbance[..., i] for i, name in enumerate(CHANNELS)}
    below_room = ROOM_C - column["temp_air"]
    column["wind_loss"] = column["wind_speed"] * below_room
    column["occupied_loss"] = column["occupied"] * below_room
    column["constant"] = np.ones_like(below_room)
    return np.stack([column[name] for name in MODEL_CHANNELS], axis=-1)


def continuous(p: Zone, zones: int, inputs: int) -> tuple[Array, Array]:
    """``A`` and ``B`` of one zone's ``x' = A x + B (inputs, channels, zones' air, offset)``."""
    neighbours = [p.get(f"h_zone_{other}", 0.0) for other in range(zones)]
    h_mass, h_wall, h_out, to_mass = p["h_mass"], p["h_wall"], p["h_out"], p["emitter_to_mass"]
    air_loss = h_mass + h_wall + p["h_air"] + sum(neighbours)
    A = np.array(
        [
            [-air_loss, h_mass, h_wall, (1 - to_mass) * EMITTER_UNIT],
            [h_mass, -h_mass - p["h_ground"], 0.0, to_mass * EMITTER_UNIT],
            [h_wall, 0.0, -h_wall - h_out, 0.0],
            [0.0, 0.0, 0.0, -EMITTER_UNIT],
        ]
    )
    columns: list[tuple[float, ...]] = []
    for j in range(inputs):
        heat, direct = p.get(f"gain_{j}", 0.0) / p["size"], p.get(f"direct_{j}", 0.0)
        columns.append((heat * direct, 0, 0, heat * (1 - direct)))
    columns.append((p["h_air"], 0, h_out, 0))
    for name in SUN:
        sun, on_wall = p[f"sun_{name}"], p["sun_on_wall"] if name == "ghi" else 0.0
        columns.append((sun * (1 - p["sun_to_mass"]), sun * p["sun_to_mass"], on_wall, 0))
    columns.append((p["gains"] * (1 - p["gains_to_mass"]), p["gains"] * p["gains_to_mass"], 0, 0))
    columns += [(air, 0, 0, 0) for air in (p["occupied"], -p["wind"], -p["ventilation"])]
    columns.append((p["air_base"], p["mass_base"] + p["h_ground"] * GROUND_C, 0, 0))
    columns += [(air, 0, 0, 0) for air in (*neighbours, 1.0)]
    inertia = np.array([[p["c_air"]], [p["c_mass"]], [p["c_wall"]], [p["lag_s"] * EMITTER_UNIT]])
    return A / inertia, np.array(columns).T / inertia


def noise(p: Zone, step_s: int) -> Array:
    """Standard deviation in one step of the four states, and last of the offset."""
    per_root_hour = [p["noise_air"], p["noise_mass"], p["noise_mass"], 1e-3, p["noise_offset"]]
    return np.array(per_root_hour) * np.sqrt(step_s / 3600)


def offset_decay(step_s: int) -> float:
    return float(np.exp(-step_s / (3600 * OFFSET_HOURS)))


def linear_model(network: Sequence[Zone], inputs: Sequence[Input], step_s: int) -> LinearModel:
    """All zones joined. The states are physical, so they mean the same in every refit."""
    zones, m, d = len(network), len(inputs), len(MODEL_CHANNELS)
    A = np.zeros((STATES * zones, STATES * zones))
    B = np.zeros((STATES * zones, m + d + zones))
    for z, parameters in enumerate(network):
        rows = slice(STATES * z, STATES * (z + 1))
        A[rows, rows], columns = continuous(parameters, zones, m)
        A[rows, AIR::STATES] += columns[:, m + d : -1]
        B[rows, : m + d] = columns[:, : m + d]
        B[rows, m + d + z] = columns[:, -1]
    A, B = discretise(A, B, step_s)
    sd = np.array([noise(parameters, step_s) for parameters in network])
    H = np.eye(STATES * zones)[AIR::STATES]
    return LinearModel(
        PeriodicSystem.of(A, B[:, :m], B[:, m : m + d], H, DAY_S // step_s),
        MODEL_CHANNELS,
        np.array([source.low for source in inputs]),
        np.array([source.high for source in inputs]),
        process_sd=sd[:, :STATES].ravel(),
        measurement_sd=MEASUREMENT_SD,
        offset=B[:, m + d :] * sd[:, STATES],
        offset_sd=1.0,
        offset_decay=offset_decay(step_s),
    )
