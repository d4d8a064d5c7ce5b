"""The protocol that the fmpy and pyfmi engines follow."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple, Protocol

from cosim.errors import InputError
from cosim.plants.fmu.description import Program, Value, Variable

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


def check_engine(engine: Engine, program: Program) -> None:
    """Refuse what ``engine`` cannot do, before anything is started."""
    from importlib.util import find_spec

    if engine != "pyfmi":
        return
    if find_spec("pyfmi") is None:
        raise InputError(
            "The engine 'pyfmi' is not installed. Get it with: conda install -c conda-forge pyfmi "
            "(the release on PyPI is too old). Or use --engine fmpy."
        )
    if program.fmi_version == 3 and program.interface == "co-simulation":
        raise InputError(
            "pyfmi cannot run FMI 3 co-simulation. Use --engine fmpy, or, if the FMU offers it, "
            '[plant.fmu] interface = "model-exchange".'
        )


def instantiate(engine: Engine, folder: Path, program: Program, *, own: bool) -> Instance:
    """Load the FMU that is unpacked in ``folder``, which is one of cosim's ``own`` or not."""
    if engine == "pyfmi":
        from cosim.plants.fmu.pyfmi_engine import PyfmiInstance

        return PyfmiInstance(folder, program)
    from cosim.plants.fmu.fmpy_engine import FmpyInstance

    return FmpyInstance(folder, program, own=own)


def typed(variable: Variable, value: Value) -> Value:
    """``value`` as the Python type that the variable takes."""
    if not variable.is_number:
        return str(value)
    if variable.type == "Boolean":
        return float(value) >= 0.5
    return float(value) if variable.is_real else round(float(value))
