"""Profiles as arrays on a run's steps."""

from pathlib import Path

import numpy as np

from cosim.arrays import Array
from cosim.conditions.calendar import Calendar
from cosim.conditions.columns import Kind
from cosim.conditions.load.read import read_load
from cosim.conditions.periods import parse_days, parse_hours
from cosim.conditions.reading import Reading, read_series
from cosim.conditions.series import lay
from cosim.errors import InputError
from cosim.files import meters
from cosim.files.text import about
from cosim.files.times import DAY_S
from cosim.files.units import tidy_unit
from cosim.scenario.other_load import OtherLoad
from cosim.scenario.profile import COMFORT_RANGE_C, Profile
from cosim.scenario.supplied import Supplied
from cosim.wiring.plausibility import doubt_hidden, doubt_period

DEFAULT_MAX_GAP_HOURS = 6.0

_RANGES: dict[Kind, tuple[float, float, str]] = {
    "price": (-1e6, 1e6, "per kWh"),
    "emissions": (-5, 5, "kg per kWh"),
    "temperature": (*COMFORT_RANGE_C, "°C"),
    "share": (0, 1, "of full occupancy"),
    "gains": (-2000, 2000, "W per m² of floor"),
    "power": (-1e10, 1e10, "W per m² of floor"),
}


class Sampler:
    """Evaluates profiles on a calendar. Files must cover its ``scored`` rows."""

    def __init__(self, calendar: Calendar, scored: slice) -> None:
        self.calendar, self.scored = calendar, scored
        self.warnings: list[str] = []
        self.readings: list[str] = []
        """How each file was read."""
        self._read: dict[tuple[str, str], Reading] = {}

    def means(self, profile: Profile, where: str, kind: Kind) -> Array:
        """The mean over each step. ``where`` is the profile's table and key, for messages."""
        return self._sample(profile, where, kind, self.calendar.weather.step_s)

    def instants(self, profile: Profile, where: str, kind: Kind) -> Array:
        """The value at the start of each step."""
        return self._sample(profile, where, kind, 1)

    def _sample(self, profile: Profile, where: str, kind: Kind, span_s: int) -> Array:
        if isinstance(profile, Supplied):
            values = profile.sample(self.calendar, span_s)
        elif profile.file is None:
            values = self._periods(profile, where, span_s)
        else:
            with about(where):
                values = self._file(profile, profile.file, where.split()[-1], kind, span_s)
        return self._checked(values, where, kind)

    def _checked(self, values: Array, where: str, kind: Kind) -> Array:
        low, high, unit = _RANGES[kind]
        if (outside := ~((values >= low - 1e-9) & (values <= high + 1e-9))).any():
            k = int(outside.argmax())
            raise InputError(
                f"{where} is {values[k]:g} at {self.calendar.when(k)}, but must lie between "
                f"{low:g} and {high:g} {unit}. Check its unit."
            )
        return values

    def _periods(self, profile: Profile, where: str, span_s: int) -> Array:
        calendar = self.calendar
        if not profile.periods:
            return np.full(calendar.rows, profile.value, dtype=float)
        by_minute = np.full((len(calendar.days), 1440), profile.value, dtype=float)
        for period in profile.periods:
            self.warnings += [f"{where}: {doubt}" for doubt in doubt_period(period)]
            days = np.isin(calendar.day_kinds, list(parse_days(period.days)))
            days &= calendar.within(period.season)
            for start, end in parse_hours(period.hours):
                by_minute[days, start:end] = period.value
        self.warnings += [f"{where}: {doubt}" for doubt in doubt_hidden(profile.periods)]
        first = (calendar.clock - calendar.days[0] * DAY_S) // 60
        minutes = by_minute.ravel()[first[:, None] + np.arange(max(span_s // 60, 1))]
        # Summing differences keeps a constant step's value exact.
        return minutes[:, 0] + (minutes - minutes[:, :1]).mean(axis=1)

    def load(self, load: OtherLoad, where: str, floor_area_m2: float) -> Array:
        """The mean of the sum of a load's parts over each step, in W per m² of floor."""
        total, step_s = np.zeros(self.calendar.rows), self.calendar.weather.step_s
        offset_h = self.calendar.weather.site.utc_offset_h
        for part in load.parts():
            if part.file is None:
                watts = meters.WATTS.get(tidy_unit(part.unit or ""), floor_area_m2)
                size = watts / floor_area_m2 * (1.0 if part.factor is None else part.factor)
                total += size * self.means(part, where, "power")
                continue
            with about(where), about(part.file.name):
                readings = read_load(part.file, part, offset_h, alone=load.sum is None)
                for read in readings:
                    name = part.file.name
                    name += f", {read.column!r}" * bool(load.sum or len(readings) > 1)
                    values = self._laid(read, part, name, step_s)
                    total += values if read.per_area else values / floor_area_m2
        return self._checked(total, where, "power")

    def _file(self, profile: Profile, path: Path, key: str, kind: Kind, span_s: int) -> Array:
        which, site = (key, profile.model_dump_json()), self.calendar.weather.site
        if which not in self._read:
            with about(path.name):
                self._read[which] = read_series(path, profile, key, kind, site.utc_offset_h)
        return self._laid(self._read[which], profile, path.name, span_s)

    def _laid(self, read: Reading, profile: Profile, name: str, span_s: int) -> Array:
        weather, series = self.calendar.weather, read.series
        hours = profile.max_gap_hours
        max_gap_s = 3600 * (DEFAULT_MAX_GAP_HOURS if hours is None else hours)
        with about(name):
            by_date = series.dated and weather.dated and profile.match != "day-of-year"
            if profile.match == "date" and not by_date:
                raise InputError(
                    'match = "date" needs real years in both the file and the weather. Set year '
                    "under [weather], or remove match."
                )
            time, notes = lay(
                series, self.calendar, self.scored, by_date=by_date, max_gap_s=max_gap_s
            )
        self.readings.append(read.line)
        self.warnings += read.warnings + [f"{name}: {note}" for note in notes]
        return series.means(time, span_s)
