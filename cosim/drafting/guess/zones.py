"""Which outputs are the zones' temperatures."""

import numpy as np

from cosim.arrays import Array
from cosim.drafting.guess import names
from cosim.drafting.guess.names import named, says
from cosim.drafting.guess.tables import Guesses, topmost
from cosim.drafting.trials.lab import Lab, Trial
from cosim.plants.boptest.case import TEMPERATURE_TAGS
from cosim.plants.fmu.description import Variable
from cosim.plants.fmu.units import UNITS, Unit

ROOM_C = (-10.0, 45.0)
"""Where a room lies at the start of a trial."""
SAME_K = 1e-4
STILL_K = 1e-3


def possible_temperatures(guesses: Guesses) -> list[Variable]:
    """By BOPTEST's ``kpis.json``, or else by their names."""
    if listed := _listed(guesses):
        return [guesses.description.variables[name] for name in listed]

    def plausible(causality: str) -> list[Variable]:
        return [
            v
            for v in guesses.varying(causality)
            if guesses.quantity(v) in ("temperature", None)
            and not named(v, names.NOT_ROOM)
            and not says(v, names.OPERATIVE)
            and (says(v, names.ROOM) or not names.signal_of(v))
        ]

    outputs = plausible("output")
    certain = [v for v in outputs if v.unit or says(v, names.TEMPERATURE)]
    found = (
        [v for v in certain if says(v, names.ROOM) and not names.is_supply(v)]
        or _operative(guesses)
        or certain
        or topmost([v for v in plausible("local") if v.unit and named(v, names.ROOM)])
    )
    if len(guesses.description.having("output")) == 1:
        found = outputs or found
    return _without_statistics(guesses, found)


def _listed(guesses: Guesses) -> dict[str, str]:
    outputs = guesses.case.outputs if guesses.case else {}
    return {name: tagged.zone for name, tagged in outputs.items() if tagged.tag in TEMPERATURE_TAGS}


def _operative(guesses: Guesses) -> list[Variable]:
    return [
        v
        for v in guesses.varying("output")
        if guesses.quantity(v) == "temperature"
        and says(v, names.OPERATIVE)
        and not says(v, names.SET_POINT)
    ]


