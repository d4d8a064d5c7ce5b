"""What every controller has. Only ``step`` must be written."""

from abc import ABC, abstractmethod

from cosim.arrays import Array, State
from cosim.memory import Remembers
from cosim.outline import Outline
from cosim.signals import Outlook, Reading


class Controller(Remembers, ABC):
    """An object that any loop calls once per step. It never sees the plant or the weather file."""

    @abstractmethod
    def step(
        self, k: int, reading: Reading, disturbance: Array | None, outlook: Outlook
    ) -> Array | None:
        """Return the command for step ``k``, or ``None`` to leave it to the plant's own controls.

        ``reading`` is taken at instant ``k``. ``disturbance`` holds the CHANNELS measured over
        step ``k - 1``, and is ``None`` at the first step.
        """

    def watch(self, k: int, reading: Reading, disturbance: Array | None, outlook: Outlook) -> None:
        """Follow a step that the plant's own controls take."""
        self.step(k, reading, disturbance, outlook)

    def trace(self) -> dict[str, float]:
        """Figures about the last step, for ``timeseries.csv``. The keys never change in a run.

        ``fallback`` (0 or 1) is always there.
        """
        return {"fallback": 0.0}

    def day_summary(self) -> dict[str, float | str]:
        """Figures about the day whose last step was just taken, for ``days.csv``."""
        return {}

    def outline(self) -> Outline | None:
        """What it intends after its last step, and why; ``None`` if that step had no plan."""
        return None

    def notes(self) -> list[str]:
        """Warnings for the run's results."""
        return []

    def status(self) -> list[str]:
        """What is wrong now, in a user's words. It is empty when all is well."""
        return []

    def tuned(self) -> dict[str, float | bool]:
        """The settings that it has chosen for itself, by their keys in its scenario table."""
        return {}

    def settled(self) -> dict[str, float]:
        """Choose those settings now, for a master that has no weather to choose them on."""
        return {}

    def model_fit(self) -> State | None:
        """The record of the model that it has identified, if any."""
        return None


class Wrapper(Controller):
    """A controller around another one, which changes what that one is told or what it commands.

    Its own state is saved beside the inner one's, so what was learned serves with and without it.
    """

    def __init__(self, inner: Controller) -> None:
        self.inner = inner

    def step(
        self, k: int, reading: Reading, disturbance: Array | None, outlook: Outlook
    ) -> Array | None:
        return self.inner.step(k, reading, disturbance, outlook)

    def watch(self, k: int, reading: Reading, disturbance: Array | None, outlook: Outlook) -> None:
        self.inner.watch(k, reading, disturbance, outlook)

    def trace(self) -> dict[str, float]:
        return self.inner.trace()

    def day_summary(self) -> dict[str, float | str]:
        return self.inner.day_summary()

    def outline(self) -> Outline | None:
        return self.inner.outline()

    def notes(self) -> list[str]:
        return self.inner.notes()

    def status(self) -> list[str]:
        return self.inner.status()

    def tuned(self) -> dict[str, float | bool]:
        return self.inner.tuned()

    def settled(self) -> dict[str, float]:
        return self.inner.settled()

    def model_fit(self) -> State | None:
        return self.inner.model_fit()

    def save(self) -> State:
        return self.inner.save() | super().save()

    def load(self, state: State, *, resume: bool = True) -> None:
        self.inner.load(state, resume=resume)
        super().load(state, resume=resume)
