"""The ``[plant]`` section, and the plants that it describes."""

from dataclasses import asdict, replace
from datetime import datetime
from difflib import get_close_matches
from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import Field, ValidationInfo, field_validator, model_validator

from cosim.errors import InputError
from cosim.files.shipped import is_shipped
from cosim.models import rc
from cosim.models.linear import LinearModel
from cosim.plants.base import Plant
from cosim.plants.linear import Dynamics, LinearPlant, linear_info
from cosim.scenario.energyplus import EnergyPlusSection, build_energyplus
from cosim.scenario.section import Section, resolve

LINEAR = ("office", "office-slab", "paper")
BUILT_IN = (*LINEAR, "house")
SUFFIXES = {".fmu": "fmu", ".idf": "energyplus", ".epjson": "energyplus"}


class ChangeSection(Section):
    """New values of some parameters, from the midnight that begins ``date``."""

    date: str
    parameters: dict[str, float]

    @field_validator("date")
    @classmethod
    def _month_and_day(cls, date: str) -> str:
        try:
            return f"{datetime.strptime(f'2001-{date}', '%Y-%m-%d'):%m-%d}"
        except ValueError:
            raise ValueError(f"'{date}' is not a date. Write MM-DD, such as 02-01.") from None


class PlantSection(Section):
    """The building: a built-in one by name, or a model file."""

    model: str = "office"
    engine: Literal["fmpy", "pyfmi", "numpy"] = "fmpy"
    zones: int = Field(1, ge=1, le=100)
    start_temperature: float | None = Field(None, ge=-40, le=60)
    parameters: dict[str, float] = {}
    changes: tuple[ChangeSection, ...] = ()
    energyplus: EnergyPlusSection | None = None

    @field_validator("model", mode="before")
    @classmethod
    def _name_or_file(cls, model: object, info: ValidationInfo) -> object:
        if not isinstance(model, str | Path) or model in BUILT_IN or is_shipped(model):
            return model
        if Path(model).suffix.lower() not in SUFFIXES:
            raise ValueError(
                f"'{model}' is not a plant. Use {', '.join(BUILT_IN)}, "
                "or a .fmu, .idf or .epJSON file."
            )
        return str(resolve(Path(model), info))

    @model_validator(mode="after")
    def _fits_the_model(self) -> Self:
        if self.kind == "linear":
            _stages(self)
        return self

    @property
    def kind(self) -> str:
        """``linear``, ``house``, ``fmu`` or ``energyplus``."""
        if self.model in BUILT_IN:
            return "linear" if self.model in LINEAR else "house"
        if is_shipped(self.model):
            return "energyplus"
        return SUFFIXES[Path(self.model).suffix.lower()]


def build_plant(section: PlantSection, step_s: int) -> Plant:
    """The plant of ``section``, not yet started."""
    if section.kind == "energyplus":
        return build_energyplus(section.model, section.energyplus or EnergyPlusSection(), step_s)
    first, *later = stages = _stages(section)
    start = rc.PAPER_START if section.model == "paper" else np.tile(rc.OFFICE_START, section.zones)
    if section.start_temperature is not None:
        start = np.full_like(start, section.start_temperature)
    return LinearPlant(
        linear_info(section.zones, max(stage["u_max"] for stage in stages)),
        _dynamics(section, first, step_s),
        start,
        [
            (change.date, _dynamics(section, values, step_s))
            for change, values in zip(section.changes, later, strict=True)
        ],
    )


def known_model(section: PlantSection, step_s: int) -> LinearModel | None:
    """The equations of a linear plant before any change; ``None`` for every other plant."""
    if section.kind != "linear":
        return None
    return _dynamics(section, _stages(section)[0], step_s).model


def model_changes(section: PlantSection, step_s: int) -> list[tuple[str, LinearModel]]:
    """Each scheduled change of a linear plant: its ``MM-DD``, and the equations from then on."""
    if section.kind != "linear":
        return []
    return [
        (change.date, _dynamics(section, values, step_s).model)
        for change, values in zip(section.changes, _stages(section)[1:], strict=True)
    ]


def plant_weather(section: PlantSection) -> Path | None:
    """The weather file that an FMU brings and keeps, if it does."""
    return None


def _stages(section: PlantSection) -> list[dict[str, float]]:
    if section.model == "paper":
        stage = {"input_factor": rc.PAPER_INPUT_FACTOR, "u_max": 30.0}
    else:
        stage = asdict(rc.Office(slab=float(section.model == "office-slab")))
    stages = []
    for given in (section.parameters, *(change.parameters for change in section.changes)):
        for name in given.keys() - stage.keys():
            near = get_close_matches(name, stage, 1) or list(stage)
            raise InputError(f"'{name}' is not a parameter of {section.model}. Use {near}.")
        stages.append(stage := stage | given)
    return stages


def _dynamics(section: PlantSection, values: dict[str, float], step_s: int) -> Dynamics:
    if section.model == "paper":
        limit = np.array([values["u_max"]])
        model = rc.paper_model(step_s, values["input_factor"])
        return Dynamics(replace(model, u_min=-limit, u_max=limit))
    return Dynamics(rc.office_model(rc.Office(**values), step_s, section.zones), values["heater"])
