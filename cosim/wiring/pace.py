"""A thermostat's loop runs at its own pace, however long the step of a supervisor is."""

from contextlib import suppress
from dataclasses import replace
from math import gcd

from cosim.actuators import without_systems
from cosim.controllers.thermostat import PACE_S, handed_over
from cosim.errors import InputError
from cosim.plants.base import Plant
from cosim.scenario.plant import PlantSection
from cosim.scenario.schema import Scenario
from cosim.signals import PlantInfo
from cosim.weather.series import Weather
from cosim.wiring.plants import build_plant


def at_own_pace(scenario: Scenario, weather: Weather, plant: Plant) -> tuple[Weather, Plant]:
    """The weather and the plant in the steps of the scenario's controller.

    Each step's weather is held, so the thermostat meets what its rivals meet. ``plant`` is closed
    if another takes its place.
    """
    step_s = weather.step_s
    if scenario.controller.name != "thermostat" or step_s <= PACE_S or not _has_loops(plant.info):
        return weather, plant
    # A model with a step of its own takes the shortest multiple of that.
    for pace_s in (s for s in range(gcd(step_s, PACE_S), step_s) if step_s % s == 0):
        with suppress(InputError):
            parts = step_s // pace_s
            faster = build_plant(_divided(scenario.plant, parts), pace_s)
            plant.close()
            held = {name: values.repeat(parts) for name, values in weather.columns.items()}
            return replace(weather, step_s=pace_s, columns=held), faster
    return weather, plant


def _has_loops(info: PlantInfo) -> bool:
    return not handed_over(without_systems(info)).all()


def _divided(section: PlantSection, parts: int) -> PlantSection:
    """An FMU keeps the communication step that its ``substeps`` give."""
    if not (section.fmu and section.fmu.substeps):
        return section
    if section.fmu.substeps % parts:
        raise InputError(f"{section.fmu.substeps} substeps do not divide into {parts} parts.")
    fmu = section.fmu.model_copy(update={"substeps": section.fmu.substeps // parts})
    return section.model_copy(update={"fmu": fmu})
