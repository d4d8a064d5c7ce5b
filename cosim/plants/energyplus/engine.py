"""One run of EnergyPlus, advanced a time step at a time.

EnergyPlus owns its loop and calls back. It runs in a thread here, whose callbacks only hand
control over: the engine swallows any exception raised inside one. The two threads never run at
once, so the caller may read and write the engine's state between calls of :meth:`advance`.
"""

import threading
from collections.abc import Iterable
from pathlib import Path

from cosim.extras import require

_RUN_PERIOD = 3  # kind_of_sim() of a weather-file run, as against a sizing period


class Engine:
    """Runs ``model.idf`` in ``folder``, with ``weather.epw``; its output goes there too."""

    def __init__(self, folder: Path, variables: Iterable[tuple[str, str]]) -> None:
        self._api = require("pyenergyplus.api", "energyplus").EnergyPlusAPI()
        self.exchange = self._api.exchange
        self.state = self._api.state_manager.new_state()
        self._folder = folder
        self._go, self._paused = threading.Lock(), threading.Lock()
        self._go.acquire()
        self._paused.acquire()
        self._begun = self._ended = self._closing = False
        runtime = self._api.runtime
        runtime.set_console_output_status(self.state, False)
        runtime.callback_begin_zone_timestep_before_init_heat_balance(self.state, self._before)
        runtime.callback_end_zone_timestep_after_zone_reporting(self.state, self._after)
        for name, key in variables:
            self.exchange.request_variable(self.state, name, key)
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def advance(self) -> bool:
        """Run to the end of the next time step; ``False`` if the engine stops before that.

        The first call runs the sizing and the engine's own warm-up, up to the run's first instant.
        """
        if not self._ended:
            self._go.release()
            self._paused.acquire()
        return not self._ended

    def close(self) -> None:
        if not self._closing:
            self._closing = True
            if not self._ended:
                self._api.runtime.stop_simulation(self.state)
                if self._go.locked():
                    self._go.release()
            self._thread.join(5)
            if not self._thread.is_alive():
                self._api.state_manager.delete_state(self.state)

    def _run(self) -> None:
        self._go.acquire()
        folder = self._folder
        arguments = ["-d", folder, "-w", folder / "weather.epw", folder / "model.idf"]
        try:
            if not self._closing:
                self._api.runtime.run_energyplus(self.state, [str(x) for x in arguments])
        finally:
            self._ended = True
            self._paused.release()

    def _before(self, state: int) -> None:
        if self._begun or self.exchange.warmup_flag(state):
            return
        if self.exchange.kind_of_sim(state) == _RUN_PERIOD:
            self._begun = True
            self._pause()

    def _after(self, state: int) -> None:
        if self._begun:
            self._pause()

    def _pause(self) -> None:
        if not self._closing:
            self._paused.release()
            self._go.acquire()
