"""The ways in which a building may have left its model, each as a share of what the model says.

They are, in this order: the effect of each input, the heat lost to outdoors, and the sun's heat.
The next state is linear in all of them, so least squares finds them.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cosim.arrays import Array
from cosim.estimation.unmeasured_gains import heat_entry
from cosim.models.linear import LinearModel

MATERIAL = 0.05
"""A smaller share is not worth a new model, nor a word."""
LEAST = -0.9
"""A dead heater keeps a tenth of its effect, so that it is still tried and its repair is seen."""


class Deviations:
    def __init__(self, model: LinearModel) -> None:
        self.model, system = model, model.system
        self._outdoors = np.array([name == "temp_air" for name in model.channels], float)
        self._sun = np.array([name.startswith(("ghi", "wall")) for name in model.channels], float)
        entry, H = heat_entry(model), system.H
        steady = H @ np.linalg.pinv(np.eye(system.states) - system.A[0])
        # The heat that holds each room as much warmer as a kelvin outdoors would make it.
        loss = np.linalg.pinv(steady @ entry) @ steady @ system.C[0] @ self._outdoors
        self._leak = entry * loss.clip(min=0)
        self._heating = system.B[0] * (entry.T @ system.B[0]).any(axis=0)
        """``B`` without the inputs that reach no room."""

    def effects(self, y: Array, v: Array, w: Array) -> Array:
        """What each adds to the next state, by step, state and deviation."""
        system = self.model.system
        leak = ((w @ self._outdoors)[:, None] - y) @ self._leak.T
        return np.dstack([self._heating * v[:, None], leak, system.C @ (w * self._sun)[..., None]])

    def applied(self, shares: Array) -> LinearModel:
        """The model of a building that deviates so."""
        if not shares.any():
            return self.model
        system, leak = self.model.system, shares[-2] * self._leak
        C = system.C * (1 + shares[-1] * self._sun) + np.outer(leak.sum(axis=1), self._outdoors)
        changed = replace(system, A=system.A - leak @ system.H, B=system.B * (1 + shares[:-2]), C=C)
        return replace(self.model, system=changed, rates=None)


def in_words(shares: Array, cools: Array, names: Sequence[str]) -> list[str]:
    """A clause for each material share. ``cools`` and ``names`` are of the inputs."""
    subjects = [
        f"the {'cooler' if cooling else 'heater'}{f' {name!r}' * (len(names) > 1)} gives {{}}"
        for name, cooling in zip(names, cools, strict=True)
    ]
    subjects += ["the building loses {} heat to outdoors", "the sun brings in {} heat"]
    return [
        subject.replace("{}", _amount(share))
        for subject, share in zip(subjects, shares.tolist(), strict=True)
        if abs(share) >= MATERIAL
    ]


def _amount(share: float) -> str:
    size = "at least" if share <= LEAST else "about"
    return f"{size} {5 * round(20 * abs(share))} % {'more' if share > 0 else 'less'}"
