"""The plan at any time of a finished run, found by taking the run again up to that time.

A run repeats itself exactly, so its results need to store only the report's few plans.
"""

import os
import weakref
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from cosim.assembly import build
from cosim.errors import InputError
from cosim.notebook_progress import notebook_bar
from cosim.outline import Intent
from cosim.results import load
from cosim.results.comparison import Comparison
from cosim.results.folder import SCENARIO
from cosim.results.result import Result
from cosim.results.sweep import Sweep
from cosim.scenario.load import ScenarioLike, load_scenario
from cosim.simulation.simulation import Simulation

REPLAY_TOLERANCE = 1e-3
"""How far a replayed signal may be from its log, in its own unit (K for temperatures)."""


class Replay:
    """It keeps its place, so later and later times cost one run in all."""

    def __init__(self, scenario: ScenarioLike) -> None:
        self._scenario = scenario
        self._simulation: Simulation | None = None
        self._intent: Intent | None = None
        self._k = -1

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Replay, (self._scenario,)

    def __call__(self, result: Result, k: int) -> Intent | None:
        if k != self._k:
            with threadpool_limits(1), notebook_bar() as progress:
                self._intent, self._k = self._advance(result, k, progress), k
        return self._intent

    def _advance(
        self, result: Result, k: int, progress: Callable[[str, int, int], None] | None
    ) -> Intent | None:
        simulation, self._simulation = self._simulation, None
        if simulation is None or simulation.shown.k > k:
            if simulation is not None:
                simulation.close()
            simulation = Simulation.of(build(load_scenario(self._scenario)))
            weakref.finalize(self, simulation.setup.plant.close)
        while simulation.shown.k < k:
            if simulation.control() and progress:
                days = len(simulation.log.days), k // result.info.steps_per_day
                progress("days up to the plan", *days)
        logged = result.timeseries[[f"temperature_{zone}" for zone in result.info.zones]].iloc[k]
        costs = [day["cost_per_m2"] for day in simulation.log.days]
        same = np.allclose(
            costs, result.days["cost_per_m2"].iloc[: len(costs)], REPLAY_TOLERANCE, 1e-6
        )
        if not (same and np.allclose(simulation.reading.temperature, logged, 0, REPLAY_TOLERANCE)):
            simulation.close()
            raise InputError(
                f"The plan at {logged.name} cannot be had, since the run no longer repeats itself. "
                "Its model, its weather or cosim has changed since. Run it again."
            )
        outline = simulation.explained_step()
        self._simulation = simulation
        return outline.intent if outline else None


def replayable(result: Result, scenario: ScenarioLike = None) -> Result:
    """``result``, able to answer :meth:`Result.plan_at`. ``scenario`` defaults to its folder's."""
    stored = result.folder and result.folder.resolve() / SCENARIO
    return replace(result, _replay=Replay(scenario or stored))


def load_results(folder: str | os.PathLike[str]) -> Result | Comparison | Sweep:
    """Open the folder of a run, a comparison or a sweep. One that died gives its finished days."""
    found = load.load_results(folder)
    if isinstance(found, Comparison):
        return replace(found, results={n: replayable(run) for n, run in found.results.items()})
    return replayable(found) if isinstance(found, Result) else found
