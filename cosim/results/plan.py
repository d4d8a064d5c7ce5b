"""A controller's plan at one time, with its names and dates."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from cosim.arrays import Array
from cosim.errors import InputError
from cosim.outline import Intent


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """What a controller intended at one step, and why. docs/plans.md describes each part."""

    frame: pd.DataFrame
    """A row per step from that one on, with ``command_ACTUATOR``, and at the step's start
    ``temperature_ZONE`` and the tube's ``low_ZONE`` and ``high_ZONE``."""
    reason: str
    state: pd.Series
    """The estimate of the model's states."""
    theta: pd.Series
    theta_covariance: pd.DataFrame
    stored_days: pd.DataFrame
    """The ``date``, ``days_ago`` and ``weight`` of the stored days most like this one."""
    zone: str | None = None
    """The zone whose limit ``reason`` names."""

    @classmethod
    def of(
        cls,
        intent: Intent,
        zones: Sequence[str],
        actuators: Sequence[str],
        times: Callable[[int], pd.Index],
        date: Callable[[int], Any],
    ) -> Self:
        """``times`` gives the index of so many rows, and ``date`` the day so many days ago."""
        kinds = {"temperature": intent.temperature, "low": intent.low, "high": intent.high}
        columns = _named("command", actuators, intent.commands)
        for kind, values in kinds.items():
            columns |= _named(kind, zones, values)
        theta = {
            f"{channel}_{j}": value
            for channel, (mean, _) in intent.theta.items()
            for j, value in enumerate(mean.tolist())
        }
        covariance = block_diag(np.zeros((0, 0)), *(P for _, P in intent.theta.values()))
        days = [(date(ago), ago, weight) for ago, weight in intent.stored_days.items()]
        return cls(
            pd.DataFrame(columns | intent.stores, times(len(intent.commands)).rename("time")),
            intent.reason,
            pd.Series(intent.state, dtype=float),
            pd.Series(theta, dtype=float),
            pd.DataFrame(covariance, list(theta), list(theta)),
            pd.DataFrame(days, columns=["date", "days_ago", "weight"]),
            zones[intent.limit.zone] if intent.limit else None,
        )

    def __repr__(self) -> str:
        return f"<Plan at {self.frame.index[0]}, {len(self.frame)} step(s): {self.reason}>"


def step_at(index: pd.Index, time: str | datetime, step_s: int) -> int:
    """The step of a run's ``index`` that holds ``time``. Without a year, the last such time."""
    first, last = index[0], index[-1]
    bare = isinstance(time, str) and re.match(r"\d\d-\d\d( |$)", time)
    for year in range(last.year, first.year - 1, -1) if bare else [None]:
        try:
            stamp = pd.Timestamp(f"{year}-{time}" if bare else time)
            k = int(index.searchsorted(stamp, "right")) - 1
        except (TypeError, ValueError):
            raise InputError(
                f"{time!r} is not a time that can be read. Write it like '{first:%Y-%m-%d} 03:00', "
                "in local standard time and without a zone."
            ) from None
        if k >= 0 and (stamp - index[k]).total_seconds() < step_s:
            return k
    raise InputError(f"{time} is not in this run, whose steps go from {first} to {last}.")


def _named(kind: str, names: Sequence[str], values: Array) -> dict[str, Array]:
    return {f"{kind}_{name}": column for name, column in zip(names, values.T, strict=True)}
