"""The search for the numbers with the lowest objective in a trial."""

from collections.abc import Mapping

import numpy as np
import scipy
from scipy.optimize import differential_evolution

from cosim.arrays import Array
from cosim.controllers.schedule.rule import LIMITING, Numbers
from cosim.controllers.schedule.trial import Trial, objectives

RANGES = {
    "heat_margin_k": (0, 0.3, 1, 4),
    "cool_margin_k": (0, 0.3, 1, 4),
    "early_h": (0, 1, 4, 12),
    "ramp_h_per_k": (0, 1, 4, 12),
    "store_h": (0, 18),
    "least_rise": (0, 0.05, 0.3, 1),
    "preheat_k": (0, 3, 8),
    "precool_k": (0, 3, 8),
    "heat_below_c": (-10, 25),
    "cool_above_c": (-5, 30),
    "shed_k": (0, 0.2, 1, 4),
    "band_k": (0.1, 0.3, 0.7, 1.5, 5, 25),
    "integral_h": (0.3, 2, 12, 100, 1000),
    "limit_percent": (0, 20, 50, 100, 300),
    "limit_per_cold_k": (0, 3, 8),
    "limit_per_warm_k": (0, 3, 8),
    "limit_per_load": (0, 2, 6, 20),
}
"""Each stretch between two of a number's values gets the same share of the search."""
POPULATION = 64
ROUGH_GENERATIONS, FINE_GENERATIONS = 50, 10
IDLE_SHARE = 2e-4
"""A number that gains less than this share of the objective goes back to its default."""


def tune(
    rough: Trial, fine: Trial, given: Mapping[str, float], seed: int = 0
) -> tuple[Numbers, float]:
    """The best numbers that agree with ``given``, and their objective in ``fine``.

    Most of the search runs on ``rough``, which has fewer days. On and off is tried only where
    there is a running load to save, since it wears equipment.
    """
    looped = ~fine.own_loop & (fine.slow_loop[:, 0] == 0)
    modes = [False, True] if fine.running[:, looped].any() else [False]
    starts = {Numbers()._replace(**({"on_off": mode} | dict(given))) for mode in modes}
    idle = [] if looped.any() else ["band_k", "integral_h", *LIMITING]
    idle += [] if fine.site.weight.any() else LIMITING
    idle += [] if fine.site.other_load.any() else ["limit_per_load"]
    free = [name for name in RANGES if name not in given and name not in idle]
    found = [_search(rough, fine, start, free, seed) for start in sorted(starts)]
    return min(found, key=lambda pair: pair[1])


def objective(trial: Trial, *tried: Numbers) -> Array:
    return objectives(trial, np.ascontiguousarray(np.array(tried, dtype=float).T))


def _search(
    rough: Trial, fine: Trial, start: Numbers, free: list[str], seed: int
) -> tuple[Numbers, float]:
    if not free:
        return start, float(objective(fine, start)[0])
    at = [Numbers._fields.index(name) for name in free]

    def numbers(shares: Array) -> Array:
        columns = np.tile(np.array(start, dtype=float)[:, None], shares.shape[1])
        for row, name, share in zip(at, free, shares, strict=True):
            knots = RANGES[name]
            columns[row] = np.interp(share, np.linspace(0, 1, len(knots)), knots).round(2)
        return columns

    random = np.random.default_rng(seed % 2**64)
    population = scipy.stats.qmc.Sobol(len(free), seed=random).random(POPULATION)
    # A few weeks tell little of the months' peaks.
    thorough = ROUGH_GENERATIONS if fine.site.weight.any() else FINE_GENERATIONS
    for trial, generations in ((rough, ROUGH_GENERATIONS), (fine, thorough)):
        result = differential_evolution(
            lambda shares, trial=trial: objectives(trial, numbers(shares)),
            [(0, 1)] * len(free),
            init=population,
            maxiter=generations,
            tol=1e-4,
            polish=False,
            seed=random,
            updating="deferred",
            vectorized=True,
        )
        population = result.population
    values = numbers(result.x[:, None])[at, 0].tolist()
    best, least = start._replace(**dict(zip(free, values, strict=True))), float(result.fun)
    enough = least + IDLE_SHARE * abs(least)
    for name in free:
        plainer = best._replace(**{name: getattr(start, name)})
        if (value := float(objective(fine, plainer)[0])) <= enough:
            best, least = plainer, value
    return best, least
