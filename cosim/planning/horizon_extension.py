"""What a controller adds to the forecast from the weeks that have passed."""

import numpy as np

from cosim.arrays import Array
from cosim.estimation.later_days import Beyond
from cosim.estimation.periodic_errors import Repeats
from cosim.memory import Remembers
from cosim.models.linear import LinearModel
from cosim.planning.problem import convex_prices
from cosim.planning.rolling_window import Frame


class Foresight(Remembers):
    """Fills the frame's days beyond tomorrow, and expects the errors that repeat.

    Without ``learns`` it remembers nothing.
    """

    remembered = ("_beyond", "_repeats", "_last_error")

    def __init__(self, model: LinearModel, frame: Frame, learns: bool) -> None:
        self._model, self._frame, self._learns = model, frame, learns
        self._period = period = model.system.period
        self._beyond, self._repeats = Beyond(period, learns), Repeats(model.system.H, period)
        self.w = np.zeros((frame.raw.steps, model.system.disturbances))
        self.errors = np.zeros_like(frame.known)
        """Expected of the model in each of the frame's rows."""
        self._last_error = self.errors[period - 1]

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
        self._repeats.expect(self.errors)

    def last_step(self) -> None:
        """Today's limits and prices are final."""
        for name, rows in self._frame.rows.items():
            self._beyond.record(name, rows[: self._period])

    def measure(self, t: int, forced: Array) -> None:
        self._repeats.today[t] = forced

    def end_day(self, w: Array) -> None:
        """``w`` is the day's measured disturbance."""
        self._beyond.record("w", w)
        self._repeats.today -= np.einsum("tnd,td->tn", self._model.system.C, w)
        if self._learns:
            self._repeats.end_day()

    def forget(self) -> None:
        self._beyond.forget()
        self._repeats.forget()
