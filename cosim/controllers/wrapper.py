"""A controller around another one, which changes what that one is told or what it commands."""

from typing import Any

from cosim.arrays import Array, State
from cosim.signals import Controller, Outlook, Reading


class Wrapper:
    """Passes everything on. A subclass saves its own state under a key beside the inner one's, and
    does without it when loading, so that what was learned serves with and without the wrapper."""

    def __init__(self, inner: Controller) -> None:
        self.inner = inner

    def step(
        self, k: int, reading: Reading, disturbance: Array | None, outlook: Outlook
    ) -> Array | None:
        return self.inner.step(k, reading, disturbance, outlook)

    def trace(self) -> dict[str, float]:
        return self.inner.trace()

    def day_summary(self) -> dict[str, float | str]:
        return self.inner.day_summary()

    def save(self) -> State:
        return self.inner.save()

    def load(self, state: State, *, resume: bool) -> None:
        self.inner.load(state, resume=resume)

    def __getattr__(self, name: str) -> Any:
        """What only some controllers have, such as ``notes`` and ``model_fit``."""
        if name.startswith("_") or name == "inner":
            raise AttributeError(name)
        return getattr(self.inner, name)
