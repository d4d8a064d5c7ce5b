"""Whether commands take effect, judged by what the plant says it applied and by the rooms."""

import numpy as np

from cosim.actuators import kind_of, signed_limits
from cosim.arrays import Array, Mask
from cosim.memory import Remembers
from cosim.signals import PlantInfo
from cosim.supervision.alarms import Alarms
from cosim.supervision.rooms import CONSTANT, GAINS, WEATHER, Rooms

LASTING_H = 4
"""A command counts as ignored, or a room as left behind, after this many hours in a row."""
IGNORED_SHARE, IGNORED_K, LEAST_SHARE = 0.35, 1.0, 0.1
"""What is applied differs by this share of a command that is at least LEAST_SHARE of full
output, or from a temperature by this much."""
BEHIND_K, CLOSING_K = 2.0, 0.1
"""A room is left behind this far from its aim, if it gains less than CLOSING_K in an hour."""
FLAT_OUT = 0.9
WEAK, RECOVERED, DEAD = 0.65, 0.75, 0.2
"""Shares of an actuator's usual effect."""
SURE_SDS, INFORMED = 4.0, 0.25
"""A loss must be this many standard deviations. A day tells something below this one."""
KNOWN_DOUBT, UNKNOWN_DOUBT, DOUBT_DAYS = 0.05, 0.4, 7.0
"""How far a sound actuator's share scatters from day to day, until that has been seen."""
OTHER_CAUSES = 0.5
"""The standard deviation of the factors on the weather's and the gains' effects."""
ALIKE_H = 4.0
"""A cause that nobody measures lasts about this long, so its hours count as one observation."""
LEAST_MISS_K = 0.01
"""Of a step's prediction, in the mean over an hour."""

_IGNORED = "The plant applied something else than was commanded to {}"
_BEHIND = "{} did not take effect, or lacked the capacity"
_WEAK = "{} had less than two thirds of its usual effect on the room"
_DEAD = "{} had next to no effect on the room"


