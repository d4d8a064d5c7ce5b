"""Which inputs are weather, gains or actuators."""

import math
from typing import Any

from cosim.drafting.guess import names
from cosim.drafting.guess.names import named, says
from cosim.drafting.guess.tables import Guess, Guesses
from cosim.plants.fmu.description import Variable
from cosim.plants.fmu.feeds import SIGNALS
from cosim.plants.fmu.wiring import switch_of

_USUAL_UNITS = {"temperature": "K", "angle": "rad", "share": "1"}
_SKY = {r"cel hei|ceiling": 20000.0, r"\bn (tot|opa)\b|sky cover": 0.5}
_GAIN_SHARES = {r"\bcon\w*": 0.5, r"\brad\w*": 0.5, r"\blat\w*": 0.0}
_NO_METER = "set points need an electricity, fuel or heat meter in [plant.outputs]"


def guess_inputs(guesses: Guesses) -> None:
    """Fill in inputs and actuators, once zones and meters are known."""
    description = guesses.description
    inputs = [v for v in description.having("input") if v.is_number]
    switches = {switch.name for v in inputs if (switch := switch_of(v, description))}
    others = [v for v in inputs if v.name not in switches and not _feed(guesses, v)]
    kinds = {v.name: _kind(guesses, v) for v in others}
    overrides = [kinds[v.name] for v in others if switch_of(v, description)]
    for variable in others:
        kind, optional = kinds[variable.name], switch_of(variable, description)
        # Overriding what a set point acts through would cut its loop.
        if optional and (kind is None or (kind != "setpoint" and "setpoint" in overrides)):
            continue
        if kind:
            _actuator(guesses, variable, kind)
        else:
            held = Guess(variable.start or 0, "not recognised, so it keeps its start value")
            guesses.tables["inputs"][variable.name] = held
    if not guesses.tables["actuators"]:
        guesses.gaps.append("no actuator was recognised: move one to [plant.actuators]")


def _feed(guesses: Guesses, variable: Variable) -> bool:
    table = guesses.tables["inputs"]
    for pattern, value in _SKY.items():
        if named(variable, pattern):
            table[variable.name] = Guess(value, "cosim has no such signal")
            return True
    signal, quantity = names.signal_of(variable), guesses.quantity(variable)
    if not signal or switch_of(variable, guesses.description):
        return False
    if quantity not in (None, *SIGNALS[signal]):
        return False
    usual = None if signal == "occupied" else _USUAL_UNITS.get(SIGNALS[signal][0])
    usual = "W/m2" if signal == "gains" else usual
    guess = guesses.add("inputs", variable, {"signal": signal}, usual)
    if signal == "gains":
        share = next((s for pattern, s in _GAIN_SHARES.items() if named(variable, pattern)), 1.0)
        if quantity == "power" and guesses.zones:
            share *= len(names.zones_of(variable, guesses.zones)) / len(guesses.zones)
        if share != 1:
            guess.value = guess.value | {"scale": round(share, 4)} if share else 0.0
            guess.doubt = "; ".join(filter(None, (guess.doubt, "its share of the gains")))
    return True


def _kind(guesses: Guesses, variable: Variable) -> str | None:
    quantity = guesses.quantity(variable)
    if not variable.is_real:
        return None
    if quantity in ("temperature", None) and says(variable, names.SET_POINT):
        of_air = not named(variable, names.NOT_ZONE_SET_POINT)
        return "setpoint" if of_air and (quantity or says(variable, names.TEMPERATURE)) else None
    if quantity in ("power", "flux") or (quantity is None and named(variable, r"^q\b")):
        return "heat_flow"
    heats = says(variable, f"{names.HEATING}|{names.COOLING}")
    plain = named(variable, names.MODULATION) and not says(variable, r"\b(fan|pum|pump|dam\w*)\b")
    return "modulation" if quantity in ("share", None) and (heats or plain) else None


def _actuator(guesses: Guesses, variable: Variable, kind: str) -> None:
    matches = named if named(variable, f"{names.HEATING}|{names.COOLING}") else says
    heats, cools = matches(variable, names.HEATING), matches(variable, names.COOLING)
    mode = "both" if kind == "setpoint" and heats == cools else "heating"
    mode = "cooling" if cools and not heats else mode
    if kind != "setpoint" and -math.inf < variable.low < 0 < variable.high:
        mode = "both"
    table: dict[str, Any] = {"kind": kind, "mode": mode}
    if len(guesses.zones) > 1:
        table["zones"] = names.zones_of(variable, guesses.zones)
    usual = {"heat_flow": "W", "setpoint": "K"}.get(kind)
    guess = guesses.add("actuators", variable, table, usual)
    if kind == "setpoint" and mode == "both":
        guess.doubt = 'if the building cannot cool, say mode = "heating"'
    if kind != "setpoint" and math.isinf(variable.high):
        table["max"] = 5000 if kind == "heat_flow" else 100 if variable.unit == "%" else 1
        guess.doubt = "the FMU gives no limits"
    if len(table.get("zones", ())) > 1:
        guess.doubt = "its name matches no single zone"
    stem = variable.name.removesuffix("_u")
    echoes = [v for v in guesses.description.variables if f".{v}".endswith(f".{stem}.y")]
    echoes = [f"{stem}_y", *echoes] if stem != variable.name else []
    for v in guesses.description.having("output"):
        if named(v, "applied") and set(names.words(v.name)) == {*names.words(stem), "applied"}:
            echoes.append(v.name)
    if applied := [name for name in echoes if name in guesses.description.variables]:
        table["applied"] = applied[0]
    signals = {output.value["signal"] for output in guesses.tables["outputs"].values()}
    if not signals & {"electricity", "fuel"}:
        table |= {f"{m}_efficiency": 3.0 for m in ("heating", "cooling") if mode in (m, "both")}
        table |= {"capacity_w": 5000} if kind == "modulation" and "heat" not in signals else {}
        guess.doubt = "no energy meter was found, so the energy follows from these figures"
        if kind == "setpoint" and "heat" not in signals and _NO_METER not in guesses.gaps:
            guesses.gaps.append(_NO_METER)
