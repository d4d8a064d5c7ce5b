"""A model's set points, occupancy and internal gains through a typical year.

The engine evaluates them, in a model of schedules alone, which takes it a second or two.
"""

import io
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from cosim.arrays import Array
from cosim.files.shipped import shipped_file
from cosim.plants.energyplus import prepare
from cosim.plants.energyplus.batch import run_engine
from cosim.plants.energyplus.calendar import Calendar
from cosim.plants.energyplus.idf import Model, new, write_idf
from cosim.plants.energyplus.spaces import read_loads
from cosim.plants.energyplus.zones import Zone

PER_DAY = 48
SENSIBLE_SHARE = 0.6
"""Of the heat that a seated person gives off."""

_HOLIDAY_TYPE = 8


@dataclass(frozen=True, eq=False)
class Year:
    """Each array has a row per day of 2001 and a column per half hour of standard time."""

    schedules: dict[str, Array]
    """By name, in upper case."""
    holidays: list[int]
    """Counted from 0."""
    people: Array
    """As a share of those that the zones are designed for."""
    gains_w: Array
    """Sensible heat from people, lights and equipment."""

    def setpoint(self, zone: Zone, mode: str) -> Array:
        """The one in force in ``zone``; NaN while it has none for ``mode``."""
        values = np.full((365, PER_DAY), np.nan)
        thermostat = zone.thermostat
        if thermostat is None or mode not in thermostat.modes:
            return self.schedules.get(str(getattr(zone, mode)).upper(), values)
        for control, name in thermostat.schedules[mode].items():
            in_force = self.schedules.get(thermostat.control, np.nan) == control
            values = np.where(in_force, self.schedules.get(name, np.nan), values)
        return values


def read_year(model: Model, zones: list[Zone], others: Iterable[str] = ()) -> Year:
    """The set points of ``zones``, the people and gains in them, and some ``others`` by name."""
    copies = {zone.name.upper(): zone.multiplier for zone in zones}
    loads = [load for load in read_loads(model) if load.zone in copies]
    names = [*others, *(name for zone in zones for name in (zone.heating, zone.cooling))]
    names += [name for zone in zones if zone.thermostat for name in zone.thermostat.every_schedule]
    names += [load.item[2] for load in loads] + [i[9] for i, _, _ in loads if i.kind == "people"]
    schedules, holidays = _evaluate(model, sorted({name.upper() for name in names if name}))

    people, gains = np.zeros((2, 365, PER_DAY))
    for item, zone, level in loads:
        now = level * copies[zone] * schedules.get(item[2].upper(), 0.0)
        if item.kind == "people":
            people += now
            gains += now * SENSIBLE_SHARE * schedules.get(item[9].upper(), 0.0)
        else:
            # Equipment loses its latent share and the one that is exhausted.
            gains += now * (1 if item.kind == "lights" else 1 - item.number(7) - item.number(9))
    designed = sum(level * copies[zone] for item, zone, level in loads if item.kind == "people")
    return Year(schedules, holidays, people / (designed or 1), gains)


def _evaluate(model: Model, names: list[str]) -> tuple[dict[str, Array], list[int]]:
    kept = (
        item
        for item in model.objects
        if item.kind.startswith(("schedule", "runperiod")) and item.kind != "schedule:file:shading"
    )
    calendar = Calendar(date(2001, 1, 1), date(2001, 12, 31), True, 1800, True, False)
    with tempfile.TemporaryDirectory(prefix="cosim-") as name:
        folder = Path(name)
        objects = [
            *prepare.on_calendar(Model(model.path, tuple(kept)), calendar, folder, actual=False),
            new("Building", "schedules"),
            new("GlobalGeometryRules", "UpperLeftCorner", "Counterclockwise", "Relative"),
            new("OutputControl:Files", "Yes"),
            new("Output:Variable", "*", "Site Day Type Index", "Timestep"),
            *(new("Output:Variable", name, "Schedule Value", "Timestep") for name in names),
        ]
        write_idf(objects, folder / "model.idf")
        any_weather = str(shipped_file("energyplus:Chicago-OHare", ".epw"))
        text = run_engine(folder, ["-w", any_weather, "model.idf"], "eplusout.csv", model.path.name)
    table = pd.read_csv(io.StringIO(text), index_col=0)
    columns = {
        str(title).rpartition(":")[0].upper(): column.to_numpy(float).reshape(365, PER_DAY)
        for title, column in table.items()
    }
    holidays = np.flatnonzero(columns.pop("ENVIRONMENT")[:, 0] == _HOLIDAY_TYPE)
    return columns, holidays.tolist()
