"""The energy that a plant without meters buys: its heat, over its actuators' efficiencies."""

from collections.abc import Sequence

import numpy as np

from cosim.actuators import kind_of
from cosim.arrays import Array
from cosim.plants.fmu.wiring import Wiring
from cosim.signals import Actuator


class Purchases:
    """Heat comes from the zones' heat meters if there are any, and otherwise from the commands."""

    def __init__(self, wiring: Wiring, temp_air: Array) -> None:
        self._actuators = actuators = wiring.info.actuators
        self._per_command = [
            (drive.capacity or 1.0)
            * (-1 if (kind_of(a).quantity, a.mode) == ("share", "cooling") else 1)
            for a, drive in zip(actuators, wiring.drives, strict=True)
        ]
        unused = np.full(len(temp_air), np.inf)
        self._heating, self._cooling = (
            [efficiency.at(temp_air) if efficiency else unused for efficiency in efficiencies]
            for efficiencies in zip(
                *((a.heating_efficiency, a.cooling_efficiency) for a in actuators), strict=True
            )
        )
        self._servers = [
            (serving(actuators, zone, "heating"), serving(actuators, zone, "cooling"))
            for zone in range(len(wiring.info.zones))
        ]

    def at(
        self, k: int, applied: Sequence[float], heat: Sequence[float] | None
    ) -> tuple[float, float]:
        """Electricity and fuel of step ``k``."""
        flows: list[tuple[int | None, float]]
        if heat is None:
            flows = [(j, u * self._per_command[j]) for j, u in enumerate(applied)]
        else:
            flows = [(self._servers[z][flow < 0], flow) for z, flow in enumerate(heat)]
        bought = {"electricity": 0.0, "fuel": 0.0}
        for j, flow in flows:
            if j is not None and flow < 0:
                bought["electricity"] -= flow / self._cooling[j][k]
            elif j is not None:
                bought[self._actuators[j].heating_carrier] += flow / self._heating[j][k]
        return bought["electricity"], bought["fuel"]


def serving(actuators: Sequence[Actuator], zone: int, mode: str) -> int | None:
    """The first actuator that heats, or cools, ``zone``."""
    found = (j for j, a in enumerate(actuators) if zone in a.zones and a.mode in (mode, "both"))
    return next(found, None)
