"""Which inputs are weather or gains, and which a controller might set."""

from cosim.drafting.guess import names
from cosim.drafting.guess.levers import Lever, lever_of
from cosim.drafting.guess.names import named
from cosim.drafting.guess.tables import Guess, Guesses
from cosim.plants.fmu.description import Variable
from cosim.plants.fmu.feeds import SIGNALS
from cosim.plants.fmu.wiring import switch_of

_USUAL_UNITS = {"temperature": "K", "angle": "rad", "share": "1"}
_SKY = {r"cel hei|ceiling": 20000.0, r"\bn (tot|opa)\b|sky cover": 0.5}
_GAIN_SHARES = {r"\bcon\w*": 0.5, r"\brad\w*": 0.5, r"\blat\w*": 0.0}


def guess_inputs(guesses: Guesses) -> list[Lever]:
    """Fill in the inputs that cannot be actuators, once the zones are known. Returns the rest."""
    description, levers = guesses.description, []
    inputs = [v for v in description.having("input") if v.is_number]
    switches = {switch.name for v in inputs if (switch := switch_of(v, description))}
    for variable in inputs:
        if variable.name in switches or _feed(guesses, variable):
            continue
        if lever := lever_of(guesses, variable):
            levers.append(lever)
        elif switch_of(variable, description):
            guesses.left_out[variable.name] = "the FMU's own controls set it"
        else:
            held = Guess(variable.start or 0, "not recognised, so it keeps its start value")
            guesses.tables["inputs"][variable.name] = held
    return levers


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
            guess.also_doubt("its share of the gains")
    return True
