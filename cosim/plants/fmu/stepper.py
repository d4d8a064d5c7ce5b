"""Advancing an FMU in time: by its own solver, or by CVode for model exchange."""

import ctypes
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

_ONE_STEP = 2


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
    """Model exchange, with time, state and step events. A change of the inputs is an event.

    The FMU is told of every step that CVode completes, which is when a delay stores its history.
    It is never evaluated beyond its next time event, or the end of the span.
    """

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
        self._solver.faults.clear()
        instant = 1e-12 * max(abs(end), 1.0)  # CVode refuses a step that is lost in rounding.
        events = steps = 0
        while self._time < end:
            target, crossed = min(end, self._next_event), False
            reached = target
            if target - self._time > instant:
                crossed, reached = self._solver.step_towards(target)
            self._time, steps = reached, steps + 1
            self._instance.set_time(reached)
            wants_event, terminate = self._instance.completed_step()
            if terminate:
                raise RunError(ENDED)
            if crossed or wants_event or reached >= self._next_event:
                self.change(lambda: None)
                events, steps = events + 1, 0
            if events >= MAX_EVENTS:
                raise RunError(f"it chatters: {MAX_EVENTS:,} events came within {span:g} s.")
            if steps >= MAX_SOLVER_STEPS:
                raise RunError(f"CVode gave up after {steps:,} steps, at {reached:.10g} s.")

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
        from fmpy.sundials import CVodeSolver, cvode
        from fmpy.sundials.libraries import sundials_cvode
    except OSError:
        raise InputError(
            "Model exchange needs CVode, which fmpy does not ship for this machine. "
            "Export the FMU for co-simulation."
        ) from None

    stop_at = sundials_cvode.CVodeSetStopTime
    stop_at.argtypes = [ctypes.c_void_p, ctypes.c_double]
    reached = ctypes.c_double()

    class Solver(CVodeSolver):
        """An exception in a C callback would be printed and lost, so these return a status."""

        def step_towards(self, end: float) -> tuple[bool, float]:
            """Take one step. Returns whether an indicator crossed zero, and the time reached."""
            stop_at(self.cvode_mem, end)
            flag = cvode.CVode(self.cvode_mem, end, self.x, ctypes.byref(reached), _ONE_STEP)
            if flag < 0:
                said = self.error_info[-1] if self.error_info else f"its status is {flag}."
                raise RunError([*self.faults, f"CVode gave up: {said}"][0])
            if not self.discrete:
                self.set_x(self.px, self.nx)
            return flag == cvode.CV_ROOT_RETURN, reached.value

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
    )
    solver.faults = []
    return solver
