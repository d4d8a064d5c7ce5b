"""The temperatures of a linear plant between the ends of its steps, in closed form."""

import math
from collections.abc import Sequence

import numpy as np

from cosim.arrays import Array
from cosim.models.linear import LinearModel
from cosim.models.system import discretise
from cosim.signals import CHANNELS

LONGEST_PART_S = 60


class Course:
    """Follows the plant from ``start``, a day at a time, whichever engine steps it.

    Each of ``models`` holds from its step, which is a midnight, and has ``rates``.
    """

    def __init__(
        self, models: Sequence[tuple[int, LinearModel]], start: Array, step_s: int
    ) -> None:
        self._due, self._x, self._step_s = dict(models), start.astype(float), step_s
        parts = math.ceil(step_s / LONGEST_PART_S)
        self._shares = np.arange(1, parts + 1) / parts

    def day(self, k: int, applied: Array, disturbance: Array, ends: Array) -> Array:
        """The temperatures after each part of each step from ``k``: (steps, parts, zones).

        They pass through ``ends``, the plant's own at the day's ``steps + 1`` instants.
        """
        if k in self._due:
            self._follow(self._due[k], len(applied))
        inputs = np.hstack([applied[:, : self._inputs], disturbance[:, self._columns]])
        states = np.vstack([self._x, inputs @ self._B.T])
        for doubling, power in enumerate(self._powers):  # x[k] = Σ A^j forcing[k - j]
            states[2**doubling :] += states[: -(2**doubling)] @ power.T
        self._x = states[-1]
        bow = np.hstack([states[:-1], inputs]) @ self._bow.T
        share = self._shares[:, None]
        chord = ends[:-1, None] * (1 - share) + ends[1:, None] * share
        return chord + bow.reshape(chord.shape)

    def _follow(self, model: LinearModel, steps: int) -> None:
        assert model.rates is not None
        self._inputs = model.system.inputs
        self._columns = [CHANNELS.index(name) for name in model.channels]
        A, B = discretise(*model.rates, self._step_s / len(self._shares))
        first = moved = np.eye(len(A), len(A) + B.shape[1])
        H, seen = model.system.H, []
        for _ in self._shares:
            moved = A @ moved + np.hstack([np.zeros_like(A), B])
            seen.append(H @ moved)
        share = self._shares[:, None, None]
        self._bow = np.vstack(list(seen - (H @ first * (1 - share) + seen[-1] * share)))
        self._powers, self._B = [moved[:, : len(A)]], moved[:, len(A) :]
        while 2 ** len(self._powers) <= steps:
            self._powers.append(self._powers[-1] @ self._powers[-1])
