"""What a controller adds to the forecast from the weeks that have passed."""

import numpy as np

from cosim.arrays import Array
from cosim.estimation.later_days import LaterDays
from cosim.memory import Remembers
from cosim.models.linear import LinearModel
from cosim.planning.problem import convex_prices
from cosim.planning.rolling_window import RollingWindow


class HorizonExtension(Remembers):
    """Fills the frame's days beyond tomorrow.

    Without ``learns`` it remembers nothing.
    """

    remembered = ("_beyond",)

    def __init__(self, model: LinearModel, frame: RollingWindow, learns: bool) -> None:
        self._model, self._frame = model, frame
        self._period = period = model.system.period
        self._beyond = LaterDays(period, learns)
        self.w = np.zeros((frame.raw.steps, model.system.disturbances))

    def begin_day(self, expected: Array) -> None:
        """``expected`` is the disturbance of today and tomorrow."""
        raw, self.w[: len(expected)] = self._frame.raw, expected
        for name, rows in (self._frame.rows | {"w": self.w}).items():
            self._beyond.extend(name, rows)
        if min(raw.price_up.min(), raw.price_down.min()) < 0:
            limits = self._model.u_min, self._model.u_max
            raw.price_up[:], raw.price_down[:] = convex_prices(
                raw.price_up, raw.price_down, *limits
            )

    def last_step(self) -> None:
        """Today's limits and prices are final."""
        for name, rows in self._frame.rows.items():
            self._beyond.record(name, rows[: self._period])

    def end_day(self, w: Array) -> None:
        """``w`` is the day's measured disturbance."""
        self._beyond.record("w", w)

    def forget(self) -> None:
        self._beyond.forget()
