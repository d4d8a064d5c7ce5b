"""What a controller intends after its last step. :class:`cosim.Plan` shows it with its dates."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple, Self

import numpy as np

from cosim.arrays import Array


class Limit(NamedTuple):
    """A comfort limit that holds from the instant ``first`` to ``last``, in steps from now."""

    zone: int
    side: Literal["lower", "upper"]
    value: float
    first: int
    last: int
    binds: tuple[int, int]
    """The first and the last instant at which it matters to the plan."""


@dataclass(frozen=True, eq=False)
class Intent:
    """Row ``i`` is the ``i``-th step from the one just decided, and temperatures are at its start.

    A command is NaN where it is left to the plant, or is decided only when its step comes.
    """

    commands: Array
    temperature: Array
    low: Array
    high: Array
    reason: str
    limit: Limit | None = None
    """The one that ``reason`` names."""
    state: dict[str, float] = field(default_factory=dict)
    theta: dict[str, tuple[Array, Array]] = field(default_factory=dict)
    """Each channel's mean and covariance."""
    stored_days: dict[int, float] = field(default_factory=dict)
    """Weights, by how many days ago each was."""
    stores: dict[str, Array] = field(default_factory=dict)
    """The stores' columns of a plan, by their names."""

    @classmethod
    def unplanned(cls, controller: str, command: Array, temperature: Array) -> Self:
        """Of a step that was decided without a plan. NaN leaves it to the plant's own controls."""
        reason = f"'{controller}' decided this step by its own rule, and has no plan to show."
        if np.isnan(command).all():
            reason = "The building's own controls ran this step."
        return cls(command[None], temperature[None], temperature[None], temperature[None], reason)

    def noted(self, sentence: str) -> Self:
        return replace(self, reason=f"{self.reason} {sentence}".lstrip())

    def commanding(self, first: Array, later: Iterable[Array]) -> Self:
        return replace(self, commands=np.array([first, *later]))


class Outline:
    """An intent that is worked out only if someone asks, since that takes a solve.

    A run makes one every midnight. ``work`` must hold copies of all that later steps change.
    """

    def __init__(self, work: Callable[[], Intent]) -> None:
        self._work = work

    @cached_property
    def intent(self) -> Intent:
        return self._work()

    def then(self, change: Callable[[Intent], Intent]) -> "Outline":
        return Outline(lambda: change(self.intent))

    def noted(self, sentence: str) -> "Outline":
        return self.then(lambda intent: intent.noted(sentence))
