"""Discomfort that comes from equipment at its limit, and so from no decision of the controller."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from cosim.actuators import KINDS
from cosim.results.result import Result

FLAT_OUT_H = 3
"""A controller that only started too late has caught up within so many hours at full power."""
NOTABLE_KH_PER_DAY = 0.5
MOST = 0.5
"""The share of all discomfort from which the equipment is named as its cause."""
_NEAR = 0.01
"""Within this share of its range from a limit, an actuator is at that limit."""
_SOURCES = ("heat_flow", "modulation", "on_off", "supply_temperature")
"""Behind a set point, nothing tells how hard the equipment works."""


def saturation(name: str, result: Result) -> Iterator[str]:
    """A sentence, if most discomfort came while a zone had long had all that it can get."""
    info, kpis = result.info, result.kpis
    sources = [actuator for actuator in info.actuators if actuator["kind"] in _SOURCES]
    if not sources or (kpis.get("discomfort_kh") or 0) <= NOTABLE_KH_PER_DAY * kpis["days"]:
        return
    steps, window = result.timeseries, max(FLAT_OUT_H * 3600 // info.step_s, 1)
    total, explained = 0.0, {"heating": 0.0, "cooling": 0.0}
    for zone in info.zones:
        room = steps[f"temperature_{zone}"]
        misses = {
            "heating": steps[f"lower_{zone}"] - room,
            "cooling": room - steps[f"upper_{zone}"],
        }
        for mode, miss in misses.items():
            kelvin = miss.clip(lower=0)[steps["scored"] == 1]
            total += kelvin.sum()
            full = [
                _at_limit(actuator, mode, steps[f"applied_{actuator['name']}"])
                for actuator in sources
                if actuator["mode"] in (mode, "both") and zone in actuator.get("zones", [zone])
            ]
            if full:
                long = pd.Series(np.all(full, axis=0)).rolling(window).sum().to_numpy() == window
                explained[mode] += kelvin[long[steps["scored"] == 1]].sum()
    if (part := sum(explained.values())) > MOST * total:
        modes = " or ".join(mode for mode, kelvin in explained.items() if kelvin > 0.1 * part)
        yield (
            f"The equipment is at its limit: {part / total:.0%} of the discomfort of {name} came "
            f"after {FLAT_OUT_H} h or more of full {modes}. Check its size, and its actuator's "
            "limits, before you judge the controller."
        )


def _at_limit(actuator: dict[str, Any], mode: str, applied: pd.Series) -> pd.Series:
    """What only cools, and counts from 0, does most at its top. All else does at its bottom."""
    low, high = actuator["low"], actuator["high"]
    is_supply = KINDS[actuator["kind"]].quantity == "temperature"
    at_top = mode == "heating" or (actuator["mode"] == "cooling" and low >= 0 and not is_supply)
    return (applied - (high if at_top else low)).abs() <= _NEAR * (high - low)
