"""Today and tomorrow as one window, kept up to date in place."""

import numpy as np

from cosim.arrays import Array
from cosim.control.preview import Preview, limits_at_ends
from cosim.control.problem import Window, convex_prices
from cosim.errors import InputError
from cosim.jit import lean
from cosim.memory import Remembers
from cosim.models.linear import LinearModel


class Frame(Remembers):
    """Row ``i`` is ``i`` steps after today's midnight. Past rows keep what held at the time.

    ``window`` has the tightened limits, and ``raw`` the real ones. They share all else.
    """

    remembered = ("c", "lower", "upper", "price_up", "price_down", "u_weight")

    def __init__(self, model: LinearModel, smoothing: float) -> None:
        self._model, system = model, model.system
        w = np.zeros((2 * system.period, system.disturbances))
        raw = self.raw = Window.of(system, w, u_min=model.u_min, u_max=model.u_max, penalty=0.0)
        size = np.maximum(np.abs(model.u_min), np.abs(model.u_max))
        self._smoothing = smoothing / np.where(size > 0, size, 1.0) if smoothing else None
        raw.u_weight[:] = smoothing  # The QPs are set up with a curvature only if there is one now.
        limits = {name: getattr(raw, name).copy() for name in ("u_min", "u_max", "lower", "upper")}
        window = self.window = raw._replace(**limits)
        self.c, self.lower, self.upper = window.c, window.lower, window.upper
        self.price_up, self.price_down = window.price_up, window.price_down
        self.u_weight = window.u_weight
        self._C = system.C[:1].copy() if (system.C[0] == system.C).all() else system.C

    def take(self, preview: Preview, k: int) -> Array:
        """Write the limits and prices from step ``k`` on, and return those rows' forecast."""
        raw, period = self.raw, self._model.system.period
        i, skip = k % period, k - preview.start
        if not 0 <= skip < len(preview.w) - period:
            raise InputError(
                f"A forecast must reach more than a day past step {k}, but this one covers the "
                f"steps {preview.start} to {preview.start + len(preview.w) - 1}."
            )
        up, down = preview.price_up, preview.price_down
        if min(up.min(), down.min()) < 0:
            up, down = convex_prices(up, down, self._model.u_min, self._model.u_max)
        forecast = np.empty((2 * period - i, self._C.shape[2]))
        raw.penalty[:] = preview.penalty
        lower, upper = limits_at_ends(preview.lower, preview.upper)
        for rows, target in (
            (preview.w, forecast),
            (up, raw.price_up[i:]),
            (down, raw.price_down[i:]),
            (lower, raw.lower[i:]),
            (upper, raw.upper[i:]),
            (preview.u_min, raw.u_min[i:]),
            (preview.u_max, raw.u_max[i:]),
        ):
            if rows is None:
                continue
            rows = rows[skip : skip + len(target)]
            target[: len(rows)] = rows
            if len(rows) < len(target):  # What a short forecast leaves open is like the day before.
                target[len(rows) :] = target[len(rows) - period : len(target) - period]
        if self._smoothing is not None and i == 0:
            price = np.maximum(np.abs(raw.price_up), np.abs(raw.price_down))
            raw.u_weight[:] = self._smoothing * price.mean(axis=0)
        return forecast

    def expect(self, w: Array, drift: Array, first: int, tomorrow_too: bool) -> None:
        """Write ``c`` from row ``first`` on: the disturbance ``w`` and the fading offsets."""
        period = self._model.system.period
        end = 2 * period if tomorrow_too else first + period
        _expect(self._C, w, drift, self._model.offset_decay, first, end, self.c)


@lean
def _expect(C: Array, w: Array, drift: Array, decay: float, first: int, end: int, c: Array) -> None:
    fade = 1.0
    for i in range(first, end):
        t = i % len(C) if len(C) > 1 else 0
        for r in range(c.shape[1]):
            total = fade * drift[r]
            for d in range(w.shape[1]):
                total += C[t, r, d] * w[i, d]
            c[i, r] = total
        fade *= decay
