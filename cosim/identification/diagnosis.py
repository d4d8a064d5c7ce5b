"""Why a fit failed, and which edit would help."""

from collections.abc import Sequence

import numpy as np

from cosim.arrays import Array
from cosim.identification.check import Check
from cosim.identification.hours import HOURS
from cosim.identification.log import Input, Log
from cosim.identification.network import Zone, model_channels, numbered

STILL = 0.03
"""An input whose standard deviation is below this share of its range did not move."""
SURE = 6.0
"""Standard errors. Those of a regression on a time series are too small, so many are asked."""
BY_CLOCK = 0.4


def cause_of(log: Log, inputs: Sequence[Input], zones: Sequence[str], check: Check) -> str:
    """What the log shows to be wrong, for a model that ``check`` objects to."""
    for z in np.flatnonzero(np.ptp(log.temperature, axis=0) < 0.05).tolist():
        return (
            f"The temperature of {zones[z]!r} never changes: name the room's own in [plant.outputs]"
        )
    still = [_why_still(source, log.inputs[:, j], log) for j, source in enumerate(inputs)]
    if all(still):
        return still[0]
    for j, source in enumerate(inputs):
        effect, doubt = _effects(log, source.zones, log.inputs[:, [j]])
        if not still[j] and effect[0] < -SURE * doubt[0]:
            return (
                f"{source.name!r} acts the other way round: change its mode, or check the sign of "
                "its meter"
            )
    if check.rmse_k > 0.9 * check.blind_rmse_k:
        return (
            "The actuators moved, but the temperatures did not follow: check that each one's zones "
            "are those that it serves, and that the plant obeys it"
        )
    worst = int(check.by_zone.argmax())
    if check.by_clock[worst] > BY_CLOCK:
        return (
            f"The errors of {zones[worst]!r} come at the same times each day, so it has gains or "
            "ventilation that [schedule] does not tell: give its hours there"
        )
    return (
        f"{zones[worst]!r} is moved by something that cosim does not see. Check that the weather "
        "is the plant's own, give more [controller.identification] days, or accept the error with "
        "max_error_k"
    )


def stood_still(log: Log, inputs: Sequence[Input]) -> bool:
    return all(_why_still(source, log.inputs[:, j], log) for j, source in enumerate(inputs))


def idle_alone(log: Log, inputs: Sequence[Input], network: Sequence[Zone]) -> str:
    """An objection to an actuator that only works together with another of its zone."""
    size = np.abs(log.inputs) / np.maximum(np.abs(log.inputs).max(axis=0), 1e-12)
    idle: dict[str, None] = {}
    for z, zone in enumerate(network):
        for way in (1, -1):
            on = {j: way * log.inputs[:, j] > 0 for j in numbered(zone, "gain")}
            own = [j for j, steps in on.items() if steps.any()]
            several = np.sum([on[j] for j in own], axis=0) > 1
            if not np.any(several):
                continue
            alone = np.column_stack([size[:, j] * (on[j] & ~several) for j in own])
            joint = size[:, own].mean(axis=1) * several
            effect, doubt = _effects(log, [z], way * np.column_stack([alone, joint]))
            credit = np.array([zone[f"gain_{j}"] * np.abs(log.inputs[:, j]).max() for j in own])
            for i, j in enumerate(own):
                credited = credit[i] / credit.sum() * effect[-1]
                if (
                    effect[-1] > SURE * doubt[-1]
                    and alone[:, i].any()
                    and effect[i] + SURE * doubt[i] < credited / 2
                ):
                    idle[repr(inputs[j].name)] = None
    if not idle:
        return ""
    return (
        f"{' and '.join(idle)} had no effect without another actuator of the same zone. Give a fan "
        'or a pump kind = "fan" or "valve", so that it runs with its heater'
    )


def _why_still(source: Input, values: Array, log: Log) -> str:
    if values.std() >= STILL * (source.high - source.low):
        return ""
    if source.yields and not np.ptp(log.meters, axis=0).any():
        return "No meter moved when the set points called: list what is bought in [plant.outputs]"
    if any(len(closed) == HOURS for closed in source.closed):
        return (
            f"Nothing answered the set points of {source.name!r}: check that they are the room's, "
            "and that its equipment is metered and runs in this season"
        )
    if np.abs(values).mean() > STILL * (source.high - source.low):
        return (
            f"{source.name!r} never left its output: it is too small for the comfort band, or has "
            "the wrong mode or max"
        )
    return (
        f"{source.name!r} was hardly needed on these days: identify in a season in which it is "
        "(--start), or check its mode"
    )


def _effects(log: Log, zones: Sequence[int], causes: Array) -> tuple[Array, Array]:
    """What each column of ``causes`` does to ``zones`` within two hours, and its standard error."""
    span, air = max(1, 7200 // log.step_s), log.temperature[:, zones].mean(axis=1)
    now, count = np.arange(2 * span, log.steps - span, span), causes.shape[1]
    sums = np.cumsum(np.column_stack([causes, model_channels(log.disturbance)]), axis=0)
    coming, past = (sums[now - 1 + end] - sums[now - 1 + end - span] for end in (span, 0))
    X = np.column_stack([coming, past[:, :count], air[now], air[now - span]])
    inverse = np.linalg.pinv(X)
    weights = inverse @ air[now + span]
    spread = np.std(air[now + span] - X @ weights) * np.linalg.norm(inverse[:count], axis=1)
    return weights[:count], spread + 1e-12
