"""The whole guess: zones, meters, inputs, weather, floor area and the week."""

import numpy as np

from cosim.drafting.guess import names, zones
from cosim.drafting.guess.actuators import write_actuators
from cosim.drafting.guess.answers import Trying, at_rest
from cosim.drafting.guess.inputs import guess_inputs
from cosim.drafting.guess.levers import Lever
from cosim.drafting.guess.meters import Meters, possible_meters, write_meters
from cosim.drafting.guess.names import named
from cosim.drafting.guess.physics import doubt_meters
from cosim.drafting.guess.tables import Guess, Guesses, depth, topmost
from cosim.drafting.guess.week import signs_of_use, write_week
from cosim.drafting.trials.lab import HOURS, Lab, OpenBench, Trial
from cosim.errors import CosimError, RunError
from cosim.plants.boptest.case import Case
from cosim.plants.fmu.description import Description, Variable
from cosim.plants.fmu.weather import weather_members


def guess_wiring(description: Description, case: Case | None, bench: OpenBench | None) -> Guesses:
    """From trials on ``bench``; from names and units alone where there is none, or it fails."""
    try:
        return _guess(Guesses(description, case), bench)
    except CosimError as error:
        return _guess(Guesses(description, case, untried=str(error).partition("\n")[0]), None)


def _guess(guesses: Guesses, bench: OpenBench | None) -> Guesses:
    temperatures, meters = zones.possible_temperatures(guesses), possible_meters(guesses)
    zones.name_zones(guesses, temperatures)
    levers, lab = guess_inputs(guesses), None
    if bench and temperatures:
        lab, temperatures, levers = _try_out(guesses, bench, temperatures, meters, levers)
    zones.write_zones(guesses, temperatures, lab)
    write_meters(guesses, meters, lab)
    write_actuators(guesses, levers)
    _weather(guesses)
    _floor_area(guesses)
    if lab and not (guesses.case and guesses.case.outputs):  # A benchmark's meters are its score.
        doubt_meters(guesses, temperatures, lab)
    wired = {name for table in guesses.tables.values() for name in table}
    wired |= {guess.value.get("applied") for guess in guesses.tables["actuators"].values()}
    for variable in guesses.description.having("output"):
        if variable.name not in wired:
            guesses.left_out.setdefault(variable.name, "not needed")
    return guesses


def _try_out(
    guesses: Guesses,
    bench: OpenBench,
    temperatures: list[Variable],
    meters: Meters,
    levers: list[Lever],
) -> tuple[Lab, list[Variable], list[Lever]]:
    signs = signs_of_use(guesses, levers)
    watched = list(dict.fromkeys([*temperatures, *meters, *signs]))
    inputs = {name: guess.value for name, guess in guesses.tables["inputs"].items()}
    lab = Lab(bench(watched, inputs), watched)
    rest = Trial.of(at_rest(levers), hours=7 * 24 if signs else HOURS)
    lab.run([rest])
    if not np.isfinite([lab.mean(v.name, rest)[0] for v in temperatures]).all():
        raise RunError(f"{guesses.description.path.name} gave no temperature.")
    bought = [v for v, signal in meters.items() if signal in ("electricity", "fuel")]
    kept = zones.screen_temperatures(guesses, temperatures, lab, rest)
    for _ in range(2):  # The second round repeats no trial, unless fewer zones change the findings.
        temperatures = kept
        zones.name_zones(guesses, temperatures)
        levers = guess_inputs(guesses)
        Trying(guesses, lab, levers, temperatures, bought).all()
        if (kept := zones.drop_derived(guesses, temperatures, lab)) == temperatures:
            break
    if signs:
        write_week(guesses, signs, levers, lab, rest)
    return lab, temperatures, levers


def _weather(guesses: Guesses) -> None:
    description, table = guesses.description, guesses.tables["fmu"]
    fed = [guess.value for guess in guesses.tables["inputs"].values()]
    if any(isinstance(entry, dict) and entry["signal"] == "temp_air" for entry in fed):
        return
    table["weather"] = Guess("own")
    files = weather_members(description)
    tabled = guesses.case is not None and "TDryBul" in guesses.case.columns
    if files and not tabled:
        table["weather_file"] = Guess(files[0], "it holds several" if files[1:] else "")
    for variable in guesses.varying("output") + guesses.varying("local"):
        if (
            guesses.quantity(variable) in ("temperature", None)
            and depth(variable) <= 2
            and named(variable, names.OUTDOORS)
            and names.signal_of(variable) == "temp_air"
        ):
            guesses.add("outputs", variable, {"signal": "temp_air"}, "K")
            guesses.left_out.pop(variable.name, None)
            return
    if not (files or tabled):
        guesses.gaps.append("no way in or out was found for the outdoor temperature")


def _floor_area(guesses: Guesses) -> None:
    if not (area := guesses.case and guesses.case.area_m2):
        variables = sorted(guesses.description.variables.values(), key=depth)
        areas = [v for v in variables if v.is_real and v.start and named(v, names.FLOOR_AREA)]
        areas = topmost([v for v in areas if v.unit in (None, "m2")])
        areas = list({v.first_name: v for v in areas}.values())
        area = round(sum(float(v.start or 0) for v in areas), 2)
    doubt = "" if area > 0 else "the FMU does not say; all results are per m²"
    guesses.tables[""]["floor_area_m2"] = Guess(100.0 if doubt else area, doubt)
