"""A building as the matrices that its user gives: their checks, and the model that they make."""

from dataclasses import dataclass

import numpy as np

from cosim.arrays import Array
from cosim.errors import InputError
from cosim.models.linear import LinearModel
from cosim.models.system import PeriodicSystem, discretise
from cosim.units import DAY_S

REST_C = 20.0
QUICKEST_S = 600.0
"""No building settles faster. One that does has its rates per hour or per minute."""
PROCESS_SD_K = 0.01
"""Each state's unexplained change in a step, as in the reference office."""
_DOUBLINGS = 16
"""They sum the response over 2¹⁶ steps, which is 45 days at the least."""
_TEMPERATURE_LIKE = 0.5
"""States are taken for temperatures if at rest they are all within this share of the outdoors."""


@dataclass(frozen=True, eq=False)
class Given:
    """``x' = A x + B (u, w)`` and ``y = C x``. With ``dt`` in seconds, ``x'`` is the next state."""

    A: Array
    B: Array
    C: Array
    channels: tuple[str, ...]
    """The names of ``w``."""
    dt: float | None = None

    @property
    def inputs(self) -> int:
        return self.B.shape[1] - len(self.channels)

    def check(self) -> None:
        n, d = len(self.A), len(self.channels)
        for name, fits, wanted in (
            ("A", self.A.shape[1] == n, f"({n}, {n}), a row and a column per state"),
            ("B", len(self.B) == n, f"({n}, {self.B.shape[1]}), a row per state"),
            (
                "B",
                self.inputs > 0,
                f"({n}, {d + 1}) or wider: a column per heat flow, then one per disturbance",
            ),
            ("C", self.C.shape[1] == n, f"({len(self.C)}, {n}), a column per state"),
        ):
            if not fits:
                shape = getattr(self, name).shape
                raise InputError(f"{name} must have the shape {wanted}, but has {shape}.")
        poles = np.linalg.eigvals(self.A)
        rate = np.log(np.abs(poles).max() + 1e-300) / self.dt if self.dt else poles.real.max()
        if rate > -1e-12:
            hint = "is continuous, leave out dt" if self.dt else "is discrete, give dt in seconds"
            raise InputError(f"A is not stable, but a building left alone settles. If it {hint}.")
        if -1 / rate < QUICKEST_S:
            raise InputError(
                f"The slowest time constant of A is {-1 / rate:.3g} s, which is no building's. "
                + ("Give dt in seconds." if self.dt else "Give A and B per second.")
            )
        if (weak := np.flatnonzero(self.gains()[:, : self.inputs].max(axis=0) <= 0)).size:
            raise InputError(
                f"Column {weak[0] + 1} of B warms no zone. The heat flows come first, and are "
                "positive for heating."
            )

    def gains(self) -> Array:
        """The steady rise of each zone for a unit of each input and disturbance."""
        return self.C @ self._steady()

    def rest(self) -> Array:
        """The state per K of a steady outdoor temperature. Without one, per K of all rooms."""
        if "temp_air" in self.channels:
            return self._steady()[:, self.inputs + self.channels.index("temp_air")]
        ones = np.ones(len(self.A))
        return ones + np.linalg.pinv(self.C) @ (1 - self.C @ ones)

    def _steady(self) -> Array:
        still = np.eye(len(self.A)) * bool(self.dt)
        return np.asarray(np.linalg.solve(still - self.A, self.B), float)

    def held(self, step_s: int) -> tuple[Array, Array]:
        """``A`` and ``B`` over a step in which the inputs are constant."""
        if not self.dt:
            return discretise(self.A, self.B, step_s)
        if not np.isclose((count := round(step_s / self.dt)) * self.dt, step_s):
            raise InputError(
                f"The model's dt is {self.dt:g} s, and the run's step of {step_s} s is no multiple "
                "of it. Set [run] step_s to one, or give the model in continuous time."
            )
        A = np.linalg.matrix_power(self.A, count)
        return A, self._steady() - A @ self._steady()

    def coordinates(self, step_s: int) -> Array:
        """``T``, so that the states ``T x`` are alike in size and equal at rest, as temperatures
        are. The estimator's noise levels and first guess assume that; a realisation need not."""
        rest, eye = self.rest(), np.eye(len(self.A))
        if np.abs(rest - 1).max() <= _TEMPERATURE_LIKE or not rest.any():
            return eye
        A, B = self.held(step_s)
        B = B / np.maximum(np.abs(self.gains()).max(axis=0), 1e-300)
        gramian = B @ B.T
        for _ in range(_DOUBLINGS):  # Unlike a Lyapunov solver, this minds no state's scale.
            gramian, A = gramian + A @ gramian @ A.T, A @ A
        size = np.sqrt(np.abs(gramian.diagonal()))
        scale = 1 / np.where(size > 0, size, 1.0)
        scale *= np.sqrt(len(A)) / np.linalg.norm(scale * rest)
        normal = scale * rest - 1
        if np.allclose(normal, 0):
            return eye * scale
        return (eye - 2 * np.outer(normal, normal) / (normal @ normal)) * scale

    def model(self, step_s: int, u_min: Array, u_max: Array) -> LinearModel:
        """In :meth:`coordinates`."""
        T, m, (A, B) = self.coordinates(step_s), self.inputs, self.held(step_s)
        back, B = np.linalg.inv(T), T @ B
        system = PeriodicSystem.of(T @ A @ back, B[:, :m], B[:, m:], self.C @ back, DAY_S // step_s)
        rates = None if self.dt else (T @ self.A @ back, T @ self.B)
        noise = np.full(len(A), PROCESS_SD_K)
        return LinearModel(system, self.channels, u_min, u_max, noise, rates=rates)
