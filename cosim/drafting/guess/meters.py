"""Which outputs meter what is bought, each part of it once."""

import numpy as np

from cosim.arrays import Array
from cosim.drafting.guess import names
from cosim.drafting.guess.names import named, says
from cosim.drafting.guess.tables import Guesses, topmost
from cosim.drafting.trials.lab import Lab, Trial
from cosim.plants.boptest.case import SIGNALS
from cosim.plants.fmu.description import Variable
from cosim.plants.fmu.overlap import overlaps

Meters = dict[Variable, str]
"""Each with its signal, which is empty if its name tells none."""
_UNKNOWN = "nothing says that this energy is bought"
MAX_BACK = {False: 0.01, True: 0.3}
"""The share of its way that a count may go back: by a solver's error, or, if it is one of heat,
because a zone is heated by night and cooled by day."""


def possible_meters(guesses: Guesses) -> Meters:
    """By BOPTEST's ``kpis.json``, or else by their names. They may overlap."""
    if listed := _listed(guesses):
        return listed

    def candidates(causality: str) -> list[Variable]:
        return [
            v
            for v in guesses.varying(causality)
            if guesses.quantity(v) in ("power", "energy")
            or (causality == "output" and not v.unit and named(v, names.POWER))
        ]

    echoes = {guesses.echo(v) for v in guesses.description.having("input")}
    found: Meters = {}
    for v in candidates("output"):
        if v in echoes or named(v, "applied"):
            continue
        if says(v, names.OTHER_LOAD) and not says(v, f"{names.HVAC}|{names.TOTAL}"):
            guesses.left_out[v.name] = "no load of the heating or cooling"
        elif says(v, names.FUEL) and not says(v, rf"\belec|{names.FAN}|{names.PUMP}"):
            found[v] = "fuel"
        elif _is_heat(v):
            found[v] = "heat"
        else:
            found[v] = "electricity" if says(v, names.ELECTRICITY) else ""
    if set(found.values()) <= {"heat", ""}:
        hidden = topmost([v for v in candidates("local") if says(v, r"\belectric")])
        found |= dict.fromkeys(hidden, "electricity")
    return found


def _listed(guesses: Guesses) -> Meters:
    outputs = guesses.case.outputs if guesses.case else {}
    signals = {guesses.description.variables[n]: SIGNALS[o.tag] for n, o in outputs.items()}
    return {v: signal for v, signal in signals.items() if signal != "temperature"}


def power(guesses: Guesses, meter: Variable, lab: Lab, trial: Trial | None = None) -> Array:
    """The mean over each step, in W."""
    unit = guesses.description.unit(meter.unit)
    factor = unit.factor if unit else 1.0
    if guesses.quantity(meter) != "energy":
        return factor * lab.mean(meter.name, trial)
    if _counts_up(guesses, meter, lab):
        return factor * lab.rise(meter.name, trial) / lab.step_s
    return factor * lab.mean(meter.name, trial) / lab.sample_s


def _counts_up(guesses: Guesses, meter: Variable, lab: Lab | None) -> bool:
    """Otherwise an energy is that of the last step, as in the FMUs that EnergyPlus exports.

    While inputs are held, a count keeps moving away from where it began, in either direction. The
    energy of a step jumps at once, or comes back whenever the load falls.
    """
    if lab is None or not lab.rise(meter.name).any():
        return not guesses.description.energyplus_model
    rises = [np.nan_to_num(lab.rise(meter.name, trial)) for trial in lab.trials()]
    away = np.concatenate([np.diff(np.abs(rise.cumsum()), prepend=0) for rise in rises])
    back, forth = -away[away < 0].sum(), away[away > 0].sum()
    at_once = sum(abs(rise[0]) for rise in rises)
    return bool(back < MAX_BACK[_is_heat(meter)] * forth and at_once < forth / 2)


def _is_heat(meter: Variable) -> bool:
    return not says(meter, r"\belec") and (named(meter, names.HEAT) or says(meter, names.DELIVERED))


def write_meters(guesses: Guesses, meters: Meters, lab: Lab | None) -> None:
    bought = {v: signal for v, signal in meters.items() if signal != "heat"}
    if _listed(guesses):
        for variable, signal in bought.items():
            guesses.add("outputs", variable, {"signal": signal}, "W").seen = "BOPTEST scores it"
    elif lab is None:
        _by_names(guesses, bought)
    else:
        _by_trials(guesses, bought, lab)
    heat = [v for v in meters if v not in bought]
    by_zone = {z[0]: v for v in heat if len(z := names.zones_of(v, guesses.zones)) == 1}
    if len(by_zone) == len(heat) == len(guesses.zones):
        for zone, variable in by_zone.items():
            guesses.add("outputs", variable, {"signal": "heat", "zone": zone}, "W")
    else:
        guesses.left_out |= {v.name: "heat that is delivered, but not one zone's" for v in heat}
    for variable in meters:
        guess = guesses.tables["outputs"].get(variable.name)
        if (
            guess
            and guesses.quantity(variable) == "energy"
            and not _counts_up(guesses, variable, lab)
        ):
            guess.value["cumulative"] = False


