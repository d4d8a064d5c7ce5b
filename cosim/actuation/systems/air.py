"""The cheapest supply air temperatures that deliver what the zones are about to need."""

import numpy as np
from scipy.optimize import nnls

from cosim.actuation.systems.air_loop import CLEAR_K, DUTIES, AirLoop
from cosim.actuation.systems.moment import Coming, Past, Rule
from cosim.arrays import Array
from cosim.signals import Actuator

GRID_K = 0.25
PULL = 4.0
"""A zone that is 1 K from its set point needs this many times its least flow's 1 K to get there."""
CALLING_K = 0.5
UNMET_PRICE = 5.0
"""Cooling that is not delivered costs this many times the dearer carrier."""
RISE_K_PER_H = 9.0
CALM_K = 0.1
"""Moving by 1 K must gain what reheating the least flow by this much costs."""

TYPICAL_RATES = {  # electricity and fuel bought per unit, until the meters say otherwise
    "reheat": (0.5, 0.6),
    "running": (0.1, 0.0),
    "flow": (0.2, 0.0),
    "fan": (1.3, 0.0),
    "cooling": (0.17, 0.0),
    "heating": (0.0, 0.6),
}
FAN_DUTIES = ("running", "flow", "fan")
PRIOR_WEIGHT = 20.0
"""In (W/m²)² h."""
MEMORY_H = 21 * 24.0
REFIT_H = 6.0
_OTHERS = 4


class SupplyAir(Rule):
    """Each meter is fitted as a sum of the loops' duties, with no negative rate. That finds out
    whether reheat is electric, whether outdoor air cools for free, and what the fans cost."""

    remembered = ("_rates", "_moments", "_hours", "_loops")

    def __init__(
        self, actuators: dict[int, Actuator], switches: list[int | None], zones: int, step_s: int
    ) -> None:
        """``switches`` has the place of each loop's availability, where there is one."""
        self.places, self._switches, self._step_h = list(actuators), switches, step_s / 3600
        self._loops = [AirLoop(list(a.zones), zones, step_s) for a in actuators.values()]
        self._grids = [
            np.linspace(a.low, a.high, round((a.high - a.low) / GRID_K) + 1)
            for a in actuators.values()
        ]
        self._elsewhere = np.setdiff1d(range(zones), [z for i in self._loops for z in i.zones])
        self._typical = np.array([TYPICAL_RATES[duty] for duty in DUTIES] + [(0, 0)] * _OTHERS)
        self._rates = self._typical.copy()
        self._moments = np.zeros((len(self._rates), len(self._rates) + 2))
        """Of the regressors with themselves and with the two meters."""
        self._hours = np.zeros(1)

    def learn(self, past: Past) -> None:
        amounts = np.zeros(len(DUTIES))
        for j, loop in enumerate(self._loops):
            if not (ran := self._ran(j, past)):
                continue
            supply, heat = past.systems[[self.places[j]]], past.heat[loop.zones] / ran
            if ran == 1:
                loop.learn(past, supply[0])
            room = past.temperature[loop.zones]
            duty = loop.duty(supply, room, (heat, heat), past.temp_air, past.occupied)
            amounts += ran * duty.amounts[0]
        rest = past.heat[self._elsewhere]
        others = rest.clip(min=0).sum(), -rest.clip(max=0).sum(), 1.0, past.occupied
        row = np.concatenate([amounts, others, past.meters])
        self._moments *= 1 - self._step_h / MEMORY_H
        self._moments += self._step_h * np.outer(row[:-2], row)
        self._hours += self._step_h
        if self._hours[0] >= REFIT_H:
            self._hours[:] = 0
            self._refit()

    def choose(self, past: Past, coming: Coming) -> Array:
        prices = np.maximum(coming.prices, 0) + 1e-9
        rates = self._rates[: len(DUTIES)] @ prices
        chosen = np.empty(len(self._loops))
        for j, (loop, grid) in enumerate(zip(self._loops, self._grids, strict=True)):
            zones, last = loop.zones, past.systems[self.places[j]]
            room, heat = past.temperature[zones], past.heat[zones]
            least, most = (
                heat + PULL * loop.least * (aim[zones] - room)
                for aim in (coming.heating, coming.cooling)
            )
            if not (ran := self._ran(j, past)):
                # It will start when the first zone calls, so take that one to be calling.
                if least.max() > -most.min():
                    least += max(-least.max(), 0) + PULL * loop.least * CALLING_K
                else:
                    most -= max(most.min(), 0) + PULL * loop.least * CALLING_K
                least = np.minimum(least, most)
            duty = loop.duty(grid, room, (least, most), coming.temp_air, coming.occupied)
            cost = duty.amounts @ rates + UNMET_PRICE * prices.max() * duty.unmet
            cost += CALM_K * prices.min() * loop.least.sum() * np.abs(grid - last)
            chosen[j] = grid[cost.argmin()]
            if ran:
                chosen[j] = min(chosen[j], max(last + RISE_K_PER_H * self._step_h, grid[0]))
        return chosen

    def _ran(self, j: int, past: Past) -> float:
        """For what share of the step."""
        loop, switch = self._loops[j], self._switches[j]
        if switch is None:
            return float(np.abs(past.heat[loop.zones]).sum() > CLEAR_K * loop.least.sum())
        return round(float(past.systems[switch]), 6)

    def _refit(self) -> None:
        gram, pulls = np.hsplit(self._moments, [len(self._rates)])
        gram, pulls = gram + PRIOR_WEIGHT * np.eye(len(gram)), pulls + PRIOR_WEIGHT * self._typical
        burns = [duty not in FAN_DUTIES for duty in DUTIES] + [True] * _OTHERS
        for meter, free in enumerate((np.arange(len(gram)), np.flatnonzero(burns))):
            root = np.linalg.cholesky(gram[np.ix_(free, free)])
            target = np.linalg.solve(root, pulls[free, meter])
            self._rates[free, meter] = nnls(root.T, target, maxiter=1000)[0]
