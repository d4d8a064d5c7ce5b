"""Plain MPC on the nominal problem: the baseline of learning MPC, and the maker of its plans.

It works on a :class:`Window` whose row 0 is the period's first step. That is one period long, as
in the paper, or two, for a look past midnight. Its data may change between steps.
"""

from typing import ClassVar

import numpy as np

from cosim.arrays import Array
from cosim.memory import Remembers
from cosim.planning.incumbent import Incumbent
from cosim.planning.problem import Dynamics, Window
from cosim.planning.qp import Solution
from cosim.planning.qp.meter import Meter
from cosim.planning.safe_set import QpCache
from cosim.planning.settings import Settings
from cosim.planning.site_load import Load, capped


class Mpc(Remembers):
    """Solves over the next period, or if it is ``short`` over ``horizon`` steps.

    ``like`` is a window of the shape, the hard limits and the input signs of all later ones.
    ``far`` is the window itself with the days beyond it, where those are known.
    After each :meth:`step`, ``status`` is ``"solved"``, ``"shifted"`` if no solve was due or
    needed, or the reason why the solve failed. The input is then the incumbent's.
    """

    remembered: ClassVar[tuple[str, ...]] = ("incumbent",)

    def __init__(
        self,
        dynamics: Dynamics,
        like: Window,
        settings: Settings,
        *,
        short: bool = False,
        mends: bool = True,
        far: Window | None = None,
    ) -> None:
        self.dynamics, self.settings, self.far = dynamics, settings, far
        self.period = dynamics.response.shape[2]
        self.horizon = min(settings.horizon, self.period)
        self._reach_steps = self.horizon if short else self.period
        self.solve_every = min(settings.solve_every or 1, self._reach_steps)
        self.qps = QpCache(settings.solver, dynamics, like)
        self.incumbent = Incumbent(dynamics, like, self.horizon if mends else 0)
        self.status = "shifted"
        self.solution: Solution | None = None
        """Of the last solve."""
        self.load_rows: Load | None = None
        """By the window's rows. Whoever keeps the window up to date sets it."""
        self.granted: Array | None = None
        """The peaks that the last plan has found worth their price."""
        self._caps: tuple[Array, Array] | None = None

    def begin_day(self, window: Window, x: Array) -> None:
        """Call before the first step of each period, with its first state."""
        self.qps.reset()
        self._caps = self.granted = None
        self.incumbent.next_day(self.period)

    def step(self, window: Window, i: int, x: Array) -> Array:
        """The input for row ``i``, in the state ``x``."""
        incumbent, self.status = self.incumbent, "shifted"
        due = i % self.solve_every == 0
        if due:
            incumbent.end = min(i + self._reach_steps, window.steps)
        incumbent.follow(window if due else self.capped(window), i, x)
        if due:
            self.plan(window, i, x)
        return incumbent.v[i].copy()

    def end_day(self, window: Window, z: Array, v: Array) -> None:
        """Call with the period's states and inputs, as they turned out."""

    def plan(self, window: Window, i: int, x: Array) -> None:
        """Solve from row ``i`` to the incumbent's end."""
        if self.is_free(window, i):
            return
        end, meter = self.incumbent.end, self.meter(i, joint=True)
        solution = self.qps.of(end - i).solve(window, i, x, meter=meter)
        self.status, self.solution = solution.status, solution
        if solution.solved:
            self.incumbent.offer(window, i, solution.v, 0.0, optimal=True)
            if self.load_rows:
                self.load_rows.keep(np.arange(i, end + 1), solution.stored)
            self.keep_peaks(window, i, self.incumbent.v[i : self.incumbent.end])

    def meter(self, i: int, *, joint: bool = False) -> Meter | None:
        """What bills the rows from ``i`` to the incumbent's end, beside their prices."""
        load, edges = self.load_rows, np.arange(i, self.incumbent.end + 1)
        return load.meter(edges, granted=self.granted, joint=joint) if load else None

    def keep_peaks(self, window: Window, i: int, v: Array) -> None:
        """From now on no repair may raise the peaks of the inputs ``v``, from row ``i``."""
        if self.load_rows:
            rows, shape = slice(i, i + len(v)), window.u_min.shape
            low, high = self._caps = np.full(shape, -np.inf), np.full(shape, np.inf)
            low[rows], high[rows] = self.load_rows.caps(i, v)
            self._high = self.load_rows.high.copy()

    def overtaken(self, i: int) -> bool:
        """Whether the rest of the site is now expected to draw more than the last plan took."""
        return bool(self.load_rows and self._caps and self.load_rows.high[i] > self._high[i] + 1e-9)

    def capped(self, window: Window) -> Window:
        return capped(window, *self._caps) if self._caps else window

    def is_free(self, window: Window, i: int) -> bool:
        """Nothing beats a cost of zero, unless an input is paid for."""
        rows = slice(i, self.incumbent.end)
        return bool(
            self.incumbent.running_cost(i) == 0
            and min(window.price_up[rows].min(), window.price_down[rows].min()) >= 0
        )


class Unplanned(Mpc):
    """What is left without a solver: inputs that idle, repaired where a limit would break."""

    def step(self, window: Window, i: int, x: Array) -> Array:
        incumbent = self.incumbent
        incumbent.end = min(i + self.horizon, window.steps)
        incumbent.hold(window, i, x)
        return incumbent.v[i].copy()
