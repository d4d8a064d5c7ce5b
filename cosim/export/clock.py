"""From the time that a caller gives to the number of a step."""

import math
from datetime import date, timedelta
from numbers import Real
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from cosim.errors import InputError
from cosim.units import DAY_S

Time = float | str | date | timedelta | np.datetime64


class Clock(NamedTuple):
    """Steps count from the first midnight. A time belongs to the step whose start is nearest."""

    step: int = -1
    """Of the last call."""
    origin_s: float | None = None
    """The first midnight in seconds of local standard time since 1970, once it is known."""
    utc_offset_s: float | None = None
    """That of standard time, from the first timestamp with a zone."""

    def at(self, time: Time | None, step_s: int) -> Self:
        if time is None:
            return self._replace(step=self.step + 1)
        if isinstance(time, timedelta | np.timedelta64):
            time = pd.Timedelta(time).total_seconds()
        if isinstance(time, Real) and math.isfinite(time):
            return self._replace(step=round(float(time) / step_s))
        stamp, offset, origin = _stamp(time), self.utc_offset_s, self.origin_s
        seconds = stamp.timestamp()
        if (zone := stamp.utcoffset()) is not None:
            standard = (zone - (stamp.dst() or timedelta())).total_seconds()
            offset = standard if offset is None else offset
            seconds += offset
        if origin is None:  # It is the next step at that time of day.
            steps, coming = round(seconds / step_s), self.step + 1
            origin = (steps - coming - (steps - coming) % (DAY_S // step_s)) * step_s
        return type(self)(round((seconds - origin) / step_s), origin, offset)


def _stamp(time: object) -> pd.Timestamp:
    try:
        stamp = pd.Timestamp(time) if isinstance(time, str | date | np.datetime64) else pd.NaT
    except ValueError:
        stamp = pd.NaT
    if not isinstance(stamp, pd.Timestamp):
        raise InputError(
            f"time is {time!r:.60}. Give the seconds since the first midnight, or a timestamp."
        )
    return stamp
