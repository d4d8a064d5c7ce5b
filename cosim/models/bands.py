"""The stores' part of a command: the levels of each one's band, and last the grid target."""

import math
from dataclasses import replace

import numpy as np

from cosim.actuators import kind_of
from cosim.arrays import Array
from cosim.models.inverter import LEVELS, levels_of, own_band
from cosim.signals import Actuator, PlantInfo

NO_TARGET_W = 1e7
"""The top of the grid target's range, in W/m², where the meter has no import limit."""


def with_bands(info: PlantInfo) -> PlantInfo:
    """``info`` with the actuators of its stores, which come after all others."""
    actuators = [
        Actuator(f"{device.name}_{level}", "level", "both", (), 0.0, 1.0)
        for device in info.stores
        for level in levels_of(device)
    ]
    if actuators:
        top = info.import_limit_w or NO_TARGET_W
        actuators.append(Actuator("grid_target", "grid_target", "both", (), 0.0, top))
    return replace(info, actuators=(*info.actuators, *actuators))


def without_stores(info: PlantInfo) -> PlantInfo:
    """The plant as the controller of its rooms sees it."""
    actuators = tuple(actuator for actuator in info.actuators if not kind_of(actuator).store)
    return PlantInfo(info.zones, actuators, info.floor_area_m2, info.has_builtin)


class Bands:
    """Turns that part into a table with a row of LEVELS for each store, and back."""

    def __init__(self, info: PlantInfo) -> None:
        self.rooms = len(without_stores(info).actuators)
        """How many entries of a command come before it."""
        self._high = np.array([actuator.high for actuator in info.actuators[self.rooms :]])
        self._table = np.array([own_band(device) for device in info.stores]).reshape(-1, 4)
        self._used = np.array(
            [[level in levels_of(device) for level in LEVELS] for device in info.stores], bool
        ).reshape(-1, 4)
        self.own = np.append(self._table[self._used], self._high[-1:])
        """What a NaN stands for."""

    def split(self, command: Array | None) -> tuple[Array | None, Array]:
        """The rooms' command, or ``None`` if it is all NaN; and the stores', within its range."""
        if command is None:
            return None, self.own
        rooms, levels = command[: self.rooms], command[self.rooms :]
        levels = np.where(levels == levels, np.minimum(np.maximum(levels, 0), self._high), self.own)
        return None if all(map(math.isnan, rooms.tolist())) else rooms, levels

    def leaves(self, command: Array | None, store: int) -> bool:
        """Whether ``command`` gives none of that store's levels."""
        first, end = self.rooms + np.append(0, self._used.sum(axis=1).cumsum())[store : store + 2]
        return command is None or bool(np.isnan(command[first:end]).all())

    def table(self, levels: Array) -> tuple[Array, float]:
        """The bands, which hold until the next call, and the grid target."""
        self._table[self._used] = levels[:-1]
        return self._table, float(levels[-1]) if len(levels) else math.inf

    def levels(self, tables: Array, targets: Array) -> Array:
        """For several steps: from (steps, stores, 4) and (steps,) to a row for each."""
        return np.column_stack([tables[:, self._used], np.minimum(targets, self._high[-1])])
