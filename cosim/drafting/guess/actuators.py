"""Which of the levers become actuators."""

from typing import Any

from cosim.drafting.guess import names
from cosim.drafting.guess.answers import fan_coils, out_of_the_way
from cosim.drafting.guess.levers import CARRIERS, DIRECT, USUAL_HEAT_W, Lever
from cosim.drafting.guess.tables import Guess, Guesses

ENOUGH = 0.6
"""The share of a set point's effect that a direct actuator must have on its own, to replace it."""
_NO_METER = "set points need an electricity, fuel or heat meter in [plant.outputs]"

Need = tuple[str, str]
"""A zone, and heating or cooling."""


def write_actuators(guesses: Guesses, levers: list[Lever]) -> None:
    """Every lever becomes an actuator, holds a value, or stays with the FMU's own controls."""
    for lever in levers:
        lever.zones = lever.zones or names.zones_of(lever.variable, guesses.zones)
        if not (lever.named or lever.effect or lever.unfit):
            lever.unfit = "not recognised"
        if lever.kind in DIRECT:
            lever.mode = lever.mode or "heating"
    if all(lever.unfit for lever in levers):
        for lever in [lever for lever in levers if lever.named]:
            lever.doubt, lever.unfit = lever.unfit, ""
    chosen = _choose([lever for lever in levers if not lever.unfit])
    for lever in levers:
        if lever in chosen:
            _write(guesses, lever, chosen)
        elif lever.optional:
            other = f'the model\'s own controls set it, but it could be of kind "{lever.kind}"'
            guesses.left_out[lever.name] = lever.unfit or other
        else:
            reason = lever.unfit or "no actuator goes with it"
            guesses.tables["inputs"][lever.name] = Guess(lever.rest, f"held, as {reason}")
    if not chosen:
        guesses.gaps.append("no actuator was recognised: move one to [plant.actuators]")


def _choose(levers: list[Lever]) -> list[Lever]:
    """A direct actuator gives the planned heat at once, so it is the better if it works alone."""
    set_points = [lever for lever in levers if lever.kind == "setpoint"]
    direct = [lever for lever in levers if lever.kind in DIRECT]
    loops, sources = _best(set_points), _best(direct)
    coils = _best(fan_coils(levers))
    if not _replace(sources, loops) and _replace(coils, loops):
        sources = coils
    if not _replace(sources, loops):
        for need in loops.keys() & sources.keys():
            sources[need].unfit = f"{loops[need].name} is the better actuator of its zone"
        chosen = [
            *loops.values(),
            *(x for x in direct if not x.optional and not _needs(x) & loops.keys()),
        ]
    else:
        for need, loop in loops.items():
            loop.unfit, loop.rest = (
                f"{sources[need].name} sets its heat directly",
                out_of_the_way(loop),
            )
        chosen = [*sources.values(), *(lever for lever in direct if not lever.optional)]
        supplies = [x for x in levers if x.kind == "supply_temperature" and not loops]
        chosen += [lever for lever in supplies if not (lever.optional and sources)]
    supplied = any(lever.kind == "supply_temperature" for lever in chosen)
    return chosen + [
        lever
        for lever in levers
        if lever.kind in CARRIERS and (supplied or not lever.optional) and _leaders(lever, chosen)
    ]


def _replace(sources: dict[Need, Lever], loops: dict[Need, Lever]) -> bool:
    """Whether each set point has a source that is strong enough, and serves no more zones."""
    return all(
        need in sources
        and len(sources[need].zones) <= len(loop.zones)
        and _strength(sources[need], need) >= ENOUGH * _strength(loop, need) > 0
        for need, loop in loops.items()
    )


def _needs(lever: Lever) -> set[Need]:
    return {(zone, mode) for zone in lever.zones for mode in lever.modes}


def _strength(lever: Lever, need: Need) -> float:
    return abs(lever.effect.get(need[0], 0.0))


def _best(levers: list[Lever]) -> dict[Need, Lever]:
    """For each need, the lever that serves the fewest zones, and of those the strongest."""
    return {
        need: max(
            (lever for lever in levers if need in _needs(lever)),
            key=lambda lever: (-len(lever.zones), -len(lever.modes), _strength(lever, need)),
        )
        for need in sorted({need for lever in levers for need in _needs(lever)})
    }


def _leaders(carrier: Lever, chosen: list[Lever]) -> list[Lever]:
    kinds = (*DIRECT, "supply_temperature")
    return [lever for lever in chosen if lever.kind in kinds and _needs(lever) & _needs(carrier)]


def _write(guesses: Guesses, lever: Lever, chosen: list[Lever]) -> None:
    variable, kind, mode = lever.variable, lever.kind, lever.mode or "both"
    if kind in CARRIERS:
        modes = {leader.mode for leader in _leaders(lever, chosen)}
        mode = str(modes.pop()) if len(modes) == 1 else "both"
    table: dict[str, Any] = {"kind": kind, "mode": mode}
    if len(guesses.zones) > 1:
        table["zones"] = lever.zones
    guess = guesses.add(
        "actuators", variable, table, lever.unit_name or {"heat_flow": "W"}.get(kind)
    )
    guess.seen = lever.seen
    guess.also_doubt(lever.doubt)
    if kind == "setpoint" and lever.mode is None:
        guess.also_doubt('if the building cannot cool, say mode = "heating"')
    if kind not in ("setpoint", "on_off"):
        limited = kind == "supply_temperature" or lever.low < 0
        table |= {"min": lever.low} if limited and lever.low != variable.low else {}
        table |= {"max": lever.high} if lever.high != variable.high else {}
    if len(lever.zones) > 1 and not lever.effect:
        guess.also_doubt("its name matches no single zone")
    if not lever.named:
        guess.also_doubt("only a trial says that this is an actuator")
    if applied := guesses.echo(variable):
        table["applied"] = applied.name
    signals = {output.value["signal"] for output in guesses.tables["outputs"].values()}
    if not signals & {"electricity", "fuel"} and kind not in CARRIERS:
        table |= {f"{m}_efficiency": 3.0 for m in lever.modes}
        by_share = kind in ("modulation", "on_off") and "heat" not in signals
        table |= {"capacity_w": USUAL_HEAT_W} if by_share else {}
        guess.also_doubt("no energy meter was found, so the energy follows from these figures")
        if kind == "setpoint" and "heat" not in signals and _NO_METER not in guesses.gaps:
            guesses.gaps.append(_NO_METER)
