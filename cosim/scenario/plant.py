"""The ``[plant]`` section, and the plants that it describes."""

import re
from datetime import datetime
from difflib import get_close_matches
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from cosim.files.shipped import is_shipped
from cosim.plants.boptest.case import PREFIX
from cosim.plants.fmu import builtin
from cosim.scenario.boptest import BoptestSection
from cosim.scenario.energyplus import EnergyPlusSection
from cosim.scenario.fmu import Actuators, FmuSection, Inputs, Outputs, OutputSection, Parameters
from cosim.scenario.section import Section, resolve
from cosim.scenario.state_space import StateSpaceSection, with_state_space
from cosim.scenario.stores import OwnBatterySection, WaterHeaterSection

LINEAR = ("office", "office-slab", "paper")
BUILT_IN = (*LINEAR, "house")
SITE = "site"
"""A meter with no rooms."""
STATE_SPACE = "state-space"
SUFFIXES = {".fmu": "fmu", ".idf": "energyplus", ".epjson": "energyplus"}

_OWN = ("linear", "house")
_ONLY_FOR = {
    "engine": (*_OWN, "fmu", STATE_SPACE),
    "start_temperature": _OWN,
    "fmi_version": _OWN,
    "parameters": (*_OWN, "fmu"),
    "changes": (*_OWN, "fmu"),
    "fmu": (*_OWN, "fmu"),
    "floor_area_m2": ("fmu", "boptest", STATE_SPACE),
    "state_space": (STATE_SPACE,),
    **dict.fromkeys(("inputs", "outputs", "boptest"), ("fmu", "boptest")),
    "actuators": ("house", "fmu", "boptest"),
    **dict.fromkeys(("energyplus", "water_heater"), ("energyplus",)),
    "battery": ("fmu", "energyplus"),
    "temperature": ("fmu", "boptest", "energyplus"),
}
_KINDS = {
    "linear": "the built-in plants",
    "fmu": "FMU files",
    "boptest": "BOPTEST servers",
    "energyplus": "EnergyPlus models",
    STATE_SPACE: f'model = "{STATE_SPACE}"',
}