def _by_names(guesses: Guesses, bought: Meters) -> None:
    """Counts are exact, and a total must not be added to its parts."""
    for signal in dict.fromkeys(bought.values()):
        group = [v for v in bought if bought[v] == signal]
        if not signal:
            guesses.left_out |= {v.name: _UNKNOWN for v in group}
            continue
        alike = [v for v in group if guesses.quantity(v) == "energy"] or group
        described = [v for v in alike if "total" in v.about.lower()]
        totals = described or [v for v in alike if named(v, names.TOTAL)]
        kept = totals if len(totals) == 1 else alike
        for variable in group:
            if variable not in kept:
                guesses.left_out[variable.name] = f"taken to be counted in {kept[0].name}"
            elif len(group) > 1:
                _add(guesses, variable, signal, [variable], "is each load counted once?")
            else:
                _add(guesses, variable, signal, [variable])


def _by_trials(guesses: Guesses, bought: Meters, lab: Lab) -> None:
    """Take the widest meters that do not overlap. One that spans two carriers cannot be priced."""
    by_name = {v.name: v for v in bought}
    powers = {v.name: np.nan_to_num(power(guesses, v, lab)) for v in bought}
    counted = {v.name: guesses.quantity(v) == "energy" for v in bought}
    made_of = overlaps(powers, counted)

    def loads(name: str) -> frozenset[str]:
        return (
            frozenset().union(*map(loads, made_of[name])) if name in made_of else frozenset([name])
        )

    def rank(name: str) -> tuple[int, bool, bool, bool]:
        variable = by_name[name]
        explicit = says(variable, rf"\belec|{names.FUEL}")
        return len(loads(name)), counted[name], says(variable, names.TOTAL), explicit

    taken: dict[str, str] = {}
    for name in sorted((name for name in powers if powers[name].any()), key=rank, reverse=True):
        within = [by_name[other] for other in powers if loads(other) <= loads(name)]
        told = {bought[v] for v in within if says(v, rf"\belec|{names.FUEL}")}
        if len(told) > 1 and len(loads(name)) > 1:
            guesses.left_out[name] = "it adds electricity and fuel, which are priced apart"
        elif twice := sorted({taken[load] for load in loads(name) if load in taken}):
            guesses.left_out[name] = f"counted in {' and '.join(twice)}"
        elif not (signals := {bought[v] for v in within} - {""}):
            guesses.left_out[name] = _UNKNOWN
        else:
            taken |= dict.fromkeys(loads(name), name)
            parts = [by_name[part] for part in made_of.get(name, ())]
            twins = [v.name for v in within if v.name != name and counted[v.name] == counted[name]]
            doubt = (
                f"it read the same as {twins[0]}: add that if it is another load"
                if twins and len(loads(name)) == 1
                else ""
            )
            signal = min(told or signals)
            _add(guesses, by_name[name], signal, parts or [by_name[name]], doubt)
            if len(parts) > 1:
                guesses.tables["outputs"][name].seen = f"the total of {', '.join(made_of[name])}"
    wide = {
        guesses.tables["outputs"][name].value["signal"]: name
        for name in taken.values()
        if len(loads(name)) > 1 or says(by_name[name], names.TOTAL)
    }
    still = {v: signal for v, signal in bought.items() if not powers[v.name].any()}
    for variable in [v for v, signal in still.items() if signal in wide]:
        reason = f"it stayed at 0, and is taken to be counted in {wide[still.pop(variable)]}"
        guesses.left_out[variable.name] = reason
    _by_names(guesses, still)


def _add(
    guesses: Guesses, meter: Variable, signal: str, parts: list[Variable], doubt: str = ""
) -> None:
    guess = guesses.add("outputs", meter, {"signal": signal}, "W")
    guess.also_doubt(doubt)
    clear = rf"\belec|{names.FUEL}|{names.FAN}|{names.PUMP}"
    unclear = [] if says(meter, clear) else [v.name for v in parts if not says(v, clear)]
    if unclear == [meter.name]:
        guess.also_doubt("is this bought energy? For delivered heat, add scale = 1 / efficiency")
    elif unclear:
        guess.also_doubt(f"is all of it {signal}, {unclear[0]} too?")
