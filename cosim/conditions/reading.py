"""One column of a file as a :class:`Series`, with an account of how it was read."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TypeVar

import numpy as np

from cosim.arrays import Array
from cosim.conditions.columns import Kind, choose_column, read_values
from cosim.conditions.series import HOUR_S, Series, make_series
from cosim.errors import InputError
from cosim.files.read import describe, read_table
from cosim.files.settings import SeriesSettings, time_zone
from cosim.files.stamps import Stamps, read_stamps
from cosim.files.table import Table
from cosim.files.text import about
from cosim.files.times import DAY_S
from cosim.files.zones import utc_name

Settings = TypeVar("Settings", bound=SeriesSettings)

_COUNTED = "start time"
"""The column that is added to a file whose rows are only counted."""


@dataclass(frozen=True, eq=False)
class Reading:
    series: Series
    layout: str
    """The known source's name, or ``""``."""
    column: str
    unit: str
    """In words, with its conversion."""
    clock: str | None
    """``None`` if nothing names a zone, so that the stamps are the site's standard time."""
    ends: bool
    utc_offset_h: float
    """The standard time that the series is in."""
    line: str
    """All of this in a sentence."""
    warnings: list[str]
    per_area: bool = False
    """A load is in W per m² of floor, and not in W."""


@dataclass(frozen=True, eq=False)
class Timing:
    """When each row of a table holds."""

    table: Table
    stamps: Stamps
    time: Array
    """The stamps in the standard time ``utc_offset_h``."""
    utc_offset_h: float
    ends: bool

    def reading(
        self, series: Series, key: str, name: str, unit: str, what: str = "column"
    ) -> Reading:
        table, stamps, ends = self.table, self.stamps, self.ends
        line = (
            f"{table.source}: {key} from {what} {name!r} ({unit}); {describe(table, stamps)}; a "
            f"stamp {'ends' if ends else 'starts'} its interval."
        )
        clock, layout = stamps.clock if stamps.zoned else None, table.layout.name
        return Reading(
            series, layout, name, unit, clock, ends, self.utc_offset_h, line, table.warnings
        )


def read_series(
    path: Path, settings: SeriesSettings, key: str, kind: Kind, utc_offset_h: float | None
) -> Reading:
    """The column of ``path`` that holds the scenario's ``key``, in a site's standard time.

    With no site, the series is in the standard time of the file's own clock.
    """
    table, settings = open_series(path, settings)
    timing = read_timing(table, settings, utc_offset_h)
    with about(path.name):
        if settings.column:
            name = table.require(settings.column)
        else:
            name = choose_column(table, timing.stamps, key)
        values, unit = read_values(table, name, kind, settings.scale)
        series = make_series(
            timing.time,
            values + (settings.add or 0.0),
            dated=timing.stamps.dated,
            ends=timing.ends,
            changes_only=table.layout.changes_only,
        )
    unit += f", plus {settings.add:g}" if settings.add else ""
    return timing.reading(series, key, name, unit)


def open_series(path: Path, settings: Settings) -> tuple[Table, Settings]:
    """The table, with a column of times if ``start`` gives them; and the settings that read it."""
    table = read_table(path, settings)
    if settings.start is None or settings.step_minutes is None:
        return table, settings
    first, step = datetime.fromisoformat(settings.start), timedelta(minutes=settings.step_minutes)
    zone = first.tzinfo or (time_zone(settings.timezone) if settings.timezone else None)
    try:
        first = first.replace(tzinfo=zone).astimezone(UTC) if zone else first
        times = [first + row * step for row in range(len(table.lines))]
        cells = [(t.astimezone(zone) if zone else t).isoformat(" ", "seconds") for t in times]
    except OverflowError:
        raise InputError(f"{path.name}: start and step_minutes lead to no real date.") from None
    return table.with_column(_COUNTED, cells), settings.model_copy(update={"time_column": _COUNTED})


def read_timing(
    table: Table, settings: SeriesSettings, utc_offset_h: float | None, *, metered: bool = False
) -> Timing:
    """``metered`` rows are a meter's, which writes 0 for an hour that never was."""
    stamps = read_stamps(table, settings, zero_is_blank=metered)
    if not stamps.zoned:
        fixed = "" if utc_offset_h is None else f', "{utc_name(utc_offset_h)}"'
        table.warnings.append(
            f"{table.source}: its stamps name no time zone, and are taken as the site's standard "
            "time. If they follow daylight saving, set timezone to their region; if not, to "
            f"their offset{fixed}."
        )
    if utc_offset_h is None:
        utc_offset_h = stamps.standard_offset_h()
    ends = settings.label == "end" if settings.label else _ends(table, stamps, metered)
    return Timing(table, stamps, stamps.standard(utc_offset_h), utc_offset_h, ends)


def _ends(table: Table, stamps: Stamps, metered: bool) -> bool:
    """Stamps that run from one row after midnight up to a midnight end their intervals."""
    starts = re.search(r"(?i)start|begin|from|\b(?:von|van)\b", " ".join(stamps.columns))
    time = np.unique(stamps.time[np.isfinite(stamps.time)])
    if stamps.ends or starts or table.layout.name or len(time) < 3:
        return stamps.ends
    step = time[1] - time[0]
    if step > HOUR_S or time[0] % DAY_S != step:
        return False
    if metered and time[-1] % DAY_S:
        table.warnings.append(
            f"{table.source}: it begins one row after midnight, and each stamp is taken to start "
            'its interval. Set label = "end" if it ends it, or else label = "start".'
        )
    return not time[-1] % DAY_S
