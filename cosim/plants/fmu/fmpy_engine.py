"""FMI 2 and 3 through fmpy."""

import ctypes
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import fmpy
from fmpy import fmi2, fmi3

from cosim.errors import RunError
from cosim.plants.fmu.description import Program, Value, Variable
from cosim.plants.fmu.engine import ENDED, STATUS, Events, Reader, Writer, typed

_CLASSES = {
    (2, "co-simulation"): fmi2.FMU2Slave,
    (2, "model-exchange"): fmi2.FMU2Model,
    (3, "co-simulation"): fmi3.FMU3Slave,
    (3, "model-exchange"): fmi3.FMU3Model,
}
_TROUBLE = ("logStatusWarning", "logStatusDiscard", "logStatusError", "logStatusFatal")


class FmpyInstance:
    """An :class:`Instance`. Calls made at every step go straight to the functions fmpy loaded."""

    def __init__(self, folder: Path, program: Program, *, own: bool) -> None:
        self._old = program.fmi_version == 2
        self._fmu = fmu = _CLASSES[program.fmi_version, program.interface](
            guid=program.token, modelIdentifier=program.identifier, unzipDirectory=str(folder)
        )
        # Logging is on, because some FMUs give their reason for failing only then.
        logger = {"callbacks": _callbacks(own)} if self._old else {"logMessage": _log}
        try:
            fmu.instantiate(loggingOn=True, **logger)
        except Exception:  # fmpy raises a bare one.
            raise RunError("it could not be instantiated.") from None
        if "logStatusError" in program.log_categories:
            fmu.setDebugLogging(False, [])
            fmu.setDebugLogging(True, [name for name in _TROUBLE if name in program.log_categories])
        self._running = False
        if program.interface == "co-simulation":
            self._do_step = self._function("DoStep")
            self._terminate = ctypes.c_bool()
            flag, reached = ctypes.c_bool(), ctypes.c_double()
            answers = [*map(ctypes.byref, (flag, self._terminate, flag)), ctypes.byref(reached)]
            self._step_tail = (True,) if self._old else (True, *answers)
        else:
            self._set_time = self._function("SetTime")
            self._set_states = self._function("SetContinuousStates")
            self._derivatives = self._function(
                "GetDerivatives" if self._old else "GetContinuousStateDerivatives"
            )

    def set(self, variable: Variable, value: Value) -> None:
        values = self._get(variable) if variable.size > 1 else [value]
        values[variable.index] = typed(variable, value)
        getattr(self._fmu, f"set{self._type(variable)}")([variable.reference], values)

    def reader(self, variables: Sequence[Variable]) -> Reader:
        call, buffer, others = self._batch("Get", variables)

        def read() -> list[float]:
            call()
            values = buffer[:]
            for place, variable in others:
                values.insert(place, float(self._get(variable)[variable.index]))
            return values

        return read

    def writer(self, variables: Sequence[Variable]) -> Writer:
        call, buffer, others = self._batch("Set", variables)

        def write(values: Sequence[float]) -> None:
            if others:
                values = list(values)
                for place, variable in reversed(others):
                    self.set(variable, values.pop(place))
            buffer[:] = values
            call()

        return write

    def enter_initialisation(
        self, start: float, stop: float | None, tolerance: float | None
    ) -> None:
        if self._old:
            self._fmu.setupExperiment(tolerance, start, stop)
            self._fmu.enterInitializationMode()
        else:
            self._fmu.enterInitializationMode(tolerance, start, stop)

    def exit_initialisation(self) -> None:
        self._fmu.exitInitializationMode()
        self._running = True

    def do_step(self, time: float, span: float) -> None:
        self._do_step(time, span, *self._step_tail)
        if self._terminate.value:
            raise RunError(ENDED)

    def close(self) -> None:
        try:
            if self._running:
                self._fmu.terminate()
        finally:
            self._fmu.freeInstance()

    def set_time(self, time: float) -> None:
        self._set_time(time)

    def set_states(self, values: Any, size: int) -> None:
        self._set_states(values, size)

    def get_states(self, values: Any, size: int) -> None:
        self._fmu.getContinuousStates(values, size)

    def get_derivatives(self, values: Any, size: int) -> None:
        self._derivatives(values, size)

    def get_indicators(self, values: Any, size: int) -> None:
        self._fmu.getEventIndicators(values, size)

    def get_nominals(self, values: Any, size: int) -> None:
        self._fmu.getNominalsOfContinuousStates(values, size)

    def enter_event_mode(self) -> None:
        self._fmu.enterEventMode()

    def update_events(self) -> Events:
        update = self._fmu.newDiscreteStates if self._old else self._fmu.updateDiscreteStates
        again, terminate, _, _, has_next, next_time = update()
        return Events(again, terminate, next_time if has_next else None)

    def enter_continuous_mode(self) -> None:
        self._fmu.enterContinuousTimeMode()

    def completed_step(self) -> tuple[bool, bool]:
        return self._fmu.completedIntegratorStep()

    def _type(self, variable: Variable) -> str:
        if variable.type == "Enumeration":
            return "Integer" if self._old else "Int64"
        return variable.type

    def _get(self, variable: Variable) -> list[Any]:
        size = () if self._old else (variable.size,)
        return getattr(self._fmu, f"get{self._type(variable)}")([variable.reference], *size)

    def _function(self, name: str, *fixed: object) -> Callable[..., None]:
        """The FMI function ``name`` of this instance, with a check of its status."""
        name = f"fmi{2 if self._old else 3}{name}"
        function, head = getattr(self._fmu.dll, name), (self._fmu.component, *fixed)

        def call(*arguments: object) -> None:
            status = function(*head, *arguments)
            if status not in (0, 1):
                self._running = False  # A failed FMU may only be freed.
                raise RunError(f"{name} returned the status '{_status(status)}'.")

        return call

    def _batch(
        self, verb: str, variables: Sequence[Variable]
    ) -> tuple[Callable[[], None], Any, list[tuple[int, Variable]]]:
        """One call for the plain doubles among ``variables``, its buffer, and the others."""
        double = "Real" if self._old else "Float64"
        plain = [v.reference for v in variables if v.type == double and v.size == 1]
        others = [(i, v) for i, v in enumerate(variables) if v.type != double or v.size > 1]
        count = len(plain)
        buffer = (ctypes.c_double * count)()
        arguments = ((ctypes.c_uint * count)(*plain), count, buffer, count)
        call = self._function(verb + double, *(arguments[:3] if self._old else arguments))
        return call if plain else lambda: None, buffer, others


def _status(status: int) -> str:
    return STATUS[status] if 0 <= status < len(STATUS) else str(status)


def _log(*arguments: Any) -> None:
    """Both FMI versions end a logger's arguments with status, category and message."""
    status, _, message = arguments[-3:]
    text = (message or b"").decode(errors="replace")
    print(f"[{_status(status)}] {text}", file=sys.stderr, flush=True)


@cache
def _callbacks(own: bool) -> Any:
    """fmpy's proxy formats messages, but keeps one logger for the whole process.

    cosim's own FMUs run in the user's process, whose logger must stay, so they do without it.
    """
    callbacks = fmi2.fmi2CallbackFunctions()
    callbacks.logger = fmi2.fmi2CallbackLoggerTYPE(_log)
    callbacks.allocateMemory = fmi2.fmi2CallbackAllocateMemoryTYPE(fmpy.calloc)
    callbacks.freeMemory = fmi2.fmi2CallbackFreeMemoryTYPE(fmpy.free)
    if not own:
        with suppress(OSError):  # fmpy has no proxy for Linux on ARM.
            from fmpy.logging import addLoggerProxy

            addLoggerProxy(ctypes.byref(callbacks))
    return callbacks
