"""From ``[tariff]`` to the bill: its demand charges, the other load and the price of exports."""

from copy import copy
from dataclasses import replace

import numpy as np

from cosim.arrays import Array
from cosim.conditions.bill import Bill, Charge, months_of, standard_days
from cosim.conditions.calendar import Calendar
from cosim.conditions.conditions import Conditions
from cosim.conditions.meter import SiteMeter
from cosim.conditions.periods import parse_days, parse_hours
from cosim.conditions.stores import StoreLog
from cosim.conditions.urdb import Tariff, read_tariff
from cosim.errors import InputError
from cosim.estimation.load_forecast import ExpectedLoad
from cosim.files.text import about
from cosim.files.times import DAY_S, split_dates
from cosim.scenario.conditions import Demand, TariffSection
from cosim.scenario.other_load import OtherLoad
from cosim.scenario.profile import Period
from cosim.signals import PlantInfo
from cosim.wiring.plausibility import doubt_period
from cosim.wiring.sampler import Sampler

_MOST_OTHER_LOAD = 500.0
"""W/m². Only a data centre has more."""
_SATURDAY = 5
EARNS_NOTHING = "[tariff]: what the site feeds in earns nothing. Set export."


class Billing:
    """Reads the electricity's tariff once. Its warnings go to ``sampler``."""

    def __init__(self, section: TariffSection, sampler: Sampler) -> None:
        self._section, self._sampler, profile = section, sampler, section.electricity
        with about("[tariff] electricity"):
            self._listed = read_tariff(profile.file, profile) if profile.file else None
        if self._listed and profile.file:
            zone = profile.timezone or sampler.calendar.timezone
            sampler.warnings += self._listed.warnings
            sampler.readings.append(f"{profile.file.name}: {self._listed.describe(zone)}")
            if zone is None:
                sampler.warnings.append(
                    f"{profile.file.name}: its hours are taken as the site's standard time. If "
                    "they follow daylight saving, as most do, set timezone to their region."
                )

    def prices(self, carrier: str, sampler: Sampler) -> Array:
        """Per kWh, in each of ``sampler``'s steps."""
        if carrier == "electricity" and self._listed:
            return self._hourly(self._listed.energy, sampler.calendar)
        return sampler.means(getattr(self._section, carrier), f"[tariff] {carrier}", "price")

    def bill(self, fine: Sampler, floor_area_m2: float) -> Bill | None:
        """``None`` if a price per kWh is all. ``fine`` samples the other load and the exports."""
        section, sampler = self._section, self._sampler
        charges, other = self._charges(), section.other_load
        if section.export is not None and other is None:
            sampler.warnings.append("[tariff] export has no effect without other_load.")
        if not charges and other is None:
            return None
        days, load = len(standard_days(sampler.calendar)), None
        export = np.zeros(sampler.calendar.rows)
        if other is not None:
            fine = copy(fine)
            fine.warnings = sampler.warnings
            load = self._other_load(other, fine, floor_area_m2).reshape(days, -1)
            export = self._export(fine, feeds_in=bool(load.min() < 0))
        months = months_of(sampler.calendar, sampler.scored)
        return Bill(charges, months, export.reshape(days, -1), load, bool(other and other.plant))

    def _other_load(self, profile: OtherLoad, fine: Sampler, floor_area_m2: float) -> Array:
        where = "[tariff] other_load"
        load = fine.load(profile, where, floor_area_m2)
        if (most := np.abs(load).max()) > _MOST_OTHER_LOAD and floor_area_m2 != 1:
            fine.warnings.append(
                f"{where} reaches {most:,.0f} W per m² of the plant's {floor_area_m2:,.0f} m². A "
                "number is in W per m², and a file in the unit of its header: check that."
            )
        return load

    def _export(self, fine: Sampler, *, feeds_in: bool) -> Array:
        listed, profile = self._listed, self._section.export
        if profile is not None:
            return fine.means(profile, "[tariff] export", "price")
        if feeds_in and not (listed and listed.export.any()):
            fine.warnings.append(EARNS_NOTHING)
        elif feeds_in and listed and listed.net_metering:
            fine.warnings.append(
                "[tariff]: under net metering, what is fed in earns the hour's price. Left out: "
                "any lower rate for a surplus at the end of the month or the year."
            )
        calendar = fine.calendar
        return self._hourly(listed.export, calendar) if listed else np.zeros(calendar.rows)

    def _charges(self) -> tuple[Charge, ...]:
        listed, given, warnings = self._listed, self._section.demand, self._sampler.warnings
        if listed and given is None:
            return tuple(self._listed_charge(listed, name) for name in listed.demand)
        if listed and listed.demand:
            warnings.append(f"[tariff] demand replaces the file's {', '.join(listed.demand)}.")
        for entry in given or ():
            period = Period(value=entry.price, hours=entry.hours, season=entry.season)
            warnings += [f"[tariff] demand: {doubt}" for doubt in doubt_period(period)]
        return tuple(self._given_charge(entry) for entry in given or ())

    def _given_charge(self, entry: Demand) -> Charge:
        calendar = self._sampler.calendar
        kind, minute = _windows(calendar, entry.window_minutes)
        hours = [(minute >= start) & (minute < end) for start, end in parse_hours(entry.hours)]
        if not np.any(hours):
            raise InputError(
                f"[tariff] demand: no window of {entry.window_minutes} minutes begins within "
                f"hours = {entry.hours!r}. Widen the hours, or shorten window_minutes."
            )
        # By standard time, like the months: an hour of June would cost May a whole charge.
        season = replace(calendar, timezone=None).within(entry.season)[: len(kind), None]
        counted = np.any(hours, axis=0) & np.isin(kind, list(parse_days(entry.days))) & season
        return Charge(entry.title(), entry.price * counted)

    def _listed_charge(self, listed: Tariff, name: str) -> Charge:
        calendar = self._on_own_clock(self._sampler.calendar)
        kind, minute = _windows(calendar, listed.window_minutes)
        month = split_dates(standard_days(calendar))[1].astype(int)[:, None] - 1
        price = listed.demand[name][month, (kind >= _SATURDAY).astype(int), minute // 60]
        return Charge(f"{name}, {listed.window_minutes} min", price)

    def _on_own_clock(self, calendar: Calendar) -> Calendar:
        zone = self._section.electricity.timezone
        return replace(calendar, timezone=zone) if zone else calendar

    def _hourly(self, table: Array, calendar: Calendar) -> Array:
        calendar = self._on_own_clock(calendar)
        weekend = calendar.day_kinds[calendar.clock // DAY_S - calendar.days[0]] >= _SATURDAY
        shown = calendar.wrapped + calendar.clock - calendar.standard
        month = split_dates(shown.astype(float))[1].astype(int) - 1
        return table[month, weekend.astype(int), calendar.clock % DAY_S // 3600]


def _windows(calendar: Calendar, minutes: int) -> tuple[np.ndarray, np.ndarray]:
    """The kind of day and the clock's minute at which each window starts, by day and window."""
    step_s = calendar.weather.step_s
    step, within = np.divmod(np.arange(0, calendar.rows * step_s, 60 * minutes), step_s)
    day, second = np.divmod((calendar.clock[step] + within).reshape(-1, 1440 // minutes), DAY_S)
    return calendar.day_kinds[day - calendar.days[0]], second // 60


def build_meter(
    conditions: Conditions, *, plant_meters_all: bool, stored: PlantInfo | None = None
) -> SiteMeter | None:
    """``plant_meters_all``: whether the plant reports an other load of its own. ``stored`` is the
    plant, if it has stores or limits."""
    if (bill := conditions.bill) is None:
        return None
    if bill.from_plant and not plant_meters_all:
        raise InputError(
            '[tariff] other_load = "plant" needs an EnergyPlus model: no other plant meters its '
            "lights and equipment. Give a file, or a number in W per m²."
        )
    stores = StoreLog(stored, conditions.step_s) if stored else None
    return SiteMeter(conditions, bill, ExpectedLoad(DAY_S // conditions.step_s), stores)


def bill_notes(conditions: Conditions, lead_days: int, *, plant_meters_all: bool) -> list[str]:
    """What a reader of the demand charges must know."""
    if (bill := conditions.bill) is None or not bill.charges:
        return []
    end = conditions.steps * conditions.step_s // DAY_S
    parts = [
        f"{month.end - month.first} of {month.length} days in {month.name}"
        for month in bill.months
        if lead_days <= month.first < end and month.share < 1
    ]
    notes = [f"Demand is charged in proportion for part of a month: {', '.join(parts)}."]
    notes *= bool(parts)
    if plant_meters_all and bill.other_load is None:
        notes.append(
            'Demand is charged on the HVAC alone. Set other_load = "plant" under [tariff] to add '
            "the model's lights and equipment."
        )
    return notes
