"""The stages of ``lmpc``, each with what stands in for it when ablation.py switches it off."""

from typing import Any, NamedTuple

import numpy as np

from cosim.planning.long_plan import LongPlan
from cosim.planning.terminal import candidates


class Stage(NamedTuple):
    needs: str
    """The word that a case must have for the stage to be at work in it."""
    patches: dict[str, Any]
    """By their names below ``cosim``."""


def nothing(*arguments: Any, **named: Any) -> None:
    return None


def second(self: Any, value: Any, *rest: Any) -> Any:
    return value


def worthless(self: LongPlan, *arguments: Any, solve: Any = LongPlan.solve) -> Any:
    planned = solve(self, *arguments)
    return planned._replace(worth=0 * planned.worth)


def unvaried(*arguments: Any, shift: Any = candidates._shift_all) -> int:
    *rest, safe = arguments
    count = 1 + len(rest[6])
    safe.cost_to_go[count:] = np.inf
    return shift(*rest, type(safe)(*(rows[:count] for rows in safe)))


def without(name: str) -> Any:
    """An attribute that is 0 whatever is written to it."""
    return property(lambda self: 0 * vars(self)[name], lambda self, v: vars(self).update({name: v}))


STAGES = {
    "short QP and safe set": Stage("plans", {"planning.lmpc.Lmpc._solve": nothing}),
    "shifts of stored days": Stage(
        "noise", {"planning.terminal.candidates.Candidates.add_days": lambda *a: 1}
    ),
    "variations": Stage("noise", {"planning.terminal.candidates._shift_all": unvaried}),
    "terminal cost": Stage("noise", {"planning.long_plan.LongPlan.solve": worthless}),
    "later days from the week": Stage("noise", {"estimation.later_days.LaterDays.record": nothing}),
    "unmeasured gains": Stage(
        "noise",
        {"estimation.unmeasured_gains.UnmeasuredGains._prior": lambda self: 0 * self.theta + 1e-12},
    ),
    "noise levels": Stage("noise", {"estimation.noise.Noise.add": nothing}),
    "move penalty": Stage("noise", {"controllers.predictive.MOVE_H": 0.0}),
    "planned peak": Stage(
        "demand", {"planning.site_load.PeakMemory.note": lambda self, *a: self.hand_over()}
    ),
    "peaks of past days": Stage(
        "demand", {"planning.long_plan.LongPlan.wanted": lambda self, x, load: np.nan * load.peaks}
    ),
    "ripple margin": Stage("pulses", {"actuation.pulsing.RIPPLE_MARGIN": 0.0}),
    "valve smoothing": Stage("pulses", {"wiring.controller.VALVE_SMOOTHING": 0.0}),
    "doubt on prices": Stage(
        "loops", {"controllers.identified.doubted": lambda preview, *a: preview}
    ),
    "surge limit": Stage("loops", {"actuation.surge.Surge.limited": second}),
    "droop": Stage("loops", {"actuation.zone_loops.Droop.learn": nothing}),
    "lead": Stage("loops", {"actuation.zone_loops.ZoneLoops.lead_h": without("lead_h")}),
    "shortfall": Stage("loops", {"actuation.zone_loops.ZoneLoops.shortfall": without("shortfall")}),
    "base load": Stage("loops-demand", {"estimation.base_load.BaseLoad.learn": nothing}),
    "learned systems": Stage("loops", {"wiring.controller._MANNERS": {"lmpc": "fixed"}}),
    "smoothing behind loops": Stage("loops", {"controllers.identified.SPREAD": 0.0}),
    "steadied readings": Stage(
        "budget", {"controllers.budget.Steadied.take": lambda self, k, t: t}
    ),
    "budget widening": Stage("budget", {"controllers.budget.WIDEST_K": 0.0}),
    "budget narrowing": Stage("budget", {"controllers.budget.NARROWEST_K": 0.0}),
    "budget price": Stage(
        "budget", {"controllers.budget.CHEAPEST": 1.0, "controllers.budget.DEAREST": 1.0}
    ),
}
