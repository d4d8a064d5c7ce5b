"""Trials of a case on a BOPTEST server."""

import logging
from collections.abc import Mapping, Sequence
from contextlib import closing

import numpy as np
from scipy.integrate import cumulative_trapezoid

from cosim.arrays import Array
from cosim.drafting.trials.lab import Bench, Trial
from cosim.errors import RunError
from cosim.plants.boptest.client import Address, NoAnswerError, Test
from cosim.plants.boptest.remote import point_of
from cosim.plants.clock import DAY_S
from cosim.plants.fmu.description import Variable

STEP_S = 900
SAMPLE_S = 30

log = logging.getLogger(__name__)


def open_server(address: Address, watched: Sequence[Variable], _: Mapping[str, object]) -> Bench:
    points = [point_of(variable) for variable in watched]

    def run(trials: Sequence[Trial]) -> list[Array]:
        log.info(f"Trying out {address.name} in {len(trials)} short run(s).")
        with closing(Test(address)) as test:
            return [_run(test, trial, points) for trial in trials]

    return Bench(run, STEP_S, SAMPLE_S)


def _run(test: Test, trial: Trial, points: list[str]) -> Array:
    edges = trial.day * DAY_S + np.arange(0.0, trial.hours * 3600 + 1, STEP_S)
    inputs = dict(trial.held) | {f"{name.removesuffix('_u')}_activate": 1 for name, _ in trial.held}
    test.initialize(edges[0])
    test.put("step", {"step": trial.hours * 3600})
    try:
        time_s, values = test.advance(inputs, points, edges[0], edges[-1])
    except NoAnswerError:
        raise
    except RunError:
        return np.full((2, len(edges) - 1, len(points)), np.nan)

    def rises(table: Array) -> Array:
        return np.diff([np.interp(edges, time_s, column) for column in table.T]).T

    integrals = cumulative_trapezoid(values, time_s, axis=0, initial=0)
    return np.array([rises(integrals) / STEP_S, rises(values)])
