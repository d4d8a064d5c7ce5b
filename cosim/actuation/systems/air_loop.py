"""What an air loop has to do, at each supply temperature, to give its zones their heat.

A zone at ``T`` gets ``flow · (supply - T)`` from the air, and the rest from reheat. A flow is in
W/K per m² of the building, and lies between the terminal's least and most. Nobody meters those
two, but a zone's heat shows them: the least while the zone floats between its set points, the most
while it is too warm.
"""

from typing import NamedTuple

import numpy as np

from cosim.actuation.systems.moment import Past
from cosim.arrays import Array
from cosim.memory import Remembers

TYPICAL_FLOW = 1.5
TYPICAL_TURNDOWN = 0.3
CLEAR_K = 0.3
"""A zone this far from a set point is not being held there, whatever its sensor's noise."""
TELLING_K = 2.0
"""Supply air this much colder than a zone tells its flow."""
LEARNING_H = 8.0
FORGETTING_H = 500.0
"""A terminal that has not been seen wide open for so long is taken to be a typical one."""
FAN_HEAT_K = 1.0
OUTDOOR_SHARES = (0.3, 0.8)
"""Of the least flow. The meters find the true share as a blend of these."""

DUTIES = ("reheat", "running", "flow", "fan", "cooling", "cooling", "heating", "heating")
"""Cooling is counted with and without free outdoor air, and heating for each outdoor share."""


class Duty(NamedTuple):
    """A row for each supply temperature."""

    amounts: Array
    """Of each of ``DUTIES``."""
    unmet: Array
    """The cooling that the terminals cannot deliver, in W/m²."""


class AirLoop(Remembers):
    remembered = ("least", "_opening", "_seen")

    def __init__(self, zones: list[int], every_zone: int, step_s: int) -> None:
        self.zones, self._step_h = zones, step_s / 3600
        self.least = np.full(len(zones), TYPICAL_FLOW / every_zone)
        self._opening = np.full(len(zones), 1 / TYPICAL_TURNDOWN)
        """The most flow over the least."""
        self._seen = np.zeros(len(zones))

    def learn(self, past: Past, supply: float) -> None:
        """From a step through which it ran at ``supply``."""
        zones = self.zones
        room = past.temperature[zones]
        flow = -past.heat[zones] / np.maximum(room - supply, TELLING_K)
        telling = (room - supply > TELLING_K) & (flow > 0)
        too_warm = room - past.cooling[zones]
        floats = telling & (room > past.heating[zones] + CLEAR_K) & (too_warm < -CLEAR_K)
        self._seen += floats
        rate = floats * np.maximum(1 / np.maximum(self._seen, 1), self._step_h / LEARNING_H)
        # After the first few, no single step counts for much.
        reach = np.where(self._seen > 3, 0.5 * self.least, np.inf)
        self.least += rate * np.clip(flow - self.least, -reach, reach)

        opening = np.maximum(flow / self.least, 1.0)
        wide = telling & ((too_warm > CLEAR_K) | (opening > self._opening))
        self._opening += wide * min(self._step_h, 1.0) * (opening - self._opening)
        spare = np.maximum(1 / TYPICAL_TURNDOWN - self._opening, 0)
        self._opening += spare * self._step_h / FORGETTING_H

    def duty(
        self,
        supply: Array,
        room: Array,
        heat: tuple[Array, Array],
        temp_air: float,
        occupied: bool,
    ) -> Duty:
        """To give each zone, at ``room``, no less than ``heat[0]`` and no more than ``heat[1]``."""
        least, most = self.least, self.least * self._opening
        lift = supply[:, None] - room
        needed = heat[1] / np.minimum(lift, -0.1)
        flows = np.where(lift < 0, np.clip(needed, least, most), least)
        given = flows * lift
        flow = flows.sum(axis=1)
        returned = flows @ room / flow
        recirculated = flow * (supply - returned)
        airing = occupied * least.sum() * (returned - temp_air)
        mixed = [recirculated + share * airing - flow * FAN_HEAT_K for share in OUTDOOR_SHARES]
        cooling = np.maximum(-mixed[0], 0)
        amounts = [
            np.maximum(heat[0] - given, 0).sum(axis=1),
            np.full(len(supply), least.sum()),
            flow,
            flow**3 / (least.sum() / TYPICAL_TURNDOWN) ** 2,
            np.clip(flow * (temp_air + FAN_HEAT_K - supply), 0, cooling),
            cooling,
            *(np.maximum(load, 0) for load in mixed),
        ]
        return Duty(np.column_stack(amounts), np.maximum(given - heat[1], 0).sum(axis=1))
