"""The protocol that the fmpy and pyfmi engines follow."""

from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple, Protocol

from cosim.plants.fmu.description import Value, Variable

Engine = Literal["fmpy", "pyfmi"]
Reader = Callable[[], list[float]]
Writer = Callable[[Sequence[float]], None]

STATUS = ("OK", "warning", "discard", "error", "fatal", "pending")
ENDED = "it asked to end the simulation."


class Events(NamedTuple):
    """The outcome of one round of a model-exchange FMU's event iteration."""

    again: bool
    terminate: bool
    next_time: float | None


class Instance(Protocol):
    """An instantiated FMU. A call that fails raises an exception."""

    def set(self, variable: Variable, value: Value) -> None: ...

    def reader(self, variables: Sequence[Variable]) -> Reader:
        """A quick way to get these variables again and again."""

    def writer(self, variables: Sequence[Variable]) -> Writer: ...

    def enter_initialisation(
        self, start: float, stop: float | None, tolerance: float | None
    ) -> None: ...

    def exit_initialisation(self) -> None: ...

    def do_step(self, time: float, span: float) -> None: ...

    def close(self) -> None: ...

    # Model exchange. The arrays are C pointers to ``size`` doubles.

    def set_time(self, time: float) -> None: ...

    def set_states(self, values: Any, size: int) -> None: ...

    def get_states(self, values: Any, size: int) -> None: ...

    def get_derivatives(self, values: Any, size: int) -> None: ...

    def get_indicators(self, values: Any, size: int) -> None: ...

    def get_nominals(self, values: Any, size: int) -> None: ...

    def enter_event_mode(self) -> None: ...

    def update_events(self) -> Events: ...

    def enter_continuous_mode(self) -> None: ...

    def completed_step(self) -> tuple[bool, bool]:
        """Whether the FMU wants an event, and whether it wants to end."""


def typed(variable: Variable, value: Value) -> Value:
    """``value`` as the Python type that the variable takes."""
    if not variable.is_number:
        return str(value)
    if variable.type == "Boolean":
        return float(value) >= 0.5
    return float(value) if variable.is_real else round(float(value))
