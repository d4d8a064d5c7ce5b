"""The weather of an FMU that keeps its own, so that forecasts can be taken from it."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from cosim.errors import InputError
from cosim.plants.child import run_in_child
from cosim.plants.fmu import archive
from cosim.plants.fmu.cache import cached
from cosim.plants.fmu.description import describe
from cosim.plants.fmu.plant import idle_command
from cosim.plants.fmu.session import Launch
from cosim.plants.fmu.weather import extract_weather, record_weather
from cosim.plants.fmu.wiring import Wiring
from cosim.scenario.plant import PlantSection
from cosim.scenario.weather import WeatherSection
from cosim.weather.series import Weather
from cosim.wiring.fmu.plant import connect, weather_member, weather_table
from cosim.wiring.recorded_weather import case_weather, recorded_weather
from cosim.wiring.weather import build_weather

RECORD_STEP_S = 1800
RECORD_TIMEOUTS = 30
"""How many of the scenario's ``timeout_s`` the recording of a year may take."""
_CORRECTION = re.compile(r"shift_minutes|[Ss]et timezone")


def fmu_weather(plant: PlantSection, section: WeatherSection, step_s: int) -> Weather | None:
    """From the FMU's weather file or a recording of its outputs; ``None`` if it keeps none."""
    path = Path(plant.model)
    description = describe(path)
    if plant.fmu is None or plant.fmu.weather != "own":
        return None
    if section.source != WeatherSection().source:
        raise InputError(
            f'{path.name} keeps its own weather ([plant.fmu] weather = "own"), so '
            f'{Path(section.source).name} would not reach it. Remove one, or use "replace".'
        )
    if case := weather_table(plant.fmu, description):
        return case_weather(case, section, step_s)
    launch, wiring = connect(plant, description, step_s)
    if member := weather_member(plant.fmu, description, wiring):
        source = str(extract_weather(path, member))
        weather = build_weather(section.model_copy(update={"source": source}), step_s)
        # The FMU reads the file as it stands, so no setting could correct it.
        kept = [warning for warning in weather.warnings if not _CORRECTION.search(warning)]
        return replace(weather, warnings=tuple(kept))
    every_s = step_s
    if description.variable_step and not description.own_step_s and not plant.fmu.substeps:
        every_s, launch = RECORD_STEP_S, replace(launch, substeps=1)
    table = _recording(launch, wiring, every_s, RECORD_TIMEOUTS * plant.timeout_s)
    columns = {
        feed.signal: column for feed, column in zip(wiring.weather_outputs, table.T, strict=True)
    }
    return recorded_weather(path, columns, every_s, section, step_s)


def _recording(launch: Launch, wiring: Wiring, every_s: int, timeout_s: float) -> np.ndarray:
    idle = [idle_command(actuator) for actuator in wiring.info.actuators]
    record = partial(record_weather, launch, wiring, idle, every_s)

    def fill(folder: Path) -> None:
        task = f"{launch.path.name} failed while a year of its weather was recorded"
        np.save(folder / "year.npy", run_in_child(record, task, timeout_s), allow_pickle=False)

    key = (archive.digest(launch.path), wiring.settings, wiring.weather_outputs, every_s)
    folder = cached("recording", repr((key, launch.clock_offset_s)), fill)
    return np.load(folder / "year.npy", allow_pickle=False)
