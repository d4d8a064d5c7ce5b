"""Logs as simulators, thermostats and home automation write them."""

import re

import numpy as np

from cosim.files.layout import Layout
from cosim.files.stamps import read_stamps
from cosim.files.table import Table
from cosim.files.times import DAY_S

_VARIABLE = r" \[\w*\] ?\(\w+\)"


def _run_period(table: Table) -> Table:
    """Design days come before the run, under their own dates. The longest period is kept."""
    timed = [row for row, cell in enumerate(table.cells("Date/Time")) if re.search(r":\d", cell)]
    if len(timed) < 2:
        return table
    table = table.rows(timed)
    stamps = read_stamps(table)
    if stamps.dated:
        steps = np.diff(stamps.time)
    else:
        # A run may pass New Year, and a 29 February that a typical year has no place for.
        known = np.isfinite(stamps.time)
        time = np.interp(np.arange(len(known)), np.flatnonzero(known), stamps.time[known])
        steps = np.diff(time) % (365 * DAY_S)
    bounds = np.flatnonzero(np.concatenate([[True], (steps <= 0) | (steps > DAY_S), [True]]))
    best = len(bounds) - 2 - int(np.diff(bounds)[::-1].argmax())
    if len(bounds) > 2:
        table.warnings.append(
            f"{table.source}: left out {len(bounds) - 2} design day(s) or shorter run period(s)."
        )
    return table.rows(range(bounds[best], bounds[best + 1]))


LAYOUTS = (
    Layout(
        "EnergyPlus output",
        ("Date/Time", rf".+:.+{_VARIABLE}"),
        time="Date/Time",
        date_order="mdy",
        label="end",
        columns={
            "temperature": (rf".+:Zone (?:Mean )?Air Temperature{_VARIABLE}", "C"),
            "temp_air": (rf".+:Site Outdoor Air Drybulb Temperature{_VARIABLE}", "C"),
            "wind_speed": (rf".+:Site Wind Speed{_VARIABLE}", "m/s"),
        },
        prepare=_run_period,
    ),
    Layout(
        "ecobee",
        ("Date", "Time", "Current Temp", r"(?:Heat|Cool) Stage \d"),
        label="start",
        columns={"temperature": ("Current Temp", ""), "temp_air": ("Outdoor Temp", "")},
    ),
    Layout(
        "Home Assistant",
        ("entity_id", "state", "last_changed"),
        time="last_changed",
        usual_zone="UTC",
        changes_only=True,
    ),
)
