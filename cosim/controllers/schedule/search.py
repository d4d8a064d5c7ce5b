"""The search for the numbers with the lowest objective in a trial."""

from collections.abc import Mapping

import numpy as np
from scipy.optimize import differential_evolution
from scipy.stats import qmc

from cosim.arrays import Array
from cosim.controllers.schedule.rule import Numbers
from cosim.controllers.schedule.trial import Trial, objectives

RANGES = {
    "heat_margin_k": (0.0, 4.0),
    "cool_margin_k": (0.0, 4.0),
    "early_h": (0.0, 12.0),
    "ramp_h_per_k": (0.0, 12.0),
    "store_h": (0.0, 18.0),
    "least_rise": (0.0, 1.0),
    "preheat_k": (0.0, 8.0),
    "precool_k": (0.0, 8.0),
    "heat_below_c": (-10.0, 25.0),
    "cool_above_c": (-5.0, 30.0),
    "band_k": (0.1, 5.0),
}
_SMALL_MATTERS = {
    "heat_margin_k",
    "cool_margin_k",
    "early_h",
    "ramp_h_per_k",
    "least_rise",
    "band_k",
}
"""These are searched more finely toward the low end of their range."""
POPULATION, GENERATIONS = 64, 60
IDLE_SHARE = 2e-4
"""A number that gains less than this share of the objective goes back to its default."""


def tune(trial: Trial, given: Mapping[str, float], seed: int = 0) -> tuple[Numbers, float]:
    """The best numbers that agree with ``given``, and their objective.

    On and off is tried only where there is a running load to save, since it wears equipment.
    """
    looped = ~trial.own_loop
    fixed = {} if looped.any() else {"band_k": Numbers().band_k}
    modes = [False, True] if trial.running[:, looped].any() else [False]
    starts = {Numbers()._replace(**(fixed | {"on_off": mode} | dict(given))) for mode in modes}
    free = [name for name in RANGES if name not in given and name not in fixed]
    found = [_search(trial, start, free, seed) for start in sorted(starts)]
    return min(found, key=lambda pair: pair[1])


def objective(trial: Trial, *tried: Numbers) -> Array:
    return objectives(trial, np.ascontiguousarray(np.array(tried, dtype=float).T))


def _search(trial: Trial, start: Numbers, free: list[str], seed: int) -> tuple[Numbers, float]:
    if not free:
        return start, float(objective(trial, start)[0])
    low, high = np.array([RANGES[name] for name in free]).T[..., None]
    power = np.array([[2.0 if name in _SMALL_MATTERS else 1.0] for name in free])
    at = [Numbers._fields.index(name) for name in free]

    def numbers(shares: Array) -> Array:
        columns = np.tile(np.array(start, dtype=float)[:, None], shares.shape[1])
        columns[at] = np.round(low + (high - low) * shares**power, 2)
        return columns

    random = np.random.default_rng(seed % 2**64)
    result = differential_evolution(
        lambda shares: objectives(trial, numbers(shares)),
        [(0, 1)] * len(free),
        init=qmc.Sobol(len(free), seed=random).random(POPULATION),
        maxiter=GENERATIONS,
        tol=1e-4,
        polish=False,
        seed=random,
        updating="deferred",
        vectorized=True,
    )
    values = numbers(result.x[:, None])[at, 0].tolist()
    best, least = start._replace(**dict(zip(free, values, strict=True))), float(result.fun)
    enough = least + IDLE_SHARE * abs(least)
    for name in free:
        plainer = best._replace(**{name: getattr(start, name)})
        if (value := float(objective(trial, plainer)[0])) <= enough:
            best, least = plainer, value
    return best, least
