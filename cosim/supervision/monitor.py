"""All checks of a step's data, in their order."""

from dataclasses import replace

import numpy as np

from cosim.actuators import idle_command
from cosim.arrays import Array
from cosim.memory import Remembers
from cosim.models.linear import LinearModel
from cosim.signals import CHANNELS, Outlook, PlantInfo, Reading
from cosim.supervision.alarms import Alarms
from cosim.supervision.effects import Effects
from cosim.supervision.forecasts import Forecasts
from cosim.supervision.rooms import Rooms
from cosim.supervision.screening import Measurements, RoomSensors, report


class Monitor(Remembers):
    """Call :meth:`screen` or :meth:`trust` at every step, and then :meth:`sent`.

    ``channels`` are those that are measured. ``model`` is the plant's equations, if they are known.
    """

    remembered = ("_rooms", "_effects", "sensors", "_measurements")
    ongoing = ("alarms", "forecasts", "_begun")

    def __init__(
        self, info: PlantInfo, step_s: int, channels: tuple[str, ...], model: LinearModel | None
    ) -> None:
        self.alarms = alarms = Alarms(step_s)
        self._rooms = rooms = Rooms(info, step_s, channels)
        if model is not None:
            rooms.prime(model)
        self._effects = Effects(info, rooms, alarms, known=model is not None)
        self.sensors = RoomSensors(info, step_s, rooms, alarms)
        self._measurements = Measurements(info, step_s, rooms.per_day, alarms)
        self.forecasts = Forecasts(step_s, alarms)
        self._per_hour, self._begun = 3600 // step_s, False
        self._names = [actuator.name for actuator in info.actuators]
        self._idle = np.array([idle_command(actuator) for actuator in info.actuators])
        self._low, self._high = np.array([(a.low, a.high) for a in info.actuators]).reshape(-1, 2).T
        self._given: Outlook | None = None

    def trust(self, k: int, reading: Reading, disturbance: Array | None, outlook: Outlook) -> None:
        """Take data that is known to be true, and check the commands once a day."""
        rooms = self._rooms
        if self._begun and disturbance is not None:
            rooms.advance(reading.applied, disturbance)
            rooms.rows[rooms.at, rooms.temperature] = reading.temperature
        else:
            self._begin(k, reading.temperature, outlook)
        if k % self._per_hour == 0:
            self._review(k, outlook, 24)

    def screen(
        self, k: int, reading: Reading, disturbance: Array | None, outlook: Outlook
    ) -> tuple[Reading, Array | None, Outlook]:
        """The same data without gaps and wild values."""
        rooms, count = self._rooms, len(CHANNELS)
        self.alarms.now = []
        if self._begun and disturbance is not None:
            believed = self._measurements.weigh(k, reading, disturbance)
            disturbance, applied = believed[:count], self._applied(k, reading.applied)
            self.forecasts.measured(k - 1, disturbance)
            rooms.advance(applied, disturbance)
            temperature, sound = self.sensors.weigh(k, reading.temperature, self._effects.weights())
            rooms.rows[rooms.at, rooms.temperature], rooms.sound[rooms.at] = temperature, sound
            reading = replace(
                reading,
                temperature=temperature,
                applied=applied,
                electricity=float(believed[count]),
                fuel=float(believed[count + 1]),
                heat=None if reading.heat is None else believed[count + 2 :],
            )
        if outlook is not self._given:
            self._given, self._mended = outlook, self.forecasts.mended(outlook)
        outlook, row = self._mended, k - outlook.start
        if not self._begun or disturbance is None:
            middle = (outlook.lower[row] + outlook.upper[row]) / 2
            reading = replace(
                reading, temperature=self.sensors.first(k, reading.temperature, middle)
            )
            self._begin(k, reading.temperature, outlook)
        self._measurements.expect(outlook.disturbance[row:], guessed=self.forecasts.absent)
        if k % self._per_hour == 0:
            self._review(k, outlook, 1)
        return reading, disturbance, outlook

    def sent(self, command: Array | None) -> None:
        rooms = self._rooms
        rooms.rows[rooms.at, rooms.sent] = np.nan if command is None else command

    def status(self) -> list[str]:
        return [*self.alarms.now, *self.forecasts.status, *self._effects.status()]

    def _begin(self, k: int, temperature: Array, outlook: Outlook) -> None:
        self._rooms.start(k, temperature, self._idle, outlook.disturbance[k - outlook.start])
        self._begun = True

    def _review(self, k: int, outlook: Outlook, hours: int) -> None:
        """The day's review is at 23:00, since a run has no step at its last midnight."""
        hour, row = k // self._per_hour, k - outlook.start
        if (last := hour % 24 == 23) or hours == 1:
            self._effects.review(k, hours, learn=last)
        self._effects.band(hour, outlook.lower[row], outlook.upper[row])

    def _applied(self, k: int, applied: Array) -> Array:
        """A NaN stays where the plant's own controls act, and have not shown what they do."""
        rooms, span = self._rooms, self._high - self._low
        good = (applied >= self._low - span) & (applied <= self._high + span)
        if good.all():
            return applied
        before, sent = rooms.rows[rooms.at - 1], rooms.rows[rooms.at, rooms.sent]
        shown = np.isnan(before[rooms.sent]) & rooms.sound[rooms.at - 1].any()
        held = np.where(shown | ~np.isnan(applied), before[rooms.applied], np.nan)
        guess = np.where(np.isnan(sent), held, np.clip(sent, self._low, self._high))
        report(self.alarms, k, self._names, applied, ~good & ~np.isnan(guess), "applied value")
        return np.where(good, applied, guess)
