"""Readings and measurements, weighed against what is expected of them."""

import numpy as np

from cosim.arrays import Array, Mask
from cosim.memory import Remembers
from cosim.signals import CHANNELS, PlantInfo, Reading
from cosim.supervision.alarms import Alarms
from cosim.supervision.rooms import Rooms

_SUN = (-50.0, 1600.0, 700.0)
POSSIBLE = dict.fromkeys(CHANNELS, _SUN) | {
    "temp_air": (-90.0, 60.0, 8.0),
    "wind_speed": (0.0, 100.0, 15.0),
    "gains": (-200.0, 2000.0, 15.0),
    "occupied": (-0.01, 1.01, 2.0),
}
"""Each channel's least and greatest value, and how far it may lie from both its last value and
its forecast."""
METER = (-2000.0, 2000.0, 300.0)
"""The same for a meter, in W/m² of floor."""
ROOM_C = (-40.0, 60.0)
ROOM_MISS_K = 2.0
"""A room may miss its prediction by this much in ten minutes, or by MISS_SDS of its spread."""
MISS_SDS = 7.0
UNKNOWN_MISS_K = 8.0
"""And by this much before a day of it has been seen."""
HEADROOM, FADING_DAYS = 1.5, 7.0
"""Any signal may miss by this multiple of its largest recent miss that proved true."""
ERROR_HOURS = 3.0
"""The time in which a forecast's last known error fades from what stands in for a measurement."""
STUCK_K = 1.5
"""A reading that stays the same is stuck once the room should have moved by this much."""
STUCK_H = (2.0, 24.0)
"""It is judged after the first of these times, and on no more than the second."""
AT_SET_POINT_K = 0.6
"""This near to its set point, a room stays the same because its own loop holds it."""
ESTIMATE_C = (5.0, 40.0)
"""A prediction that runs on by itself does not leave this range."""


class Gate(Remembers):
    """One wild value is set aside. Each further step allows as much again, so a run is believed
    in the end, unless it is impossible."""

    remembered = ("_largest",)
    ongoing = ("blind",)

    def __init__(self, low: Array, high: Array, per_day: int) -> None:
        self._low, self._high, self._fading = low, high, 1 - 1 / (FADING_DAYS * per_day)
        self._largest = np.zeros(len(low))
        self.blind = np.zeros(len(low))
        """For how many steps each signal has not been believed."""

    def believed(
        self, value: Array, miss: Array, allowed: Array, barred: Mask | bool = False
    ) -> Mask:
        allowed = np.maximum(allowed, HEADROOM * self._largest)
        good = (value >= self._low) & (value <= self._high) & np.logical_not(barred)
        good &= ~(miss > allowed * (1 + self.blind))
        self._largest *= self._fading
        np.fmax(self._largest, np.minimum(miss, allowed), out=self._largest, where=good)
        self.blind[:] = (self.blind + 1) * ~good
        return good


def report(alarms: Alarms, k: int, names: list[str], value: Array, bad: Mask, what: str) -> None:
    missing = [names[i] for i in np.flatnonzero(bad & np.isnan(value))]
    present = f"There is no {what} of {{}}. An estimate stands in."
    alarms.sound(k, f"The {what} of {{}} was missing", missing, present)
    if len(wild := np.flatnonzero(bad & ~np.isnan(value))):
        present = f"The {what} of {{}} is not plausible ({value[wild[0]]:g}), and is set aside."
        alarms.sound(k, f"The {what} of {{}} was not plausible", [names[i] for i in wild], present)


class Measurements(Remembers):
    """The last step's disturbances and meters. A forecast or the last value stands in for one."""

    remembered = ("_gate",)
    ongoing = ("_last", "_error", "_ahead")

    def __init__(self, info: PlantInfo, step_s: int, per_day: int, alarms: Alarms) -> None:
        self._names = [*CHANNELS, "electricity", "fuel", *(f"heat to {z}" for z in info.zones)]
        limits = [POSSIBLE.get(name, METER) for name in self._names]
        self._low, self._high, self._allowed = np.array(limits).T.copy()
        self._gate, self._alarms = Gate(self._low, self._high, per_day), alarms
        self._fading = float(np.exp(-step_s / 3600 / ERROR_HOURS))
        self._unmetered = np.full(len(info.zones), np.nan)
        self._last = np.concatenate([np.full(len(CHANNELS), np.nan), [0, 0], self._unmetered])
        self._error, self._guessed = np.zeros(len(CHANNELS)), False
        self._ahead = np.full((3, len(CHANNELS)), np.nan)
        """The forecast of the step that begins, of the next, and the one before's of this one."""

    def expect(self, forecast: Array, *, guessed: bool) -> None:
        """``forecast`` begins with the step that begins."""
        self._ahead[2] = forecast[0] if np.isnan(self._ahead[1, 0]) else self._ahead[1]
        self._ahead[:2], self._guessed = forecast[:2], guessed

    def weigh(self, k: int, reading: Reading, disturbance: Array) -> Array:
        """The channels, the two meters and the zones' heat, as they are to be believed."""
        heat, count = self._unmetered if reading.heat is None else reading.heat, len(CHANNELS)
        value = np.concatenate([disturbance, (reading.electricity, reading.fuel), heat])
        last, forecast = self._last, np.concatenate([self._ahead[2], self._last[count:]])
        miss = np.maximum(np.fmin(last, forecast) - value, value - np.fmax(last, forecast))
        if self._guessed:  # A first measurement is not weighed against a guess.
            miss[np.isnan(last)] = 0.0
        good = self._gate.believed(value, miss, self._allowed)
        bad = ~good
        bad[count + 2 :] &= ~np.isnan(last[count + 2 :]) & (reading.heat is not None)
        if bad.any():
            report(self._alarms, k, self._names, value, bad, "measurement")
            # The error belongs to the forecast that it was found with, not to a newer one.
            forecast[:count] += self._fading * self._error * (forecast[:count] != 0)
            forecast[1:count] = np.clip(forecast[1:count], 0, self._high[1:count])
        last[:] = np.where(good, value, forecast)
        self._error[:] = last[:count] - self._ahead[0]
        return last.copy()