class ChangeSection(Section):
    """New values of some parameters, from the midnight that begins ``date``."""

    date: str
    parameters: Parameters
    told: bool = True
    """Whether a controller that knows the plant's equations is given the new ones."""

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
    zones: int = Field(default=1, ge=1, le=100)
    start_temperature: float | None = Field(default=None, ge=-40, le=60)
    fmi_version: Literal[2, 3] = 2
    floor_area_m2: float | None = Field(default=None, ge=0.01, le=1e7)
    temperature: Literal["air", "operative"] | None = None
    """Which of a zone's temperatures is controlled and scored. By default the air's."""
    timeout_s: float = Field(default=120.0, gt=0)
    """How long another tool's model may take over one step."""
    parameters: Parameters = Field(default_factory=dict)
    changes: tuple[ChangeSection, ...] = ()
    fmu: FmuSection | None = None
    inputs: Inputs = Field(default_factory=dict)
    actuators: Actuators = Field(default_factory=dict)
    outputs: Outputs = Field(default_factory=dict)
    energyplus: EnergyPlusSection | None = None
    boptest: BoptestSection | None = None
    battery: OwnBatterySection | None = None
    water_heater: WaterHeaterSection | None = None
    state_space: StateSpaceSection | None = None

    @model_validator(mode="before")
    @classmethod
    def _matrices_as_model(cls, table: object) -> object:
        return with_state_space(table, STATE_SPACE)

    @field_validator("model", mode="before")
    @classmethod
    def _name_or_file(cls, model: object, info: ValidationInfo) -> object:
        if not isinstance(model, str | Path) or is_shipped(model):
            return model
        if (name := str(model).strip().lower()) in (*BUILT_IN, STATE_SPACE, SITE):
            return name
        if name.startswith(PREFIX):
            if not re.fullmatch(r"\w[\w.-]*", case := str(model).strip()[len(PREFIX) :], re.ASCII):
                raise ValueError(f"'{model}' names no case. Write it like {PREFIX}bestest_air.")
            return PREFIX + case
        if Path(model).suffix.lower() not in SUFFIXES:
            close = get_close_matches(name, (*BUILT_IN, SITE), 1)
            named = ", ".join((*BUILT_IN, SITE))
            choices = f"Use {named}, a .fmu, .idf or .epJSON file, or {PREFIX}CASE."
            raise ValueError(
                f"'{model}' is not a plant. "
                + (f"Did you mean '{close[0]}'?" if close else choices)
            )
        return str(resolve(Path(model), info))

    @model_validator(mode="after")
    def _fits_the_model(self) -> Self:
        name, fields = Path(self.model).name, type(self).model_fields
        for key, kinds in _ONLY_FOR.items():
            changed = getattr(self, key) != fields[key].get_default(call_default_factory=True)
            if changed and self.kind not in kinds:
                others = " and ".join(_KINDS[kind] for kind in kinds if kind in _KINDS)
                raise ValueError(f"{key} is for {others}, not for {name}. Remove it.")
        if self.zones != 1 and self.model not in ("office", "office-slab"):
            raise ValueError(f"zones is for office and office-slab, not for {name}. Remove it.")
        if self.kind == STATE_SPACE and self.state_space is None:
            raise ValueError(f"{STATE_SPACE} needs its matrices, in [plant.state_space].")
        if self.engine == "numpy" and self.kind not in ("linear", STATE_SPACE):
            raise ValueError(f"the engine numpy runs {', '.join(LINEAR)}. For {name}, use fmpy.")
        if self.boptest and self.boptest.url and self.kind != "boptest":
            raise ValueError(f"boptest.url is for {PREFIX}CASE, not for {name}. Remove it.")
        if self.battery:
            self.battery.check_for(self.kind)
        if self.kind in _OWN:
            self.stages()
        return self

    @property
    def kind(self) -> str:
        """One of linear, house, site, state-space, fmu, boptest and energyplus."""
        if self.model in (STATE_SPACE, SITE):
            return self.model
        if self.model.startswith(PREFIX):
            return "boptest"
        if self.model in BUILT_IN:
            return "linear" if self.model in LINEAR else "house"
        return "energyplus" if is_shipped(self.model) else SUFFIXES[Path(self.model).suffix.lower()]

    @property
    def temperatures(self) -> dict[str, OutputSection]:
        """The outputs that are scored: of a zone that has both kinds, the one that is chosen."""
        air, operative = (
            {name: entry for name, entry in self.outputs.items() if entry.signal == signal}
            for signal in ("temperature", "operative_temperature")
        )
        first, second = (operative, air) if self.temperature == "operative" else (air, operative)
        zones = {(entry.zone or "").casefold() for entry in first.values()}
        kept = first | {n: e for n, e in second.items() if (e.zone or "").casefold() not in zones}
        return {name: entry for name, entry in self.outputs.items() if name in kept}

    @property
    def bare(self) -> bool:
        """Whether it names a model and leaves its wiring to be guessed."""
        wired = self.inputs or self.actuators or self.outputs
        return self.kind in ("fmu", "boptest") and not wired

    @property
    def supplies(self) -> bool:
        """Whether the plant may fill in what the rest of the scenario leaves out."""
        return self.bare or self.boptest is not None or self.kind == "boptest"

    @property
    def own_days(self) -> int:
        """Unscored days under the plant's own controls, just before the scored ones."""
        options = self.boptest or BoptestSection()
        return options.warmup_days if options.period or self.kind == "boptest" else 0

    @property
    def keeps_weather(self) -> bool:
        return self.kind == "boptest" or (self.fmu is not None and self.fmu.weather == "own")

    def stages(self) -> list[builtin.Values]:
        """Every parameter of a built-in plant at the start, and after each change."""
        changes = [change.parameters for change in self.changes]
        return builtin.stages(self.model, self.zones, self.parameters, changes)
