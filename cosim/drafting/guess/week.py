"""The week that an FMU keeps by itself: when it is occupied, and its own set points."""

from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosim.arrays import Array
from cosim.drafting.guess import names
from cosim.drafting.guess.levers import Lever
from cosim.drafting.guess.names import named, says
from cosim.drafting.guess.tables import Guess, Guesses
from cosim.drafting.trials.lab import Lab, Trial
from cosim.plants.fmu.description import Variable
from cosim.scenario.conditions import ComfortSection

DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
MAX_SIGNS = 20
"""Of each kind of variable that may tell the hours."""


def signs_of_use(guesses: Guesses, levers: list[Lever]) -> list[Variable]:
    """Variables that may follow the FMU's own schedule, the most telling first."""
    if guesses.case and guesses.case.of_zones("Occupancy"):
        return []
    variables = guesses.varying("output") + guesses.varying("local")
    variables += [v for v in guesses.description.having("output") if v.type == "Boolean"]
    own = [guesses.echo(x.variable) for x in levers if x.kind == "setpoint" and x.optional]
    kinds = (
        [v for v in variables if named(v, names.OCCUPANCY)],
        [v for v in own if v],
        [v for v in variables if _is_set_point(guesses, v)],
        [v for v in variables if names.signal_of(v) == "gains"],
    )
    return list(dict.fromkeys(v for kind in kinds for v in kind[:MAX_SIGNS]))


def _is_set_point(guesses: Guesses, variable: Variable) -> bool:
    told = guesses.quantity(variable) == "temperature" and named(variable, names.SET_POINT)
    return told and not names.is_supply(variable)


def write_week(
    guesses: Guesses, signs: list[Variable], levers: list[Lever], lab: Lab, week: Trial
) -> None:
    """``week`` is seven days from 1 January, in which the FMU was left to itself."""
    for variable in signs:
        values = lab.mean(variable.name, week)
        lowered = says(variable, names.COOLING) and says(variable, names.SET_POINT)
        used = _in_use(-values if lowered else values)
        if used is not None:
            guesses.conditions["schedule"]["occupied"] = _occupied(variable, used, lab.step_s)
            break
    _band(guesses, [x for x in levers if guesses.echo(x.variable) in signs], lab, week)


def _in_use(values: Array) -> NDArray[np.bool_] | None:
    """The steps at which a schedule is high; ``None`` if ``values`` are no schedule."""
    if not np.isfinite(values).all() or np.mean(np.diff(values) == 0) < 0.5:
        return None
    used = values > values.min() + 0.25 * np.ptp(values)
    return used if 3 <= np.count_nonzero(used & ~np.roll(used, 1)) <= 21 else None


def _occupied(variable: Variable, used: NDArray[np.bool_], step_s: int) -> Guess:
    def clock(step: int) -> str:
        return "{:02d}:{:02d}".format(*divmod(step * step_s // 60, 60))

    days: dict[str, list[str]] = defaultdict(list)
    for day, steps in zip(DAYS, used.reshape(7, -1), strict=True):
        edges = np.flatnonzero(np.diff(steps, prepend=False, append=False)).reshape(-1, 2)
        days[", ".join(f"{clock(start)}-{clock(end)}" for start, end in edges)].append(day)
    periods: list[dict[str, Any]] = [
        {"value": 1, "days": "all" if len(which) == 7 else ", ".join(which), "hours": hours}
        for hours, which in days.items()
        if hours
    ]
    seen = f"the hours of {variable.name} in the FMU's first week"
    weekend = [day for which in days.values() if len(which) < 3 for day in which]
    if len(weekend) == 2 and sorted(weekend) != ["sat", "sun"]:
        seen += (
            f". Its weekend falls on {' and '.join(weekend)} of cosim's year, which begins on a "
            "Monday: give a tariff's days accordingly"
        )
    return Guess({"value": 0, "periods": periods}, seen=seen)


def _band(guesses: Guesses, loops: list[Lever], lab: Lab, week: Trial) -> None:
    """The FMU's own set points, so that its controls are judged by what they aim at."""
    default = ComfortSection()
    bands = {"occupied": list(default.occupied), "unoccupied": list(default.unoccupied)}
    found = []
    for side, mode in enumerate(("heating", "cooling")):
        lever = next((x for x in loops if x.kind == "setpoint" and x.mode == mode), None)
        echo = lever and guesses.echo(lever.variable)
        values = lab.mean(echo.name, week) if echo else np.empty(0)
        if lever and echo and np.isfinite(values).all() and np.mean(np.diff(values) == 0) > 0.5:
            levels = [round(lever.celsius(float(f(values))), 1) for f in (np.max, np.min)]
            bands["occupied"][side], bands["unoccupied"][side] = levels[:: -1 if side else 1]
            found.append(echo.name)
    if found and all(0 < low < high < 50 for low, high in bands.values()):
        seen = f"the FMU's own {' and '.join(found)}"
        guesses.conditions["comfort"] = {key: Guess(band, seen=seen) for key, band in bands.items()}
