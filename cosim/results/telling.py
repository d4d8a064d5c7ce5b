"""The few days of a run that are worth a look, and the plans that they began with."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cosim.conditions.meter import PEAK
from cosim.errors import InputError
from cosim.files.atomic import read_json, write_json
from cosim.outline import Intent, Limit, Outline
from cosim.results.folder import FORMAT_VERSION, PLANS
from cosim.results.kpis import Row

DEAREST, LEAST_COMFORTABLE, PEAK_DAY = "dearest", "least comfortable", "peak"
_TABLES = ("commands", "temperature", "low", "high")


class Told(NamedTuple):
    """A day of the run, counted from 0, the records that it holds, and its midnight's plan."""

    day: int
    records: list[str]
    outline: Outline


class Telling:
    """Gets each midnight's outline, and keeps it for as long as its day holds a record."""

    def __init__(self) -> None:
        self.outlines: dict[int, Outline] = {}
        self._records: dict[str, tuple[tuple[float, ...], int]] = {}
        self._judged = 0

    def judge(self, days: Sequence[Row]) -> None:
        """``days`` are all the finished ones. Outlines of later days stay, for a resumed run."""
        for day in range(self._judged, len(days)):
            for name, score in _scores(days[day]).items() if days[day]["scored"] else ():
                if name not in self._records or score > self._records[name][0]:
                    self._records[name] = score, day
        self._judged, held = len(days), {day for _, day in self._records.values()}
        self.outlines = {d: o for d, o in self.outlines.items() if d in held or d >= len(days)}

    def told(self) -> list[Told]:
        records: dict[int, list[str]] = {}
        for name in (DEAREST, LEAST_COMFORTABLE, PEAK_DAY):
            if name in self._records:
                records.setdefault(self._records[name][1], []).append(name)
        return [Told(d, own, self.outlines[d]) for d, own in records.items() if d in self.outlines]


def _scores(day: Row) -> dict[str, tuple[float, ...]]:
    """A demand charge falls on a month's first days, so the dearest day goes by energy alone.

    The peak is a demand charge's, on the day that sets it. Without one, equipment at its limit
    gives many days the same peak, and the one that takes the most energy stands for them.
    """
    charged = [value for key, value in day.items() if key.startswith(PEAK)]
    highest = day["peak_import_kw" if "peak_import_kw" in day else "peak_kw_per_m2"]
    peak = (max(charged),) if charged else (round(highest, 6), day["energy_kwh_per_m2"])
    scores = {DEAREST: (day["cost_energy_per_m2"],), PEAK_DAY: peak}
    return scores | ({LEAST_COMFORTABLE: (kh,)} if (kh := day["discomfort_kh"]) > 0 else {})


def write_told(folder: Path, told: Sequence[Told]) -> None:
    plans = [{"day": t.day, "records": t.records} | asdict(t.outline.intent) for t in told]
    write_json(folder / PLANS, {"format_version": FORMAT_VERSION, "plans": plans})


def read_told(folder: Path) -> list[Told]:
    """A folder may have none: that of a controller without plans, or of an earlier release."""
    path = folder / PLANS
    try:
        plans = read_json(path, FORMAT_VERSION)["plans"] if path.exists() else []
        return [Told(int(plan["day"]), list(plan["records"]), _outline(plan)) for plan in plans]
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"{path} is damaged ({error!r}). Restore it, or delete it to do without those plans."
        ) from None


def _outline(plan: dict[str, Any]) -> Outline:
    intent = Intent(
        **{name: np.array(plan[name], float) for name in _TABLES},
        reason=plan["reason"],
        limit=plan["limit"] and Limit(*plan["limit"]),
        state=plan["state"],
        theta={name: (np.array(mean), np.array(P)) for name, (mean, P) in plan["theta"].items()},
        stored_days={int(ago): weight for ago, weight in plan["stored_days"].items()},
        stores={name: np.array(column, float) for name, column in plan["stores"].items()},
    )
    return Outline(lambda: intent)
