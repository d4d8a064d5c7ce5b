"""Judge a model on the days that its fit was not scored on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cosim.arrays import Array, State
from cosim.identification.log import Log
from cosim.identification.predictor import Forecasts
from cosim.models.linear import LinearModel

HORIZON_H = 6
NAIVE_SHARE = 0.8
"""A first model's error must be below this share of the naive forecast's."""
INPUT_SHARE = 0.9
"""Its error must also be below this share of its error when it is not told the inputs."""
MOVED_K = 3.0
"""Where a quick loop holds a zone, an error costs no comfort, and counts by its share of what the
inputs do. So its limit grows in proportion where they moved it by more than this."""
NO_EFFECT = "the log shows no clear effect of the actuators"


@dataclass(frozen=True, eq=False)
class Check:
    """Root mean square errors, in K, of forecasts up to HORIZON_H ahead on the held-out days."""

    rmse_k: float
    worst_zone_rmse_k: float
    one_step_rmse_k: float
    naive_rmse_k: float
    """For the forecast that every temperature stays as it is."""
    blind_rmse_k: float
    """For the same model with each input held at its mean."""
    by_zone: Array
    allowance: Array
    """Each zone's factor on the limit."""
    by_clock: Array
    """The share of each zone's squared one-step error that repeats at the same hour each day."""
    curves: State
    """``hours``, ``measured`` and ``predicted`` of the last held-out days, for a plot."""

    def failing(self, limit_k: float) -> list[int]:
        return np.flatnonzero(~(self.by_zone <= limit_k * self.allowance)).tolist()

    def objection(self, limit_k: float, *, first: bool, spared: Sequence[int] = ()) -> str:
        """Why the model must not control the building; empty if it may.

        A refit need only keep its error in the limit: a controlled building may barely move. The
        zones ``spared`` do without the model.
        """
        if failing := [z for z in self.failing(limit_k) if z not in spared]:
            return (
                f"its {HORIZON_H} h forecasts miss by {self.by_zone[failing].max():.2f} K on "
                f"held-out days, more than max_error_k = {limit_k:g}"
            )
        if first and not self.rmse_k < INPUT_SHARE * self.blind_rmse_k:
            return NO_EFFECT
        if first and not self.rmse_k < NAIVE_SHARE * self.naive_rmse_k:
            return (
                f"its error of {self.rmse_k:.2f} K is little better than assuming that the "
                f"temperature stays as it is ({self.naive_rmse_k:.2f} K)"
            )
        return ""


def check_model(
    model: LinearModel, log: Log, held: Sequence[int] = (), plotted_days: int = 4
) -> Check:
    """Forecast with the measured weather and inputs, from every step, into the held-out days.

    Quick loops alone act on the zones ``held``.
    """
    y, span = log.temperature, max(1, HORIZON_H * 3600 // log.step_s)
    targets = np.flatnonzero(log.held_out)
    targets = targets[targets >= log.steps_per_day]
    horizons = range(1, span + 1)
    starts = np.unique(np.subtract.outer(targets, horizons))

    def misses(inputs: Array) -> Array:
        ahead = enumerate(Forecasts.over(model, log, inputs).onward(starts, span), 1)
        return np.array([rows[starts.searchsorted(targets - h)] for h, rows in ahead]) - y[targets]

    errors = misses(log.inputs)
    blind = misses(np.broadcast_to(log.inputs.mean(axis=0), log.inputs.shape))
    shown = np.arange(len(targets))[-plotted_days * log.steps_per_day :]
    restarted = errors[targets[shown] % span, shown] + y[targets[shown]]
    by_zone, hour = np.sqrt(np.mean(errors**2, axis=(0, 1))), targets * log.step_s // 3600 % 24
    daily = np.array([errors[0, hour == h].mean(axis=0) for h in np.unique(hour)])
    moved = np.sqrt(np.mean(blind**2, axis=(0, 1))) * np.isin(range(len(by_zone)), held)
    return Check(
        by_zone=by_zone,
        allowance=np.maximum(moved / MOVED_K, 1.0),
        by_clock=np.mean(daily**2, axis=0) / (np.mean(errors[0] ** 2, axis=0) + 1e-12),
        rmse_k=_rms(errors),
        worst_zone_rmse_k=float(by_zone.max()),
        one_step_rmse_k=_rms(errors[0]),
        naive_rmse_k=_rms(np.array([y[targets - h] for h in horizons]) - y[targets]),
        blind_rmse_k=_rms(blind),
        curves={
            "hours": (np.arange(len(shown)) * log.step_s / 3600).round(4).tolist(),
            "measured": y[targets[shown]].round(3).tolist(),
            "predicted": restarted.round(3).tolist(),
        },
    )


def _rms(errors: Array) -> float:
    return float(np.sqrt(np.mean(errors**2)))
