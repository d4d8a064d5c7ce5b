"""FMI 2, and FMI 3 model exchange, through pyfmi."""

import io
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.ctypeslib import as_array

from cosim.errors import InputError, RunError
from cosim.plants.fmu.description import Program, Value, Variable
from cosim.plants.fmu.engine import STATUS, Events, Reader, Writer, typed

WARNINGS_AND_ERRORS = 3


class _Log(io.StringIO):
    """Passes pyfmi's log on to standard error."""

    def write(self, text: str) -> int:
        print(text, end="", file=sys.stderr, flush=True)
        return len(text)


class PyfmiInstance:
    """An :class:`Instance`."""

    def __init__(self, folder: Path, program: Program) -> None:
        try:
            from pyfmi import load_fmu
        except ImportError as error:
            raise InputError(
                f"pyfmi is installed but does not import ({error}). The release on PyPI is too "
                "old: conda install -c conda-forge pyfmi. Or use --engine fmpy."
            ) from None
        self._old = program.fmi_version == 2
        self._model = load_fmu(
            str(folder),
            log_file_name=_Log(),
            kind="CS" if program.interface == "co-simulation" else "ME",
            log_level=WARNINGS_AND_ERRORS,
            allow_unzipped_fmu=True,
        )

    def set(self, variable: Variable, value: Value) -> None:
        self._accessor("set", variable)([variable.reference], [typed(variable, value)])

    def reader(self, variables: Sequence[Variable]) -> Reader:
        calls = [(self._accessor("get", v), [v.reference]) for v in variables]
        return lambda: [float(get(reference)[0]) for get, reference in calls]

    def writer(self, variables: Sequence[Variable]) -> Writer:
        def write(values: Sequence[float]) -> None:
            for variable, value in zip(variables, values, strict=True):
                self.set(variable, value)

        return write

    def enter_initialisation(
        self, start: float, stop: float | None, tolerance: float | None
    ) -> None:
        experiment = {
            "tolerance_defined": tolerance is not None,
            "tolerance": tolerance or 0.0,
            "start_time": start,
            "stop_time_defined": stop is not None,
            "stop_time": stop or 0.0,
        }
        if self._old:
            self._model.setup_experiment(**experiment)
        self._model.enter_initialization_mode(**({} if self._old else experiment))

    def exit_initialisation(self) -> None:
        self._model.exit_initialization_mode()

    def do_step(self, time: float, span: float) -> None:
        status = self._model.do_step(time, span, True)  # pyfmi returns a failure, not raises it.
        if status > 1:
            raise RunError(f"fmi2DoStep returned the status '{STATUS[min(status, 5)]}'.")

    def close(self) -> None:
        del self._model  # pyfmi terminates and frees the FMU with its last reference.

    def set_time(self, time: float) -> None:
        self._model.time = time

    def set_states(self, values: Any, size: int) -> None:
        self._model.continuous_states = np.array(values[:size])

    def get_states(self, values: Any, size: int) -> None:
        as_array(values, (size,))[:] = self._model.continuous_states

    def get_derivatives(self, values: Any, size: int) -> None:
        as_array(values, (size,))[:] = self._model.get_derivatives()

    def get_indicators(self, values: Any, size: int) -> None:
        as_array(values, (size,))[:] = self._model.get_event_indicators()

    def get_nominals(self, values: Any, size: int) -> None:
        as_array(values, (size,))[:] = self._model.nominal_continuous_states

    def enter_event_mode(self) -> None:
        self._model.enter_event_mode()

    def update_events(self) -> Events:
        self._model.event_update(intermediateResult=True)
        info = self._model.get_event_info()
        next_time = info.nextEventTime if info.nextEventTimeDefined else None
        return Events(info.newDiscreteStatesNeeded, info.terminateSimulation, next_time)

    def enter_continuous_mode(self) -> None:
        self._model.enter_continuous_time_mode()

    def completed_step(self) -> tuple[bool, bool]:
        return self._model.completed_integrator_step()

    def _accessor(self, verb: str, variable: Variable) -> Any:
        if variable.size > 1:
            raise InputError(f"pyfmi cannot reach {variable.name}, in an array. Use --engine fmpy.")
        kind = variable.type.lower().replace("enumeration", "integer" if self._old else "enum")
        return getattr(self._model, f"{verb}_{kind}")
