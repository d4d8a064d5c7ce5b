"""What equipment draws merely for running, and the load at which it is most efficient.

Per modulation, the meters are fitted as ``running · on + rate(Tout) · q + bend · q²`` of its effect
``q``. A running load makes a high load the cheapest, and a bend a low one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from cosim.arrays import Array
from cosim.identification.log import Input, Log
from cosim.signals import CHANNELS

ON = 0.01
"""Below this share of its travel an actuator counts as off."""
WORTH_PULSES = 0.08
"""A running load below this share of the full draw is left to the rates."""
LEAST_EVIDENCE_H = 4.0
"""It must have been seen for so long off, at part load and near full load."""


class Running(NamedTuple):
    load: Array
    """W/m² bought whenever an input runs, shape (meters, inputs)."""
    best: Array
    """The share of its travel at which to run it in pulses; 0 to let it modulate."""

    @classmethod
    def none(cls, inputs: int) -> "Running":
        return cls(np.zeros((2, inputs)), np.zeros(inputs))


def fit_running(log: Log, effects: Array, inputs: Sequence[Input], last: Running | None) -> Running:
    """``log`` has the commands. What it cannot tell stays as in ``last``."""
    load, best = (part.copy() for part in last or Running.none(len(inputs)))
    shares = [j for j, source in enumerate(inputs) if source.unit == "share"]
    if not shares or not log.meters.any():
        return Running(load, best)
    share, size = np.abs(log.inputs), np.abs(effects)
    cold = np.clip((20 - log.temp_air) / 40, 0, 1)[:, None]
    heats, occupied = effects > 0, log.disturbance[:, [CHANNELS.index("occupied")]]
    linear = [size * way * weather for way in (heats, ~heats) for weather in (cold, 1 - cold)]
    terms = [share[:, shares] > ON, size[:, shares] ** 2, *linear, occupied, 1 - occupied]
    X = np.hstack(terms)
    weights = np.array([nnls(X, meter, maxiter=50 * X.shape[1])[0] for meter in log.meters.T])
    running, bend, *rates, _, _ = np.split(weights, np.cumsum([t.shape[1] for t in terms])[:-1], 1)
    for i, j in enumerate(shares):
        seen = np.histogram(share[:, j], [0, ON, 0.05, 0.5, 0.75, 2])[0][::2] * log.step_s / 3600
        if seen.min() < LEAST_EVIDENCE_H:
            continue
        on = share[:, j] > ON
        idle, curve = running[:, i].sum(), bend[:, i].sum()
        rest = sum(r[:, j].sum() * term[on, j] for r, term in zip(rates, linear, strict=True))
        drawn = idle + curve * size[on, j] ** 2 + rest
        load[:, j], best[j] = 0.0, 0.0
        if idle > WORTH_PULSES * np.quantile(drawn, 0.95):
            sweet = np.sqrt(idle / max(curve, 1e-12))
            above = share[on, j][size[on, j] >= sweet]
            load[:, j] = running[:, i]
            best[j] = np.quantile(above, 0.1) if len(above) > 0.1 * on.sum() else 1.0
    return Running(load, best)
