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

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from cosim.arrays import Array
from cosim.identification.log import Input
from cosim.models.linear import LinearModel
from cosim.models.system import PeriodicSystem, discretise
from cosim.signals import CHANNELS
from cosim.units import DAY_S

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
"""The least noise that a sensor is taken to have, in K."""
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
    **{f"sun_{name}": Prior("non-negative", 0.01, 0.06) for name in SUN},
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


def priors(
    zone: int, zones: int, inputs: Sequence[Input], neighbours: Sequence[int]
) -> dict[str, Prior]:
    """Every parameter of ``zone``, for a medium-weight building of any size."""
    table = {"size": Prior("log", 1 / zones, 2.0), **_ZONE_PRIORS}
    for j, source in enumerate(inputs):
        if zone in source.zones:
            if source.unit == "share":
                table[f"gain_{j}"] = Prior("log", FULL_OUTPUT / zones, 1.0)
                table |= _curve_priors(j, source) if zone == min(source.zones) else {}
            else:
                table[f"gain_{j}"] = Prior("log", 1 / len(source.zones), 0.3)
                if source.yields and zone == min(source.zones):
                    curve = _curve_priors(j, source).items()
                    table |= {k: v for k, v in curve if k.startswith(("weather", "cooling"))}
            table[f"direct_{j}"] = Prior("logit", 0.5, 2.5)
    for other in neighbours:
        table[f"h_zone_{other}"] = Prior("non-negative", 0.5 / len(neighbours), 0.7)
    return table


def numbered(zone: Mapping[str, Any], name: str) -> list[int]:
    """The inputs of a zone, for the name ``gain``, or its neighbours, for ``h_zone``."""
    ends = (key.removeprefix(f"{name}_") for key in zone)
    return sorted(int(end) for end in ends if end.isdecimal())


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


def continuous(p: Mapping[str, Any]) -> tuple[Array, Array]:
    """``A`` and ``B`` of one zone's ``x' = A x + B (own inputs, channels, neighbours, offset)``.

    If the parameters are arrays, their axes come first.
    """
    neighbours = [p[f"h_zone_{other}"] for other in numbered(p, "h_zone")]
    h_mass, h_wall, h_out, to_mass = p["h_mass"], p["h_wall"], p["h_out"], p["emitter_to_mass"]
    columns: list[dict[int, Any]] = [
        {AIR: -h_mass - h_wall - p["h_air"] - sum(neighbours), MASS: h_mass, WALL: h_wall},
        {AIR: h_mass, MASS: -h_mass - p["h_ground"]},
        {AIR: h_wall, WALL: -h_wall - h_out},
        {AIR: (1 - to_mass) * EMITTER_UNIT, MASS: to_mass * EMITTER_UNIT, EMITTER: -EMITTER_UNIT},
    ]
    for j in numbered(p, "gain"):
        heat, direct = p[f"gain_{j}"] / p["size"], p[f"direct_{j}"]
        columns.append({AIR: heat * direct, EMITTER: heat * (1 - direct)})
    columns.append({AIR: p["h_air"], WALL: h_out})
    for name in SUN:
        sun, on_wall = p[f"sun_{name}"], p["sun_on_wall"] if name == "ghi" else 0.0
        stored = sun * p["sun_to_mass"]
        columns.append({AIR: sun - stored, MASS: stored, WALL: on_wall})
    stored = p["gains"] * p["gains_to_mass"]
    columns.append({AIR: p["gains"] - stored, MASS: stored})
    columns += [{AIR: air} for air in (p["occupied"], -p["wind"], -p["ventilation"])]
    columns.append({AIR: p["air_base"], MASS: p["mass_base"] + p["h_ground"] * GROUND_C})
    columns += [{AIR: air} for air in (*neighbours, 1.0)]
    both = np.zeros((*np.shape(h_mass), STATES, len(columns)))
    for c, column in enumerate(columns):
        for row, value in column.items():
            both[..., row, c] = value
    inertia = [p["c_air"], p["c_mass"], p["c_wall"], p["lag_s"] * EMITTER_UNIT]
    both /= np.stack(inertia, axis=-1)[..., None]
    return both[..., :STATES], both[..., STATES:]


def noise(p: Mapping[str, Any], step_s: int) -> Array:
    """Standard deviation in one step of the four states, and last of the offset."""
    per_root_hour = [p["noise_air"], p["noise_mass"], p["noise_mass"], 1e-3, p["noise_offset"]]
    return np.array(np.broadcast_arrays(*per_root_hour)) * np.sqrt(step_s / 3600)


def offset_decay(step_s: int) -> float:
    return float(np.exp(-step_s / (3600 * OFFSET_HOURS)))


def linear_model(
    network: Sequence[Zone], inputs: Sequence[Input], step_s: int, sensor_sd: float = MEASUREMENT_SD
) -> LinearModel:
    """All zones joined. The states are physical, so they mean the same in every refit.

    Within one step heat goes no further than to a neighbour, which keeps the matrices sparse.
    """
    zones, m, d = len(network), len(inputs), len(MODEL_CHANNELS)
    A = np.zeros((STATES * zones, STATES * zones))
    B = np.zeros((STATES * zones, m + d + zones))
    near = np.eye(zones, dtype=bool)
    for z, parameters in enumerate(network):
        rows = slice(STATES * z, STATES * (z + 1))
        own, others = numbered(parameters, "gain"), np.array(numbered(parameters, "h_zone"), int)
        A[rows, rows], columns = continuous(parameters)
        A[rows, STATES * others + AIR] = columns[:, len(own) + d : -1]
        B[rows, [*own, *range(m, m + d)]] = columns[:, : len(own) + d]
        B[rows, m + d + z] = columns[:, -1]
        near[z, others] = True
    A, B = discretise(A, B, step_s)
    near = near.repeat(STATES, axis=0)
    # What is cut off goes to the zone's own air, so that equal temperatures stay in balance.
    far = A * ~near.repeat(STATES, axis=1)
    far_heat = far.reshape(len(A), zones, STATES)[..., :EMITTER].sum(axis=(1, 2))
    A -= far
    A[np.arange(len(A)), np.arange(len(A)) // STATES * STATES + AIR] += far_heat
    B[:, :m] *= np.column_stack([near[:, source.zones].any(axis=1) for source in inputs])
    B[:, m + d :] *= near
    sd = np.array([noise(parameters, step_s) for parameters in network])
    H = np.eye(STATES * zones)[AIR::STATES]
    return LinearModel(
        PeriodicSystem.of(A, B[:, :m], B[:, m : m + d], H, DAY_S // step_s),
        MODEL_CHANNELS,
        np.array([source.low for source in inputs]),
        np.array([source.high for source in inputs]),
        process_sd=sd[:, :STATES].ravel(),
        measurement_sd=sensor_sd,
        offset=B[:, m + d :] * sd[:, STATES],
        offset_sd=1.0,
        offset_decay=offset_decay(step_s),
    )
