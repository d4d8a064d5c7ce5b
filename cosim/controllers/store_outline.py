"""The stores' part of an outline."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from cosim.arrays import Array
from cosim.explanation.reason import clock
from cosim.explanation.stores import Course, store_reason
from cosim.models.bands import Bands
from cosim.models.inverter import Cell
from cosim.outline import Intent
from cosim.planning.charge_value import Days, Tariff
from cosim.signals import PlantInfo
from cosim.units import DAY_S

LEFT_ALONE = "The stores run by their own controls, since no day is stored."


class Hour(NamedTuple):
    """What the stores were last planned on, at step ``k``."""

    k: int
    tariff: Tariff
    days: Sequence[Days]
    bands: Sequence[Callable[[int, Tariff], Array]]
    """For each store: its bands of so many steps from then on."""


def with_stores(
    rooms: Intent | None, info: PlantInfo, hour: Hour | None, k: int, charge: Array
) -> Intent:
    """``rooms`` is ``None`` on a site without any. ``charge`` is that at instant ``k``."""
    bands = Bands(info)
    per_day = round(24 / hour.tariff.hours) if hour else 1
    rows = len(rooms.commands) if rooms else per_day
    intent = rooms or Intent(*(np.empty((rows, 0)),) * 4, reason="")
    if hour is None:
        levels = np.full((rows, len(bands.own)), np.nan)
        return replace(intent, commands=np.hstack([intent.commands, levels])).noted(LEFT_ALONE)
    past, tables, columns = k - hour.k, [], dict[str, Array]()
    buy, sell, target, excess, hours = hour.tariff
    tariff = Tariff(buy[past:], sell[past:], target[past:], excess[past:], hours)
    for i, (device, days) in enumerate(zip(info.stores, hour.days, strict=True)):
        cell = Cell.of(device, info.import_limit_w, info.export_limit_w)
        tables.append(hour.bands[i](past + rows, hour.tariff)[past:])
        coming = Days(days.load[past:], days.draw[past:], days.weights)
        course = Course.of(cell, tariff, coming, tables[i], charge[i])
        columns |= {f"{kind}_{device.name}": getattr(course, kind) for kind in Course._fields[:4]}
        timed = partial(clock, k, DAY_S // per_day)
        intent = intent.noted(
            store_reason(device.name, cell, tariff, course, info.floor_area_m2, timed)
        )
    levels = bands.levels(np.stack(tables, 1), tariff.target[:rows])
    weights = intent.stored_days if rooms else dict(enumerate(hour.days[-1].weights.tolist(), 1))
    commands = np.hstack([intent.commands, levels])
    return replace(intent, commands=commands, stores=columns, stored_days=weights)
