"""How a store follows its band within a step. The plant and the planners share these equations.

Charges are in Wh and powers in W, both per m² of floor. A power above 0 is drawn at the meter.
"""

from typing import NamedTuple, Self

import numpy as np

from cosim.arrays import Array
from cosim.jit import inlined
from cosim.signals import Store

LEVELS = ("buy", "hold", "store", "sell")
"""A band, as shares of the capacity. The store charges from the grid up to ``buy``, covers the
site's load down to ``hold``, takes the site's surplus up to ``store``, and feeds in down to
``sell``. A tank gives nothing back: below ``hold`` it heats whatever the grid target."""


def levels_of(device: Store) -> tuple[str, ...]:
    return LEVELS if device.discharge_w else LEVELS[:3]


def own_band(device: Store) -> tuple[float, float, float, float]:
    """With no controller: a battery serves self-consumption, and a tank stays hot."""
    return (0.0, 0.0, 1.0, 1.0) if device.discharge_w else (1.0, 1.0, 1.0, 1.0)


class Use(NamedTuple):
    """What no controller is told of a store."""

    start: float
    """Its charge as a share: at first, and again when scoring begins, so that runs compare."""
    draws: Array
    """What is taken from it in each step, in W/m²."""
    cold: float = 0.0
    """The charge below which a model's own tank is too cold."""


class Cell(NamedTuple):
    """A :class:`Store` and the limits of its meter, for compiled loops."""

    capacity: float
    charge: float
    discharge: float
    efficiency_in: float
    efficiency_out: float
    kept_per_h: float
    wear: float
    """Per Wh."""
    import_limit: float
    export_limit: float

    @classmethod
    def of(cls, device: Store, import_limit: float | None, export_limit: float | None) -> Self:
        sizes = device.capacity_wh, device.charge_w, device.discharge_w
        losses = device.efficiency_in, device.efficiency_out, device.kept(3600)
        limits = (np.inf if limit is None else limit for limit in (import_limit, export_limit))
        return cls(*map(float, (*sizes, *losses, device.wear_per_kwh / 1e3, *limits)))


@inlined
def _power(cell: Cell, rise: float, hours: float, draw: float) -> float:
    """That which raises the charge by ``rise`` in ``hours``."""
    rate = rise / hours + draw
    return rate / cell.efficiency_in if rate > 0 else rate * cell.efficiency_out


@inlined
def exchange(
    cell: Cell,
    band: tuple[float, float, float, float],
    target: float,
    x: float,
    load: float,
    draw: float,
    hours: float,
    left: float,
) -> tuple[float, float]:
    """The power over ``hours`` of a steady ``load`` and ``draw``, and the charge ``x`` after them.

    ``left`` is the hours to the step's end, by when ``buy`` or ``sell`` is reached. The import is
    held to ``target`` as far as the store can. A charge below 0 is what the draw went short of.
    """
    full = cell.capacity
    buy, store = band[0] * full, band[2] * full
    hold = max(band[1] * full, buy)
    sell = max(band[3] * full, hold)
    if cell.kept_per_h < 1:
        x *= cell.kept_per_h**hours
    if load < 0:
        power = min(-load, max(_power(cell, store - x, hours, draw), 0.0))
        buy = min(buy, store)
    else:
        power = max(-load, min(_power(cell, hold - x, hours, draw), 0.0))
    buying, selling = _power(cell, buy - x, left, draw), _power(cell, sell - x, left, draw)
    if buying > 0:
        power = max(power, buying)
    elif cell.discharge and selling < 0:
        power = min(power, selling)
    power = min(max(power, -cell.export_limit - load), target - load)
    if not cell.discharge:
        power = max(power, _power(cell, band[1] * full - x, hours, draw))
    power = min(power, cell.import_limit - load, cell.charge, _power(cell, full - x, hours, draw))
    power = max(power, -cell.discharge, -x / hours * cell.efficiency_out)
    gained = power * cell.efficiency_in if power > 0 else power / cell.efficiency_out
    x = min(x + hours * (gained - draw), full)
    return power, x if draw > 0 else max(x, 0.0)
