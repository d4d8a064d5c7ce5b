"""Shapes that a day's disturbance is made of: ``w(t) = Φ(t) θ``.

Each is a function of the day's phase, ``t / T``, which runs from 0 to 1.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from cosim.arrays import Array
from cosim.errors import InputError

MAX_SIZE = 288
"""The most functions in a basis that is named in a scenario."""


class Basis(Protocol):
    def matrix(self, period: int) -> Array:
        """``Φ``: a row per step of the day and a column per entry of θ."""


def _phase(period: int) -> Array:
    return np.arange(period)[:, None] / period


@dataclass(frozen=True)
class Fourier:
    """A constant, then a sine and a cosine for each harmonic up to ``order``.

    ``ramp`` adds a straight line, since a real day does not end where it began.
    """

    order: int
    ramp: bool = False

    def matrix(self, period: int) -> Array:
        phase = _phase(period)
        angle = 2 * np.pi * phase * np.arange(1, self.order + 1)
        waves = np.stack([np.sin(angle), np.cos(angle)], axis=2).reshape(period, -1)
        return np.hstack([np.ones_like(phase), waves, *([phase - 0.5] if self.ramp else [])])


@dataclass(frozen=True)
class Triangular:
    """Triangles that peak at the ends of ``pieces`` equal parts of the day: a broken line."""

    pieces: int

    def matrix(self, period: int) -> Array:
        return np.maximum(1 - np.abs(_phase(period) * self.pieces - np.arange(self.pieces + 1)), 0)


@dataclass(frozen=True)
class Square:
    """A square pulse over each of ``pieces`` equal parts of the day."""

    pieces: int

    def matrix(self, period: int) -> Array:
        return np.eye(self.pieces)[np.arange(period) * self.pieces // period]


@dataclass(frozen=True)
class Haar:
    """A constant, then the Haar wavelets of ``levels`` scales: ``2 ** levels`` functions."""

    levels: int

    def matrix(self, period: int) -> Array:
        columns = [np.ones((period, 1))]
        for level in range(self.levels):
            halves = Square(2 ** (level + 1)).matrix(period)
            columns.append(halves[:, ::2] - halves[:, 1::2])
        return np.hstack(columns)


class Custom:
    """Your own shapes. Each function takes an array of phases and returns as many values."""

    def __init__(self, *functions: Callable[[Array], ArrayLike]) -> None:
        if not functions:
            raise InputError("A basis needs at least one function of the day's phase.")
        self.functions = functions

    def matrix(self, period: int) -> Array:
        columns = [np.asarray(f(_phase(period)[:, 0]), dtype=float) for f in self.functions]
        for j, column in enumerate(columns):
            if column.shape not in ((), (period,)) or not np.isfinite(column).all():
                raise InputError(
                    f"Function {j + 1} of the basis must return one finite number per phase."
                )
        return np.column_stack([np.broadcast_to(column, period) for column in columns])


@dataclass(frozen=True, eq=False)
class Tabulated:
    """A matrix whose rows divide the day evenly, each holding until the next. A scenario keeps
    any basis in this form, since it runs no code."""

    rows: Array

    def __post_init__(self) -> None:
        if self.rows.shape[1] > MAX_SIZE or not self.rows.any():
            raise InputError(
                f"A basis has a row per step of the day, and 1 to {MAX_SIZE} columns that are not "
                f"all zero. This one has the shape {self.rows.shape}."
            )

    def matrix(self, period: int) -> Array:
        return self.rows[np.arange(period) * len(self.rows) // period]


_NAMED: dict[str, tuple[Callable[[int], Basis], int, int]] = {
    "fourier": (Fourier, 0, MAX_SIZE // 2 - 1),
    "fourier+ramp": (lambda order: Fourier(order, ramp=True), 0, MAX_SIZE // 2 - 1),
    "triangular": (Triangular, 1, MAX_SIZE - 1),
    "square": (Square, 1, MAX_SIZE),
    "haar": (Haar, 0, 8),
}


def parse_basis(text: str | Sequence[Sequence[float]]) -> Basis:
    """The basis that a scenario names, as in ``fourier:6`` or ``square:48``, or tabulates."""
    if not isinstance(text, str):
        return Tabulated(np.array(text))
    name, _, number = (part.strip() for part in text.lower().partition(":"))
    if name not in _NAMED or not number.isdecimal():
        raise InputError(
            f"'{text}' is not a basis. Write one of {', '.join(_NAMED)}, then a colon and its "
            "size, as in 'fourier:6'."
        )
    make, least, most = _NAMED[name]
    if len(number) > 4 or not least <= int(number) <= most:
        raise InputError(f"The size of a '{name}' basis must be {least} to {most}, not {number}.")
    return make(int(number))


def default_basis(channel: str) -> Basis:
    """The paper's three shapes, refined: waves for the air, triangles for sun and wind, and
    squares for schedules."""
    if channel == "temp_air":
        return Fourier(6, ramp=True)
    if channel.startswith(("ghi", "wall", "wind")):
        return Triangular(24)
    return Square(48)
