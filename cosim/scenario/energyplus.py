"""The ``[plant.energyplus]`` section, and the plant that it describes."""

from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Literal

from pydantic import Field, field_validator

from cosim.errors import InputError
from cosim.files.shipped import MISSING_ENGINE, is_shipped, shipped_file
from cosim.plants.base import Plant
from cosim.plants.child import ChildPlant
from cosim.plants.energyplus import prepare
from cosim.plants.energyplus.idf import read_model
from cosim.plants.energyplus.options import Options
from cosim.plants.energyplus.plant import EnergyPlusPlant
from cosim.scenario.section import Section

SETPOINT_LIMITS = (0.0, 50.0)


class EnergyPlusSection(Section):
    """How an IDF or epJSON model is driven and metered."""

    zones: tuple[str, ...] | None = Field(default=None, min_length=1)
    actuator: Literal["setpoint", "heat_flow"] = Options.actuator
    setpoint_range: tuple[float, float] = Options.setpoint_range
    max_heat_flow: float = Field(default=Options.max_heat_flow, gt=0, le=1000)
    heating_efficiency: float = Field(default=Options.heating_efficiency, gt=0)
    cooling_efficiency: float = Field(default=Options.cooling_efficiency, gt=0)
    heating_carrier: Literal["electricity", "fuel"] | None = None
    electricity_meters: tuple[str, ...] | None = None
    fuel_meters: tuple[str, ...] | None = None
    floor_area_m2: float | None = Field(default=None, gt=0)
    own_holidays: bool = Options.own_holidays
    own_daylight_saving: bool = Options.own_daylight_saving

    @field_validator("setpoint_range")
    @classmethod
    def _celsius(cls, limits: tuple[float, float]) -> tuple[float, float]:
        if not SETPOINT_LIMITS[0] <= limits[0] < limits[1] <= SETPOINT_LIMITS[1]:
            raise ValueError("give the lowest and the highest set point in °C, within 0 and 50.")
        return limits


def model_path(source: str | Path) -> Path:
    """The file of a model that is given by path or as ``energyplus:NAME``."""
    return shipped_file(source, ".idf") if is_shipped(source) else Path(source)


def named_files(source: str | Path) -> list[Path]:
    """The files that a model opens by itself, such as those of its ``Schedule:File`` objects."""
    return prepare.named_files(read_model(model_path(source)))


def build_energyplus(
    source: str | Path, section: EnergyPlusSection | None, step_s: int, timeout_s: float = 120.0
) -> Plant:
    """The plant for an IDF or epJSON file, in a child process, not yet started."""
    path = model_path(source)
    options = Options(**dict(section or EnergyPlusSection()))
    factory = partial(EnergyPlusPlant, read_model(path), options, step_s)
    info = factory().info
    if find_spec("pyenergyplus") is None:
        raise InputError(MISSING_ENGINE)
    # Sizing and the engine's warm-up take minutes in a hospital.
    return ChildPlant(
        factory, name=path.name, timeout_s=timeout_s, start_timeout_s=15 * timeout_s, info=info
    )