class Effects(Remembers):
    """``share`` is how much of its usual effect each actuator has. It is 1 unless it is faulty."""

    remembered = ("_doubt",)
    ongoing = ("share", "_hours", "_left", "_limits", "_ignored")

    def __init__(self, info: PlantInfo, rooms: Rooms, alarms: Alarms, *, known: bool) -> None:
        self._actuators, self._zones = info.actuators, info.zones
        self._rooms, self._alarms, self._per_hour = rooms, alarms, rooms.per_day // 24
        count, kinds = len(info.actuators), [kind_of(a) for a in info.actuators]
        self._low, self._high = np.array([(a.low, a.high) for a in info.actuators]).reshape(-1, 2).T
        self._full = np.maximum(-self._low, self._high)
        self._in_degrees = np.array([kind.quantity == "temperature" for kind in kinds], dtype=bool)
        self._of_rooms = np.array(
            [bool(a.zones) and not kind_of(a).system for a in info.actuators], dtype=bool
        )
        self._loops = [(j, a) for j, a in enumerate(info.actuators) if self._of_rooms[j]]
        self.share = np.ones(count)
        self._doubt = np.full(count, KNOWN_DOUBT if known else UNKNOWN_DOUBT)
        self._hours = np.zeros((2, count))
        """For how long each has been ignored, and has left a room behind."""
        self._left, self._ignored = [""] * count, [""] * count
        """The words for each of those."""
        self._limits = np.full((24, 2, len(info.zones)), np.nan)
        """The comfort band at the start of each of the last hours."""

    def band(self, hour: int, lower: Array, upper: Array) -> None:
        self._limits[hour % 24] = lower, upper

    def weights(self) -> Array:
        """The rooms' weights, with what faulty actuators really do."""
        if self.share.min(initial=1.0) == 1:
            return self._rooms.weights
        return self._rooms.weights * np.append(self.share, np.ones(-CONSTANT))[self._rooms.owner]

    def status(self) -> list[str]:
        lasting = self._hours >= LASTING_H
        found = [self._ignored[j] for j in np.flatnonzero(lasting[0])]
        for j in np.flatnonzero(self.share < 1):
            name, share = self._actuators[j].name, self.share[j]
            size = (
                "next to no" if share < DEAD else f"only about {round(share, 1):.0%} of its usual"
            )
            found.append(f"The actuator {name} has {size} effect on the room.".replace("%", " %"))
        return found + [self._left[j] for j in np.flatnonzero(lasting[1])]

    def review(self, k: int, hours: int, *, learn: bool) -> None:
        """Judge the last ``hours``, which end at instant ``k``. ``learn`` once a day."""
        rooms = self._rooms
        terms, change, known = rooms.last_day()
        self._follow(k, hours)
        if (self.share < 1).any():
            self._forget_mended(terms, change, known)
        share, error = self._shares(terms, change, known)
        sure = 1 - share > SURE_SDS * np.hypot(error, self._doubt)
        informed = error < INFORMED
        faulty = np.where(self.share < 1, ~(informed & (share > RECOVERED)), sure & (share < WEAK))
        self.share[:] = np.where(faulty, np.where(informed | sure, share.clip(0), self.share), 1.0)
        for kind, which in ((_DEAD, self.share < DEAD), (_WEAK, faulty & (self.share >= DEAD))):
            if names := [self._actuators[j].name for j in np.flatnonzero(which)]:
                self._alarms.count(k, f"The actuator {kind}", names, hours * self._per_hour)
        if learn:
            weight = (informed & ~faulty) / DOUBT_DAYS
            self._doubt[:] = np.sqrt((1 - weight) * self._doubt**2 + weight * (share - 1) ** 2)
            for j in np.flatnonzero(faulty):  # Or the fault would become what is usual.
                known[list(self._actuators[j].zones)] = False
            rooms.learn(terms, change, known)

    def _forget_mended(self, terms: Array, change: Array, known: Mask) -> None:
        """Where the last hours show an actuator at work again, those before no longer count."""
        rooms, recent = self._rooms, LASTING_H * self._per_hour
        lately = known & (np.arange(rooms.per_day)[::-1] < recent)
        share, error = self._shares(terms, change, lately)
        for j in np.flatnonzero((self.share < 1) & (share - error > RECOVERED)):
            zones = list(self._actuators[j].zones)
            known[zones], rooms.sound[: rooms.at - recent, zones] = lately[zones], False
            self.share[j] = 1.0

    def _shares(self, terms: Array, change: Array, known: Mask) -> tuple[Array, Array]:
        """Each actuator's share of its effect over the last day, and its standard error.

        The hourly misses are regressed on what it should have done, beside the other causes.
        """
        rooms, count = self._rooms, len(self._actuators)
        share, error = np.ones(count), np.full(count, np.inf)
        judged = [(j, a) for j, a in self._loops if not self._in_degrees[j]]
        if not judged:
            return share, error
        known = known & rooms.with_real_past()  # A made-up past would pass for a weak actuator.
        hourly = (len(terms), 24, self._per_hour, -1)
        parts = (terms * known[..., None]).reshape(hourly).mean(axis=2) * rooms.weights[:, None]
        misses = (change * known).reshape(hourly).mean(axis=2)[..., 0] - parts.sum(axis=2)
        seen = known.reshape(hourly).mean(axis=2)[..., 0]
        for j, actuator in judged:
            zones = list(actuator.zones)
            if rooms.days[zones].min() < 0.5 or (hours := seen[zones].sum()) < LASTING_H:
                continue
            owned = rooms.owner[zones][..., None] == (j, WEATHER, GAINS)
            causes = np.dstack([parts[zones] @ owned, seen[zones]]).reshape(-1, 4)
            miss, spread = misses[zones].ravel(), float(rooms.spread[zones].mean())
            prior = np.array([1e-6, OTHER_CAUSES**-2, OTHER_CAUSES**-2, spread**-2])
            gram, moment = causes.T @ causes, causes.T @ miss
            variance = max(spread**2 / self._per_hour, LEAST_MISS_K**2)
            found = np.linalg.solve(gram + np.diag(prior * variance), moment)
            variance = max(variance, ((miss - causes @ found) ** 2).sum() / hours)
            covariance = np.linalg.inv(gram / variance + np.diag(prior))
            share[j], error[j] = (
                1 + covariance[0] @ moment / variance,
                (ALIKE_H * covariance[0, 0]) ** 0.5,
            )
        return share, error

    def _follow(self, k: int, hours: int) -> None:
        """Count the hours in a row in which a command was ignored, or left a room behind."""
        rooms, per_hour = self._rooms, self._per_hour
        first = rooms.at - hours * per_hour
        rows = rooms.rows[first : rooms.at].reshape(hours, per_hour, -1)
        sent = np.clip(rows[..., rooms.sent], self._low, self._high)
        asked, got = sent.mean(axis=1), rows[..., rooms.applied].mean(axis=1)
        allowed = np.where(self._in_degrees, IGNORED_K, IGNORED_SHARE * np.abs(asked))
        ignored = (np.abs(got - asked) > allowed) & self._of_rooms
        ignored &= self._in_degrees | (np.abs(asked) > LEAST_SHARE * self._full)

        ends = rooms.rows[first : rooms.at + 1 : per_hour, rooms.temperature]
        sound = rooms.sound[first + per_hour : rooms.at + 1 : per_hour]
        sound = sound | (ends[1:] == ends[:-1])  # Another loop may hold a room quite still.
        band = self._limits[(np.arange(-hours, 0) + k // per_hour) % 24]
        behind, words = np.zeros_like(ignored), {}
        for j, actuator in self._loops:
            if self._in_degrees[j] and not kind_of(actuator).own_loop:
                continue
            sign, least, most = signed_limits(actuator)
            for side, (way, full) in enumerate(((1, most), (-1, -least))):
                if self._in_degrees[j]:
                    aim, called = asked[:, j, None], actuator.mode != ("cooling", "heating")[side]
                else:
                    aim, called = (
                        band[:, side],
                        (way * sign * asked[:, j] > FLAT_OUT * full) & (full > 0),
                    )
                if not np.any(called):
                    continue
                far = (way * (aim - ends[1:]) > BEHIND_K) & (
                    way * np.diff(ends, axis=0) < CLOSING_K
                )
                # One set point for several zones may follow any of them, or their mean.
                here = (far & sound)[:, actuator.zones].all(axis=1) & called
                behind[:, j] |= here
                if here[-1]:
                    words[j] = self._words(j, float(asked[-1, j]), ends[-1])
        self._tally(k, np.stack([ignored, behind], axis=1))
        for j, text in words.items():
            self._left[j] = text
        for j in np.flatnonzero(ignored[-1]).tolist():
            name, unit = self._actuators[j].name, kind_of(self._actuators[j]).unit
            self._ignored[j] = (
                f"The actuator {name} does not follow its commands: {asked[-1, j]:.3g} was asked, "
                f"and {got[-1, j]:.3g} applied ({unit})."
            )

    def _words(self, j: int, asked: float, temperature: Array) -> str:
        actuator = self._actuators[j]
        zone, call = actuator.zones[0], f"{asked:.1f} °C" if self._in_degrees[j] else "full output"
        return (
            f"The actuator {actuator.name} does not take effect, or lacks the capacity: {call} is "
            f"asked, and {self._zones[zone]} stays at {temperature[zone]:.1f} °C."
        )

    def _tally(self, k: int, wrong: Mask) -> None:
        """``wrong`` is by hour, by the two checks and by actuator."""
        if not wrong.any():
            self._hours[:] = 0
            return
        for back, hour in zip(range(len(wrong))[::-1], wrong, strict=True):
            self._hours[:] = (self._hours + 1) * hour
            for kind, lasted in zip(
                (_IGNORED, f"The commands to {_BEHIND}"), self._hours, strict=True
            ):
                if names := [self._actuators[j].name for j in np.flatnonzero(lasted >= LASTING_H)]:
                    span = LASTING_H if lasted.max() == LASTING_H else 1
                    self._alarms.count(
                        k - back * self._per_hour, kind, names, span * self._per_hour
                    )
