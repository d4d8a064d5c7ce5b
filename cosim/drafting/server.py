"""A case on a BOPTEST server, which tells neither its floor area nor which outputs it scores.

The zones follow from the names of its comfort limits. The meters and the area follow from its
``ener_tot``, which is the energy of those meters over that area.
"""

from collections.abc import Sequence
from contextlib import closing
from functools import lru_cache, partial
from itertools import combinations
from typing import Any

import numpy as np
from scipy.integrate import trapezoid

from cosim.arrays import Array
from cosim.drafting.fmu import facts
from cosim.drafting.guess import names
from cosim.drafting.guess.names import says
from cosim.drafting.guess.tables import Guesses
from cosim.drafting.guess.wiring import guess_wiring
from cosim.drafting.trials.lab import JANUARY, JULY
from cosim.drafting.trials.server import open_server
from cosim.plants.boptest.case import Case, Tagged
from cosim.plants.boptest.client import Address, Test
from cosim.plants.boptest.remote import fetch
from cosim.plants.clock import DAY_S
from cosim.plants.fmu.description import Description, Variable

SPAN_S = 3 * 3600
MAX_SURPRISES = 3
"""Meters that are scored though their names do not say so, or the reverse."""
TOLERANCES = (1e-4, 0.02)
_DRIVEN = rf"{names.FAN}|{names.PUMP}|\b(chillers?|towers?|compressors?|heat pumps?)\b"
"""What runs on electricity, whatever else the building buys."""
_BOUGHT = rf"\belec|\bconsum|{names.FUEL}|{_DRIVEN}"
_NO_ROOM = (
    rf"{names.SET_POINT}|{names.SPREAD}"
    r"|\b(return|exhaust|ahu|floor temp\w*|floor heating|wea|outside)\b"
)


def inspect_server(address: Address) -> dict[str, Any]:
    description = fetch(address).description
    return {
        "inputs": [facts(variable) for variable in description.having("input")],
        "outputs": [facts(variable) for variable in description.having("output")],
        "problems": [],
        "details": {"Server": address.url},
    }


@lru_cache(maxsize=4)
def guess_server(address: Address) -> Guesses:
    bench = partial(open_server, address)
    return guess_wiring(fetch(address).description, server_case(address), bench)


@lru_cache(maxsize=4)
def server_case(address: Address) -> Case:
    description, columns = fetch(address)
    keys = [point[:-1].partition("[")[2] for point in columns if point.startswith("LowerSetp")]
    outputs = scored_temperatures(description, keys)
    meters = [
        v for v in description.having("output") if v.unit == "W" and not says(v, names.OTHER_LOAD)
    ]
    area = None
    if meters:
        kwh, kwh_per_m2, kpis = _two_days(address, meters)
        scored, area = scored_meters(meters, kwh, kwh_per_m2)
        outputs |= {v.name: Tagged(_carrier(v, kpis), "") for v in scored}
    return Case(address.name, outputs, area, columns=columns)


def scored_temperatures(description: Description, keys: Sequence[str]) -> dict[str, Tagged]:
    """The temperature of each zone in ``keys``; nothing unless all of them are clear."""
    rooms = [
        v
        for v in description.having("output")
        if v.unit == "K"
        and says(v, names.ROOM)
        and not says(v, _NO_ROOM)
        and not names.is_supply(v)
    ]
    found = {}
    for key in keys:
        own = rooms if len(keys) == 1 else [v for v in rooms if names.zones_of(v, keys) == [key]]
        if len(own) != 1:
            return {}
        kind = "Operative" if says(own[0], names.OPERATIVE) else "Air"
        found[own[0].name] = Tagged(f"{kind}ZoneTemperature", key)
    return found


def _two_days(address: Address, meters: list[Variable]) -> tuple[Array, Array, dict[str, Any]]:
    """For each span of a winter and a summer day: the meters' kWh, and the server's kWh per m²."""
    kwh, kwh_per_m2, points = [], [], [meter.name for meter in meters]
    with closing(Test(address)) as test:
        test.put("step", {"step": SPAN_S})
        for day in (JANUARY, JULY):
            test.initialize(day * DAY_S)
            before = 0.0
            for start in range(day * DAY_S, (day + 1) * DAY_S, SPAN_S):
                time_s, watts = test.advance({}, points, start, start + SPAN_S)
                kpis = test.get("kpi")
                total = kpis.get("ener_tot") or 0.0
                kwh.append(trapezoid(watts, time_s, axis=0) / 3.6e6)
                kwh_per_m2.append(total - before)
                before = total
    return np.array(kwh), np.array(kwh_per_m2), kpis


def scored_meters(
    meters: list[Variable], kwh: Array, kwh_per_m2: Array
) -> tuple[list[Variable], float | None]:
    """The meters whose sum is always the same multiple of ``kwh_per_m2``, and that multiple."""
    likely = np.array([says(v, _BOUGHT) and not _is_delivered(v) for v in meters])
    running = np.flatnonzero(kwh.any(axis=0))
    for tolerance in TOLERANCES if kwh_per_m2.sum() > 0 else ():
        for count in range(MAX_SURPRISES + 1):
            for surprises in combinations(running, count):
                taken = likely ^ np.isin(np.arange(len(meters)), surprises)
                total = kwh @ taken
                area = total.sum() / kwh_per_m2.sum()
                if area > 0 and np.abs(total - area * kwh_per_m2).sum() < tolerance * total.sum():
                    scored = [v for v, yes in zip(meters, taken, strict=True) if yes]
                    return scored, float(f"{area:.4g}")
    return [], None


def _is_delivered(meter: Variable) -> bool:
    return says(meter, names.DELIVERED) and not says(meter, r"\bconsum")


def _carrier(meter: Variable, kpis: dict[str, Any]) -> str:
    """A peak that the server leaves empty is of a carrier that the case does not buy."""
    fuels = {"pgas_tot": "GasPower", "pdih_tot": "DistrictHeatingPower"}
    fuel = next((tag for peak, tag in fuels.items() if kpis.get(peak) is not None), None)
    if says(meter, r"\belec") or (says(meter, _DRIVEN) and not says(meter, r"\bgas\b")):
        return "ElectricPower"
    return fuel or ("BiomassPower" if says(meter, "biomass") else "ElectricPower")
