"""Today, tomorrow and any days beyond as one window, kept up to date in place."""

from dataclasses import replace

import numpy as np

from cosim.arrays import Array
from cosim.errors import InputError
from cosim.jit import lean
from cosim.memory import Remembers
from cosim.models.linear import LinearModel
from cosim.planning import site_load as site
from cosim.planning.preview import Preview, limits_at_ends
from cosim.planning.problem import Window, convex_prices

_OWN = ("price_up", "price_down", "lower", "upper", "u_min", "u_max")


class RollingWindow(Remembers):
    """Row ``i`` is ``i`` steps after today's midnight. Past rows keep what held at the time.

    ``window`` has the tightened limits, and ``raw`` the real ones. They share all else.
    A preview fills two days. ``days`` may be more, and someone else then fills the rest.
    """

    remembered = ("c", "lower", "upper", "price_up", "price_down", "u_weight", "last_input")

    def __init__(self, model: LinearModel, smoothing: float, days: int = 2) -> None:
        self._model, system = model, model.system
        w = np.zeros((days * system.period, system.disturbances))
        raw = self.raw = Window.of(system, w, u_min=model.u_min, u_max=model.u_max, penalty=0.0)
        size = np.maximum(np.abs(model.u_min), np.abs(model.u_max))
        self._size, self._smoothing = np.where(size > 0, size, 1.0), smoothing
        self.move_h = 0.0
        """A ramp over an input's whole range in this time costs as much as its full output does.
        A change holds from the next midnight."""
        limits = {name: getattr(raw, name).copy() for name in ("u_min", "u_max", "lower", "upper")}
        self.window = raw._replace(**limits)
        near = self.window.head(2 * system.period)
        self.c, self.lower, self.upper = near.c, near.lower, near.upper
        self.price_up, self.price_down = near.price_up, near.price_down
        self.u_weight, self.last_input = near.u_weight, near.last_input
        self._C = system.C[:1].copy() if (system.C[0] == system.C).all() else system.C
        self.rows: dict[str, Array] = {name: getattr(raw, name) for name in _OWN}
        """All that a preview gives for each step, but the forecast."""
        self.load_rows: site.Load | None = None
        self._stored = np.zeros(raw.steps)
        self.known = np.zeros_like(raw.c)
        """What is expected of ``c`` besides the disturbance and the offsets."""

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
        given = [up, down, *limits_at_ends(preview.lower, preview.upper)]
        sources = [*given, preview.u_min, preview.u_max, *self._take_load(preview.load, i - skip)]
        forecast = np.empty((2 * period - i, self._C.shape[2]))
        targets = [rows[i : 2 * period] for rows in self.rows.values()]
        raw.penalty[:] = preview.penalty
        for rows, target in zip([preview.w, *sources], [forecast, *targets], strict=False):
            if rows is None:
                continue
            rows = rows[skip : skip + len(target)]
            target[: len(rows)] = rows
            if len(rows) < len(target):  # What a short forecast leaves open is like the day before.
                target[len(rows) :] = target[len(rows) - period : len(target) - period]
        if i == 0:
            self._stored[:] = 0.0
            price = np.maximum(np.abs(self.price_up), np.abs(self.price_down))
            raw.u_weight[:] = self._smoothing * price.mean(axis=0) / self._size
            raw.move_weight[:] = (self.move_h * period / 24) ** 2 * price.mean(axis=0) / self._size
        return forecast

    def _take_load(self, load: site.Load | None, first: int) -> list[Array]:
        """``load``'s rows, which begin at the frame's row ``first``."""
        if load is None:
            self.load_rows = None
            return []
        given = [getattr(load, name) for name in load.rows]
        for name, rows in zip(load.rows, given, strict=True):
            if name not in self.rows:
                self.rows[name] = np.zeros((self.raw.steps, *rows.shape[1:]))
        own = {name: self.rows[name] for name in load.rows}
        own |= {"stored": self._stored} if load.battery else {}
        moved = replace(load, month_end=first + load.month_end, **own)  # type: ignore[arg-type]
        self.load_rows = moved if load.matters else None
        return given

    def expect(self, w: Array, drift: Array, decay: float, first: int, end: int) -> None:
        """Write ``c`` in those rows: the disturbance ``w``, fading offsets and what is known."""
        _expect(self._C, w, drift, decay, self.known, first, end, self.window.c)


@lean
def _expect(
    C: Array, w: Array, drift: Array, decay: float, known: Array, first: int, end: int, c: Array
) -> None:
    fade = 1.0
    for i in range(first, end):
        t = i % len(C) if len(C) > 1 else 0
        for r in range(c.shape[1]):
            total = fade * drift[r] + known[i, r]
            for d in range(w.shape[1]):
                total += C[t, r, d] * w[i, d]
            c[i, r] = total
        fade *= decay
