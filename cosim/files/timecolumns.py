"""The time of each row of a table as it is written, from whichever columns hold it."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cosim.arrays import Array
from cosim.errors import InputError
from cosim.files import times, zones
from cosim.files.cells import parse_number
from cosim.files.dates import (
    Clock,
    Date,
    full_year,
    is_clock,
    is_date,
    parse_clock,
    parse_date,
    split_stamp,
)
from cosim.files.settings import SeriesSettings, TableSettings
from cosim.files.table import Table
from cosim.files.text import about
from cosim.files.times import DAY_S, TYPICAL_YEAR, DateError

_FIELDS = (
    ("year", "yr", "yyyy", "jahr"),
    ("month", "mo", "mon", "monat"),
    ("day", "dy", "dd", "tag"),
    (
        *("hour", "hr", "hh", "hour ending", "hour end", "hr end", "he", "hour of day"),
        *("stunde", "hora", "ora", "heure", "godzina", "uur"),
    ),
    ("minute", "min", "mn"),
)
_TIME_NAME = re.compile(r"time|date|datum|zeit|epoch|unix|utc|^(?:t|ts|seconds?|hours?)\b", re.I)
_SURELY_TIME = re.compile(r"(?<![a-z])(?:time|date|datum|zeit|epoch|unix)", re.I)
_END_NAME = re.compile(
    r"(?<![a-z])(?:end|ends|ending|ende|bis|to|until|till|stop|he)(?![a-z])|(?-i:End|To$)", re.I
)
_START_NAME = re.compile(
    r"start|begin|from|anfang|\bvon\b|^[\W_]*(?:date|time|stamp|datum|zeit|[\W_])+(?:\(.*)?$", re.I
)
_OF_THE_RECORD = re.compile(
    r"creat|updat|revis|publi|issu|modif|fetch|retriev|insert|download", re.I
)
_DIGITS = re.compile(r"(?:19|20)\d\d[01]\d[0-3]\d(?:\d\d){0,3}")
_SECONDS = {"s": 1, "sec": 1, "seconds": 1, "min": 60, "h": 3600, "hr": 3600, "hour": 3600}
_SPREADSHEET_EPOCH_DAYS = 25_569


@dataclass(frozen=True, eq=False)
class Stamps:
    """One stamp per row of the table. 29 February of a typical year is NaN."""

    source: str
    time: Array
    """Seconds since 1970, as the file's clock shows them."""
    dated: bool
    """The dates are real. Otherwise they count from the start of TYPICAL_YEAR."""
    columns: tuple[str, ...]
    offset_s: Array | None = None
    """How far the file's clock is ahead of UTC, if anything says."""
    ends: bool = False
    """The file says that a stamp is the end of its row's interval."""
    clock: str = "the site's standard time"
    """The clock that the stamps were taken in, in words."""
    letters: str = ""
    """A zone's letters in the cells that name no single offset."""

    @property
    def zoned(self) -> bool:
        return self.offset_s is not None

    def standard_offset_h(self) -> float:
        """The clock's offset in winter; 0 if it is not known."""
        if self.offset_s is None:
            return 0.0
        known = np.isfinite(self.time)
        region = self.clock if "/" in self.clock else None
        return zones.standard_offset_h(region, self.time[known][0], self.offset_s[known])

    def standard(self, utc_offset_h: float) -> Array:
        """The stamps in a site's standard time. Those of no known zone are taken to be in it."""
        if self.offset_s is not None:
            return self.time - self.offset_s + round(utc_offset_h * 3600)
        if self.dated:
            with about(self.source):
                zones.refuse_daylight_saving(self.time, utc_offset_h)
        return self.time


def find_stamps(table: Table, settings: TableSettings) -> Stamps:
    """The stamps as written, with only those offsets that stand in their cells; NaN for others."""
    try:
        return _find(table, settings)
    except DateError as error:
        raise InputError(
            f"{table.source}, line {table.lines[error.row]}: its date or time does not exist. "
            "Correct the line."
        ) from None


