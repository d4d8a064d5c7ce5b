"""A first guess at an FMU's wiring, from its names, units and BOPTEST resources."""

import json
import math
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from cosim.plants.fmu import archive, names
from cosim.plants.fmu.description import Description, Variable
from cosim.plants.fmu.feeds import SIGNALS
from cosim.plants.fmu.names import named, says
from cosim.plants.fmu.weather import weather_members
from cosim.plants.fmu.wiring import switch_of

_USUAL_UNITS = {"temperature": "K", "angle": "rad", "share": "1"}
_SKY = {r"cel hei|ceiling": 20000.0, r"\bn (tot|opa)\b|sky cover": 0.5}
_GAIN_SHARES = {r"\bcon\w*": 0.5, r"\brad\w*": 0.5, r"\blat\w*": 0.0}
_KPIS = {
    "AirZoneTemperature": "temperature",
    "OperativeZoneTemperature": "temperature",
    "ElectricPower": "electricity",
    **dict.fromkeys(("GasPower", "BiomassPower", "DistrictHeatingPower"), "fuel"),
}


@dataclass
class Guess:
    """The value of one key of a scenario."""

    value: Any
    doubt: str = ""
    """What the FMU does not say, and the user must."""


@dataclass
class Guesses:
    """Guesses by table and key. The table ``""`` is ``[plant]`` itself."""

    description: Description
    tables: dict[str, dict[str, Guess]] = field(
        default_factory=lambda: {t: {} for t in ("", "fmu", "outputs", "actuators", "inputs")}
    )
    gaps: list[str] = field(default_factory=list)
    """What could not be guessed at all."""
    zones: list[str] = field(default_factory=list)

    def quantity(self, variable: Variable) -> str | None:
        unit = self.description.unit(variable.unit)
        return unit.quantity if unit else variable.unit

    def add(
        self, table: str, variable: Variable, value: dict[str, Any], usual: str | None
    ) -> Guess:
        """``usual`` is the unit to assume if the FMU gives none."""
        guess = self.tables[table][variable.name] = Guess(value)
        if usual and not variable.unit:
            value["unit"], guess.doubt = usual, "the FMU gives no unit"
        return guess

    def resource(self, name: str) -> dict[str, Any]:
        with suppress(ValueError, RecursionError):
            content = json.loads(archive.read_member(self.description.path, f"resources/{name}"))
            return content if isinstance(content, dict) else {}
        return {}


def guess_wiring(description: Description) -> Guesses:
    guesses = Guesses(description)
    listed = _listed_signals(guesses)
    _temperatures(guesses, [v for v, signal in listed if signal == "temperature"])
    _meters(guesses, [(v, signal) for v, signal in listed if signal != "temperature"])
    _inputs(guesses)
    _weather(guesses)
    _floor_area(guesses)
    return guesses


def _listed_signals(guesses: Guesses) -> list[tuple[Variable, str]]:
    """What BOPTEST's ``kpis.json`` names."""
    variables = guesses.description.variables
    return [
        (variables[name], signal)
        for key, listed in guesses.resource("kpis.json").items()
        if (signal := _KPIS.get(key.partition("[")[0])) and isinstance(listed, list)
        for name in listed
        if isinstance(name, str) and name in variables
    ]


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
    certain = [v for v in outputs if v.unit or says(v, r"\b(t|temp\w*|tdb|troom|tzone)\b")]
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
        guesses.add("outputs", variable, {"signal": "temperature", "zone": zone}, "K")


def _meters(guesses: Guesses, listed: list[tuple[Variable, str]]) -> None:
    def candidates(causality: str) -> list[Variable]:
        found = _varying(guesses.description, causality)
        return [v for v in found if guesses.quantity(v) in ("power", "energy")]

    def best(found: list[Variable]) -> list[Variable]:
        """Counters are exact, and a total must not be added to its parts."""
        found = [v for v in found if guesses.quantity(v) == "energy"] or found
        return [v for v in found if named(v, names.TOTAL)][:1] or found

    outputs = [v for v in candidates("output") if not named(v, r"applied")]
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
    if "energyplus" in guesses.description.tool.lower():  # Its energies are those of one step.
        for name, guess in guesses.tables["outputs"].items():
            if guesses.quantity(guesses.description.variables[name]) == "energy":
                guess.value["cumulative"] = False


def _inputs(guesses: Guesses) -> None:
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
        return None if named(variable, names.NOT_ZONE_SET_POINT) else "setpoint"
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
        if kind == "setpoint" and "heat" not in signals:
            guesses.gaps.append(f"{variable.name} needs a meter in [plant.outputs]")


def _weather(guesses: Guesses) -> None:
    description, table = guesses.description, guesses.tables["fmu"]
    fed = [guess.value for guess in guesses.tables["inputs"].values()]
    if any(isinstance(entry, dict) and entry["signal"] == "temp_air" for entry in fed):
        return
    table["weather"] = Guess("own")
    if files := weather_members(description):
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
    if not files:
        guesses.gaps.append("no way in or out was found for the outdoor temperature")


def _floor_area(guesses: Guesses) -> None:
    area = guesses.resource("config.json").get("area")
    if not (isinstance(area, int | float) and 0 < area < 1e7):
        variables = sorted(guesses.description.variables.values(), key=_depth)
        areas = [v for v in variables if v.is_real and v.start and named(v, names.FLOOR_AREA)]
        areas = _topmost([v for v in areas if v.unit in (None, "m2")])
        area = round(sum(float(v.start or 0) for v in areas), 2)
    doubt = "" if area > 0 else "the FMU does not say; all results are per m²"
    guesses.tables[""]["floor_area_m2"] = Guess(100.0 if doubt else area, doubt)