def _without_statistics(guesses: Guesses, found: list[Variable]) -> list[Variable]:
    """Where there are only statistics of the zones, the most central stands for the building."""
    statistics = [v for v in found if says(v, names.SPREAD) or named(v, names.CENTRE)]
    kept = [v for v in found if v not in statistics]
    if len(found) > 1 and not kept:
        central = [v for v in found if named(v, names.CENTRE)]
        kept = (
            central if central and not any(named(v, names.MEDIAN) for v in central) else central[:1]
        )
    kept = kept or found[len(found) // 2 :][:1]
    reason = "a statistic of the zones, not a zone"
    guesses.left_out |= {v.name: reason for v in found if v not in kept}
    return kept


def screen_temperatures(
    guesses: Guesses, found: list[Variable], lab: Lab, trial: Trial
) -> list[Variable]:
    """Without those that ``trial`` shows to be no room's."""
    if _listed(guesses):
        return found
    reasons = {}
    for v in found:
        values = lab.mean(v.name, trial)
        if unit_of(guesses, v, lab, trial) is None:
            reasons[v.name] = f"it starts at {values[0]:.5g}, which is no room's temperature"
        elif np.nanmax(values) - np.nanmin(values) == 0:
            reasons[v.name] = "it never changes"
    return _without(guesses, found, reasons)


def drop_derived(guesses: Guesses, found: list[Variable], lab: Lab) -> list[Variable]:
    """Without those that, in all trials, only repeat the others or ignore every input."""
    if _listed(guesses):
        return found
    first, *others = lab.trials()
    series = {v.name: celsius(guesses, v, lab, None) for v in found}
    reasons: dict[str, str] = {}
    for v in reversed(found):
        rest = {name: values for name, values in series.items() if name not in (*reasons, v.name)}
        rest_of = lab.mean(v.name, first)
        moves = [lab.mean(v.name, t)[: len(rest_of)] for t in others if t.day == first.day]
        if moves and not any((np.abs(m - rest_of[: len(m)]) > STILL_K).any() for m in moves):
            reasons[v.name] = "no input moves it"
        elif rest and (reason := _derived(series[v.name], rest)):
            reasons[v.name] = reason
    return _without(guesses, found, reasons)


def _derived(values: Array, others: dict[str, Array]) -> str:
    table = np.array(list(others.values()))
    for name, other in others.items():
        if np.abs(values - other).max() < SAME_K:
            return f"it repeats {name}"
    for word, figure in {
        "mean": table.mean(axis=0),
        "median": np.median(table, axis=0),
        "least": table.min(axis=0),
        "most": table.max(axis=0),
    }.items():
        if np.abs(values - figure).max() < SAME_K:
            return f"it is the {word} of the zones"
    return ""


def _without(guesses: Guesses, found: list[Variable], reasons: dict[str, str]) -> list[Variable]:
    if len(reasons) == len(found):
        return found
    guesses.left_out |= reasons
    return [v for v in found if v.name not in reasons]


def unit_of(guesses: Guesses, variable: Variable, lab: Lab, trial: Trial) -> str | None:
    """The unit in which ``variable`` starts at a room's temperature."""
    first = lab.mean(variable.name, trial)[0]
    for name in [variable.unit] if variable.unit else ["K", "degC", "degF"]:
        unit = guesses.description.unit(name)
        if unit and ROOM_C[0] <= unit.inward(first) <= ROOM_C[1]:
            return name
    return None


def celsius(guesses: Guesses, variable: Variable, lab: Lab, trial: Trial | None) -> Array:
    name = variable.unit or unit_of(guesses, variable, lab, lab.trials()[0])
    unit: Unit = guesses.description.unit(name) or UNITS["K"]
    return lab.mean(variable.name, trial) * unit.factor + unit.offset


def name_zones(guesses: Guesses, found: list[Variable]) -> None:
    keys = [_listed(guesses).get(v.name, "") for v in found]
    telling = len(found) > 1 and all(keys) and len({key.casefold() for key in keys}) == len(keys)
    guesses.zones = keys if telling else names.zone_names(found) if found else []


def write_zones(guesses: Guesses, found: list[Variable], lab: Lab | None) -> None:
    if not found:
        guesses.gaps.append("no zone temperature was recognised: name it in [plant.outputs]")
    operative, listed = _operative(guesses), guesses.case.outputs if guesses.case else {}
    for variable, zone in zip(found, guesses.zones, strict=True):
        tag = listed[variable.name].tag if variable.name in listed else ""
        felt = tag.startswith("Operative") if tag else variable in operative
        entry = {"signal": "operative_temperature" if felt else "temperature", "zone": zone}
        guess = guesses.add("outputs", variable, entry, "K")
        if lab and not variable.unit and (unit := unit_of(guesses, variable, lab, lab.trials()[0])):
            entry["unit"], guess.doubt, guess.seen = unit, "", "its unit is told by its values"
        if variable.causality != "output":
            guess.also_doubt("no output looks like a zone's temperature, so this is a local one")
        if len(found) == 1 and "statistic" in " ".join(guesses.left_out.values()):
            guess.also_doubt("is this the temperature by which to judge comfort?")
    besides = [v for v in operative if v not in found]
    by_zone = {z[0]: v for v in besides if len(z := names.zones_of(v, guesses.zones)) == 1}
    if len(by_zone) == len(besides) == len(found) and not any(v in operative for v in found):
        for zone, v in by_zone.items():
            guess = guesses.add(
                "outputs", v, {"signal": "operative_temperature", "zone": zone}, "K"
            )
            guess.seen = 'scored in place of the air with [plant] temperature = "operative"'
