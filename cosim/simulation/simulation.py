"""The co-simulation, one step at a time. Every run is a loop around it."""

from typing import Any, NamedTuple, Self, Unpack

import numpy as np

from cosim.arrays import Array
from cosim.assembly import Setup, build
from cosim.clock import STEP_CLOCK
from cosim.controllers.base import Controller
from cosim.controllers.thermostat import Builtin
from cosim.errors import InputError
from cosim.observation import Observation, PlantView, checked_command
from cosim.outline import Outline
from cosim.results.day import Day
from cosim.results.learned import learned_bytes
from cosim.results.log import Log
from cosim.results.result import Result
from cosim.results.store import MemoryStore, Store
from cosim.scenario.controller import OWN
from cosim.scenario.load import ScenarioLike, load_scenario
from cosim.scenario.schema import Options
from cosim.signals import Outlook, Reading
from cosim.simulation.recorder import Recorder
from cosim.units import DAY_S

_NO_TRACE = {"fallback": 0.0}


class Shown(NamedTuple):
    """All that a controller gets of the plant and its world: the arguments of its ``step``."""

    k: int
    reading: Reading
    disturbance: Array | None
    outlook: Outlook


class Simulation:
    """A plant in its world, for a loop of your own. It is scored as :func:`cosim.run` scores.

    ``scenario`` and ``options`` are those of :func:`cosim.run`, whose controller is not built.
    Call :meth:`reset`, then :meth:`step` until :attr:`done`. The first ``info.lead_days`` are not
    scored. Close it, or use it in a ``with`` statement, to free the plant.
    """

    def __init__(self, scenario: ScenarioLike = None, **options: Unpack[Options]) -> None:
        options["controller"] = None
        chosen = load_scenario(scenario, **options)
        by_hand = chosen.with_options(controller=OWN, settings={"run.learned": None})
        self._adopt(build(by_hand, own=lambda plant: Builtin()))

    @classmethod
    def of(cls, setup: Setup) -> Self:
        """Of a wired scenario, started, for :meth:`control` to step with the setup's controller."""
        simulation = cls.__new__(cls)
        simulation._adopt(setup)
        simulation._start()
        return simulation

    def _adopt(self, setup: Setup) -> None:
        self.setup, self.info, self.controller = setup, setup.info, setup.supervisor
        self.plant = PlantView(**vars(setup.plant.info), step_s=setup.step_s)
        self.log = Log(setup.info, setup.conditions)
        self.store: Store = MemoryStore(self.log, setup.scenario.to_toml())
        self._per_day = DAY_S // setup.step_s
        self._per_hour, self._steps = self._per_day // 24, setup.boundary.steps
        self._disturbance = (setup.sensors or setup.boundary).disturbance
        self._k = 0
        self._seen: tuple[int, Reading, Array | None, Outlook]
        self._used = self._running = False
        self._result: Result | None = None

    def reset(self, *, seed: int | None = None, start: str | None = None) -> Observation:
        """Go to the first midnight, and drop any results. ``seed`` and ``start`` change the run."""
        old = self.setup
        if self._used or seed is not None or start is not None:
            self.close()
            scenario = old.scenario.with_options(seed=seed, start=start)
            self._adopt(build(scenario, old.boundary.weather, old.plant, lambda plant: Builtin()))
        self._start()
        return self._supervised()

    def step(self, command: Any) -> Observation:
        """Hold ``command`` for one step: a value per actuator, or ``None`` for the plant's own
        controls. After an :class:`InputError` about the command, the call can be made again."""
        self._check_running()
        seconds = STEP_CLOCK.now() - self._observed_at
        checked = checked_command(command, self.plant)
        checked = None if self._k in self.setup.hands_off else checked
        self.controller.sent(checked)
        self._advance(checked, seconds, _NO_TRACE)
        return self._supervised()

    def observe(self) -> Observation:
        """The latest observation again."""
        observation = Observation.of(self.plant.step_s, *self._seen)
        self._observed_at = STEP_CLOCK.now()
        return observation

    def _supervised(self) -> Observation:
        self._seen = self._k, *self.controller.seen(*self.shown)
        return self.observe()

    @property
    def done(self) -> bool:
        """Whether the last step has been taken."""
        return self._k == self._steps

    def results(self) -> Result:
        """The result of the days that are finished."""
        if self._result is not None:
            return self._result
        if not self.log.days:
            raise InputError("The simulation has no results before its first day is finished.")
        controller = self.controller
        result = self.store.finish(learned_bytes(controller, self.info), controller.model_fit())
        self._result = result if self.done else None
        return result

    def close(self) -> None:
        """Free the plant's process and files. The results stay."""
        self._running = False
        self.setup.plant.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def control(self) -> Day | None:
        """Let :attr:`controller` take one step. Returns the day, if that step has ended one."""
        controller, command, began = self.controller, None, STEP_CLOCK.now()
        if self._k in self.setup.hands_off:
            controller.watch(*self.shown)
        else:
            command = controller.step(*self.shown)
        seconds, (day, i) = STEP_CLOCK.now() - began, divmod(self._k, self._per_day)
        telling = not i and day >= self.info.lead_days and command is not None
        if telling and (outline := controller.outline()):
            self.log.telling.outlines[day] = outline
        return self._advance(command, seconds, controller.trace())

    def explained_step(self) -> Outline | None:
        """Let :attr:`controller` take one step, and return what it then intends."""
        own = self._k not in self.setup.hands_off
        self.control()
        return self.controller.outline() if own else None

    def run_day(self) -> Day:
        """Let :attr:`controller` take the rest of the day."""
        self._check_running()
        while (day := self.control()) is None:
            pass
        return day

    def replay_day(self, commands: Array) -> Day:
        """Drive the plant through a day with logged commands. It is neither scored nor stored."""
        for logged in commands:
            self._take(None if np.isnan(logged).all() else logged.copy(), 0.0, _NO_TRACE)
            if self._k % self._per_day:
                self._show()
        day = self._recorder.end_day()
        day.sensed, day.trace = None, {}
        self._show()
        return day

    def _start(self) -> None:
        self._used = True
        try:
            self.reading = self.setup.plant.start(self.setup.boundary)
            """The plant's latest, which is true. A controller gets :attr:`shown`."""
        except BaseException:
            self.close()
            raise
        self._recorder = Recorder(self.setup, self.reading)
        self._show()
        self._running, self._observed_at = True, STEP_CLOCK.now()

    def _check_running(self) -> None:
        if not self._running:
            state = "has ended" if self.done else "is closed" if self._used else "has not begun"
            raise InputError(f"The simulation {state}. Call reset() to start it.")

    def _show(self) -> None:
        """The one place that decides what a controller sees at instant ``k``."""
        k, setup, reading = self._k, self.setup, self.reading
        if k % self._per_hour:
            outlook = self.shown.outlook
        else:
            outlook = setup.forecaster.outlook(k)
            outlook = setup.meter.told(outlook) if setup.meter else outlook
            outlook = setup.faults.issued(outlook) if setup.faults else outlook
        if setup.sensors:
            reading = reading.shown(setup.sensors.read(k, reading.temperature))
        elif reading.samples or reading.stores:
            reading = reading.shown(reading.temperature)
        # A copy, because a view would carry the whole future along as its base.
        measured = self._disturbance[k - 1].copy() if k else None
        if setup.faults:
            reading, measured = setup.faults.read(k, reading, measured)
        if setup.sensors or setup.faults:
            self._recorder.sensed += reading.temperature.tolist()
        self.shown: Shown = Shown(k, reading, measured, outlook)
        self._seen = self.shown

    def _take(self, command: Array | None, seconds: float, trace: dict[str, float]) -> None:
        self._recorder.add_decision(command, seconds, trace)
        if self.setup.faults:
            command = self.setup.faults.arriving(self._k, command)
        self.reading = self.setup.plant.step(command)
        self._recorder.add_reading(self.reading)
        self._k += 1

    def _advance(
        self, command: Array | None, seconds: float, trace: dict[str, float]
    ) -> Day | None:
        try:
            self._take(command, seconds, trace)
            day = None if self._k % self._per_day else self._end_day()
        except BaseException:  # The plant's state is unknown. The finished days stay.
            self.close()
            raise
        self._show()
        return day

    def _end_day(self) -> Day:
        controller: Controller = self.controller
        summary = controller.day_summary()
        day = self._recorder.end_day()
        day.summary = summary
        columns, figures = self.log.measure(day)
        self.store.append(columns)
        self.log.score(day, figures)
        self.store.day_done(controller)
        if self.done:
            self._running = False
            self.info.warnings.extend(self.setup.plant.notes())
            self.log.plant_kpis = self.setup.plant.own_kpis()
            self.info.tuned.update(controller.tuned())
            self.info.warnings.extend(controller.notes())
        return day
