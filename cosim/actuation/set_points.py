"""From planned heat to the set points that deliver it.

Behind a quick loop a set point lies at the edge of the band, which that loop holds better than a
forecast can, and leaves it only where the plan heats or cools ahead of time. Behind a slow loop it
is whatever makes the loop deliver the planned heat.
"""

from dataclasses import replace

import numpy as np

from cosim.actuation.droop import INWARD
from cosim.actuation.surge import Surge
from cosim.actuation.zone_loops import EMPTY, FULL_SHARE, OCCUPIED, WARMING, WARMING_H, ZoneLoops
from cosim.arrays import Array, Index, Mask
from cosim.identification.hours import COMING_H, ahead, opening
from cosim.identification.inputs import Actuation
from cosim.identification.model import IdentifiedModel
from cosim.memory import Remembers
from cosim.planning.preview import Preview
from cosim.signals import CHANNELS, Outlook, PlantInfo

PLANNED_SHARE = 0.02
"""Planned heat below this share of the capacity counts as none."""
RIDING = 1.5
"""A plan within this many margins of a limit rides it. Later steps of a plan have wider ones."""
RIDING_K = 0.1
FAR_K = 30.0
BEYOND_K = 0.5
"""A slow loop is driven this much past the set point at which it stops, or gives all."""
GAP_K = 0.5
"""Kept between a set point that stores and the opposite one."""
NAMED_AFTER_H = 10.0


