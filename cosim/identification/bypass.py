"""What storing costs beyond the heat that a zone's meter shows.

Outdoor air is brought to a zone's temperature before it reaches that meter. So a zone that is kept
cooler in summer, or warmer in winter, buys more than its heat tells, and gets none of it back.
"""

from collections.abc import Sequence

import numpy as np

from cosim.identification.log import Input, Log
from cosim.signals import CHANNELS

LEAST_HOURS = 48
HOURS_PER_FACT = 4.0
SHARE_SD = 0.5
"""Of the prior, which expects none."""


def bypass_share(log: Log, inputs: Sequence[Input], quick: Sequence[int]) -> float:
    """Of what it costs to hold the zones of the inputs ``quick`` 1 K further in, while people are
    in, the share that is not in their heat. The log must be of an excited building."""
    metered, per_hour = [j for j in quick if not inputs[j].yields], max(1, 3600 // log.step_s)
    heat = log.inputs[:-1, metered]
    if not heat.any():
        return 0.0
    rooms = np.column_stack([log.temperature[1:, inputs[j].zones].mean(axis=1) for j in metered])
    occupied, temp_air, *others = (
        log.disturbance[:-1, CHANNELS.index(name)]
        for name in ("occupied", "temp_air", "ghi", "gains")
    )
    clock = np.arange(len(heat)) * log.step_s // 7200 % 12
    columns = (
        [occupied > 0],
        log.meters[:-1].T,
        [np.average(rooms, axis=1, weights=np.abs(heat).sum(axis=0))],
        [heat.clip(min=0).sum(axis=1), heat.clip(max=0).sum(axis=1)],
        [(temp_air - 15).clip(0), (15 - temp_air).clip(0), *others],
        np.abs(np.delete(log.inputs[:-1], metered, axis=1)).T,
        clock == np.arange(12)[:, None],
    )
    table = np.vstack(columns).T[: len(heat) // per_hour * per_hour]
    hourly = table.reshape(-1, per_hour, table.shape[1]).mean(axis=1)
    if len(hourly := hourly[hourly[:, 0] == 1, 1:]) < LEAST_HOURS:
        return 0.0
    signals, base = np.hsplit(hourly, [5])
    bought, X = np.hsplit(signals - base @ np.linalg.lstsq(base, signals, rcond=None)[0], [2])
    # Each meter's change per K: in all, and at the same heat. Their ratio is the share.
    inverse = np.linalg.pinv(X.T @ X)
    whole, weights = X[:, 0] @ bought / (X[:, 0] @ X[:, 0] + 1e-12), inverse @ X.T @ bought
    variance = HOURS_PER_FACT * np.mean((bought - X @ weights) ** 2, axis=0) * inverse[0, 0] + 1e-12
    share = (weights[0] * whole / variance).sum() / ((whole**2 / variance).sum() + SHARE_SD**-2)
    return float(np.clip(share, 0, 1))
