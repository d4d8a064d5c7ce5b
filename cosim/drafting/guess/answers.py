"""What answers when an input is moved. Each finding compares two trials that differ in it alone."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from cosim.arrays import Array
from cosim.drafting.guess import names
from cosim.drafting.guess.levers import CARRIERS, DIRECT, Lever, as_supply
from cosim.drafting.guess.meters import power
from cosim.drafting.guess.names import says
from cosim.drafting.guess.tables import Guesses
from cosim.drafting.guess.zones import celsius
from cosim.drafting.trials.lab import HOURS, JANUARY, JULY, Lab, Trial
from cosim.plants.fmu.description import Variable

ANSWER_K = 0.05
"""A zone that moves by less, on average over a trial, has not answered."""
FIRST_K = 0.25
SERVED = 0.4
"""When the first zone has moved by FIRST_K, the others that are served have by this share."""
MAX_TRIED = 24
"""Inputs of one kind. A model with more goes by their names."""
LONG_HOURS = 48
"""For an input that did nothing in a morning: a cooler may have work only in the afternoon."""
WARM_C, MILD_C = 25.0, 24.0

Pair = tuple[Trial, Trial]
"""With an input low, and with it high."""


@dataclass
class Trying:
    guesses: Guesses
    lab: Lab
    levers: list[Lever]
    temperatures: list[Variable]
    meters: list[Variable]

    def all(self) -> None:
        """Fill in what each lever does."""
        self._set_points()
        self._sources()
        self._carriers()

    def _of(self, *kinds: str) -> list[Lever]:
        return [lever for lever in self.levers if lever.kind in kinds]

    def _trial(self, held: Mapping[str, float], day: int, hours: int = HOURS) -> Trial:
        return Trial.of(at_rest(self.levers) | dict(held), day, hours)

    def _pair(
        self, lever: Lever, others: Mapping[str, float], day: int, hours: int = HOURS
    ) -> Pair:
        low, high = ({**others, lever.name: value} for value in (lever.low, lever.high))
        return self._trial(low, day, hours), self._trial(high, day, hours)

    def _rooms(self, trial: Trial) -> Array:
        return np.column_stack(
            [celsius(self.guesses, v, self.lab, trial) for v in self.temperatures]
        )

    def _change(self, pair: Pair) -> Array:
        """In each zone, at the steps that both trials reached."""
        change = self._rooms(pair[1]) - self._rooms(pair[0])
        return change[np.isfinite(change).all(axis=1)]

    def _effect(self, pair: Pair) -> Array:
        change = self._change(pair)
        return change.mean(axis=0) if len(change) else np.zeros(len(self.temperatures))

    def _moves(self, pair: Pair) -> bool:
        return bool(np.abs(self._effect(pair)).max() >= ANSWER_K)

    def _buys(self, pair: Pair) -> float:
        """How much more the second trial buys, as a share of both."""
        low, high = (
            sum((np.abs(power(self.guesses, v, self.lab, t)) for v in self.meters), np.zeros(1))
            for t in pair
        )
        both = np.isfinite(low + high)
        return float((high - low)[both].sum() / max((high + low)[both].sum(), 1e-9))

    def _try(self, backgrounds: Mapping[Lever, Mapping[str, float]]) -> dict[Lever, Pair]:
        """Try each lever in the season of its mode; if nothing moves, longer and in the other."""
        pairs: dict[Lever, Pair] = {}
        left = list(backgrounds)
        for swapped, hours in ((False, HOURS), (False, LONG_HOURS), (True, LONG_HOURS)):
            left = [x for x in left if not (swapped and x.optional and x.mode)]
            days = {x: JULY if (x.mode == "cooling") != swapped else JANUARY for x in left}
            new = {x: self._pair(x, backgrounds[x], days[x], hours) for x in left}
            self.lab.run(trial for pair in new.values() for trial in pair)
            pairs |= {x: pair for x, pair in new.items() if x not in pairs or self._moves(pair)}
            left = [x for x in left if not self._moves(new[x])]
        for lever, pair in pairs.items():
            self._note(lever, pair)
        return pairs

    def _note(self, lever: Lever, pair: Pair) -> None:
        zones, change, effect = self.guesses.zones, self._change(pair), self._effect(pair)
        if not len(change):
            lever.doubt = "the model failed when it was moved"
            lever.unfit = "" if lever.named else lever.doubt
            return
        if not self._moves(pair):
            lever.unfit = "no zone answered when it was moved"
            return
        size = np.abs(change).max(axis=1)
        early = np.abs(change[np.argmax(size >= min(FIRST_K, size.max()))])
        served = [zone for zone, k in zip(zones, early, strict=True) if k >= SERVED * early.max()]
        by_name = names.zones_of(lever.variable, zones)
        agreed = len(by_name) < len(zones) and zones[int(early.argmax())] in by_name
        lever.zones, lever.unfit = by_name if agreed else served, ""
        for trial, value in zip(pair, (lever.low, lever.high), strict=True):
            if (reached := np.isfinite(self._rooms(trial)).all(axis=1)).mean() < 1:
                hours = reached.sum() * self.lab.step_s / 3600
                lever.doubt = (
                    f"held at {value:g}, the model failed after {hours:g} h: check its limits"
                )
        lever.effect = dict(zip(zones, effect.tolist(), strict=True))
        most = max(abs(lever.effect[zone]) for zone in lever.zones)
        lever.seen = f"in a trial it moved a zone by {most:.1f} K"

    def _set_points(self) -> None:
        levers = self._of("setpoint")
        if len(levers) > MAX_TRIED:
            return
        opposite = {
            mode: {x.name: out_of_the_way(x) for x in levers if x.mode == other}
            for mode, other in (("heating", "cooling"), ("cooling", "heating"))
        }
        pairs = self._try({lever: opposite.get(lever.mode or "", {}) for lever in levers})
        levers = [lever for lever in levers if lever.effect]
        unsure = [x for x in levers if x.mode != "cooling" and not says(x.variable, names.ROOM)]
        lows = {x: pairs[x][0] for x in unsure}
        warm = {
            x: self._trial(dict(low.held) | {x.name: x.at(WARM_C)}, low.day, low.hours)
            for x, low in lows.items()
        }
        summer = {
            x: (self._trial({x.name: x.at(MILD_C)}, JULY), self._trial({x.name: x.low}, JULY))
            for x in levers
            if x.mode is None
        }
        self.lab.run([*warm.values(), *(trial for pair in summer.values() for trial in pair)])
        for lever in levers:
            if lever in warm and self._is_supply(lever, pairs[lever], warm[lever]):
                as_supply(lever)
                lever.effect = {}
            elif lever in summer and self.meters:
                cools = (
                    self._effect(summer[lever]).min() < -ANSWER_K < 0.02 < self._buys(summer[lever])
                )
                heats = self._buys(pairs[lever]) > -0.02 or not cools
                lever.mode = "both" if heats and cools else "heating" if heats else "cooling"
                lever.seen += "" if cools else ", and was not seen to cool"

    def _is_supply(self, lever: Lever, pair: Pair, warm: Trial) -> bool:
        """A thermostat gives all it has at any set point that is far above the room."""
        zone = self.guesses.zones.index(lever.zones[0])
        low, middle, high = (self._rooms(trial)[:, zone] for trial in (pair[0], warm, pair[1]))
        far = np.maximum.accumulate(np.nan_to_num(middle, nan=np.inf)) < WARM_C - 3
        far &= np.isfinite(low + high)
        return bool(
            far.sum() > 4 and (high - middle)[far].sum() > 0.2 * (middle - low)[far].sum() > 0
        )

    def _sources(self) -> None:
        """With the set points out of the way, a source shows what it does on its own."""
        loops = [lever for lever in self._of("setpoint") if not lever.unfit]
        parked = {lever.name: out_of_the_way(lever) for lever in loops}
        direct = self._of(*DIRECT)
        supplies = self._of("supply_temperature") if not loops else fan_coils(self.levers)
        if len(direct) > MAX_TRIED and loops:
            return
        valves = [x for x in direct if says(x.variable, names.VALVE) and not x.optional]
        flowing = {x.name: x.high for x in (*self._of(*CARRIERS), *valves)}
        pairs = self._try(dict.fromkeys(direct, parked) | dict.fromkeys(supplies, flowing))
        for supply in supplies if not loops else ():
            for valve in valves if supply.effect else ():
                if not valve.effect or set(valve.zones) <= set(supply.zones):
                    valve.kind, valve.rest = "valve", valve.high
        self._partners([x for x in self._of(*DIRECT) if not x.optional], pairs, parked)
        metered = any(abs(self._buys(pair)) > 0.01 for pair in pairs.values())
        for lever in [x for x in self._of(*DIRECT) if x.effect]:
            warms = sum(lever.effect[zone] for zone in lever.zones) > 0
            if lever.low >= 0:
                told, lever.mode = lever.mode, "heating" if warms else "cooling"
                if told not in (None, lever.mode):
                    lever.doubt = f"its name says {told}, but a trial showed {lever.mode}"
            if metered and lever.low >= 0 and self._buys(pairs[lever]) < 0.01:
                if says(lever.variable, f"{names.HEATING}|{names.COOLING}"):
                    lever.doubt = "no meter rose with it, so what it uses is not counted"
                else:
                    lever.unfit = "it moves a zone, but buys nothing"

    def _partners(
        self, plain: list[Lever], pairs: dict[Lever, Pair], parked: Mapping[str, float]
    ) -> None:
        """A source that buys energy and warms no zone may need another input to deliver it."""
        for source in plain:
            stuck = max(map(abs, source.effect.values()), default=0.0) < FIRST_K
            if source.kind not in DIRECT or not stuck or self._buys(pairs[source]) < 0.2:
                continue
            day = pairs[source][0].day
            others = [x for x in plain if x is not source and x.kind == "modulation"][:MAX_TRIED]
            tried = {x: self._pair(source, {**parked, x.name: x.high}, day) for x in others}
            self.lab.run(trial for pair in tried.values() for trial in pair)
            sizes = {x: np.abs(self._effect(pair)).max() for x, pair in tried.items()}
            if sizes and max(sizes.values()) > 2 * FIRST_K:
                partner = max(sizes, key=lambda x: sizes[x])
                partner.kind, partner.rest, partner.named = "valve", partner.high, True
                pairs[source] = tried[partner]
                self._note(source, pairs[source])

    def _carriers(self) -> None:
        """A fan or a valve is tried while the sources give all they have."""
        working = [x for x in self._of(*DIRECT, "supply_temperature") if x.effect and not x.unfit]
        has_loops = any(not lever.unfit for lever in self._of("setpoint"))
        supplied = any(lever.kind == "supply_temperature" for lever in working)
        alone = not working and not has_loops
        carriers = [x for x in self._of(*CARRIERS) if not x.optional or supplied or alone]
        heating = [x for x in working if x.mode != "cooling"]
        full = {x.name: _fullest(x) for x in heating or working}
        flowing = {x.name: x.high for x in carriers}
        for lever, pair in self._try(dict.fromkeys(carriers, full | flowing)).items():
            if alone and lever.effect:
                warms = self._effect(pair).sum() > 0
                lever.kind, lever.mode = "modulation", "heating" if warms else "cooling"
                lever.doubt = "nothing else moved a zone: does it both heat and cool?"


def fan_coils(levers: list[Lever]) -> list[Lever]:
    """Supplies that heat and cool through a fan. Together the two set a zone's heat directly."""
    supplies = [x for x in levers if x.kind == "supply_temperature" and x.mode == "both"]
    return supplies if any(x.kind == "fan" for x in levers) else []


def at_rest(levers: Iterable[Lever]) -> dict[str, float]:
    return {lever.name: lever.rest for lever in levers if not lever.optional}


def out_of_the_way(set_point: Lever) -> float:
    """Where a set point asks for nothing, as far as it can."""
    return {"heating": set_point.low, "cooling": set_point.high}.get(
        set_point.mode or "", set_point.rest
    )


def _fullest(source: Lever) -> float:
    cold = source.mode == "cooling" and (source.kind == "supply_temperature" or source.low < 0)
    return source.low if cold else source.high
