"""What a server tells of a case, in the terms of an FMU. Each thing is asked for once."""

import math
from collections.abc import Mapping
from contextlib import closing
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from cosim.errors import InputError
from cosim.plants.boptest.case import Column
from cosim.plants.boptest.client import Address, Test
from cosim.plants.clock import DAY_S, YEAR_S
from cosim.plants.fmu.description import Description, Variable

INTERVAL_S = 900
LIMITS_INTERVAL_S = 300
"""Cases change their comfort limits on grids of 10 or 15 minutes, and 5 minutes off score K·h."""
_SCHEDULES = ("Price", "Emissions", "LowerSetp", "UpperSetp", "Occupancy", "InternalGains")
_WEATHER = ("TDryBul", "HGloHor", "HDirNor", "HDifHor", "winSpe", "lat", "lon", "solTim")


class Remote(NamedTuple):
    description: Description
    columns: dict[str, Column]
    """The forecast of a whole year, without errors."""


@lru_cache(maxsize=4)
def fetch(address: Address) -> Remote:
    with closing(Test(address)) as test:
        described = description_of(address.name, test.get("inputs"), test.get("measurements"))
        points = [
            p for p in test.get("forecast_points") if p in _WEATHER or p.startswith(_SCHEDULES)
        ]
        if "TDryBul" not in points:
            raise InputError(f"{address.name} has no forecast of the outdoor temperature, TDryBul.")
        test.initialize(0.0)
        columns = {}
        for point in points:  # One at a time, as all at once are tens of megabytes.
            interval = LIMITS_INTERVAL_S if "Setp" in point else INTERVAL_S
            body = {"point_names": [point], "horizon": YEAR_S, "interval": interval}
            time_s, values = test.table(test.put("forecast", body, long=True), [point])
            if time_s[-1] < YEAR_S - DAY_S:
                raise InputError(f"{address.name}: the server's forecast does not reach a year.")
            columns[point] = Column(time_s, values[:, 0])
    return Remote(described, columns)


@lru_cache(maxsize=16)
def first_day(address: Address, period: str) -> int:
    """A server tells when a period begins only by starting it."""
    with closing(Test(address)) as test:
        started = test.set_scenario(None, period)
    if "time" not in started:
        raise InputError(f"{address.name}: the server did not start {period!r}. Check --period.")
    return round(started["time"] / DAY_S)


def description_of(
    name: str, inputs: Mapping[str, Any], measurements: Mapping[str, Any]
) -> Description:
    """As of the case's FMU, which has an output ``X_y`` for the value that ``X_u`` took."""
    variables: dict[str, Variable] = {}

    def add(point: str, facts: Mapping[str, Any], causality: str) -> None:
        low, high = facts.get("Minimum"), facts.get("Maximum")
        variables[point] = Variable(
            point,
            len(variables),
            "Boolean" if point.endswith("_activate") else "Real",
            causality,
            unit=facts.get("Unit"),
            about=facts.get("Description") or "",
            low=low if isinstance(low, int | float) and low > -1e30 else -math.inf,
            high=high if isinstance(high, int | float) and high < 1e30 else math.inf,
        )

    for point, facts in sorted(inputs.items()):
        add(point, facts, "input")
        if point.endswith("_u"):
            add(point.removesuffix("_u") + "_y", facts, "local")
    for point, facts in sorted(measurements.items()):
        if point != "time":
            add(point, facts, "output")
    return Description(Path(name), name, "BOPTEST", {}, variables)


def point_of(variable: Variable) -> str:
    """What the server calls it."""
    return variable.name[:-1] + "u" if variable.causality == "local" else variable.name