def _find(table: Table, settings: TableSettings) -> Stamps:
    def mostly(test: Callable[[str], bool], cells: list[str]) -> bool:
        sample = cells[:: len(cells) // 20 + 1]
        return 2 * sum(map(test, sample)) > len(sample)

    columns = list(zip(table.names, table.columns, strict=True))
    dates = [name for name, cells in columns if mostly(is_date, cells)]
    clocks = [name for name, cells in columns if mostly(is_clock, cells)]
    clocks.sort(key=lambda name: bool(_END_NAME.search(name)))
    known = table.matching(table.layout.time) if table.layout.time else []
    if chosen := settings.time_column or next(iter(known), None):
        name = table.require(chosen)
        if name not in dates:
            return _from_numbers(table, name, clocks, settings)
        dates = [name]
    if dates:
        return _best_of(table, dates, clocks, settings)
    year, month, day = (table.find(*names) for names in _FIELDS[:3])
    if day and not month and (short := table.matching("mm")):
        month = short[0] if table.names.index(short[0]) < table.names.index(day) else None
    if month and day:
        seconds, used, ends = _time_of_day(table, clocks)
        years = table.numbers(year) if year else 0
        time, dated = times.calendar_time(years, table.numbers(month), table.numbers(day), seconds)
        used = (*filter(None, (year, month, day)), *used)
        return Stamps(table.source, time, dated, used, ends=ends)
    if year and (count := table.find("doy", "day of year", "julian day", "jday")):
        seconds, used, ends = _time_of_day(table, clocks)
        time = times.join_dates(table.numbers(year), 1, 1) + (table.numbers(count) - 1) * DAY_S
        if not (valid := np.abs(time) < 1e11).all():
            raise DateError(int(valid.argmin()))
        time, dated = times.calendar_time(*times.split_dates(time)[:3], seconds)
        return Stamps(table.source, time, dated, (year, count, *used), ends=ends)
    named = [name for name in table.names if _TIME_NAME.search(name) and name not in clocks]
    if month:  # Beside a month, an hour is one of the day.
        named = [name for name in named if name != table.find(*_FIELDS[3])]
    # "T" may be a temperature, and "Runtime" a meter. Time runs one way.
    named = [n for n in named if _SURELY_TIME.search(n) or _runs_one_way(table.cells(n))]
    named = named or [name for name, cells in columns if all(map(_DIGITS.fullmatch, cells))]
    if not named:
        cause = "times of day but no dates" if clocks else "no column of dates and times"
        counted = (
            " If its rows are evenly spaced, it is enough to set when the first begins and how "
            'long each lasts, as in start = "2021-01-01 00:00" and step_minutes = 60.'
        )
        raise InputError(
            f"{table.source} has {cause} among {table.listing()}. Add one with stamps such as "
            "2021-01-31 13:00, or name it with time_column."
            + counted
            * isinstance(settings, SeriesSettings)
        )
    named.sort(key=lambda name: bool(_OF_THE_RECORD.search(name)))
    return _from_numbers(table, named[0], clocks, settings)


def _runs_one_way(cells: list[str]) -> bool:
    numbers = filter(None, map(parse_number, cells[:2000]))
    steps = np.diff([number.value(".") or number.value(",") or 0.0 for number in numbers])
    return bool(len(steps) and max(np.mean(steps > 0), np.mean(steps < 0)) > 0.9)


def _best_of(table: Table, dates: list[str], clocks: list[str], settings: TableSettings) -> Stamps:
    """Of several date columns, the one that its name singles out, unless they agree."""
    # One that never changes is the bound of a query, or the day of a download.
    dates = [name for name in dates if len(set(table.cells(name))) > 1] or dates
    ranks = {name: _rank(table, name) for name in dates}
    best = [name for name in dates if ranks[name] == min(ranks.values())]
    best = [n for n in best if n == best[0] or all(table.cells(n))]
    first, *rivals = (_from_text(table, n, table.cells(n), clocks, settings) for n in best)
    instants = [s.time - (0 if s.offset_s is None else s.offset_s) for s in (first, *rivals)]
    if not all(np.array_equal(instants[0], other, equal_nan=True) for other in instants):
        raise InputError(
            f"{table.source}: any of the columns {table.listing(best)} could be the time of its "
            'rows. Name the one that starts their intervals with time_column = "HEADER".'
        )
    return first


def _rank(table: Table, name: str) -> tuple[bool, ...]:
    """Prefer a row's own time, one with a clock, a start to an end, and a known zone."""
    parts = split_stamp(table.cells(name)[len(table.lines) // 2])
    clock = parse_clock(parts[1]) if parts else None
    zoned = (clock and clock.offset_s is not None) or zones.zone_in(name)
    record, end, start = (bool(x.search(name)) for x in (_OF_THE_RECORD, _END_NAME, _START_NAME))
    return record, clock is None, end, not zoned, not start


def _time_of_day(table: Table, clocks: list[str]) -> tuple[Array, tuple[str, ...], bool]:
    """Seconds from a column of clock times, or of hours and minutes. Hours 1–24 are ends."""
    if clocks:
        seconds = np.array([c.seconds for c in _clocks(table, clocks[0], table.cells(clocks[0]))])
        ends = bool(_END_NAME.search(clocks[0])) or seconds.max() == DAY_S
        return seconds, (clocks[0],), ends
    hour, minute = (table.find(*names) for names in _FIELDS[3:])
    hour = hour or table.find("time", "hhmm", "hrmn", *["h"] * bool(table.layout.name))
    if hour is None or is_date(table.cells(hour)[0]) or (table.numbers(hour) > 2400).any():
        return np.zeros(len(table.lines)), (), False
    hours = table.numbers(hour)
    if (hours > 99).any():
        seconds = hours // 100 * 3600 + hours % 100 * 60
        return seconds, (hour,), bool((seconds == DAY_S).any())
    minutes = table.numbers(minute) if minute else np.zeros(len(hours))
    counted_from_one = (hours == 24).any() and not (hours == 0).any()
    if counted_from_one and (minutes[hours == 24] > 0).any():
        hours = hours - 1
    ends = bool(_END_NAME.search(hour)) or bool((hours * 60 + minutes == 1440).any())
    return hours * 3600 + minutes * 60, tuple(filter(None, (hour, minute))), ends


def _clocks(table: Table, name: str, texts: list[str]) -> list[Clock]:
    clocks = [parse_clock(text) if text else Clock(0, None) for text in texts]
    if None in clocks:
        cell = table.cells(name)[clocks.index(None)]
        raise table.error(name, cell, "has no valid time of day. Write it as 13:00")
    return list(filter(None, clocks))


def _from_text(
    table: Table, name: str, cells: list[str], clock_columns: list[str], settings: TableSettings
) -> Stamps:
    dates, texts = [], []
    for row, cell in enumerate(cells):
        parts = split_stamp(cell)
        date = parts and parse_date(parts[0])
        if not parts or not date:
            problem = "is not a date and time. Write it as 2021-01-31 13:00"
            raise table.error(name, table.cells(name)[row], problem)
        dates.append(date)
        texts.append(parts[1])
    used: tuple[str, ...] = (name,)
    clocks = _clocks(table, name, texts)
    seconds = np.array([clock.seconds for clock in clocks], dtype=float)
    ends = bool(_END_NAME.search(name)) or seconds.max() == DAY_S
    if not seconds.any():
        seconds, more, ends = _time_of_day(table, clock_columns)
        used += more
        if clock_columns:
            clocks = _clocks(table, more[0], table.cells(more[0]))
    year, month, day = _in_order(table, name, dates, settings.date_order)
    time, dated = times.calendar_time(year, month, day, seconds)

    offsets = np.array([clock.offset_s for clock in clocks], dtype=float)
    letters = next((clock.letters for clock in clocks if clock.letters), "")
    stated = None if np.isnan(offsets).all() else offsets
    return Stamps(table.source, time, dated, used, stated, ends, letters=letters)


def _in_order(table: Table, name: str, dates: list[Date], given: str | None) -> Array:
    """Years (0 if there are none), months and days, in the one order that fits every row."""
    distinct = {date: i for i, date in enumerate(dict.fromkeys(dates))}
    index = np.fromiter(map(distinct.__getitem__, dates), np.int64, len(dates))

    def fields(order: str) -> Array:
        rows = []
        for date in distinct:
            letters = date.order or (order if len(date.numbers) == 3 else order.replace("y", ""))
            parts = dict(zip(letters, date.numbers, strict=True))
            rows.append((full_year(parts["y"]) if "y" in parts else 0, parts["m"], parts["d"]))
        return np.array(rows, dtype=float).T

    options = {order: fields(order) for order in ((given,) if given else ("dmy", "mdy", "ymd"))}
    days = {order: times.join_dates(*value) / DAY_S for order, value in options.items()}
    faults = {order: int(np.isnan(value).sum()) for order, value in days.items()}
    fitting: list[str] = []
    for order in options:
        new = not any(np.array_equal(days[order], days[other], equal_nan=True) for other in fitting)
        if faults[order] == min(faults.values()) and new:
            fitting.append(order)
    if len(fitting) > 1 and not faults[fitting[0]]:
        consecutive = [o for o in fitting if (np.diff(np.unique(days[o])) == 1).all()]
        if "dmy" in fitting and all(date.dotted and date.numbers[-1] > 99 for date in distinct):
            fitting = ["dmy"]
        elif len(consecutive) == 1 and len(dates) >= 4 * len(distinct):
            fitting = consecutive
        elif table.layout.date_order in fitting:
            fitting = [table.layout.date_order]
        else:
            row = int(np.argmax((days[fitting[0]] != days[fitting[1]])[index]))
            choices = " or ".join(f'"{order}"' for order in fitting)
            problem = f"could have the day or the month first. Set date_order = {choices}"
            raise table.error(name, table.cells(name)[row], problem)
    return options[fitting[0]][:, index]


def _from_numbers(table: Table, name: str, clocks: list[str], settings: TableSettings) -> Stamps:
    """Digits such as 2021013113, Unix time, a spreadsheet's day count, or time into the year."""
    cells = table.cells(name)
    if all(map(_DIGITS.fullmatch, cells)):
        spaced = [f"{cell[:8]} {cell[8:]}".strip() for cell in cells]
        return _from_text(table, name, spaced, clocks, settings)
    values = table.numbers(name)
    if not np.isfinite(values).all():
        raise table.error(name, cells[int(np.isfinite(values).argmin())], "is not a time")
    low, high = values.min(), values.max()
    step = float(np.median(np.abs(np.diff(values)))) if len(values) > 1 else 0.0
    unit = _SECONDS.get(table.unit(name)) or _SECONDS.get(name.lower().removesuffix("s"))
    for per_second in (1, 1e3, 1e6, 1e9):
        if low / per_second > 3e8 and high / per_second < 7e9:
            time = np.round(values / per_second)
            return Stamps(table.source, time, True, (name,), 0 * time, bool(_END_NAME.search(name)))
    in_days = step <= 1 or (values % 1).any() or "date" in name.lower()
    if not unit and low > 10_000 and high < 100_000 and in_days:
        time = np.round((values - _SPREADSHEET_EPOCH_DAYS) * DAY_S)
        # Five decimals of a day are only good to a second.
        minutes = np.round(time / 60) * 60
        time = minutes if np.abs(time - minutes).max() <= 5 else time
        used: tuple[str, ...] = ()
        ends = bool(_END_NAME.search(name))
        if not (time % DAY_S).any():
            seconds, used, ends = _time_of_day(table, clocks)
            time = time + seconds
        time, dated = times.calendar_time(*times.split_dates(time))
        return Stamps(table.source, time, dated, (name, *used), ends=ends)
    unit = unit or (1 if step >= 30 else None)
    if unit is None or low * unit < -times.YEAR_S or high * unit > 100 * times.YEAR_S:
        raise table.error(
            name, cells[-1], "is no date, and its unit is unclear. Write (s) or (h) in the header"
        )
    ends = bool(unit == 3600 and low == 1 and high % 24 == 0)
    time = times.year_start(TYPICAL_YEAR) + np.round(values * unit)
    return Stamps(table.source, time, False, (name,), ends=ends)