class RoomSensors(Remembers):
    """The rooms' temperatures. A prediction stands in for one that is missing, wild or stuck."""

    remembered = ("gate",)
    ongoing = ("_last", "_same", "_stuck")

    def __init__(self, info: PlantInfo, step_s: int, rooms: Rooms, alarms: Alarms) -> None:
        self._names, self._rooms, self._alarms = list(info.zones), rooms, alarms
        zones = len(info.zones)
        self.gate = Gate(np.full(zones, ROOM_C[0]), np.full(zones, ROOM_C[1]), rooms.per_day)
        self._per_hour, self._least = 3600 // step_s, ROOM_MISS_K * max(step_s / 600, 1) ** 0.5
        self._set_points = [
            [j for j, a in enumerate(info.actuators) if a.kind == "setpoint" and zone in a.zones]
            for zone in range(zones)
        ]
        self._last, self._same = np.full(zones, np.nan), np.zeros(zones)
        """The last reading, and for how many steps it has not changed."""
        self._stuck = np.zeros(zones, dtype=bool)

    def first(self, k: int, value: Array, usual: Array) -> Array:
        """At the start, nothing is expected. ``usual`` stands in for what is impossible."""
        good = self.gate.believed(value, np.zeros(len(value)), np.zeros(len(value)))
        report(self._alarms, k, self._names, value, ~good, "temperature")
        self._last[:] = np.where(good, value, np.nan)
        return np.where(good, value, usual)

    def weigh(self, k: int, value: Array, weights: Array) -> tuple[Array, Mask]:
        """The temperatures to go by at the rooms' latest row, and which of them to learn from."""
        rooms, blind = self._rooms, self.gate.blind > 0
        expected, unseen = rooms.expected(rooms.at, weights), np.isnan(self._last)
        changed = np.abs(value - self._last) > 0
        self._same[:] = (self._same + (value == self._last)) * ~changed
        np.copyto(self._last, value, where=value == value)
        self._stuck &= ~changed
        if k % self._per_hour == 0 and (self._same >= STUCK_H[0] * self._per_hour).any():
            self._find_stuck(weights, blind)
            expected = rooms.expected(rooms.at, weights)
        allowed = np.maximum(MISS_SDS * rooms.spread, self._least)
        allowed[rooms.days < 0.5] = UNKNOWN_MISS_K
        miss = np.where(unseen, 0.0, np.abs(value - expected))
        # A wild value that does not even flicker is no room's.
        barred = self._stuck | ((self._same > 0) & blind & (miss > allowed))
        good = self.gate.believed(value, miss, allowed, barred)
        if (jumped := good & ((miss > allowed) & blind | unseen)).any():
            # The past moves along, or the next prediction would pull the room back to it.
            rooms.rows[: rooms.at, rooms.temperature] += np.where(jumped, value - expected, 0.0)
        if good.all():
            return value, self._same < self._per_hour
        report(self._alarms, k, self._names, value, ~good & ~self._stuck, "temperature")
        if len(stuck := np.flatnonzero(self._stuck)):
            present = (
                f"The temperature sensor of {{}} seems stuck at {self._last[stuck[0]]:.1f} °C, "
                "since the room should have moved. An estimate stands in."
            )
            names = [self._names[zone] for zone in stuck]
            self._alarms.sound(k, "The temperature sensor of {} seemed stuck", names, present)
        before = rooms.rows[rooms.at - 1, rooms.temperature]
        low, high = np.minimum(before, ESTIMATE_C[0]), np.maximum(before, ESTIMATE_C[1])
        estimate = np.clip(expected, low, high)
        return np.where(good, value, estimate), good & (self._same < self._per_hour)

    def _find_stuck(self, weights: Array, blind: Mask) -> None:
        """Let the prediction run on by itself from where a reading froze."""
        rooms = self._rooms
        suspect = (self._same >= STUCK_H[0] * self._per_hour) & ~blind & (rooms.days >= 0.5)
        applied = rooms.rows[rooms.at - self._per_hour : rooms.at, rooms.applied]
        for zone in np.flatnonzero(suspect):
            # A set point that is hidden may be holding the room too.
            apart = np.abs(applied[:, self._set_points[zone]] - self._last[zone])
            suspect[zone] = (apart > AT_SET_POINT_K).all()
        if not suspect.any():
            return
        steps = np.minimum(self._same, STUCK_H[1] * self._per_hour) * suspect
        rows = rooms.rows.copy()
        for back in range(int(steps.max()) - 1, 0, -1):
            at = rooms.at - back
            free = np.clip(rooms.expected(at, weights, rows), *ESTIMATE_C)
            np.copyto(rows[at, rooms.temperature], free, where=steps > back)
        moved = np.abs(rows[rooms.at - 1, rooms.temperature] - self._last)
        found = suspect & (moved > np.maximum(STUCK_K, MISS_SDS * rooms.spread))
        self._stuck |= found
        np.copyto(rooms.rows[:, rooms.temperature], rows[:, rooms.temperature], where=found)
        self.gate.blind[found] = steps[found]
