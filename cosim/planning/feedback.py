"""How measurements reach the nominal controller within a day."""

from dataclasses import dataclass
from typing import ClassVar

from cosim.arrays import Array
from cosim.planning.mpc import Mpc
from cosim.planning.problem import Window
from cosim.planning.rolling_window import RollingWindow
from cosim.planning.tube.margins import Tube


@dataclass(frozen=True)
class Replanning:
    """The nominal state is reset to the estimate at every step, under the latest θ."""

    frame: RollingWindow
    window: Window
    tube: Tube
    nominal: Mpc

    days: ClassVar[int] = 2
    """The window's length."""
    stays_failed: ClassVar[bool] = False
    """Whether the steps after a failed solve count as failed too."""
    adapts: ClassVar[bool] = True
    """Whether the filter learns the noise, and a large system is planned in parts."""

    def refresh(self, i: int, w: Array, drift: Array, decay: float, fresh: bool) -> None:
        """Bring the window up to date at row ``i``. A ``fresh`` ``w`` is used in all its rows."""
        frame, every = self.frame, self.nominal.solve_every
        frame.expect(w, drift, decay, i, len(w) if fresh else i + self.nominal.period)
        end = len(w) if fresh else i + self.nominal.horizon
        self.tube.tighten(frame.raw, i, end, every - i % every, frame.window)

    def input(self, i: int, x: Array) -> Array:
        return self.nominal.step(self.window, i, x)

    def record(self, t: int, forced: Array) -> None:
        """Row ``t`` has passed under the disturbance ``forced``."""
        self.window.c[t] = forced

    def end_day(self, z: Array, v: Array) -> None:
        """``z`` and ``v`` are the day's estimated states and applied inputs."""
        self.nominal.end_day(self.window, z, v)


class FixedDay(Replanning):
    """The paper's way: θ is fixed at midnight, and the tube's gain corrects all that follows."""

    days, stays_failed, adapts = 1, True, False

    def refresh(self, i: int, w: Array, drift: Array, decay: float, fresh: bool) -> None:
        frame = self.frame
        if i == 0:
            frame.expect(w, drift, decay, 0, len(w))
        self.tube.tighten(frame.raw, i, i or frame.raw.steps, 0, frame.window)

    def input(self, i: int, x: Array) -> Array:
        if i == 0:
            return super().input(i, x)
        z, K, raw = self.nominal.incumbent.z[i].copy(), self.nominal.dynamics.K, self.frame.raw
        return (super().input(i, z) + K[i % len(K)] @ (x - z)).clip(raw.u_min[i], raw.u_max[i])

    def record(self, t: int, forced: Array) -> None:
        """The nominal day keeps the disturbance that it was planned with."""

    def end_day(self, z: Array, v: Array) -> None:
        super().end_day(self.nominal.incumbent.z, self.nominal.incumbent.v)


def feedback_for(variant: str) -> type[Replanning]:
    return FixedDay if variant == "lmpc-paper" else Replanning
