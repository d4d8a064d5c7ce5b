"""A scenario: everything that defines a run."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self, TypedDict, TypeVar, Unpack

import numpy as np
import tomli_w
from pydantic import model_validator

from cosim.errors import InputError
from cosim.files.shipped import is_shipped
from cosim.results import folder as layout
from cosim.scenario.compare import CompareSection
from cosim.scenario.conditions import ComfortSection, ScheduleSection, TariffSection
from cosim.scenario.controller import ControllerSection
from cosim.scenario.document import read_toml, set_key
from cosim.scenario.period import RunSection
from cosim.scenario.plant import BUILT_IN, SUFFIXES, PlantSection
from cosim.scenario.section import Section
from cosim.scenario.state_space import StateSpaceSection
from cosim.scenario.stores import BatterySection, PvSection, TankSection
from cosim.scenario.supplied import drop_unset
from cosim.scenario.validate import validate
from cosim.scenario.weather import WeatherSection
from cosim.scenario.world import WorldSection
from cosim.units import DAY_S
from cosim.weather.load import SITES

FORMAT_VERSION = 1

PathLike = str | os.PathLike[str]


class Options(TypedDict, total=False):
    """The command line's options as keyword arguments. ``None`` leaves a setting as it is."""

    plant: PathLike | StateSpaceSection | None
    engine: str | None
    weather: PathLike | None
    forecast: str | None
    world: str | None
    controller: Any
    """A name. ``run`` and ``compare`` also take an own controller."""
    solver: str | None
    start: str | None
    days: int | None
    period: str | None
    price: str | None
    seed: int | None
    learned: PathLike | None
    settings: Mapping[str, Any] | None
    """Any other setting by its dotted key, such as ``{"comfort.discomfort_price": 0.1}``."""


OPTION_KEYS = {
    "plant": "plant.model",
    "engine": "plant.engine",
    "weather": "weather.source",
    "forecast": "weather.forecast",
    "world": "world.kind",
    "controller": "controller.name",
    "solver": "controller.solver",
    "start": "run.start",
    "days": "run.days",
    "period": "plant.boptest.period",
    "price": "plant.boptest.price",
    "seed": "run.seed",
    "learned": "run.learned",
}


class Scenario(Section):
    """A validated scenario file. ``Scenario()`` is the reference office in Greensboro."""

    run: RunSection = RunSection()
    plant: PlantSection = PlantSection()
    weather: WeatherSection = WeatherSection()
    schedule: ScheduleSection = ScheduleSection()
    comfort: ComfortSection = ComfortSection()
    tariff: TariffSection = TariffSection()
    battery: BatterySection | None = None
    pv: PvSection | None = None
    tank: TankSection | None = None
    controller: ControllerSection = ControllerSection()
    world: WorldSection = WorldSection()
    compare: CompareSection = CompareSection()

    @model_validator(mode="before")
    @classmethod
    def _tabulate_bases(cls, tables: Any) -> Any:
        """A basis that is an object becomes its matrix at the run's step."""
        controller = tables.get("controller") if isinstance(tables, dict) else None
        bases = controller.get("bases") if isinstance(controller, dict) else None
        if not isinstance(bases, dict) or not any(hasattr(b, "matrix") for b in bases.values()):
            return tables
        period = DAY_S // RunSection.model_validate(tables.get("run", {})).step_s
        own = {name: b.matrix(period) for name, b in bases.items() if hasattr(b, "matrix")}
        for name, matrix in own.items():
            if np.shape(matrix)[:1] != (period,):
                raise ValueError(
                    f"The basis of {name} must give {period} rows, one per step of the day, but "
                    f"its matrix has the shape {np.shape(matrix)}"
                )
        return tables | {"controller": controller | {"bases": bases | own}}  # type: ignore[operator]

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read a scenario file. Paths in it are relative to its folder."""
        path = Path(path)
        _check_is_scenario(path)
        return validate(cls, read_toml(path, FORMAT_VERSION), base=path.parent, origin=path.name)

    def with_options(self, **options: Unpack[Options]) -> Self:
        """A copy with some settings changed. Paths are relative to the working directory."""
        given: dict[str, Any] = {name: v for name, v in options.items() if v is not None}
        settings = dict(given.pop("settings", {}))
        if not isinstance(given.get("controller", ""), str):
            raise InputError(
                "A scenario holds only a controller's name. Pass your own controller to "
                "cosim.run or cosim.compare."
            )
        for name, value in given.items():
            if name not in OPTION_KEYS:
                raise InputError(
                    f"'{name}' is not an option. Use {', '.join(OPTION_KEYS)}, or give any other "
                    "setting as settings={'table.key': value}."
                )
            settings[OPTION_KEYS[name]] = value
        names = {OPTION_KEYS[name]: f"--{name}" for name in given}
        return with_settings(self, settings, base=Path.cwd(), names=names)

    def to_dict(self) -> dict[str, Any]:
        """Every setting, defaults included, as TOML's types."""
        return self.model_dump(mode="json", exclude_none=True, by_alias=True)

    def to_document(self) -> dict[str, Any]:
        """:meth:`to_dict`, less what is left for the plant to supply."""
        document = self.to_dict()
        if self.plant.supplies:
            drop_unset(self, document)
        return document

    def to_toml(self) -> str:
        """The text of a scenario file that gives this scenario from any folder."""
        return tomli_w.dumps({"format_version": FORMAT_VERSION} | self.to_document())


def _check_is_scenario(path: Path) -> None:
    """Point out the option for something else that was given in a scenario's place."""
    name, suffix = str(path).lower(), path.suffix.lower()
    if (path / layout.SCENARIO).is_file() and layout.holds_results(path):
        raise InputError(
            f"{path} holds results. To repeat them, give {path / layout.SCENARIO}; to continue "
            f"them, use --resume --out {path}."
        )
    if suffix in SUFFIXES or (name in BUILT_IN and not path.is_file()):
        raise InputError(f"{path.name} is not a scenario file. Did you mean --plant {path}?")
    if suffix in (".epw", ".mos", ".tm2", ".csv") or (name in SITES and not path.is_file()):
        raise InputError(f"{path.name} is not a scenario file. Did you mean --weather {path}?")


Model = TypeVar("Model", bound=Scenario)


def with_settings(
    scenario: Model,
    settings: Mapping[str, Any],
    *,
    base: Path,
    origin: str = "",
    names: Mapping[str, str] | None = None,
) -> Model:
    """A copy of ``scenario`` with dotted keys set.

    Paths are taken from ``base``. ``origin`` and ``names`` say in errors who set them.
    """
    if not settings:
        return scenario
    document = scenario.to_dict()
    drop_unset(scenario, document, keep=settings)
    source = settings.get(OPTION_KEYS["weather"], scenario.weather.source)
    if source != scenario.weather.source and (str(source).lower() in SITES or is_shipped(source)):
        # The old file's site, units and corrections would misread one that needs none.
        document["weather"] = {k: v for k, v in document["weather"].items() if "forecast" in k}
    for key, value in settings.items():
        set_key(document, key, value)
    return validate(type(scenario), document, base=base, origin=origin, names=names)
