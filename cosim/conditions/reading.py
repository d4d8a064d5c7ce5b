"""One column of a file as a :class:`Series`, with an account of how it was read."""

from dataclasses import dataclass
from pathlib import Path

from cosim.arrays import Array
from cosim.conditions.columns import Kind, choose_column, read_values
from cosim.conditions.series import Series, make_series
from cosim.errors import InputError
from cosim.files import meters
from cosim.files.gaps import order_rows
from cosim.files.read import describe, read_table
from cosim.files.settings import SeriesSettings
from cosim.files.stamps import read_stamps
from cosim.files.text import about
from cosim.files.zones import utc_name

PER_AREA = "w/m2"
"""The one unit of a ``power`` that is not turned into W."""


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


def read_series(
    path: Path, settings: SeriesSettings, key: str, kind: Kind, utc_offset_h: float | None
) -> Reading:
    """The column of ``path`` that holds the scenario's ``key``, in a site's standard time.

    With no site, the series is in the standard time of the file's own clock.
    """
    table = read_table(path, settings)
    stamps = read_stamps(table, settings)
    with about(path.name):
        name = (
            table.require(settings.column) if settings.column else choose_column(table, stamps, key)
        )
        values, unit = read_values(table, name, kind, settings.scale)
        if not stamps.zoned:
            fixed = "" if utc_offset_h is None else f', "{utc_name(utc_offset_h)}"'
            table.warnings.append(
                f"{path.name}: its stamps name no time zone, and are taken as the site's standard "
                "time. If they follow daylight saving, set timezone to their region; if not, to "
                f"their offset{fixed}."
            )
        if utc_offset_h is None:
            utc_offset_h = stamps.standard_offset_h()
        ends = settings.label == "end" if settings.label else stamps.ends
        time = stamps.standard(utc_offset_h)
        if kind == "power" and settings.scale is None and unit != PER_AREA:
            time, values, unit = _watts(time, values, unit, ends)
        series = make_series(
            time,
            values + (settings.add or 0.0),
            dated=stamps.dated,
            ends=ends,
            changes_only=table.layout.changes_only,
        )
    unit += f", plus {settings.add:g}" if settings.add else ""
    line = (
        f"{path.name}: {key} from column {name!r} ({unit}); {describe(table, stamps)}; a stamp "
        f"{'ends' if ends else 'starts'} its interval."
    )
    clock = stamps.clock if stamps.zoned else None
    return Reading(
        series, table.layout.name, name, unit, clock, ends, utc_offset_h, line, table.warnings
    )


def _watts(time: Array, values: Array, unit: str, ends: bool) -> tuple[Array, Array, str]:
    if unit in meters.WATTS:
        return time, values * meters.WATTS[unit], unit
    if unit not in meters.JOULES:
        raise InputError(
            "its column names no unit of power or energy. Write (kW) or (kWh) after its name, or "
            "set scale to what turns its numbers into W."
        )
    time, ordered = order_rows(time, {"": values * meters.JOULES[unit]})
    counter = meters.is_counter(ordered[""])
    if counter is None:
        raise InputError("its column could be a counter, or each row's energy. Give it in kW.")
    watts = meters.per_second(time, ordered[""], counter=counter, ends=ends)
    return time, watts, f"{unit} {'counter' if counter else 'per row'}"
