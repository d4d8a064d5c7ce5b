"""What a BOPTEST case tells of itself: its area, periods, meters, prices and schedules."""

import io
import json
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import PurePosixPath
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cosim.arrays import Array
from cosim.errors import InputError
from cosim.plants.fmu import archive
from cosim.plants.fmu.description import Description

PREFIX = "boptest:"
"""Of a case on a server."""

PERIOD_DAYS = 14
"""A period is centred on the day that ``days.json`` gives."""

WARMUP_DAYS = 7

TEMPERATURE_TAGS = ("AirZoneTemperature", "OperativeZoneTemperature")
FUEL_TAGS = ("GasPower", "DistrictHeatingPower", "BiomassPower")
SIGNALS = {
    **dict.fromkeys(TEMPERATURE_TAGS, "temperature"),
    "ElectricPower": "electricity",
    **dict.fromkeys(FUEL_TAGS, "fuel"),
}
"""What the outputs under each tag of ``kpis.json`` are to cosim."""


class Column(NamedTuple):
    """Values at rising times, in seconds from 1 January."""

    time: Array
    values: Array


class Tagged(NamedTuple):
    """An output that the benchmark scores."""

    tag: str
    zone: str
    """What stands in the tag's brackets, if it has any."""


@dataclass(frozen=True, eq=False)
class Case:
    name: str
    outputs: dict[str, Tagged]
    area_m2: float | None = None
    first_days: dict[str, int] = field(default_factory=dict)
    """Each period's first scored day; 1 January is 0."""
    columns: dict[str, Column] = field(default_factory=dict)
    """By the names of BOPTEST's forecast points, such as ``LowerSetp[1]``."""

    def of_zones(self, point: str) -> list[Column]:
        """The column ``point`` of every zone that has one."""
        return [c for name, c in self.columns.items() if name.partition("[")[0] == point]

    def of_zone(self, point: str, zone: str) -> Column | None:
        return self.columns.get(f"{point}[{zone}]") or self.columns.get(point)


@lru_cache(maxsize=2)
def read_case(description: Description) -> Case | None:
    """The case in an FMU's resources; ``None`` if it has no ``kpis.json``."""
    if "resources/kpis.json" not in description.files:
        return None
    outputs = {}
    for key, listed in _json(description, "kpis.json").items():
        tag, _, zone = key.removesuffix("]").partition("[")
        for name in listed if tag in SIGNALS and isinstance(listed, list) else ():
            if isinstance(name, str) and name in description.variables:
                outputs[name] = Tagged(tag, zone)
    config, days = _json(description, "config.json"), _json(description, "days.json")
    area, excluded = config.get("area"), config.get("resource_file_exclusion") or ()
    columns: dict[str, Column] = {}
    for member in description.files:
        file = PurePosixPath(member)
        if str(file.parent) == "resources" and file.suffix == ".csv" and file.name not in excluded:
            columns |= _columns(description, member)
    return Case(
        description.path.name,
        outputs,
        float(area) if isinstance(area, int | float) and 0 < area < 1e7 else None,
        {
            period: int(day) - PERIOD_DAYS // 2
            for period, day in days.items()
            if isinstance(day, int | float) and 0 <= day <= 365
        },
        columns,
    )


def _json(description: Description, name: str) -> dict[str, Any]:
    if (member := f"resources/{name}") not in description.files:
        return {}
    try:
        content = json.loads(archive.read_member(description.path, member))
    except (ValueError, RecursionError):
        content = None
    if not isinstance(content, dict):
        raise _damaged(description, member, "it holds no JSON object")
    return content


def _columns(description: Description, member: str) -> dict[str, Column]:
    """Like BOPTEST, this passes over a file that has no column ``time``."""
    content = archive.read_member(description.path, member)
    try:
        table = pd.read_csv(io.BytesIO(content), comment="#", encoding_errors="replace")
    except ValueError as error:
        if b"time," not in content[:10_000]:
            return {}
        raise _damaged(description, member, str(error).strip()) from None
    if "time" not in table:
        return {}
    numbers = table.apply(pd.to_numeric, errors="coerce").astype(float)
    if numbers.empty or not np.isfinite(numbers.to_numpy()).all():
        raise _damaged(description, member, "it has no rows, or a cell that is no number")
    time = numbers.pop("time").to_numpy()
    if (np.diff(time) < 0).any():
        raise _damaged(description, member, "its times do not rise")
    last = np.append(np.diff(time) > 0, True)  # A solver writes an event's time twice.
    return {str(name): Column(time[last], numbers[name].to_numpy()[last]) for name in numbers}


def _damaged(description: Description, member: str, cause: str) -> InputError:
    return InputError(
        f"{description.path.name}: {member} cannot be read ({cause}). Build the case again."
    )
