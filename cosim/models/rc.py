"""The built-in linear buildings. Heat flows are in W per m² of floor, temperatures in °C."""

from dataclasses import dataclass

import numpy as np

from cosim.arrays import Array
from cosim.errors import InputError
from cosim.models.linear import LinearModel
from cosim.models.system import PeriodicSystem, discretise
from cosim.units import DAY_S

PAPER_A = np.array([[0.8511, 0.0541, 0.0707], [0.1293, 0.8635, 0.0055], [0.0989, 0.0032, 0.7541]])
PAPER_B = np.array([[0.0035], [0.0003], [0.0002]])
PAPER_C = 1e-3 * np.array(
    [[22.2170, 1.7912, 42.2123], [1.5376, 0.6944, 2.9214], [103.1813, 0.1032, 196.0444]]
)
PAPER_START = np.array([19.0, 19.0, 15.0])
PAPER_INPUT_FACTOR = 70.0
"""This project's calibration of ``B``, not the authors': as printed, 22 °C cannot be reached."""

OFFICE_START = np.array([20.0, 20.0, 15.0])


@dataclass(frozen=True)
class Office:
    """The reference office: room air (1), inner mass (2) and outer wall (3).

    ::

        c1 T1' = h12 (T2 - T1) + h13 (T3 - T1) + h1o (Tout - T1) + sun_air S + G + (1 - slab) Q
        c2 T2' = h12 (T1 - T2) + sun_mass S + slab Q
        c3 T3' = h13 (T1 - T3) + h3o (Tout - T3)

    with ``Q = heater u``. Capacities are in J/(m² K), conductances in W/(m² K).
    """

    c1: float = 3e4
    c2: float = 2.5e5
    c3: float = 1.2e5
    h12: float = 9.0
    h13: float = 2.5
    h3o: float = 0.45
    h1o: float = 0.9
    sun_air: float = 0.03
    sun_mass: float = 0.05
    slab: float = 0.0
    """Share of the heat flow that enters the inner mass."""
    heater: float = 1.0
    """Share of the commanded heat flow that arrives."""
    u_max: float = 60.0

    def continuous(self) -> tuple[Array, Array]:
        """``A`` and ``B`` of ``x' = A x + B (u, Tout, S, G)``."""
        conductance = np.array(
            [
                [-self.h12 - self.h13 - self.h1o, self.h12, self.h13],
                [self.h12, -self.h12, 0.0],
                [self.h13, 0.0, -self.h13 - self.h3o],
            ]
        )
        gains = np.array(
            [
                [self.heater * (1 - self.slab), self.h1o, self.sun_air, 1.0],
                [self.heater * self.slab, 0.0, self.sun_mass, 0.0],
                [0.0, self.h3o, 0.0, 0.0],
            ]
        )
        capacity = np.array([[self.c1], [self.c2], [self.c3]])
        return conductance / capacity, gains / capacity


def office_model(office: Office, step_s: int = 600, zones: int = 1) -> LinearModel:
    """``zones`` equal offices in a row, each joined to the next by 1 W/(m² K) between their air.

    Each zone has its own input, per m² of the whole floor. Along the row, the sun's share falls
    from the office's own to a third of it, so the zones need different inputs.
    """
    A1, B1 = office.continuous()
    eye, air = np.eye(zones), np.diag([1.0, 0.0, 0.0])
    neighbours = np.eye(zones, k=1) + np.eye(zones, k=-1)
    coupling = neighbours - np.diag(neighbours.sum(axis=1))
    sun = np.linspace(1.0, 1 / 3, zones)
    rates = (
        np.kron(eye, A1) + np.kron(coupling, air) / office.c1,
        np.hstack(
            [np.kron(eye, B1[:, :1]) * zones, np.vstack([B1[:, 1:] * [1, s, 1] for s in sun])]
        ),
    )
    A, BC = discretise(*rates, step_s)
    H = np.kron(eye, air[:1])
    system = PeriodicSystem.of(A, BC[:, :zones], BC[:, zones:], H, DAY_S // step_s)
    limit = np.full(zones, office.u_max / zones)
    return LinearModel(
        system, ("temp_air", "wall", "gains"), -limit, limit, np.full(3 * zones, 0.01), rates=rates
    )


def paper_model(step_s: int = 600, input_factor: float = PAPER_INPUT_FACTOR) -> LinearModel:
    """The building of Shi, Lian and Jones, for real weather.

    Its sun is GHI / 50 and its gains are half the schedule's, which puts both in the paper's
    ranges.
    """
    if step_s != 600:
        raise InputError(f"The 'paper' plant is defined for a 600 s step only, not {step_s} s.")
    C = PAPER_C * [1.0, 1 / 50, 0.5]
    system = PeriodicSystem.of(PAPER_A, input_factor * PAPER_B, C, [[1, 0, 0]], DAY_S // step_s)
    limit = np.array([30.0])
    return LinearModel(system, ("temp_air", "ghi", "gains"), -limit, limit, np.full(3, 0.01))
