"""A large system as parts that are planned apart, each with its neighbours' last plans.

A part is one or more outputs, with the inputs that serve them and the states that move them most.
The *folded* system has no term between parts: each takes its neighbours to move as it does itself.
The true next state is the folded one plus the *exchange*, ``(A - A_folded) x + (B - B_folded) u``,
which the controller treats as a known disturbance. So a solve grows only with the parts' number.
"""

from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from cosim.arrays import Array
from cosim.models.system import PeriodicSystem

MANY_STATES = 24
"""Up to this, one dense problem is as quick."""
_SHARED = 0.25
"""An input joins the outputs that it moves by this share of the one that it moves most."""

Labels = NDArray[np.int64]


class Parts(NamedTuple):
    """The part of each state, input and output."""

    states: Labels
    inputs: Labels
    outputs: Labels

    @classmethod
    def whole(cls, system: PeriodicSystem) -> "Parts":
        sizes = system.states, system.inputs, system.outputs
        return cls(*(np.zeros(size, np.int64) for size in sizes))

    @classmethod
    def of(cls, system: PeriodicSystem) -> "Parts":
        """One part only, for a small or a time-varying system."""
        if system.states <= MANY_STATES or not system.invariant:
            return cls.whole(system)
        A, B, H = system.A[0], system.B[0], system.H
        # Each output's response, with every output held at 0 meanwhile: no heat passes through.
        hidden = np.eye(len(A)) - np.linalg.pinv(H) @ H
        seen = np.linalg.solve(np.eye(len(A)) - (hidden @ A).T, (H @ A).T).T
        moves = np.abs((H + seen @ hidden) @ B)
        joined = (moves >= _SHARED * moves.max(axis=0)) & (moves > 0)
        if sorted(moves.argmax(axis=0)) == list(range(len(H))):
            # Each output has one input of its own. Light neighbours would chain them all together.
            joined = moves == moves.max(axis=0)
        outputs = scipy.sparse.csgraph.connected_components(joined @ joined.T, directed=False)[
            1
        ].astype(np.int64)
        owner = np.where(H.any(axis=0), np.abs(H).argmax(axis=0), np.abs(seen).argmax(axis=0))
        return cls(outputs[owner], outputs[moves.argmax(axis=0)], outputs)

    @property
    def number(self) -> int:
        return int(self.outputs.max()) + 1

    def spans(self) -> Labels:
        """For each state, then input, then output: where its part's three kinds begin and end."""
        bounds = np.zeros((self.number, 6), np.int64)
        for part, row in enumerate(bounds):
            for kind, labels in enumerate(self):
                if (found := np.flatnonzero(labels == part)).size:
                    row[2 * kind : 2 * kind + 2] = found[0], found[-1] + 1
        return bounds[np.concatenate(self)]

    def folded(self, system: PeriodicSystem) -> PeriodicSystem:
        if self.number == 1:
            return system
        A, B, H = system.A[0], system.B[0], system.H
        inverse = np.linalg.pinv(H)
        hidden = np.eye(len(A)) - inverse @ H
        together = np.linalg.solve(np.eye(len(A)) - hidden @ A, inverse.sum(axis=1))
        own = self.states[:, None] == self.states
        level = (self.states[:, None] == self.outputs) / np.bincount(self.outputs)[self.outputs] @ H
        A = A * own + ((A * ~own) @ together)[:, None] * level
        B = B * (self.states[:, None] == self.inputs)
        A, B = (np.broadcast_to(M, (system.period, *M.shape)) for M in (A, B))
        return PeriodicSystem(A, B, system.C, H)


class Exchange:
    """What passes between the parts in a step."""

    def __init__(self, system: PeriodicSystem, folded: PeriodicSystem) -> None:
        self._A, self._B = (system.A[0] - folded.A[0]).T, (system.B[0] - folded.B[0]).T

    def __call__(self, x: Array, u: Array) -> Array:
        """Of one state and input, or of rows of them."""
        return x @ self._A + u @ self._B
