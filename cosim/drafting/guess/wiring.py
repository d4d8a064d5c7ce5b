"""The whole guess: zones, meters, inputs, weather and floor area."""

from cosim.drafting.guess import names
from cosim.drafting.guess.inputs import guess_inputs
from cosim.drafting.guess.names import named, says
from cosim.drafting.guess.tables import Guess, Guesses
from cosim.plants.boptest.case import SIGNALS, read_case
from cosim.plants.fmu.description import Description, Variable
from cosim.plants.fmu.weather import weather_members


def guess_wiring(description: Description) -> Guesses:
    guesses = Guesses(description)
    listed = _listed_signals(guesses)
    _temperatures(guesses, [v for v, signal in listed if signal == "temperature"])
    _meters(guesses, [(v, signal) for v, signal in listed if signal != "temperature"])
    guess_inputs(guesses)
    _weather(guesses)
    _floor_area(guesses)
    return guesses


def _listed_signals(guesses: Guesses) -> list[tuple[Variable, str]]:
    """What BOPTEST's ``kpis.json`` names."""
    variables, case = guesses.description.variables, read_case(guesses.description)
    return [(variables[n], SIGNALS[o.tag]) for n, o in case.outputs.items()] if case else []


def _varying(description: Description, causality: str) -> list[Variable]:
    """Of variables that are aliases of each other, the one nearest the top of the model."""
    found: dict[tuple[int, int], Variable] = {}
    for v in sorted(description.having(causality), key=_depth):
        if v.is_real and v.variability in ("continuous", "discrete"):
            found.setdefault((v.reference, v.index), v)
    return list(found.values())


def _depth(variable: Variable) -> int:
    return variable.name.count(".")


def _topmost(variables: list[Variable]) -> list[Variable]:
    return [v for v in variables if _depth(v) == _depth(variables[0])]


def _temperatures(guesses: Guesses, listed: list[Variable]) -> None:
    def plausible(causality: str) -> list[Variable]:
        return [
            v
            for v in _varying(guesses.description, causality)
            if guesses.quantity(v) in ("temperature", None)
            and not named(v, names.NOT_ROOM)
            and (says(v, names.ROOM) or not names.signal_of(v))
        ]

    outputs = plausible("output")
    certain = [v for v in outputs if v.unit or says(v, names.TEMPERATURE)]
    found = (
        listed
        or [v for v in certain if says(v, names.ROOM)]
        or certain
        or _topmost([v for v in plausible("local") if v.unit and named(v, names.ROOM)])
    )
    if len(guesses.description.having("output")) == 1:
        found = outputs or found
    if not found:
        guesses.gaps.append("no zone temperature was recognised: name it in [plant.outputs]")
    guesses.zones = names.zone_names(found) if found else []
    for variable, zone in zip(found, guesses.zones, strict=True):
        guess = guesses.add("outputs", variable, {"signal": "temperature", "zone": zone}, "K")
        if variable.causality != "output":
            guess.doubt = "no output looks like a zone's temperature, so this is a local variable"


def _meters(guesses: Guesses, listed: list[tuple[Variable, str]]) -> None:
    def candidates(causality: str) -> list[Variable]:
        found = _varying(guesses.description, causality)
        return [v for v in found if guesses.quantity(v) in ("power", "energy")]

    def best(found: list[Variable]) -> list[Variable]:
        """Counters are exact, and a total must not be added to its parts."""
        found = [v for v in found if guesses.quantity(v) == "energy"] or found
        return [v for v in found if named(v, names.TOTAL)][:1] or found

    echoes = {v.name.removesuffix("_u") + "_y" for v in guesses.description.having("input")}
    outputs = [v for v in candidates("output") if v.name not in echoes and not named(v, "applied")]
    fuel = [v for v in outputs if says(v, names.FUEL)]
    heat = [v for v in outputs if v not in fuel and named(v, names.HEAT)]
    electric = [v for v in outputs if v not in fuel + heat and says(v, names.ELECTRICITY)]
    if not fuel + electric:
        electric = _topmost([v for v in candidates("local") if says(v, r"\belectric")])
    bought = [(v, "electricity") for v in best(electric)] + [(v, "fuel") for v in best(fuel)]
    for variable, signal in listed or bought:
        guess = guesses.add("outputs", variable, {"signal": signal}, "W")
        if not listed and not says(variable, rf"\belec|{names.FUEL}"):
            guess.doubt = "is this bought energy? For delivered heat, add scale = 1 / efficiency"
    by_zone = {zones[0]: v for v in heat if len(zones := names.zones_of(v, guesses.zones)) == 1}
    if not listed and len(by_zone) == len(heat) == len(guesses.zones):
        for zone, variable in by_zone.items():
            guesses.add("outputs", variable, {"signal": "heat", "zone": zone}, None)
    if guesses.description.energyplus_model:  # Its energies are those of one step.
        for name, guess in guesses.tables["outputs"].items():
            if guesses.quantity(guesses.description.variables[name]) == "energy":
                guess.value["cumulative"] = False


def _weather(guesses: Guesses) -> None:
    description, table = guesses.description, guesses.tables["fmu"]
    fed = [guess.value for guess in guesses.tables["inputs"].values()]
    if any(isinstance(entry, dict) and entry["signal"] == "temp_air" for entry in fed):
        return
    table["weather"] = Guess("own")
    case, files = read_case(description), weather_members(description)
    tabled = case is not None and "TDryBul" in case.columns
    if files and not tabled:
        table["weather_file"] = Guess(files[0], "it holds several" if files[1:] else "")
    for variable in _varying(description, "output") + _varying(description, "local"):
        if (
            guesses.quantity(variable) in ("temperature", None)
            and _depth(variable) <= 2
            and named(variable, names.OUTDOORS)
            and names.signal_of(variable) == "temp_air"
        ):
            guesses.add("outputs", variable, {"signal": "temp_air"}, "K")
            return
    if not (files or tabled):
        guesses.gaps.append("no way in or out was found for the outdoor temperature")


def _floor_area(guesses: Guesses) -> None:
    case = read_case(guesses.description)
    if not (area := case and case.area_m2):
        variables = sorted(guesses.description.variables.values(), key=_depth)
        areas = [v for v in variables if v.is_real and v.start and named(v, names.FLOOR_AREA)]
        areas = _topmost([v for v in areas if v.unit in (None, "m2")])
        area = round(sum(float(v.start or 0) for v in areas), 2)
    doubt = "" if area > 0 else "the FMU does not say; all results are per m²"
    guesses.tables[""]["floor_area_m2"] = Guess(100.0 if doubt else area, doubt)
