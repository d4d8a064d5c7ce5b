"""Learning MPC on the nominal problem."""

import numpy as np

from cosim.arrays import Array
from cosim.planning.mpc import Mpc, Unplanned
from cosim.planning.problem import Dynamics, Window
from cosim.planning.safe_set import QpCache, ShortQp, miss_price, state_reach
from cosim.planning.settings import Settings
from cosim.planning.shifting.history import History, Match, need_of
from cosim.planning.terminal.ingredients import SOURCES


class Lmpc(Mpc):
    """The short QP, ending in the safe set that its ``source`` fills from the stored days.

    ``miss_price`` is what a unit of each state costs by which the QP misses the safe set; by
    default, about what it costs to make up.
    """

    remembered = ("incumbent", "history", "_seeds")

    def __init__(
        self,
        dynamics: Dynamics,
        like: Window,
        settings: Settings,
        miss_price: Array | None = None,
        far: Window | None = None,
    ) -> None:
        source = SOURCES[settings.variant]
        super().__init__(dynamics, like, settings, mends=source.mends, far=far)
        self.solve_every = settings.solve_every or max(source.solve_hours * self.period // 24, 1)
        self.history = History(settings.stored_days, self.period, like)
        self.matches: list[Match] = []
        """The stored days that were last found to be like today, and like tomorrow."""
        self.source = source(self, like)
        self._short = ShortQp(self.qps, self.horizon)
        self._hard = bool(np.isinf(like.penalty).any())
        self._second = ShortQp(QpCache("cvxpy", dynamics, like), self.horizon)
        self._reach, self._given_price = state_reach(dynamics), miss_price
        self._seeds = np.full((self.period, like.u_min.shape[1]), np.nan)

    def begin_day(self, window: Window, x: Array) -> None:
        super().begin_day(window, x)
        self._start, self._seeds[:], self._matched = x.copy(), np.nan, False
        if self._given_price is None:
            making_up = miss_price(self.dynamics, self._reach, window)
            self._miss_price = making_up * self.source.miss_factor
        else:
            self._miss_price = self._given_price

    def step(self, window: Window, i: int, x: Array) -> Array:
        incumbent, self.status = self.incumbent, "shifted"
        anew = i % self.source.fill_every == 0 or incumbent.end <= i
        if anew := anew or (self.source.mends and self.overtaken(i)):
            incumbent.end, window.worth[:] = min(i + self.period, window.steps), 0.0
            self._keep_peaks(window, i)
        incumbent.follow(self.capped(window), i, x)
        if anew:
            self._fill(window, i, x)
        due = self.status != "solved" and (anew or i % self.solve_every == 0)
        if due and not self.is_free(window, i):
            self._solve(window, i, x)
        self._seeds[i] = incumbent.seed[i]
        return incumbent.v[i].copy()

    def end_day(self, window: Window, z: Array, v: Array) -> None:
        """Store the day. ``window`` holds its disturbance as it turned out."""
        need = need_of(self.dynamics, window, 0, self.period, z[0])
        seed = np.where(np.abs(self._seeds) < np.abs(v), self._seeds, v)
        self.history.add(z, v, seed, need)
        self._seeds[:] = np.nan

    def _fill(self, window: Window, i: int, x: Array) -> None:
        history = self.history
        # A plan follows the day's news by itself, so beside one the days are chosen only once.
        if not self._matched or not self.source.looks_beyond:
            self._matched = True
            starts = [self._start, self.incumbent.z[self.period]][: window.steps // self.period]
            self.matches = [
                history.match(need_of(self.dynamics, window, day * self.period, self.period, start))
                for day, start in enumerate(starts if len(history) else [])
            ]
        self._short.forget()
        self.source.fill(window, i, x, history, self.matches)

    def _solve(self, window: Window, i: int, x: Array) -> None:
        meter = self.meter(i)
        if (safe := self.source.shift(self.capped(window), i, meter)) is None:
            return
        problem = window, i, self.incumbent.end, x, safe, self._miss_price, meter
        move = self._short.solve(*problem)
        if self._hard and not move.solution.solved:
            # Hard limits can leave the QP no interior. Clarabel copes with that more often.
            self._second.forget()
            move = self._second.solve(*problem)
        self.status, self.solution = move.solution.status, move.solution
        if move.solution.solved and self.source.mends:
            self.keep_peaks(window, i, move.v)
        self.source.take(self.capped(window), i, x, move, self._miss_price, meter)
        self._keep_peaks(window, i)

    def _keep_peaks(self, window: Window, i: int) -> None:
        if self.source.mends:
            self.keep_peaks(window, i, self.incumbent.v[i : self.incumbent.end])


def nominal_controller(
    dynamics: Dynamics, like: Window, settings: Settings, far: Window | None = None
) -> Mpc:
    """The controller that ``settings`` names."""
    if settings.variant in SOURCES:
        return Lmpc(dynamics, like, settings, far=far)
    if settings.variant == "rules":
        return Unplanned(dynamics, like, settings, short=True)
    return Mpc(dynamics, like, settings, short=settings.variant == "mpc-short")