class SetPoints(Remembers):
    """Arrays have a row for heating and one for cooling, and a column per zone or per input."""

    remembered = ("_zones",)
    ongoing = ("surge", "_mean", "_absent")

    def __init__(
        self, info: PlantInfo, actuation: Actuation, step_s: int, stores: bool = True
    ) -> None:
        self._stores, self.follows_plan = stores, True
        """Whether the last command depended on the plan."""
        self._info, self._actuation, self._step_s = info, actuation, step_s
        self._looped = actuation.by_set_point
        self._zones = ZoneLoops(len(info.zones), step_s)
        self.surge = Surge(len(self._looped), step_s)
        self._range = np.array([(a.low, a.high) for a in info.actuators]).T
        self._mean = np.zeros((2, len(self._looped)))
        """The heat that each slow loop has lately given."""
        self._absent = np.zeros((2, len(info.zones)), dtype=bool)
        self._lacks = self._absent.copy()
        self._unsure_zones: list[int] = []

    def take(self, model: IdentifiedModel) -> None:
        """Work with ``model`` from now on."""
        inputs, zones = model.inputs, range(len(model.zones))
        own = [inputs[j] for j in self._looped]
        self._serves = np.array([[z in source.zones for z in zones] for source in inputs], float)
        reach = np.array([(source.high, -source.low) for source in inputs]).T
        self._answers = opening(inputs) * (reach > 0) @ self._serves > 0
        self._lacks = ~self._answers.any(axis=0)
        self._capacity = reach[:, self._looped]
        ends = INWARD * np.array([source.reach for source in own], dtype=float).T
        self._reach = np.where(np.isnan(ends), np.inf, ends)
        self._slow = np.array([source.loop is not None for source in own])
        self._loops = np.array([source.loop or (1.0, 0.0, 0.0, 1.0) for source in own]).T
        self.quick = [j for j in self._looped if not inputs[j].loop]
        self._held = self._serves[self.quick].any(axis=0)
        self._unsure = np.array([bool({*source.zones} & {*model.unsure}) for source in own])
        self._unsure_zones = list(model.unsure)

    def adjusted(self, preview: Preview, outlook: Outlook, hours: Index) -> Preview:
        """``preview`` with the limits that each zone can keep by itself, and in good time."""
        self._start, self._hours = outlook.start, hours
        self._limits = limits = np.stack([outlook.lower, -outlook.upper], axis=1)
        self._early, per_hour = limits.copy(), 3600 / self._step_s
        leads = np.round(self._zones.lead_h * per_hour).astype(int) * self._held
        for lead in np.unique(leads):
            self._early[:, leads == lead] = ahead(limits[:, leads == lead], lead)
        self._soon = ahead(limits, round(COMING_H * per_hour))
        occupied = outlook.disturbance[:, CHANNELS.index("occupied")]
        coming = ahead(occupied, round(WARMING_H * per_hour))
        self._regimes = np.where(occupied > 0, OCCUPIED, np.where(coming > 0, WARMING, EMPTY))
        planned = self._early
        if len(self._serves) > 1:
            # Else the plan would spend on a neighbour what the zone's own equipment cannot give.
            planned = planned - FAR_K * (self._lacks & self._held) - self._zones.shortfall
        return replace(preview, lower=planned[:, 0].copy(), upper=-planned[:, 1])

    def learn(self, temperature: Array, drawn: Array) -> None:
        """The last step ended at ``temperature``, and drew the heat ``drawn``."""
        given = INWARD * drawn[self._looped]
        shares = given.clip(0) / self._capacity.clip(1e-9)
        load = (shares[..., None] * self._serves[self._looped]).max(axis=1)
        self._zones.learn(temperature, load, self._absent | ~self._held)
        self.follow(drawn)

    def follow(self, drawn: Array) -> None:
        """Move the slow loops' memory on by a step with the heat ``drawn``."""
        given = (INWARD * drawn[self._looped]).clip(0)
        self._mean += -np.expm1(-self._step_s / self._loops[3]) * (given - self._mean)

    def pause(self) -> None:
        """Something else sets the set points for a while."""
        self._zones.pause()

    def command(self, k: int, u: Array, temperature: Array, planned: Array, margin: Array) -> Array:
        """For the inputs ``u``, which are to lead to the ``planned`` temperatures."""
        actuation, row = self._actuation, k - self._start
        limits, early = (table[row : row + 2].max(axis=0) for table in (self._limits, self._early))
        self._absent = ~self._answers[self._hours[row]]
        distance = self._zones.distance(limits, self._regimes[row])
        soon = np.maximum(self._soon[row], early) + distance
        edge, limit, soon, distance, spare = actuation.over_zones(
            np.maximum, np.array([early + distance, early, soon, distance, [margin, margin]])
        )
        target, room = INWARD * actuation.zone_mean(np.array([planned, temperature]))[:, None]
        wanted = INWARD * u[self._looped]
        works = (wanted > PLANNED_SHARE * self._capacity) & ~self._unsure
        stores = works & (target > limit + RIDING * spare + RIDING_K) & self._stores
        stored = np.minimum(target + distance, np.minimum(-edge[::-1] - GAP_K, self._reach))
        aims = np.where(stores & ~self._slow, np.maximum(stored, edge), edge)
        aims = self.surge.limited(aims, room, soon)
        self.follows_plan = len(self.quick) < len(u) or bool((aims > edge).any())
        if self._slow.any():
            gain, memory, bias, _ = self._loops
            driven = room + (wanted.clip(0) - memory * self._mean - bias) / gain
            driven += BEYOND_K * np.where(works, wanted > FULL_SHARE * self._capacity, -1)
            aims = np.where(self._slow, np.where(works, driven, np.minimum(driven, edge)), aims)
        return self._set(actuation.direct(u), aims, works, target[0])

    def _set(self, command: Array, aims: Array, works: Mask, planned: Array) -> Array:
        heater, cooler = self._actuation.set_points
        heating, cooling = INWARD * aims
        # Where the two cross, the one that is at work holds.
        heating = np.where(works[1] & (cooler >= 0), np.minimum(heating, cooling), heating)
        cooling = np.where(heater >= 0, np.maximum(cooling, heating), cooling)
        heats, cools = works | self._actuation.over_zones(np.logical_and, self._lacks)[::-1]
        single = np.where(heats, heating, np.where(cools, cooling, planned.clip(heating, cooling)))
        for places, values in ((heater, heating), (cooler, cooling)):
            command[places[places >= 0]] = np.where(heater == cooler, single, values)[places >= 0]
        return command.clip(*self._range)

    def notes(self) -> list[str]:
        """The zones whose comfort is not the controller's to keep."""
        lacks = self._lacks & ~self._lacks.all(axis=1, keepdims=True)
        short = self._zones.saturated_h > NAMED_AFTER_H
        unsure = np.isin(range(len(self._info.zones)), self._unsure_zones)
        said = {
            "Nothing heats {}. No other zone is heated on that account.": lacks[0],
            "Nothing cools {}. No other zone is cooled on that account.": lacks[1],
            "The heating of {} was too small for the comfort band at times.": short[0],
            "The cooling of {} was too small for the comfort band at times.": short[1],
            "The model forecasts {} badly, so no heat is stored there.": unsure,
        }
        names = np.array(self._info.zones)
        return [text.format(", ".join(names[which])) for text, which in said.items() if which.any()]
