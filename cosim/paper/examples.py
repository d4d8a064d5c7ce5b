"""The two examples of Section VI, as printed and as this project calibrates them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cosim.arrays import Array, shaped
from cosim.disturbance.bases import Custom
from cosim.errors import InputError
from cosim.models.rc import PAPER_A, PAPER_B, PAPER_C, PAPER_INPUT_FACTOR, PAPER_START
from cosim.models.system import PeriodicSystem
from cosim.paper.task import Labels, Task
from cosim.planning.shifting.mismatch import Mismatch
from cosim.planning.tube.lqr import lqr_gain

SPRING_THETA_SCALE = 0.1
"""This project's calibration of the θ box, not the authors': as printed, Assumption 2 fails."""
PRINTED: dict[str, Any] = {
    "noise": (3, 5, 2),
    "prices": (1, 2),
    "bands": ((22, 26), (18, 30)),
    "set_points": (24, 20),
    "weights": (1, 0),
}
"""The building's numbers in the paper."""


def building(
    *,
    input_factor: float = PAPER_INPUT_FACTOR,
    theta_scale: float = 1.0,
    horizon: int = 16,
    start_spread: float = 0.0,
    mismatch: float = 0.0,
    noise: ArrayLike = PRINTED["noise"],
    prices: ArrayLike = PRINTED["prices"],
    bands: ArrayLike = PRINTED["bands"],
    set_points: ArrayLike = PRINTED["set_points"],
    weights: ArrayLike = PRINTED["weights"],
) -> Task:
    """The single-zone building. ``input_factor=1`` gives it as printed, which is infeasible.

    ``input_factor`` multiplies ``B``, and ``theta_scale`` the θ box about its middle. Every state
    starts within ``± start_spread`` K. With a ``mismatch``, a day may have the room's heat loss
    higher and the heater weaker by that share, or the reverse.

    ``noise`` bounds the white noise of the outdoor air, the sun and the gains. ``prices`` are those
    outside and within 10:00–16:00. ``bands`` and ``set_points`` are those within and outside
    08:00–18:00, in °C. ``weights`` are on the squared distance from the set point and on the
    squared input.
    """
    given = {"noise": noise, "prices": prices, "bands": bands, "set_points": set_points}
    own = {
        name: shaped(name, value, np.shape(PRINTED[name]))
        for name, value in (given | {"weights": weights}).items()
    }
    if np.shape(bands) != (2, 2) or np.shape(weights) != (2,):
        raise InputError(
            f"Give bands and weights in full, like the paper's {PRINTED['bands']} and "
            f"{PRINTED['weights']}."
        )
    changed = {name: v.tolist() for name, v in own.items() if not np.array_equal(v, PRINTED[name])}
    variant: dict[str, Any] = _variant(input_factor, theta_scale, start_spread, mismatch)
    variant |= {"changed": changed} if changed else {}
    T = 144
    B = input_factor * PAPER_B
    system = PeriodicSystem.of(PAPER_A, B, PAPER_C, [[1, 0, 0]], T)
    phase = np.arange(T)[:, None] / T
    working = _working(phase)
    price = np.where((phase >= 5 / 12) & (phase < 2 / 3), *own["prices"][::-1])
    low, high = np.array([[10, 14], [-6, -2], [0, 16], [0, 2], [6, 7]]).T
    middle, half = (high + low) / 2, theta_scale * (high - low) / 2
    loss = np.diag([1 - PAPER_A[0].sum(), 0.0, 0.0])
    return Task.of(
        system,
        bases=[Custom(np.ones_like, _sine), Custom(_triangle), Custom(np.ones_like, _working)],
        theta=(middle - half, middle + half),
        noise=own["noise"],
        start=PAPER_START,
        start_spread=start_spread,
        horizon=horizon,
        gain=lqr_gain(system, 10 * np.eye(3), np.eye(1)),
        mismatches=_either_way(mismatch, -loss, -B),
        u_min=-30,
        u_max=30,
        lower=np.where(working, *own["bands"][:, 0]),
        upper=np.where(working, *own["bands"][:, 1]),
        y_ref=np.where(working, *own["set_points"]),
        y_weight=own["weights"][0],
        u_weight=own["weights"][1],
        price_up=price,
        price_down=price,
        labels=Labels("building", ("room temperature",), ("heating",), "°C", 600, variant),
    )


def spring_mass(
    *,
    input_factor: float = 1.0,
    theta_scale: float = SPRING_THETA_SCALE,
    horizon: int = 4,
    start_spread: float = 0.0,
    mismatch: float = 0.0,
) -> Task:
    """The time-varying spring and mass. ``theta_scale=1`` gives it as printed.

    The arguments are as in :func:`building`. With a ``mismatch``, a day may have the spring
    stronger and the input weaker by that share, or the reverse.
    """
    variant = _variant(input_factor, theta_scale, start_spread, mismatch)
    T = 50
    spring = np.zeros((T, 2, 2))
    spring[:, 1, 0] = 0.1 * (1 - _sine(np.arange(T) / T))
    B = input_factor * np.array([[0.0], [0.1]])
    system = PeriodicSystem.of(spring + np.array([[1, 0.1], [0, 1]]), B, np.eye(2), np.eye(2), T)
    early = np.arange(T + 1)[:, None] < T / 2
    return Task.of(
        system,
        bases=[Custom(np.ones_like, _sine)] * 2,
        theta=(-0.1 * theta_scale, 0.1 * theta_scale),
        start=[3, 0],
        start_spread=start_spread,
        horizon=horizon,
        gain=lqr_gain(system, np.eye(2), np.eye(1)),
        mismatches=_either_way(mismatch, spring, -B),
        u_min=-10,
        u_max=10,
        u_weight=1,
        lower=np.where(early, [-1, -3], [-4, -3]),
        upper=np.where(early, [4, 3], [1, 3]),
        y_ref=np.where(early, [2, 0], [-2, 0]),
        y_weight=[1, 0],
        labels=Labels("spring-mass system", ("position", "velocity"), ("force",), variant=variant),
    )


def _sine(phase: Array) -> Array:
    return np.sin(2 * np.pi * phase)


def _triangle(phase: Array) -> Array:
    return np.maximum(1 - np.abs(4 * phase - 2), 0)


def _working(phase: Array) -> Array:
    return np.where((phase >= 1 / 3) & (phase < 3 / 4), 1.0, 0.0)


def _either_way(share: float, dA: Array, dB: Array) -> list[Mismatch]:
    return [Mismatch(sign * share * dA, sign * share * dB) for sign in (1, -1) if share]


def _variant(
    input_factor: float, theta_scale: float, start_spread: float, mismatch: float
) -> dict[str, float]:
    if not 0 < input_factor < np.inf:
        raise InputError(f"The input factor must be a number above 0, not {input_factor:g}.")
    if not 0 <= theta_scale < np.inf:
        raise InputError(f"The θ scale must be a number of 0 or more, not {theta_scale:g}.")
    if not 0 <= mismatch < 1:
        raise InputError(f"The mismatch is a share from 0 to below 1, not {mismatch:g}.")
    return {
        "input_factor": input_factor,
        "theta_scale": theta_scale,
        "start_spread": start_spread,
        "mismatch": mismatch,
    }
