"""Which zones exchange heat. Nobody tells, so the log must."""

from collections.abc import Sequence

import numpy as np

from cosim.identification.log import Input, Log
from cosim.identification.network import model_channels

MOST_NEIGHBOURS = 4


def neighbours_of(log: Log, inputs: Sequence[Input]) -> list[list[int]]:
    """For each zone, the others whose temperatures best explain how its own changes.

    They are picked one by one, after the zone's own past, its inputs and the weather have explained
    what they can.
    """
    zones = log.temperature.shape[1]
    if zones <= MOST_NEIGHBOURS + 1:
        return [[other for other in range(zones) if other != z] for z in range(zones)]
    air, channels, found = log.temperature, model_channels(log.disturbance), []
    lags = max(1, 3600 // log.step_s) * np.array([0, 1, 3, 9])
    now = np.flatnonzero(~log.held_out[:-1])[lags[-1] :]
    for z in range(zones):
        own = [j for j, source in enumerate(inputs) if z in source.zones]
        past = np.column_stack([air[:, z], log.inputs[:, own]])
        known = np.hstack([channels[now], past[now - 1], *(past[now - lag] for lag in lags)])
        rest = np.column_stack([air[now], air[now + 1, z]])
        rest -= known @ np.linalg.lstsq(known, rest, rcond=None)[0]
        chosen = [z]
        for _ in range(MOST_NEIGHBOURS):
            sizes = np.linalg.norm(rest[:, :-1], axis=0) + 1e-9
            likeness = rest[:, -1] @ rest[:, :-1] / sizes
            likeness[chosen] = -np.inf
            chosen.append(best := int(likeness.argmax()))
            if likeness[best] <= 0:
                chosen.pop()
                break
            way = rest[:, best] / sizes[best]
            rest -= np.outer(way, way @ rest)
        found.append(sorted(chosen[1:]))
    return found
