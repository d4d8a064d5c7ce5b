"""Figures over several seeds: their means, and the paired interval of a saving."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from cosim.results import against
from cosim.results.result import Result

CONFIDENCE = 0.95
ROUNDING = 1e-9
"""Figures that differ by a smaller share of themselves are the same."""


class Interval(NamedTuple):
    mean: float
    low: float
    high: float

    @property
    def tie(self) -> bool:
        return self.low <= 0 <= self.high


class Saving(NamedTuple):
    """What one run saves against another over the same seeds."""

    amount: Interval
    share: Interval | None
    """``None`` where a share would mislead."""

    @property
    def tie(self) -> bool:
        return (self.share or self.amount).tie

    def text(self, unit: str = "per m²") -> str:
        """As a signed change, with its interval."""
        if self.share:
            mean, high, low = (f"{-100 * value:+z.1f}" for value in self.share)
        else:
            digits = 2 if unit == "K·h" else 4
            mean, high, low = (f"{-value:+z,.{digits}f}" for value in self.amount)
        return f"{mean} {'%' if self.share else unit} ({low} to {high}{', a tie' * self.tie})"


def mean_interval(values: ArrayLike) -> Interval:
    """Student's, for the mean of two or more independent values."""
    values = np.asarray(values, dtype=float)
    error = values.std(ddof=1) / np.sqrt(len(values))
    mean, half = float(values.mean()), float(stdtrit(len(values) - 1, (1 + CONFIDENCE) / 2) * error)
    return Interval(mean, mean - half, mean + half)


def share_interval(own: ArrayLike, base: ArrayLike) -> Interval:
    """For ``1 - mean(own) / mean(base)`` of paired values, by the delta method for a ratio."""
    own, base = np.asarray(own, dtype=float), np.asarray(base, dtype=float)
    ratio = own.mean() / base.mean()
    return mean_interval(1 - ratio - (own - ratio * base) / base.mean())


def paired(own: Result, base: Result, key: str = against.COST) -> Saving | None:
    """``None`` unless both ran the same two or more seeds."""
    if len(own.by_seed) < 2 or list(own.by_seed) != list(base.by_seed):
        return None
    mine, theirs = (np.array([kpis[key] for kpis in r.by_seed.values()]) for r in (own, base))
    telling = key != "discomfort_kh" and against.saving(own.kpis, base.kpis, key) is not None
    return Saving(mean_interval(theirs - mine), share_interval(mine, theirs) if telling else None)


def bounds(own: Result, base: Result) -> dict[str, float | None]:
    """The columns that a table gains with seeds."""
    found = paired(own, base)
    share, amount = (found.share, found.amount) if found else (None, None)
    return {
        "cost_saving_low": share.low if share else None,
        "cost_saving_high": share.high if share else None,
        "cost_saved_low_per_m2": amount.low if amount else None,
        "cost_saved_high_per_m2": amount.high if amount else None,
    }


def varies(result: Result) -> bool:
    objectives = np.array([kpis["objective_per_m2"] for kpis in result.by_seed.values()])
    return bool(np.ptp(objectives) > ROUNDING * np.abs(objectives).max())


def remark(runs: Sequence[Result]) -> str:
    """What the seeds did and did not change. Empty without seeds."""
    runs = [run for run in runs if run.by_seed]
    if not runs:
        return ""
    count = len(runs[0].by_seed)
    if count == 1:
        return "One seed gives no interval. Use --seeds 5 or more."
    if not any(map(varies, runs)):
        return (
            f"Nothing that these controllers meet is random: all {count} seeds gave the same "
            "figures, so the intervals have no width and say nothing of a real building. "
            "--world realistic draws errors in forecasts, gains and sensors."
        )
    drawn = "forecast errors, gains and sensor noise"
    if runs[0].info.world == "ideal":
        drawn = "only the errors of a noisy forecast and the excitation"
    return (
        f"Figures are means over {count} seeds, with paired {100 * CONFIDENCE:.0f} % intervals in "
        f"brackets; days and steps are the first seed's. A seed draws {drawn}. The weather and "
        "the building are the same in each, so the intervals do not cover other years."
    )


def averaged(first: Result, by_seed: Mapping[int, dict[str, Any]]) -> Result:
    """``first``, with the mean of each figure."""
    kpis = _mean(list(by_seed.values())) | {"seeds": len(by_seed)}
    return replace(first, kpis=kpis, by_seed=dict(by_seed))


def _mean(values: Sequence[Any]) -> Any:
    first = values[0]
    if all(value == first for value in values):
        return first
    if isinstance(first, dict):
        keys = dict.fromkeys(key for value in values for key in value)
        return {key: _mean([value[key] for value in values if key in value]) for key in keys}
    if isinstance(first, list):
        return [_mean(column) for column in zip(*values, strict=True)]
    numbers = [value for value in values if isinstance(value, int | float)]
    return fmean(numbers) if numbers else first
