"""Advancing an FMU in time: by its own solver, or by CVode for model exchange."""

import math
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, Protocol

from cosim.errors import InputError, RunError
from cosim.plants.fmu.description import Program
from cosim.plants.fmu.engine import ENDED, Instance

DEFAULT_TOLERANCE = 1e-6
MAX_EVENT_ROUNDS = 1000
MAX_EVENTS = 100_000
"""In one call of ``advance``. More means that the model chatters."""
MAX_SOLVER_STEPS = 100_000
MAX_RETRIES = 100
"""How often within one step CVode may back off from a point that the FMU refuses."""


class Stepper(Protocol):
    """Takes over an FMU that has just left initialisation."""

    def change(self, write: Callable[[], None]) -> None:
        """Let ``write`` set inputs and tunable parameters, at the present time."""

    def advance(self, time: float, span: float) -> None: ...


class OwnSolver:
    """Co-simulation."""

    def __init__(self, instance: Instance) -> None:
        self.advance = instance.do_step

    def change(self, write: Callable[[], None]) -> None:
        write()


class Integrator:
    """Model exchange, with time, state and step events. A change of the inputs is an event."""

    def __init__(
        self, instance: Instance, program: Program, time: float, tolerance: float | None
    ) -> None:
        self._instance, self._time = instance, time
        self._next_event = math.inf
        self._settle()
        self._solver = _cvode(instance, program, time, tolerance or DEFAULT_TOLERANCE)

    def change(self, write: Callable[[], None]) -> None:
        self._instance.enter_event_mode()
        write()
        self._settle()
        self._solver.reset(self._time)

    def advance(self, time: float, span: float) -> None:
        end = time + span
        instant = 1e-12 * max(abs(end), 1.0)  # CVode refuses a step that is lost in rounding.
        for _ in range(MAX_EVENTS):
            target, crossed = min(end, self._next_event), False
            if target - self._time > instant:
                crossed, target = self._integrate(target)
            self._time = target
            self._instance.set_time(target)
            wants_event, terminate = self._instance.completed_step()
            if terminate:
                raise RunError(ENDED)
            if crossed or wants_event or target >= self._next_event:
                self.change(lambda: None)
            if target >= end:
                return
        raise RunError(f"it chatters: {MAX_EVENTS:,} events came within {span:g} s.")

    def _integrate(self, target: float) -> tuple[bool, float]:
        self._solver.faults.clear()
        try:
            crossed, _, reached = self._solver.step(self._time, target)
        except RuntimeError:
            causes = [*self._solver.faults, f"CVode gave up: {self._solver.error_info[-1]}"]
            raise RunError(causes[0]) from None
        return crossed, reached

    def _settle(self) -> None:
        for _ in range(MAX_EVENT_ROUNDS):
            events = self._instance.update_events()
            if events.terminate:
                raise RunError(ENDED)
            if not events.again:
                due = math.inf if events.next_time is None else events.next_time
                self._next_event = due if due > self._time else math.inf
                self._instance.enter_continuous_mode()
                return
        raise RunError(f"an event did not settle in {MAX_EVENT_ROUNDS} rounds.")


def _cvode(instance: Instance, program: Program, time: float, tolerance: float) -> Any:
    try:
        from fmpy.sundials import CVodeSolver
    except OSError:
        raise InputError(
            "Model exchange needs CVode, which fmpy does not ship for this machine. "
            "Export the FMU for co-simulation."
        ) from None

    class Solver(CVodeSolver):
        """An exception in a C callback would be printed and lost, so these return a status."""

        def f(self, *arguments: Any) -> int:
            return self._guarded(super().f, arguments)

        def g(self, *arguments: Any) -> int:
            return self._guarded(super().g, arguments)

        def _guarded(self, function: Callable[..., int], arguments: tuple[Any, ...]) -> int:
            try:
                return function(*arguments)
            except Exception as error:
                self.faults.append(str(error))
                return 1 if len(self.faults) < MAX_RETRIES else -1  # Retry, or give up.

    solver = Solver(
        nx=program.states,
        nz=program.indicators,
        get_x=instance.get_states,
        set_x=instance.set_states,
        get_dx=instance.get_derivatives,
        get_z=instance.get_indicators,
        get_nominals=instance.get_nominals,
        set_time=instance.set_time,
        input=SimpleNamespace(apply=lambda time: None),
        startTime=time,
        maxStep=3600.0,
        relativeTolerance=tolerance,
        maxNumSteps=MAX_SOLVER_STEPS,
    )
    solver.faults = []
    return solver
