"""Why a fit failed, and which edit would help."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cosim.arrays import Array
from cosim.identification.check import Check, check_model
from cosim.identification.hours import HOURS
from cosim.identification.log import Input, Log
from cosim.identification.network import model_channels
from cosim.models.linear import LinearModel

STILL = 0.03
"""An input whose standard deviation is below this share of its range did not move."""
SURE = 6.0
"""Standard errors. Those of a regression on a time series are too small, so many are asked."""
ALONE_H = 6.0
IDLE_GAIN = 0.8
"""An input does nothing on its own if forgetting it then cuts the errors to this share."""
BY_CLOCK = 0.4


def cause_of(log: Log, inputs: Sequence[Input], zones: Sequence[str], check: Check) -> str:
    """What the log shows to be wrong, for a model that ``check`` objects to."""
    for z in np.flatnonzero(np.ptp(log.temperature, axis=0) < 0.05):
        return (
            f"The temperature of {zones[z]!r} never changes: name the room's own in [plant.outputs]"
        )
    still = [_why_still(source, log.inputs[:, j], log) for j, source in enumerate(inputs)]
    if all(still):
        return still[0]
    for j, source in enumerate(inputs):
        if not still[j] and _pull(log, j, source) < -SURE:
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


def idle_alone(model: LinearModel, log: Log, inputs: Sequence[Input]) -> str:
    """An objection to an actuator that only works together with another of its zones."""
    on = np.abs(log.inputs) > STILL * np.abs(log.inputs).max(axis=0)
    idle = []
    for j, source in enumerate(inputs):
        others = [i for i, s in enumerate(inputs) if i != j and set(s.zones) & set(source.zones)]
        together = (log.inputs[:, others] * log.inputs[:, [j]] > 0) & on[:, others]
        alone = on[:, j] & ~together.any(axis=1)
        if together.any() and alone.sum() * log.step_s >= ALONE_H * 3600:
            without = log.inputs.copy()
            without[alone, j] = 0.0
            errors = [
                check_model(model, replace(log, inputs=u)).rmse_k for u in (without, log.inputs)
            ]
            idle += [repr(source.name)] if errors[0] < IDLE_GAIN * errors[1] else []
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


def _pull(log: Log, j: int, source: Input) -> float:
    """The input's effect on its zones within two hours, in standard errors."""
    span, air = max(1, 7200 // log.step_s), log.temperature[:, source.zones].mean(axis=1)
    now = np.arange(2 * span, log.steps - span, span)
    sums = np.cumsum(np.column_stack([log.inputs[:, j], model_channels(log.disturbance)]), axis=0)
    coming, past = (sums[now - 1 + end] - sums[now - 1 + end - span] for end in (span, 0))
    X = np.column_stack([coming, past[:, 0], air[now], air[now - span]])
    inverse = np.linalg.pinv(X)
    weights = inverse @ air[now + span]
    spread = np.std(air[now + span] - X @ weights) * np.linalg.norm(inverse[0])
    return float(weights[0] / max(spread, 1e-12))
