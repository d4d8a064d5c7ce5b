"""One run of EnergyPlus, advanced a time step at a time.

EnergyPlus owns its loop and calls back. It runs in a greenlet here, whose callbacks only hand
control over: the engine swallows any exception raised inside one. The caller may read and write
the engine's state between calls of :meth:`advance`.
"""

import ctypes
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from cosim.errors import InputError
from cosim.extras import require

_RUN_PERIOD = 3  # kind_of_sim() of a weather-file run, as against a sizing period

Variable = tuple[str, str]
"""An output variable's name and key."""


class Engine:
    """Runs ``model.idf`` in ``folder``, with ``weather.epw``; its output goes there too.

    Errors call the model ``name``. Only the ``variables`` named here can be read.
    """

    def __init__(self, folder: Path, name: str, variables: Iterable[Variable]) -> None:
        self._api = require("pyenergyplus.api", "energyplus").EnergyPlusAPI()
        self.exchange = self._api.exchange
        self.state = self._api.state_manager.new_state()
        self._variable, self._meter = map(self._direct, ("getVariableValue", "getMeterValue"))
        self._set = self._direct("setActuatorValue")
        self._folder, self._name = folder, name
        self._fault: Exception | None = None
        self._begun = self._closing = False
        runtime = self._api.runtime
        runtime.set_console_output_status(self.state, False)
        runtime.callback_begin_zone_timestep_before_init_heat_balance(self.state, self._before)
        runtime.callback_end_zone_timestep_after_zone_reporting(self.state, self._after)
        for variable in dict.fromkeys(variables):
            self.exchange.request_variable(self.state, *variable)
        self._loop = require("greenlet", "energyplus").greenlet(self._run)

    def advance(self) -> bool:
        """Run to the end of the next time step; ``False`` if the engine stops before that.

        The first call runs the sizing and the engine's own warm-up, up to the run's first instant.
        """
        if not self._loop.dead:
            self._loop.switch()
        if self._fault is not None:
            raise self._fault
        return not self._loop.dead

    def at_managers(self, action: Callable[[], None], *, before: bool) -> None:
        """From now on call ``action`` before or after the set point and availability managers.

        The zones' loads are known by then, and no equipment has run yet.
        """
        runtime = self._api.runtime
        register = (
            runtime.callback_after_predictor_before_hvac_managers
            if before
            else runtime.callback_after_predictor_after_hvac_managers
        )
        register(self.state, lambda _: self._call(action))

    def find(self, kind: str, *names: str) -> int:
        """The handle of a ``variable``, ``meter``, ``actuator`` or ``internal_variable``, or -1."""
        handle: int = getattr(self.exchange, f"get_{kind}_handle")(self.state, *names)
        return handle

    def need(self, kind: str, *names: str) -> int:
        handle = self.find(kind, *names)
        # The engine answers -1 for its first meter too, which is usually Electricity:Facility.
        if handle < 0 and kind == "meter" and names[0].upper() == self._first_meter():
            return 0
        if handle < 0:
            raise InputError(
                f"{self._name} has no {kind} '{', '.join(names)}'. "
                "Check the names in [plant.energyplus]."
            )
        return handle

    def sensors(self, variables: Iterable[Variable]) -> list[int]:
        return [self.need("variable", *variable) for variable in variables]

    def read(self, sensors: Iterable[int]) -> list[float]:
        return list(map(self._variable, sensors))

    def joules(self, meters: Iterable[int]) -> list[float]:
        """Over the last time step."""
        return list(map(self._meter, meters))

    def write(self, actuator: int, value: float | None) -> None:
        """``None`` hands the actuator back to the model."""
        if value is None:
            self.exchange.reset_actuator(self.state, actuator)
        else:
            self._set(actuator, value)

    def _direct(self, name: str) -> Callable[..., float]:
        """A function of the C API. Its Python wrapper costs several times as much as the call."""
        wrapped = getattr(self.exchange.api, name)
        prototype = ctypes.PYFUNCTYPE(wrapped.restype, *wrapped.argtypes)
        return partial(prototype((name, self.exchange.api)), ctypes.c_void_p(self.state))

    def _first_meter(self) -> str:
        listing = self.exchange.list_available_api_data_csv(self.state).decode(errors="replace")
        return listing.partition("\nOutputMeter,")[2].partition(",")[0].upper()

    def close(self) -> None:
        if not self._closing:
            self._closing = True
            if self._loop:  # It has begun, and has not ended.
                self._api.runtime.stop_simulation(self.state)
                self._loop.switch()
            self._api.state_manager.delete_state(self.state)

    def _run(self) -> None:
        folder = self._folder
        arguments = ["-d", folder, "-w", folder / "weather.epw", folder / "model.idf"]
        self._api.runtime.run_energyplus(self.state, [str(x) for x in arguments])

    def _before(self, state: int) -> None:
        if self._begun or self.exchange.warmup_flag(state):
            return
        if self.exchange.kind_of_sim(state) == _RUN_PERIOD:
            self._begun = True
            self._pause()

    def _after(self, state: int) -> None:
        if self._begun:
            self._pause()

    def _call(self, action: Callable[[], None]) -> None:
        try:
            if not self._closing:
                action()
        except Exception as error:
            self._fault = error

    def _pause(self) -> None:
        if not self._closing:
            self._loop.parent.switch()
