"""Whether the drafted meters, read as they are drafted, can be true of a building."""

import numpy as np

from cosim.arrays import Array
from cosim.drafting.guess.meters import power
from cosim.drafting.guess.tables import Guesses
from cosim.drafting.guess.zones import celsius
from cosim.drafting.trials.lab import HOURS, JANUARY, JULY, Lab
from cosim.plants.fmu.description import Variable

PEAK_W_M2 = (0.5, 5000.0)
"""Equipment has 10 to 300 W per m² of floor, so W taken for kW, or the reverse, falls outside."""
HEAT_PER_BOUGHT = (0.02, 15.0)
"""From a plant whose meters hold mostly other loads, to more than any heat pump gives."""


def doubt_meters(guesses: Guesses, temperatures: list[Variable], lab: Lab) -> None:
    """Mark each meter whose size or sign in the trials is not physical."""
    outputs, area = guesses.tables["outputs"], guesses.tables[""]["floor_area_m2"].value
    watts = {
        name: np.nan_to_num(power(guesses, guesses.description.variables[name], lab))
        for name, guess in outputs.items()
        if guess.value["signal"] in ("electricity", "fuel", "heat")
    }
    heat = [name for name in watts if outputs[name].value["signal"] == "heat"]
    bought = sum((np.abs(w) for name, w in watts.items() if name not in heat), np.zeros(1))
    delivered = sum(np.abs(watts[name]).sum() for name in heat)
    for name, series in watts.items():
        guess, peak = outputs[name], np.abs(series).max() / area
        if peak > PEAK_W_M2[1] or (
            name not in heat and peak and bought.max() < PEAK_W_M2[0] * area
        ):
            guess.also_doubt(
                f"it peaked at {peak:.3g} W per m² of floor: check its unit, and floor_area_m2"
            )
        if name not in heat:
            if series.sum() < 0:
                guess.also_doubt("it was negative: if that is energy bought, add scale = -1")
            continue
        if delivered and bought.any():
            ratio = delivered / bought.sum()
            if not HEAT_PER_BOUGHT[0] < ratio < HEAT_PER_BOUGHT[1]:
                guess.also_doubt(f"the heat was {ratio:.3g} times what was bought: check its unit")
        room = temperatures[guesses.zones.index(guess.value["zone"])]
        if _warming(guesses, guesses.description.variables[name], room, lab) < 0:
            guess.also_doubt("the zone was colder when it was higher: for cooling, add scale = -1")


def _warming(guesses: Guesses, meter: Variable, room: Variable, lab: Lab) -> float:
    """Positive if, among the trials of one morning, those with more heat had the warmer room."""
    steps, total = HOURS * 3600 // lab.step_s, 0.0
    for day in (JANUARY, JULY):
        trials = [trial for trial in lab.trials() if trial.day == day]
        pairs = [(power(guesses, meter, lab, t), celsius(guesses, room, lab, t)) for t in trials]
        means: Array = np.array([[part[:steps].mean() for part in pair] for pair in pairs])
        if len(whole := [row for row in means if np.isfinite(row).all()]) > 1:
            total += float(np.cov(np.transpose(whole))[0, 1])
    return total
